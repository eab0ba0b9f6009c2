"""The sizes that each fronthaul link can have, and what they cost there."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from beamhaul.errors import InputError
from beamhaul.files.catalogues import Catalogue
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.topology import Topology
from beamhaul.network.links import Link, Links
from beamhaul.studies.description.study import Study
from beamhaul.studies.planning.trials import ROUNDING

Choice = tuple[int, ...]
"""[link], the place of each one's option. That of today is 0."""


class Option(NamedTuple):
    capacity_bps: float
    cost: float = 0.0
    name: str = ""


@dataclass(frozen=True, eq=False)
class Options:
    """of_link: for each link its options, which rise in both capacity and cost."""

    links: Links
    of_link: list[list[Option]]

    @classmethod
    def of(cls, study: Study, catalogue: Catalogue) -> Self:
        links = study.network.links
        return cls(links, [_options(*each, catalogue) for each in zip(links.each, _installed_bps(study), strict=True)])

    @cached_property
    def today(self) -> Choice:
        return (0,) * len(self.of_link)

    @cached_property
    def largest(self) -> Choice:
        return self.lean(tuple(len(options) - 1 for options in self.of_link))

    @cached_property
    def middle(self) -> Choice:
        return self.lean(tuple(len(options) // 2 for options in self.of_link))

    @property
    def count(self) -> int:
        """Of all choices."""
        return math.prod(map(len, self.of_link))

    def capacities(self, choices: Choice | IntArray) -> FloatArray:
        """[..., link], as the choices are."""
        return np.asarray(self._table[np.arange(len(self.of_link)), np.asarray(choices), 0])

    def costs(self, choices: Choice | IntArray) -> FloatArray:
        """[...]. Sorted first, so that the same purchases on other links have the very same sum."""
        each = self._table[np.arange(len(self.of_link)), np.asarray(choices), 1]
        return np.asarray(np.sort(each).cumsum(axis=-1)[..., -1])

    def cost(self, choice: Choice | IntArray) -> float:
        return float(self.costs(choice))

    def carrying(self, loads_bps: FloatArray) -> IntArray:
        """[..., link], the place of the smallest option that carries each load."""
        return np.asarray((self._table[..., 0] < loads_bps[..., None] * (1 - ROUNDING)).sum(axis=-1))

    def topology(self, choice: Choice) -> Topology:
        return self.links.topology.with_capacity(self.capacities(choice))

    def lean(self, choice: Choice) -> Choice:
        """The same limits for less: no link is larger than the others let it use. The dearest give way first."""
        lean = list(choice)
        for link in sorted(np.flatnonzero(choice).tolist(), key=lambda link: -self.of_link[link][choice[link]].cost):
            while lean[link] and self._is_ample(link, (*lean[:link], lean[link] - 1, *lean[link + 1 :])):
                lean[link] -= 1
        return tuple(lean)

    @cached_property
    def _table(self) -> FloatArray:
        """[link, place, (capacity, cost)], filled up with infinity."""
        table = np.full((len(self.of_link), max(map(len, self.of_link)), 2), math.inf)
        for row, options in zip(table, self.of_link, strict=True):
            row[: len(options)] = [(option.capacity_bps, option.cost) for option in options]
        return table

    def _is_ample(self, link: int, choice: Choice) -> bool:
        return not self.topology(choice).essential().limited[link]


def _installed_bps(study: Study) -> FloatArray:
    """A link for which the network gives no capacity is yet to be built."""
    if study.fronthaul is None:
        return np.nan_to_num(study.network.links.topology.capacity, posinf=math.inf)
    if len(study.capacities_bps) > 1:
        raise InputError(
            f"With a catalogue, fronthaul is what is installed today, and {len(study.capacities_bps)} are given. "
            "Give one with --fronthaul, or leave it out for the network's own."
        )
    return study.capacities_bps[0]


def _options(link: Link, installed_bps: float, catalogue: Catalogue) -> list[Option]:
    offers, options = [size for size in catalogue.sizes if size.capacity_bps > installed_bps], list[Option]()
    if math.isnan(link.length_m) and any(size.cost_per_km for size in offers):
        raise InputError(
            f"The catalogue has prices per kilometre, and the length of the link to {link.name!r:.60} is not known. In "
            "a site list, add a row for the processor with the tier hub and name it as a parent, or add a column "
            "length. In a study file, give the trunk a length. Or give prices for each link alone."
        )
    kilometres = 0.0 if math.isnan(link.length_m) else link.length_m / 1e3
    priced = (Option(size.capacity_bps, size.cost + size.cost_per_km * kilometres, size.name) for size in offers)
    for option in sorted(priced, key=lambda option: (-option.capacity_bps, option.cost)):
        if not options or option.cost < options[0].cost:
            options.insert(0, option)
    return [Option(float(installed_bps)), *options]
