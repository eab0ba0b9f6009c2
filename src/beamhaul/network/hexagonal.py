"""The paper's kind of network: hexagonal cells with wrap-around, each with a macro station and some picos."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, Unpack

import numpy as np
from pydantic import Field, model_validator

from beamhaul.errors import InputError, unknown_name
from beamhaul.keywords import HexagonalKeywords
from beamhaul.model.arrays import FloatArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.geometry import cell_centres, distances, on_circle, uniform_in_cell, wrap_shifts
from beamhaul.network.quantities import Degrees, Distance
from beamhaul.network.radio import RadioNetwork
from beamhaul.network.spec import Count, SettingError, Whole
from beamhaul.network.tiers import PAPER_TIERS, completed_tiers

# The antennas of a macro, a pico and a user.
PRESETS = {"single-antenna": (1, 1, 1), "multi-antenna": (4, 2, 2)}

# Users who land too near a station are placed again. This many rounds fail only if almost no room is left.
_PLACEMENT_ROUNDS = 1000


class HexagonalNetwork(RadioNetwork):
    """Hexagonal cells, each with a macro at its centre, picos on a circle around it, and users spread evenly.

    The defaults are the paper's single-antenna network. Stations are in cell order, each macro before its picos.
    A quantity is text with a unit, or a number in SI units.

    Keyword Args:
        preset: "single-antenna", or "multi-antenna" with 4 antennas on a macro, 2 on a pico and 2 on a user.
        cells: 1, 7, 19, 37 or 61.
        cell_distance: Between macros.
        wrap_around: Whether the cells at the edge have those opposite as neighbours.
        users_per_cell: 30 by default.
        picos_per_cell: 3 by default.
        pico_distance: From the macro; a third of `cell_distance` by default.
        pico_angle: Of the first pico, in degrees from east, where a neighbouring cell lies.
        tiers: Changes to "macro" and "pico", such as `{"pico": {"power": "33 dBm"}}`. A tier has `antennas`, `power`,
            `antenna_gain`, `path_loss`, `path_loss_slope`, `shadowing` and `min_distance`.
        user_antennas: Of each user.
        bandwidth: 10 MHz by default.
        frequency: Of the carrier. Every tier's path loss is taken to hold at 2 GHz, and is shifted from there.
        noise: A power, or a density such as the default, "-150 dBm/Hz".
        power_limit: Whether a tier's power limits each "antenna" or each "station".
        snr_gap: The gap to capacity; 9 dB by default.
        quantizer: As for `Problem`.
        quantizer_gap: In place of a quantizer's name; 4.3 dB by default.
        subbands: Into so many the band is split. They pool each station's power and fronthaul.
        fading: Of the subbands: "TDL-A", "TDL-B", "TDL-C" (the default) or "independent".
        delay_spread: Of such a profile; 300 ns by default.
        streams: As for `Problem`.
        max_spectral_efficiency: As for `Problem`.
        carrier: As for `Problem`.
        link: As for `Problem`.
        mantissa_widths: As for `Problem`.
    """

    kind: ClassVar[str] = "hexagonal"

    preset: str = "single-antenna"
    cells: Literal[1, 7, 19, 37, 61] = 7
    cell_distance: Distance = 800.0
    wrap_around: bool = True
    users_per_cell: Annotated[Count, Field(le=100_000)] = 30
    picos_per_cell: Annotated[Whole, Field(le=4096)] = 3
    pico_distance: Distance | None = None
    pico_angle: Degrees = 30.0

    if TYPE_CHECKING:  # What may be given is wider than what the fields keep.

        def __init__(self, /, **given: Unpack[HexagonalKeywords]) -> None: ...

        def replace(self, **changes: Unpack[HexagonalKeywords]) -> Self: ...  # type: ignore[override]

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: dict[str, Any]) -> dict[str, Any]:
        preset, tiers = given.get("preset", "single-antenna"), given.get("tiers", {})
        if not isinstance(preset, str) or preset not in PRESETS:
            raise unknown_name("preset", preset, PRESETS)
        for name in tiers if isinstance(tiers, Mapping) else ():
            if name not in PAPER_TIERS:
                raise SettingError(("tiers",), str(unknown_name("tier", name, PAPER_TIERS)))
        macro, pico, user = PRESETS[preset]
        defaults = {
            "macro": PAPER_TIERS["macro"] | {"antennas": macro},
            "pico": PAPER_TIERS["pico"] | {"antennas": pico},
        }
        return {"user_antennas": user, **given, "tiers": completed_tiers(tiers, defaults)}

    @cached_property
    def stations(self) -> Stations:
        radius = self.pico_distance or self.cell_distance / 3
        in_cell = np.vstack([np.zeros(2), on_circle(radius, self.picos_per_cell, math.radians(self.pico_angle))])
        tiers = ("macro", *["pico"] * self.picos_per_cell) * self.cells
        return Stations(
            names=tuple(
                f"pico {cell}.{place}" if place else f"macro {cell}"
                for cell in range(self.cells)
                for place in range(len(in_cell))
            ),
            tiers=tiers,
            antennas=np.array([self.tiers[tier].antennas for tier in tiers]),
            power_w=np.array([self.tiers[tier].power for tier in tiers]),
            fronthaul_bps=np.full(len(tiers), np.nan),
            positions_m=(cell_centres(self.cells, self.cell_distance)[:, None] + in_cell).reshape(-1, 2),
        )

    @property
    def n_users(self) -> int:
        return self.cells * self.users_per_cell

    @property
    def wrap_shifts_m(self) -> FloatArray | None:
        return wrap_shifts(self.cells, self.cell_distance) if self.wrap_around else None

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        rng = placement_rng(seed, index)
        centres = np.repeat(cell_centres(self.cells, self.cell_distance), self.users_per_cell, axis=0)
        users, waiting = centres.copy(), np.arange(len(centres))
        for _ in range(_PLACEMENT_ROUNDS):
            users[waiting] = centres[waiting] + uniform_in_cell(rng, len(waiting), self.cell_distance)
            waiting = waiting[(self._distances(users[waiting]) < self._propagation.min_distance).any(axis=0)]
            if len(waiting) == 0:
                return self._drop_at(users, self._shadowed_gain(self._distances(users), rng), (seed, index))
        raise InputError("The tiers' min_distance leaves no room for users. Lower it, or raise cell_distance.")

    def _distances(self, users_m: FloatArray) -> FloatArray:
        assert self.stations.positions_m is not None
        return distances(self.stations.positions_m, users_m, self.wrap_shifts_m)
