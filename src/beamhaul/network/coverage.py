"""Which station is heard best where, and how strongly."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.network.propagation import Propagation

OUTSIDE = -1
# Along the longer side of the map. The shorter is at least the second part of that.
_POINTS, _LEAST_ASPECT = 128, 0.4
_LINKS_AT_A_TIME = 2**17


@dataclass(frozen=True, eq=False)
class Coverage:
    """best: [north, east], the strongest station or `OUTSIDE`. level_dbm: its mean power there, with no beam.

    sites, positions_m, azimuths: [station]. An azimuth is NaN for all round.
    """

    east_m: FloatArray
    north_m: FloatArray
    best: IntArray
    level_dbm: FloatArray
    sites: tuple[str, ...]
    positions_m: FloatArray
    azimuths: FloatArray
    outside_m: FloatArray

    @classmethod
    def of(cls, own: Propagation, outside: Propagation | None, sites: tuple[str, ...], margin_m: float) -> Self:
        """Over the network's own stations, and so far beyond them."""
        radios = own.radios
        low, high = radios.positions_m.min(axis=0) - margin_m, radios.positions_m.max(axis=0) + margin_m
        size = np.maximum(high - low, _LEAST_ASPECT * (high - low).max())
        counts = np.round(_POINTS * size / size.max()).astype(int)
        east_m, north_m = (
            np.linspace(m - s / 2, m + s / 2, n) for m, s, n in zip((low + high) / 2, size, counts, strict=True)
        )
        points_m = np.dstack(np.meshgrid(east_m, north_m)).reshape(-1, 2)
        best, level_dbm = _strongest(own, points_m)
        if outside is not None:
            other_dbm = _strongest(outside, points_m)[1]
            best, level_dbm = np.where(other_dbm > level_dbm, OUTSIDE, best), np.maximum(level_dbm, other_dbm)
        shape, outside_m = counts[::-1], np.unique(outside.radios.positions_m, axis=0) if outside else np.zeros((0, 2))
        return cls(
            east_m,
            north_m,
            best.reshape(shape),
            level_dbm.reshape(shape),
            sites,
            radios.positions_m,
            radios.mounts.azimuth,
            outside_m,
        )


def _strongest(propagation: Propagation, points_m: FloatArray) -> tuple[IntArray, FloatArray]:
    with np.errstate(divide="ignore"):
        power_dbm = 30 + 10 * np.log10(propagation.radios.full_power_w)
    parts = np.array_split(points_m, len(points_m) * len(power_dbm) // _LINKS_AT_A_TIME + 1)
    levels = (power_dbm + propagation.typical_gain_db(part) for part in parts)
    best, level_dbm = zip(*((each.argmax(axis=1), each.max(axis=1)) for each in levels), strict=True)
    return np.concatenate(best), np.concatenate(level_dbm)
