"""A station's array, and how it is mounted: clause 7.3. Elements are half a wave apart."""

import math
import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError

Reals = NDArray[Any]
"""In single or in double precision."""

# Table 7.3-1: a sector's element. One that radiates all round is isotropic.
ELEMENT_GAIN_DB, _BEAMWIDTH, _BACK_LOSS_DB = 8.0, 65.0, 30.0
# Radios of 16 to 128 antennas have this many columns.
_USUAL_COLUMNS = 8


class Array(NamedTuple):
    """Antennas count through the columns, then the rows, then the polarisations: +45° and −45°, or vertical alone."""

    rows: int
    columns: int
    polarisations: int

    @classmethod
    def parse(cls, value: object, name: str) -> Self:
        if not (
            found := re.fullmatch(r"([1-9]\d{0,3})[x×]([1-9]\d{0,3})[x×]([12])", str(value).lower().replace(" ", ""))
        ):
            raise InputError(f"{name} is {value!r:.60}. Give rows x columns x polarisations (1 or 2), such as 2x8x2.")
        return cls(*map(int, found.groups()))

    @classmethod
    def usual(cls, antennas: int) -> Self:
        """Cross-polarised pairs if the count is even, in rows of eight or as near to a square as they can be."""
        polarisations = 2 - antennas % 2
        places = antennas // polarisations
        heights = [rows for rows in range(1, math.isqrt(places) + 1) if places % rows == 0]
        rows = next((rows for rows in heights if places // rows <= _USUAL_COLUMNS), heights[-1])
        return cls(rows, places // rows, polarisations)

    @property
    def antennas(self) -> int:
        return math.prod(self)

    def __str__(self) -> str:
        return "x".join(map(str, self))


class Mounts(NamedTuple):
    """Each is [station].

    azimuth: in degrees clockwise from north; NaN for all round. tilt: of the panel, in degrees below the horizon.
    elements: in the column that each antenna feeds. electrical_tilt: of that column's beam, beyond the panel's.
    gain_db: of an element at its peak.
    """

    height_m: Reals
    azimuth: Reals
    tilt: Reals
    electrical_tilt: Reals
    elements: Reals
    gain_db: Reals

    def take(self, stations: Any, dtype: type = np.float64) -> "Mounts":
        """`stations` is an index, which may add axes."""
        return Mounts(*(each[stations].astype(dtype) for each in self))


class Response(NamedTuple):
    """An antenna's power gain in some direction, and the phase from one row and from one column to the next."""

    gain: Reals
    row_phase: Reals
    column_phase: Reals


def response(mounts: Mounts, bearing: Reals, zenith: Reals) -> Response:
    """In the direction of these angles, which are in radians: clockwise from north, and down from straight up.

    An antenna that radiates all round stands upright, so all its tilt is electrical.
    """
    is_sector = ~np.isnan(mounts.azimuth)
    tilt, steering = np.radians(mounts.tilt * is_sector), np.radians(mounts.electrical_tilt + mounts.tilt * ~is_sector)
    aside, level, upward = bearing - np.radians(np.nan_to_num(mounts.azimuth)), np.abs(np.sin(zenith)), np.cos(zenith)
    ahead, across = level * np.cos(aside), level * np.sin(aside)
    ahead, upward = ahead * np.cos(tilt) - upward * np.sin(tilt), ahead * np.sin(tilt) + upward * np.cos(tilt)
    off_axis = np.arcsin(upward.clip(-1, 1)) ** 2 + np.arctan2(across, ahead) ** 2
    loss_db = np.minimum(12 / math.radians(_BEAMWIDTH) ** 2 * off_axis, _BACK_LOSS_DB) * is_sector
    gain = np.exp((mounts.gain_db - loss_db) * (math.log(10) / 10))
    if (mounts.elements > 1).any():
        turns = (upward + np.sin(steering)) / 2
        turns -= np.round(turns)
        gain *= mounts.elements * (np.sinc(mounts.elements * turns) / np.sinc(turns)) ** 2
    return Response(gain, math.pi * mounts.elements * upward, math.pi * across)
