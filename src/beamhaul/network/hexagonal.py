"""The paper's kind of network: hexagonal cells with wrap-around, each with a macro station and some picos."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import FloatArray
from beamhaul.model.randomness import placement_rng
from beamhaul.network.coverage import Coverage
from beamhaul.network.drop import Drop, Sites
from beamhaul.network.geometry import cell_centres, distances, on_circle, uniform_in_cell, wrap_shifts
from beamhaul.network.links import TRUNK, Link, own_links, point, with_sectors
from beamhaul.network.presets import PRESETS, Preset
from beamhaul.network.radio import RadioNetwork
from beamhaul.network.radios import Radios
from beamhaul.network.settings import HexagonalSettings
from beamhaul.network.tiers import MACRO, PAPER, PAPER_TIERS, PICO, check_range
from beamhaul.network.tr38901.scenarios import SCENARIOS
from beamhaul.settings.declaring import under

# Users who land too near a station are placed again. This many rounds fail only if almost no room is left.
_PLACEMENT_ROUNDS = 1000
# As in 3GPP's layout, sectors point at corners of their cell, and so between the neighbouring sites.
_FIRST_AZIMUTH = 60.0


class HexagonalNetwork(RadioNetwork, HexagonalSettings):
    """Hexagonal cells, each with a macro at its centre, picos on a circle around it, and users spread evenly.

    The defaults are the paper's single-antenna network. Stations are in cell order, each macro's sectors before
    its picos. A quantity is text with a unit, or a number in SI units.
    """

    kind: ClassVar[str] = "hexagonal"

    def _usual_model(self, given: dict[str, Any]) -> str:
        return _preset_of(given).model

    def _preset(self, given: dict[str, Any]) -> Mapping[str, Any]:
        return _preset_of(given).network

    def _usual_tier(self, name: str, model: str) -> dict[str, object]:
        if name not in PAPER_TIERS:
            with under("tiers"):
                raise unknown_name("tier", name, PAPER_TIERS)
        preset, usual = PRESETS[self.preset], super()._usual_tier(name, model)
        if model != PAPER:
            usual |= {"min_distance": SCENARIOS[model].clearance_m} | ({} if preset.model == PAPER else {"elements": 1})
        return usual | dict(preset.tiers.get(name, {}))

    def _check(self) -> None:
        super()._check()
        if scenario := SCENARIOS.get(model := self.tiers[MACRO].channel_model):
            check_range(
                "cell_distance", self.cell_distance, (0, math.floor(math.sqrt(3) * scenario.distances_m[1])), model
            )

    @cached_property
    def _places(self) -> Sites:
        """The macros and picos, each with all its sectors."""
        radius = self.pico_distance or self.cell_distance / 3
        in_cell = np.vstack([np.zeros(2), on_circle(radius, self.picos_per_cell, math.radians(self.pico_angle))])
        names = [
            f"pico {cell}.{place}" if place else f"macro {cell}" for cell, place in np.ndindex(self.cells, len(in_cell))
        ]
        positions_m = (cell_centres(self.cells, self.cell_distance)[:, None] + in_cell).reshape(-1, 2)
        return Sites(
            tuple(names), (MACRO, *[PICO] * self.picos_per_cell) * self.cells, np.full(len(names), np.nan), positions_m
        )

    @cached_property
    def _radios(self) -> Radios:
        places = self._places
        rows, site = {"name": places.names, "tier": places.tiers}, np.arange(len(places.names))
        return Radios.of(rows, places.positions_m, site, self.tiers, self._air.power_limit, _FIRST_AZIMUTH)

    @property
    def site_names(self) -> tuple[str, ...]:
        return tuple(self._places.names[row] for row in self._radios.row)

    def _given_links(self) -> list[Link]:
        """The processor stands in the middle."""
        return self._links_from(np.zeros((len(self._places.names), 2)))

    def _cell_links(self) -> list[Link]:
        """A cell's trunk ends at its macro, where its stations' own links begin."""
        centres, size = cell_centres(self.cells, self.cell_distance), len(self.stations) // self.cells
        return self._links_from(centres.repeat(1 + self.picos_per_cell, axis=0)) + [
            Link(f"cell {cell}", TRUNK, tuple(range(cell * size, (cell + 1) * size)), ends_m=((0, 0), point(centre)))
            for cell, centre in enumerate(centres)
        ]

    def _links_from(self, origins_m: FloatArray) -> list[Link]:
        """origins_m: [place, 2]"""
        if not self.merge_sites:
            return own_links(self.stations, origins_m[self._radios.row])
        return with_sectors(own_links(self._places, origins_m), self.stations, self._radios.row)

    @cached_property
    def coverage(self) -> Coverage | None:
        return self._surroundings and Coverage.of(self._propagation, None, self.site_names, 0.6 * self.cell_distance)

    @property
    def n_users(self) -> int:
        return self.cells * self.users_per_cell

    @property
    def wrap_shifts_m(self) -> FloatArray | None:
        return wrap_shifts(self.cells, self.cell_distance) if self.wrap_around else None

    def _new_drop(self, seed: int, index: int) -> Drop:
        rng = placement_rng(seed, index)
        centres = np.repeat(cell_centres(self.cells, self.cell_distance), self.users_per_cell, axis=0)
        users, waiting = centres.copy(), np.arange(len(centres))
        least_m, propagation = np.array([[tier.min_distance] for tier in self._radios.tiers]), self._propagation
        for _ in range(_PLACEMENT_ROUNDS):
            users[waiting] = centres[waiting] + uniform_in_cell(rng, len(waiting), self.cell_distance)
            waiting = waiting[
                (distances(self._radios.positions_m, users[waiting], self.wrap_shifts_m) < least_m).any(axis=0)
            ]
            if len(waiting) == 0:
                heard = propagation.draw(users, propagation.users(len(users), rng), propagation.terrain(rng), rng)
                return self._drop_at(users, heard, (seed, index))
        raise InputError("The tiers' min_distance leaves no room for users. Lower it, or raise cell_distance.")


def _preset_of(given: dict[str, Any]) -> Preset:
    return PRESETS[HexagonalSettings(**{key: given[key] for key in given.keys() & {"preset"}}).preset]
