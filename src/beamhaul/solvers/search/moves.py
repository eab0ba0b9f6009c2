"""The moves at a point, best first."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search import beams, feedback, gains
from beamhaul.solvers.search.admission import Admission
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.bits import bit_options
from beamhaul.solvers.search.combiners import face_idle
from beamhaul.solvers.search.congestion import Congestion, measure_congestion
from beamhaul.solvers.search.disturbance import Disturbance, Spills, measure_spills
from beamhaul.solvers.search.freedom import measure_freedom
from beamhaul.solvers.search.state import NOBODY, Point


class Move(NamedTuple):
    """One user leaves, one comes, or both; or some antennas get other bits."""

    gain: float
    key: Hashable
    """It is the same for the same move at a nearby point."""
    touches: set[Hashable]
    """Users, and groups of a station's antennas. Moves that touch none in common can be made together."""
    candidate: int = NOBODY
    leaving: int = NOBODY
    uplink_power: float = 0.0
    cluster: BoolArray | None = None
    bits: tuple[tuple[int, float], ...] = ()

    def apply(self, point: Point) -> None:
        if self.leaving != NOBODY:
            point.uplink_power[self.leaving] = 0
        if self.candidate != NOBODY:
            point.uplink_power[self.candidate], point.delivered[self.candidate] = self.uplink_power, math.inf
            point.shared[self.candidate] = self.cluster
        for antenna, bits in self.bits:
            point.bits[antenna] = bits


class Neighbourhood:
    """The moves at an ascent's point. A *scan* weighs them."""

    def __init__(self, ascent: Ascent, random: np.random.Generator) -> None:
        self.ascent, self._random = ascent, random
        givers, takers = _bit_pairs(ascent.scaled)
        options = 1 + max(len(ascent.scaled.widths), 1)
        sizes = ascent.sizes | {"option": options, "pair": len(givers), "move": 5 * ascent.sizes["listener"] + 1}
        get = ascent.room.get
        self.spills, self.disturbance = get(Spills, sizes), get(Disturbance, sizes)
        self.congestion = get(Congestion, sizes)
        self.admission, self.users = get(Admission, sizes), get(gains.UserMoves, sizes)
        self.bits = get(gains.BitMoves, sizes, giver=givers, taker=takers)
        self._rounds, self._user_of, self._partner, self._shared = 0, [NOBODY], [NOBODY], ascent.point.shared
        self._groups = (
            np.ceil(np.diff(ascent.scaled.first_antenna) / ascent.tuning.antennas_per_move).astype(int).tolist()
        )
        self._promise, self._last_weighed = np.full(sizes["user"], math.inf), np.zeros(sizes["user"])

    def weigh(self) -> tuple[IntArray, FloatArray]:
        """The numbers of the moves and their gains, best first. They hold until the next scan.

        It also turns the combiners of the idle users that it weighs.
        """
        point = self.ascent.point
        prices = point.power_price.copy()
        point.power_price[:] = floored_at_mean(prices)
        gains = self._gains()
        point.power_price[:] = prices
        order = np.argsort(-gains)[: np.count_nonzero(gains > -math.inf)]
        return order, gains[order]

    def _gains(self) -> FloatArray:
        ascent, tuning, table = self.ascent, self.ascent.tuning, self.users
        network, point, uplink, downlink = ascent.state
        self._rounds += 1
        ascent.iterations += tuning.pool * (1 + ascent.scaled.shares)  # About what a scan costs.
        if (count := ascent.aim(eliminate=len(self.bits.gain) > 0)) == 0:
            return np.zeros(0)
        idle = self._choose_idle(count)
        last = self._add_listeners(idle)
        measure_spills(network, uplink, downlink, ascent.freedom, self.spills, last)
        measure_freedom(*ascent.state, ascent.clusters, ascent.freedom, last)
        measure_congestion(*ascent.state, self.congestion, tuning.stiffness)
        gains.list_user_moves(*ascent.state, ascent.freedom, table, last)
        terms = *ascent.state, ascent.clusters, ascent.freedom, self.spills, self.congestion, self.disturbance
        gains.weigh_users(*terms, self.admission, table, tuning)
        self._promise[idle] = table.gain[table.count - 2 * len(idle) : table.count].reshape(-1, 2).max(axis=1)
        if len(self.bits.gain):
            options = bit_options(ascent.scaled, point.bits, self._random)
            self.bits.options[:], self.bits.options[: len(options)] = point.bits, options
            gains.weigh_bits(*ascent.state, ascent.clusters, self.congestion, self.bits)
            gains.weigh_bit_pairs(network, point, self.congestion, self.bits)
        self._user_of, self._shared = [*uplink.user_of[:last].tolist(), NOBODY], point.shared.copy()
        self._partner = ascent.freedom.partner.tolist()
        return np.concatenate([table.gain[: table.count], self.bits.gain])

    def _choose_idle(self, count: int) -> IntArray:
        """Half are those that came closest when they were last weighed, and half those that have waited longest."""
        idle = np.flatnonzero(self.ascent.point.uplink_power == 0)
        room = min(math.ceil(self.ascent.tuning.pool * (count + 1)), self.ascent.sizes["listener"] - count)
        if len(idle) > room:
            turn = self._last_weighed[idle]
            turn[np.argsort(-self._promise[idle], kind="stable")[: room // 2]] = -1
            idle = idle[np.argsort(turn, kind="stable")[:room]]
        self._last_weighed[idle] = self._rounds
        return idle

    def _add_listeners(self, idle: IntArray) -> int:
        network, point, uplink, _ = self.ascent.state
        first, last = uplink.streams, uplink.streams + len(idle)
        if len(idle):
            uplink.user_of[first:last] = idle
            if self.ascent.sizes["user_antenna"] > 1:
                beams.combine(network, point, uplink, first, last)
                beams.enter_frames(network, uplink, first, last)
                face_idle(network, point, uplink, self.ascent.reception, last)
            beams.combine(network, point, uplink, first, last)
            beams.enter_frames(network, uplink, first, last)
            beams.hear(uplink, first, last)
        if network.feeds_back:
            feedback.hear_errors(network, point, uplink, 0, last)
            feedback.foresee_turns(network, uplink, self.ascent.downlink, last)
            feedback.follow_errors(uplink, 0, last)
        return last

    def move(self, index: int) -> Move:
        table = self.users
        if index >= table.count:
            return self._bit_move(index - table.count)
        listener, cluster = table.candidate[index], table.cluster[index]
        candidate, leaving = self._user_of[listener], self._user_of[table.leaving[index]]
        changed: tuple[int, ...] = ()
        if self.ascent.scaled.shares:
            new, old = cluster & (candidate != NOBODY), self._shared[leaving] & (leaving != NOBODY)
            changed = tuple((new ^ old if candidate == leaving else new | old).nonzero()[0].tolist())
        partner = self._user_of[self._partner[listener]] if candidate != NOBODY else NOBODY
        key = candidate, leaving, changed if candidate == leaving else ()
        groups = ((station, max(candidate, leaving) % self._groups[station]) for station in changed)
        touches: set[Hashable] = {candidate, leaving, partner, *groups} - {NOBODY}
        return Move(table.gain[index], key, touches, candidate, leaving, table.uplink_power[index], cluster)

    def _bit_move(self, pair: int) -> Move:
        antennas = int(self.bits.giver[pair]), int(self.bits.taker[pair])
        options = self.bits.giver_bits[pair], self.bits.taker_bits[pair]
        bits = tuple(each for each in zip(antennas, options, strict=True) if each[0] != NOBODY)
        station = int(self.ascent.scaled.station_of[max(antennas)])
        gain, groups = self.bits.gain[pair], self._groups[station]
        if self.ascent.scaled.whole_widths:  # They do not shrink to fit, so no other move may count on the same room.
            return Move(gain, bits, {(station, group) for group in range(groups)}, bits=bits)
        return Move(gain, antennas, {(station, i % groups) for i, _ in bits}, bits=bits)


def floored_at_mean(prices: FloatArray) -> FloatArray:
    """None below the mean. Prices do not answer to a move, so power that is free now would seem to have no end."""
    return np.maximum(prices, float(prices.sum()) / len(prices))


def _bit_pairs(scaled: Scaled) -> tuple[IntArray, IntArray]:
    """The givers and takers of bits. An adaptive quantizer alone on its fronthaul link has nothing to choose."""
    station, antennas = scaled.station_of, np.diff(scaled.first_antenna)
    chooses = np.isfinite(scaled.capacity) & (
        (antennas > 1) | scaled.shares | scaled.fixed_codebook | (scaled.subbands > 1)
    )
    each = np.flatnonzero(chooses[station] & scaled.compresses)
    givers, takers = np.nonzero((station[each, None] == station[each]) & (each[:, None] != each))
    nobody = np.full(len(each), NOBODY)
    return np.concatenate([each, nobody, each[givers]]), np.concatenate([nobody, each, each[takers]])
