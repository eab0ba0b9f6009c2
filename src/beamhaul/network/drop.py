"""A network's stations, and one drop of its users: what stays fixed while the slots pass."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.model.csi import Correlated
from beamhaul.model.problem import Problem, station_limit_w


@dataclass(frozen=True, eq=False)
class Stations:
    """Each field is [station]. `fronthaul_bps` is the network's own: NaN where it gives none."""

    names: tuple[str, ...]
    tiers: tuple[str, ...]
    antennas: IntArray
    power_w: FloatArray
    fronthaul_bps: FloatArray
    positions_m: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def tier_names(self) -> tuple[str, ...]:
        """The tiers: "macro" first, and the others by falling power."""
        tiers, full_power = np.array(self.tiers), self.power_w * self.antennas
        order = {tier: (tier != "macro", -np.median(full_power[tiers == tier])) for tier in dict.fromkeys(self.tiers)}
        return tuple(sorted(order, key=order.__getitem__))


class Sites(NamedTuple):
    """Each field is [site], as of `Stations`. A site has one fronthaul link, and one station or several sectors."""

    names: tuple[str, ...]
    tiers: tuple[str, ...]
    fronthaul_bps: FloatArray
    positions_m: FloatArray


class Channels(Protocol):
    """The channel of each slot, as `Problem` takes it."""

    def at(self, slot: int) -> ComplexArray: ...

    def piece(self, start: int, stop: int) -> "Channels":
        """What another machine needs to give the channels of these slots."""
        ...


@dataclass(frozen=True, eq=False)
class FixedChannel:
    """One channel that holds in every slot."""

    channel: ComplexArray

    def at(self, slot: int) -> ComplexArray:
        return self.channel

    def piece(self, start: int, stop: int) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Drop:
    """first_slot: the problem of slot 0; later slots differ from it only in their channel.

    gain: [station, user], the large-scale power gain, where it is known.
    outside_w: [user], the part of the noise that sites outside the network send, if there are any.
    belongs: [user], false where such a site is the user's strongest. That user has no weight, and no rate to count.
    correlated: the fading, where it is not independent between antennas.
    """

    first_slot: Problem
    channels: Channels
    gain: FloatArray | None = None
    user_positions_m: FloatArray | None = None
    outside_w: FloatArray | None = None
    belongs: BoolArray | bool = True
    correlated: Correlated | None = None

    def problem(self, slot: int, **changes: Any) -> Problem:
        return self.first_slot.replace(channel=self.channels.at(slot), **changes)

    @property
    def outside_share(self) -> FloatArray:
        """[user], of the mean power from all sites but the user's strongest, with the network's own at full load."""
        assert self.gain is not None
        assert self.outside_w is not None
        own_w = station_limit_w(self.first_slot)[:, None] * self.gain
        interference_w = self.outside_w + own_w.sum(axis=0) - own_w.max(axis=0)
        return np.asarray(self.outside_w / np.where(interference_w > 0, interference_w, np.inf))

    def piece(self, start: int, stop: int) -> "Drop":
        return replace(self, channels=self.channels.piece(start, stop))
