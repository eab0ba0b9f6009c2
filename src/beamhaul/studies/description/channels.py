"""A network that is known by its channels: a channel file, a table of gains, a problem file, or arrays."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from beamhaul.files.gains import DrawnChannels
from beamhaul.files.problems import Problems, read_problems
from beamhaul.files.settings import GivenChannelSettings
from beamhaul.model.arrays import FloatArray
from beamhaul.model.problem import Problem
from beamhaul.model.wire import Wire
from beamhaul.network.base import Network
from beamhaul.network.drop import Drop, FixedChannel, Stations
from beamhaul.network.links import TRUNK, Link, own_links
from beamhaul.studies.description.settings import ChannelSettings


class ChannelNetwork(Network, ChannelSettings):
    """The user's own channels, one array for each slot.

    With `gains`, Rayleigh fading is drawn on large-scale gains for any number of slots and drops. Stations are
    numbered from 0. Where several are alike in power and antennas, each kind is a tier: "macro" and "pico" if there
    are two kinds, or else "tier 1", "tier 2" and so on, the strongest first.
    """

    kind: ClassVar[str] = "channels"

    def _check(self) -> None:
        super()._check()
        _ = self._first

    @cached_property
    def stations(self) -> Stations:
        first = self._problems.first
        own = first.fronthaul_bps if self._problems.has_fronthaul else np.full(first.n_stations, np.nan)
        return Stations(tuple(map(str, range(first.n_stations))), _tiers(first), first.antennas, first.power_w, own)

    def _given_links(self) -> list[Link]:
        """The setting `multicast` overrides a problem's own."""
        first, links = self._problems.first, own_links(self.stations)
        for trunk, behind in enumerate(first.trunk_stations):
            multicast = bool(first.multicast[trunk]) if self.multicast is None else None
            stations = tuple(np.flatnonzero(behind).tolist())
            links.append(Link(f"trunk {trunk}", TRUNK, stations, float(first.trunk_bps[trunk]), multicast))
        return links

    @property
    def shape(self) -> tuple[int, ...]:
        return self._problems.first.channel.shape

    @property
    def wire(self) -> Wire:
        return Wire.of(self._problems.first)

    @property
    def bandwidth_hz(self) -> float:
        return self._problems.first.bandwidth_hz

    @property
    def given_slots(self) -> int | None:
        return self._problems.n_slots

    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        first, channels = self._first, self._problems.channels
        if channels.n_slots == 1:
            return Drop(first, FixedChannel(first.channel))
        if not isinstance(channels, DrawnChannels):
            return Drop(first, channels)
        fading = replace(channels.fading, seed=seed, drop=index)
        return Drop(first.replace(channel=fading.at(0)), fading, channels.gain)

    def identity(self) -> dict[str, Any]:
        return {"problems": self._fingerprint} | self.links.identity()

    def _usual_steps(self, one_bit: FloatArray) -> list[FloatArray]:
        return [bits * one_bit for bits in (1, 2, 4, 8)]

    @cached_property
    def _problems(self) -> Problems:
        return read_problems(self.channels, **self.given_for(GivenChannelSettings))

    @cached_property
    def _first(self) -> Problem:
        first = self._problems.first
        return first.replace(**self.links.fields()) if self.links.trunks else first

    @cached_property
    def _fingerprint(self) -> str:
        return self._problems.fingerprint()


def _tiers(problem: Problem) -> tuple[str, ...]:
    stations = list(zip(problem.power_w * problem.antennas, problem.antennas, strict=True))
    kinds = sorted(set(stations), reverse=True)
    if len(kinds) in (1, len(stations)):
        return ("station",) * len(stations)
    names = ["macro", "pico"] if len(kinds) == 2 else [f"tier {rank + 1}" for rank in range(len(kinds))]
    return tuple(names[kinds.index(station)] for station in stations)
