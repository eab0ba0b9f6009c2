"""The limits on the fronthaul, as the rows of an incidence matrix over the stations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Topology:
    """The fronthaul *links* are each station's own, and after them the trunks. Stations and links are last axes."""

    capacity: FloatArray
    """[link]"""
    trunks: BoolArray
    """[trunk, station]"""
    multicast: BoolArray
    """[link], where a stream's data crosses once, however many stations behind the link get it."""

    @classmethod
    def of(cls, problem: Problem) -> "Topology":
        multicast = np.concatenate([np.zeros(problem.n_stations, bool), problem.multicast])
        return cls(np.concatenate([problem.fronthaul_bps, problem.trunk_bps]), problem.trunk_stations, multicast)

    def with_capacity(self, capacity: FloatArray | float) -> "Topology":
        return replace(self, capacity=np.zeros(len(self.capacity)) + capacity)

    @property
    def stations(self) -> int:
        return int(self.trunks.shape[1])

    @cached_property
    def behind(self) -> BoolArray:
        """[link, station], the incidence matrix."""
        return np.vstack([np.eye(self.stations, dtype=bool), self.trunks])

    @cached_property
    def limited(self) -> BoolArray:
        """[link]"""
        return self.capacity < math.inf

    @cached_property
    def bottleneck(self) -> FloatArray:
        """[station], the most that it can get."""
        return self.least(self.capacity)

    @cached_property
    def inside_out(self) -> IntArray:
        """The limited links, those with the fewest stations first."""
        order = np.argsort(self.totals(np.ones(self.stations)), kind="stable")
        return order[self.limited[order]]

    def name(self, link: int) -> str:
        return f"station {link}" if link < self.stations else f"trunk {link - self.stations}"

    def totals(self, by_station: ArrayLike) -> FloatArray:
        """For each link, the sum over the stations behind it. Values may be infinite."""
        own = np.asarray(by_station, float)
        if not len(self.trunks):
            return own
        return np.concatenate([own, np.stack([own[..., each].sum(axis=-1) for each in self.trunks], axis=-1)], axis=-1)

    def copies(self, shared: BoolArray) -> FloatArray:
        """For each link, how often it carries the data that these stations get."""
        counts = self.totals(shared)
        return np.where(self.multicast, counts > 0, counts) if self.multicast.any() else counts

    def least(self, by_link: NDArray[Any]) -> FloatArray:
        """For each station, the least over its links."""
        least = by_link[..., : self.stations].astype(float)
        for link, stations in enumerate(self.trunks, self.stations):
            least[..., stations] = np.minimum(least[..., stations], by_link[..., link, None])
        return least

    def sums(self, by_link: NDArray[Any]) -> FloatArray:
        """For each station, the sum over its links."""
        return np.asarray(by_link[..., : self.stations] + by_link[..., self.stations :] @ self.trunks, float)

    def shares(self, room: FloatArray, claims: NDArray[Any]) -> FloatArray:
        """[station], what each gets of the links' room for a unit of its claim, if its fullest link is just full."""
        totals = self.totals(claims)
        return self.least(np.divide(room, totals, out=np.full(totals.shape, math.inf), where=totals > 0))

    def with_free_stations(self, shared: BoolArray) -> BoolArray:
        """Also the stations whose limited links all carry that data anyway."""
        if not self.multicast.any():
            return shared
        free = (self.multicast & (self.copies(shared) > 0)) | ~self.limited
        return np.asarray(shared | ((self.least(free) > 0) & (self.bottleneck < math.inf)))

    def essential(self) -> "Topology":
        """With no limit on the links that others keep from overflowing. Of two that are alike, the first keeps its."""
        if not len(self.trunks):
            return self
        capacity, trunk = self.capacity, np.arange(len(self.capacity)) >= self.stations
        capacity = np.where(trunk & (capacity >= self.totals(capacity[: self.stations])), math.inf, capacity)
        sizes, behind = self.behind.sum(axis=1), self.behind * 1.0
        multicast = self.multicast & (sizes > 1)
        # [link, other]: the other carries at least as much, and has no more capacity.
        yields = (behind @ behind.T == sizes[:, None]) & (capacity[:, None] >= capacity)
        yields &= (multicast | (sizes <= 1))[:, None] | ~multicast
        capacity[(yields & ~np.triu(yields.T)).any(axis=1)] = math.inf
        return Topology(capacity, self.trunks, multicast & (capacity < math.inf))

    def links_to(self, stations: BoolArray) -> BoolArray:
        """[link], those with any of these stations behind them."""
        return self.totals(stations) > 0

    def of_stations(self, stations: BoolArray) -> "Topology":
        """With only these stations, and the links to them."""
        links = self.links_to(stations)
        return Topology(self.capacity[links], self.trunks[links[self.stations :]][:, stations], self.multicast[links])
