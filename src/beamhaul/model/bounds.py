"""What no transmission can pass, whatever its beams, clusters and bits. docs/goals-method.md derives each bound."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, first_antennas
from beamhaul.model.broadcast import broadcast_bound
from beamhaul.model.feasibility import SLACK
from beamhaul.model.goals import WEIGHTED_SUM_RATE, Goal
from beamhaul.model.modulation import ORDERS
from beamhaul.model.problem import Problem, data_hz, offered_widths
from beamhaul.model.quantizers import block_bits, exponent_bits
from beamhaul.model.rates import linear
from beamhaul.model.strategies import Strategy
from beamhaul.model.topology import Topology
from beamhaul.model.wire import Wire, sends_time_samples, wire_bits
from beamhaul.units import format_rate
from beamhaul.wording import numbered

# Every bound is eased by this part, so that rounding cannot take an answer that attains it past it.
_EASE = 1e-9
# Any water level gives a bound, and a higher one than this would overflow.
_MOST_NATS = 300.0


class UpperBound(NamedTuple):
    """The most level, and who sets it. `cause` says why, with a place for {users} and one for {stations}."""

    level: float
    cause: str
    users: tuple[int, ...] = ()
    stations: tuple[int, ...] = ()


def fronthaul_named(links: Topology, chosen: BoolArray) -> tuple[str, tuple[int, ...]]:
    """Words for some links, with a place for {stations}; and the stations behind them."""
    trunks = _tuple(np.flatnonzero(chosen[links.stations :]))
    words = "the fronthaul of {stations}" + f" behind {numbered('trunk', trunks)}" * bool(trunks)
    return words, _tuple(np.flatnonzero(links.sums(chosen)))


@dataclass(frozen=True, eq=False)
class UpperBounds:
    """For a problem under a strategy's rules. A *level* is a factor on what the goal demands for each user."""

    problem: Problem
    strategy: Strategy
    goal: Goal = WEIGHTED_SUM_RATE

    def weighted_sum_rate_bps(self) -> float:
        """The lesser of the cut-set bound and the broadcast channel's capacity."""
        weights = self.problem.weights
        by_weight = np.argsort(-weights, kind="stable")
        carried = np.minimum(
            self._alone_bps[by_weight].cumsum(), self._cover(np.atleast_2d(self._reach.any(axis=0)))[1]
        )
        return min(
            float(weights[by_weight] @ np.diff(carried, prepend=0.0)) * (1 + _EASE), self._broadcast_bps(weights)
        )

    def broadcast_level(self, weights: FloatArray) -> float:
        """A bound on the level, from any weights for the users."""
        return self._broadcast_bps(weights) / float(weights @ self._demand_bps)

    @property
    def _demand_bps(self) -> FloatArray:
        demand_bps = self.goal.demand_bps(self.problem)
        assert demand_bps is not None
        return demand_bps

    def _broadcast_bps(self, weights: FloatArray) -> float:
        """The most Σ weights × rate that the air carries."""
        return broadcast_bound(self._channel, self._limit_of, weights * self.reached) * self.bps_per_nat * (1 + _EASE)

    @cached_property
    def level(self) -> UpperBound:
        """The lowest of the bounds that need no iteration."""
        demand_bps = self._demand_bps
        users = np.flatnonzero(demand_bps)
        if len(lost := users[self.cut_off[users] & ~self.reached[users]]):
            cause = (
                f"no {self.narrowest_signal} for {{users}} fits on the fronthaul of {{stations}}: {self.narrowest_need}"
            )
            return UpperBound(0.0, cause, _tuple(lost), _tuple(np.flatnonzero(self.narrow_fronthaul)))
        if len(lost := users[~self.reached[users]]):
            cause = "no station with power and fronthaul both may serve {users} and has a channel there"
            return UpperBound(0.0, cause, _tuple(lost))
        lowest = min(self._alone(demand_bps, users), self._cut(demand_bps, users), self._places(demand_bps, users))
        return lowest._replace(level=lowest.level * (1 + _EASE))

    def power_w(self) -> float:
        """What the users would need together if none disturbed another (20)."""
        problem, users = self.problem, np.flatnonzero(self._demand_bps)
        watts = problem.power_w[problem.station_of_antenna] / problem.n_subbands
        gains = self._gains(np.where(watts > 0, watts, 1.0))[users]
        nats = self._demand_bps[users] / self.bps_per_nat * problem.n_subbands
        with np.errstate(divide="ignore"):
            logs = (nats[:, None] - np.log(gains).cumsum(axis=1)) / np.arange(1, gains.shape[1] + 1)
        water = np.exp(logs.min(axis=1).clip(max=_MOST_NATS))
        return float(water @ (nats - _surplus(water, gains))) * (1 - _EASE)

    @cached_property
    def reached(self) -> BoolArray:
        """[user], those that can get any rate."""
        return np.asarray((self._heard & self.problem.allowed.T).any(axis=1))

    @cached_property
    def narrow_fronthaul(self) -> BoolArray:
        """[station], those that have power and fronthaul, but too little of it for the least that they can be sent."""
        problem, links = self.problem, Topology.of(self.problem)
        room = links.least(self._wire.room_bps(links.capacity))
        return (problem.power_w > 0) & (room > 0) & (room * (1 + SLACK) < self._least_bps) & self.strategy.limited

    @property
    def cut_off(self) -> BoolArray:
        """[user], those that such a station may serve and has a channel to."""
        problem = self.problem
        hears = problem.channel.any(axis=-2).reshape(-1, problem.n_users, problem.n_antennas).any(axis=0)
        return np.asarray(
            (hears & (problem.allowed.T & self.narrow_fronthaul)[:, problem.station_of_antenna]).any(axis=1)
        )

    @property
    def narrowest_signal(self) -> str:
        return "compressed signal" if self.strategy.only_compresses else "stream"

    @property
    def narrowest_need(self) -> str:
        """What those fronthaul links lack, in words."""
        problem, widths = self.problem, offered_widths(self.problem) if self.strategy.only_compresses else ()
        need = format_rate(float(self._least_bps[self.narrow_fronthaul].min()), problem.bandwidth_hz)
        one = "one " + ("stream" if self.strategy.shares else "port" if self.strategy.spatial else "antenna")
        one += " on one subband" * (problem.n_subbands > 1 and not sends_time_samples(problem))
        if widths:
            return f"the narrowest mantissa width, {widths[0]}, needs {need} for {one}"
        return f"{need} are needed for the beam weights and headers of {one}"

    @cached_property
    def _least_bps(self) -> FloatArray:
        """[station], of one stream or one quantizer, whichever the strategy has and takes less."""
        problem, rules, wire, widths = self.problem, self.strategy, self._wire, offered_widths(self.problem)
        stream = wire.beam_bps + wire.block_bps(ORDERS[1] * rules.coded)
        bits = block_bits(np.array(widths[0]), exponent_bits(problem.quantizer)) if widths else np.finfo(float).tiny
        quantizer = wire.quantizer_bps(np.array(bits))
        quantizer = quantizer * (problem.n_subbands if sends_time_samples(problem) else 1)
        quantizer = quantizer + wire.beam_bps * rules.always_has_ports
        return np.minimum(stream, quantizer) if rules.mixes else stream if rules.shares else quantizer

    @cached_property
    def _wire(self) -> Wire:
        return Wire.of(self.problem)

    def _alone(self, demand_bps: FloatArray, users: IntArray) -> UpperBound:
        levels = self._alone_bps[users] / demand_bps[users]
        capped = self._alone_bps[users[levels.argmin()]] == self._capped_bps
        cause = (
            "max_spectral_efficiency limits {users}"
            if capped
            else "even alone and at full power, the air limits {users}"
        )
        return UpperBound(float(levels.min()), cause, _tuple(users[levels == levels.min()]))

    def _cut(self, demand_bps: FloatArray, users: IntArray) -> UpperBound:
        """The users that hear only some stations get no more than those stations' fronthaul links carry (17)."""
        reach = self._reach[users]
        cuts = np.vstack([reach, reach.any(axis=0)])
        within = ~cuts @ reach.T.astype(float) == 0
        covers, carried_bps = self._cover(cuts)
        levels = carried_bps / (within @ demand_bps[users])
        best = levels.argmin()
        cause = f"{fronthaul_named(self._links, covers[best])[0]} cannot carry the rates of {{users}}"
        return UpperBound(float(levels[best]), cause, _tuple(users[within[best]]), _tuple(np.flatnonzero(cuts[best])))

    def _cover(self, cuts: BoolArray) -> tuple[BoolArray, FloatArray]:
        """[cut, link], links through which all passes that goes to the stations of a cut; and [cut], what they carry.

        A trunk takes the place of the links within it if it carries less. On a tree, that gives the least.
        """
        links = self._links
        covers = np.pad(cuts, ((0, 0), (0, len(links.trunks))))
        for trunk in links.inside_out[links.inside_out >= links.stations]:
            inner = covers & ~links.links_to(~links.behind[trunk])
            narrower = np.where(inner, links.capacity, 0.0).sum(axis=1) > links.capacity[trunk]
            covers &= ~(inner & narrower[:, None])
            covers[:, trunk] = narrower
        return covers, np.where(covers, links.capacity, 0.0).sum(axis=1)

    def _places(self, demand_bps: FloatArray, users: IntArray) -> UpperBound:
        """Data-sharing sends a one-stream user its whole rate over some fronthaul link, which fits a whole number."""
        if not self.strategy.only_shares or self.problem.n_subbands * self.problem.streams > 1:
            return UpperBound(math.inf, "")
        stations = np.flatnonzero(self._reach[users].any(axis=0))
        places = np.sort(self._carried_bps[stations, None] / np.arange(1, len(users) + 1), axis=None)[::-1]
        users = users[np.argsort(-demand_bps[users], kind="stable")]
        levels = places[: len(users)] / demand_bps[users]
        cause = "the fronthaul of {stations} does not have room for the whole rate of each of {users}"
        return UpperBound(float(levels.min()), cause, _tuple(np.sort(users[: levels.argmin() + 1])), _tuple(stations))

    @cached_property
    def _alone_bps(self) -> FloatArray:
        """[user], with all the power and the fronthaul links to itself. Any prices on the limits give a bound (20)."""
        heard = (np.abs(self._own_channel) ** 2).sum(axis=(0, 2))
        price = np.sqrt(heard @ (self._limit_of[:, None] == np.arange(self._limit_of[-1] + 1)))
        gains = self._gains(np.where(price > 0, price, 1.0)[:, None, self._limit_of])[self.reached]
        budget = price.sum(axis=1)[self.reached] * self.problem.n_subbands
        with np.errstate(divide="ignore", over="ignore"):
            water = ((budget[:, None] + (1 / gains).cumsum(axis=1)) / np.arange(1, gains.shape[1] + 1)).min(axis=1)
        nats = np.zeros(len(heard))
        nats[self.reached] = (budget / water + _surplus(water, gains)) / self.problem.n_subbands
        return np.minimum(nats * self.bps_per_nat, self._capped_bps)

    def _gains(self, price: FloatArray) -> FloatArray:
        """[user, mode], the SNR for a unit of priced power on each subband and stream, best first."""
        channel = self._own_channel / np.sqrt(price)
        if channel.shape[2] == 1:
            gains = (np.abs(channel) ** 2).sum(axis=3)
        else:
            gains = np.linalg.svd(channel, compute_uv=False)[..., : self.problem.streams] ** 2
        return -np.sort(-gains.swapaxes(0, 1).reshape(self.problem.n_users, -1), axis=1)

    @cached_property
    def _channel(self) -> ComplexArray:
        """[subband, user, user_antenna, antenna], for unit power and noise. The SNR gap counts as less power."""
        problem = self.problem
        power = (problem.power_w * (self._carried_bps > 0))[problem.station_of_antenna] / linear(problem.snr_gap_db)
        channel = problem.channel * np.sqrt(power) / np.sqrt(problem.noise_w)[:, None, None]
        return np.asarray(channel.reshape(-1, *channel.shape[-3:]))

    @cached_property
    def _own_channel(self) -> ComplexArray:
        return np.asarray(self._channel * self.problem.allowed.T[:, None, self.problem.station_of_antenna])

    @cached_property
    def _heard(self) -> BoolArray:
        """[user, station]"""
        by_antenna = self._channel.any(axis=(0, 2))
        return np.asarray(np.logical_or.reduceat(by_antenna, first_antennas(self.problem.antennas), axis=1))

    @cached_property
    def _reach(self) -> BoolArray:
        """[user, station], where a station can bring a user anything. One that cancels another's error does too."""
        return np.asarray(self._heard & (self.problem.allowed.T | self.strategy.feeds_back) & self.reached[:, None])

    @cached_property
    def _links(self) -> Topology:
        """With the most of users' data that each fronthaul link stands for."""
        problem, wire = self.problem, self._wire
        links = Topology.of(problem)
        if not self.strategy.limited:
            return links.with_capacity(math.inf)
        # Packets that are not full take more than their share of headers, and never less.
        factor = min(wire.data, wire.sample) if self.strategy.mixes else wire_bits(wire, self.strategy)
        carried = wire.room_bps(links.capacity) * (problem.air_share / factor)
        carried[np.flatnonzero(self.narrow_fronthaul)] = 0
        # A fixed codebook is charged for an even part of the power, though its subband may have more.
        uncharged = (self.strategy.fixed_codebook and problem.n_subbands > 1) * (carried > 0)
        return links.with_capacity(carried + uncharged * links.totals(problem.antennas) * self.bps_per_nat / math.e)

    @property
    def _carried_bps(self) -> FloatArray:
        """[station]"""
        return self._links.bottleneck

    @property
    def _limit_of(self) -> IntArray:
        problem = self.problem
        return problem.station_of_antenna if problem.power_limit == "station" else np.arange(problem.n_antennas)

    @property
    def _capped_bps(self) -> float:
        return data_hz(self.problem) * self.problem.streams * self.problem.max_spectral_efficiency

    @property
    def bps_per_nat(self) -> float:
        return data_hz(self.problem) / math.log(2)


def _surplus(water: FloatArray, gains: FloatArray) -> FloatArray:
    """[user], the most of rate − power / water, over all its modes."""
    snr = (water[:, None] * gains - 1).clip(0)
    return np.asarray((np.log1p(snr) - snr / (1 + snr)).sum(axis=1))


def _tuple(indices: IntArray) -> tuple[int, ...]:
    return tuple(indices.tolist())
