"""What every kind of network can tell."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from beamhaul.errors import InputError
from beamhaul.model.arrays import FloatArray
from beamhaul.model.problem import Problem
from beamhaul.model.wire import Wire
from beamhaul.network.capacity import capacity_bps
from beamhaul.network.coverage import Coverage
from beamhaul.network.drop import Drop, Stations
from beamhaul.network.links import TRUNK, Link, Links, own_links, with_multicast, with_named_trunks
from beamhaul.network.settings import TrunkSettings

# The sweep around capacities that a network brings with it.
_AROUND_OWN = (0.25, 0.5, 1.0, 2.0, 4.0)


class Network(TrunkSettings, ABC):
    """Stations, users and the channels between them, drop by drop and slot by slot."""

    kind: ClassVar[str]

    @property
    @abstractmethod
    def stations(self) -> Stations: ...

    @cached_property
    def links(self) -> Links:
        if isinstance(self.trunks, str):
            links = self._cell_links()
        else:
            links = with_named_trunks(self._given_links(), self.trunks or {}, self.bandwidth_hz)
        return Links(with_multicast(links, len(self.stations), self.multicast), self.stations)

    def _given_links(self) -> list[Link]:
        """Those that it has without the setting `trunks`."""
        return own_links(self.stations)

    def _cell_links(self) -> list[Link]:
        raise InputError("Only a hexagonal network has cells. Name the trunks and their stations in a study file.")

    @property
    def has_tree(self) -> bool:
        """Whether its links are more than a line from the processor to each site."""
        return any(link.tier == TRUNK for link in self.links.trunks)

    @property
    def site_names(self) -> tuple[str, ...]:
        """[station]"""
        return self.stations.names

    @property
    def coverage(self) -> Coverage | None:
        """None where there is nothing to check: without positions, and on the paper's layout with its model."""
        return None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """In words, what its channels rest on under TR 38.901."""
        return ()

    @property
    def user_names(self) -> Sequence[str]:
        return [str(user) for user in range(self.shape[-3])]

    @property
    def user_weights(self) -> FloatArray:
        return self.drop().first_slot.weights

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """That of a slot's channel: any subbands, the users, the antennas of each, and the transmit antennas."""

    @property
    @abstractmethod
    def wire(self) -> Wire: ...

    @property
    @abstractmethod
    def bandwidth_hz(self) -> float: ...

    @property
    def given_slots(self) -> int | None:
        """How many channels the network holds; None if it draws them."""
        return None

    @property
    def how_to_shrink(self) -> str:
        """What a message advises where the network has too many antennas, if there is a special way."""
        return ""

    @property
    def columns_read(self) -> tuple[str, ...]:
        """In words, for each list of places that it comes from, which columns were used and which were not."""
        return ()

    @property
    def draws_drops(self) -> bool:
        """Whether positions or shadowing differ from drop to drop."""
        return False

    @property
    def outside_positions_m(self) -> FloatArray | None:
        """[site, 2], of the nearest sites that interfere and are no part of the network."""
        return None

    @property
    def wrap_shifts_m(self) -> FloatArray | None:
        """[copy, 2], where the copies of a network that wraps around lie."""
        return None

    @abstractmethod
    def drop(self, seed: int = 0, index: int = 0) -> Drop:
        """Positions, shadowing and fading depend on the seed, the drop and the slot, and on nothing else."""

    def problem(self, *, seed: int = 0, drop: int = 0, slot: int = 0, fronthaul: object = None) -> Problem:
        """One slot, with the users' own weights. `fronthaul` is one capacity as a study takes it, such as "80/40"."""
        for name, value in (("seed", seed), ("drop", drop), ("slot", slot)):
            if not isinstance(value, Integral) or value < 0:
                raise InputError(f"{name} is {value!r}. Give a whole number of 0 or more.")
        if 1 < (self.given_slots or 0) <= slot:
            raise InputError(f"slot is {slot}, but the channels hold {self.given_slots}, counted from 0.")
        changes = {} if fronthaul is None else self.links.fields(self.capacity_bps(fronthaul))
        return self.drop(seed, drop).problem(slot, **changes)

    def capacity_bps(self, capacity: object) -> FloatArray:
        """[link], from one capacity as a study takes it: those of the stations, and then of any trunks."""
        return capacity_bps(capacity, self.links, self.bandwidth_hz)

    def usual_capacities(self) -> list[FloatArray]:
        """A sweep from scarce to ample fronthaul: around the network's own, or else by bits per antenna and sample.

        As in the paper, tiers below the first get half the bits. A trunk gets those of all its stations.
        """
        stations = self.stations
        own, share = self.links.own_bps, np.where(np.array(stations.tiers) == stations.tier_names[0], 1.0, 0.5)
        one_bit = self.links.topology.totals(self.wire.sample * self.bandwidth_hz * stations.antennas * share)
        steps = self._usual_steps(one_bit)
        if (np.isfinite(own) & (own > 0)).any():
            completed = np.where(np.isnan(own), steps[len(steps) // 2], own)
            return [completed * factor for factor in _AROUND_OWN]
        return [np.where(np.isnan(own), step, own) for step in steps]

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """All that determines the problems, with the contents of files in place of their paths."""

    @abstractmethod
    def _usual_steps(self, one_bit: FloatArray) -> list[FloatArray]:
        """The capacities [link] from scarce to ample, given those that carry one bit for each antenna and sample."""
