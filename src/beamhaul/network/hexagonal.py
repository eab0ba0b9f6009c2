"""The paper's kind of network: hexagonal cells with wrap-around, each with a macro station and some picos."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import FloatArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.geometry import cell_centres, distances, on_circle, uniform_in_cell, wrap_shifts
from beamhaul.network.links import TRUNK, Link, own_links, point
from beamhaul.network.radio import RadioNetwork
from beamhaul.network.settings import PRESETS, HexagonalSettings
from beamhaul.network.tiers import PAPER_TIERS, Tables, tiers_over
from beamhaul.settings.declaring import under

# Users who land too near a station are placed again. This many rounds fail only if almost no room is left.
_PLACEMENT_ROUNDS = 1000


class HexagonalNetwork(RadioNetwork, HexagonalSettings):
    """Hexagonal cells, each with a macro at its centre, picos on a circle around it, and users spread evenly.

    The defaults are the paper's single-antenna network. Stations are in cell order, each macro before its picos.
    A quantity is text with a unit, or a number in SI units.
    """

    kind: ClassVar[str] = "hexagonal"

    def _completed(self, given: dict[str, Any]) -> dict[str, Any]:
        preset = HexagonalSettings(**{key: given[key] for key in given.keys() & {"preset"}}).preset
        return super()._completed({"user_antennas": PRESETS[preset].user} | given)

    def _usual_tiers(self) -> Tables:
        for name in self.tiers.keys() - PAPER_TIERS.keys():
            with under("tiers"):
                raise unknown_name("tier", name, PAPER_TIERS)
        antennas = PRESETS[self.preset]
        return tiers_over(PAPER_TIERS, {"macro": {"antennas": antennas.macro}, "pico": {"antennas": antennas.pico}})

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

    def _given_links(self) -> list[Link]:
        """The processor stands in the middle."""
        return own_links(self.stations, np.zeros((len(self.stations), 2)))

    def _cell_links(self) -> list[Link]:
        """A cell's trunk ends at its macro, where its stations' own links begin."""
        centres, size = cell_centres(self.cells, self.cell_distance), 1 + self.picos_per_cell
        return own_links(self.stations, centres.repeat(size, axis=0)) + [
            Link(f"cell {cell}", TRUNK, tuple(range(cell * size, (cell + 1) * size)), ends_m=((0, 0), point(centre)))
            for cell, centre in enumerate(centres)
        ]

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
