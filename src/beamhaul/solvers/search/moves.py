"""The moves at a point, best first."""

import math

import numpy as np

from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search import beams, feedback, port_beams, ports
from beamhaul.solvers.search.admission import Admission
from beamhaul.solvers.search.ascent import Ascent
from beamhaul.solvers.search.bit_gains import BitOptions, list_bit_moves, measure_residuals, weigh_bits
from beamhaul.solvers.search.bits import bit_options
from beamhaul.solvers.search.combiners import face_idle
from beamhaul.solvers.search.congestion import Congestion, measure_congestion
from beamhaul.solvers.search.disturbance import Disturbance, Spills, measure_spills
from beamhaul.solvers.search.freedom import measure_freedom
from beamhaul.solvers.search.gains import weigh_users
from beamhaul.solvers.search.new_ports import propose_ports
from beamhaul.solvers.search.table import Batches, Moves, make_batch

# So many moves that have failed are remembered. A local search has fewer trials than that.
_FAILURES = 1024


class Neighbourhood:
    """The moves at an ascent's point. A *scan* weighs them, and batches of them are then made until the next."""

    def __init__(self, ascent: Ascent, random: np.random.Generator) -> None:
        self.ascent, self._random, scaled, get = ascent, random, ascent.scaled, ascent.room.get
        antennas = scaled.links.totals(np.diff(scaled.first_antenna))
        self._choosing = _links_with_a_choice_of_bits(scaled, antennas)
        listed = 1 + min(int(antennas.max()), ascent.tuning.shortlist)
        most = 5 * ascent.sizes["listener"] + listed**2 * len(self._choosing)
        options = 1 + max(len(scaled.widths), 1)
        sizes = ascent.sizes | {"option": options, "shortlist + 1": listed, "move": most, "failure": _FAILURES}
        self.spills, self.disturbance = get(Spills, sizes), get(Disturbance, sizes)
        self.congestion, self.admission = get(Congestion, sizes), get(Admission, sizes)
        self.moves, self.batches, self.bits = get(Moves, sizes), get(Batches, sizes), get(BitOptions, sizes)
        self._rounds = 0
        self._promise, self._last_weighed = np.full(sizes["user"], math.inf), np.zeros(sizes["user"])

    def scan(self, least: float) -> float:
        """Rank the moves that gain more than `least` over the number of streams, which it returns.

        It also turns the combiners of the idle users that it weighs.
        """
        point, batches = self.ascent.point, self.batches
        prices = point.power_price.copy()
        point.power_price[:] = floored_at_mean(prices)
        gains = self._gains(least)
        point.power_price[:] = prices
        good = np.flatnonzero(gains > self.moves.least)
        batches.size, batches.ranked[: len(good)] = len(good), good[np.argsort(-gains[good])]
        for claims in batches.users, batches.antennas, batches.moves, batches.load:
            claims[0] = 0
        return self.moves.least

    def make_batch(self, size: int) -> int:
        """Change the point by up to so many moves. Returns how many."""
        terms = self.ascent.network, self.ascent.point, self.congestion, self.moves, self.batches, self.ascent.tuning
        return make_batch(*terms, size)

    def keep_batch(self) -> None:
        for claims in self.batches.users, self.batches.antennas, self.batches.moves, self.batches.load:
            claims[0] = claims[1]

    def bar_last_move(self) -> None:
        """It is not made again, until `forget_failures`."""
        batches = self.batches
        batches.failed[batches.failures % _FAILURES] = batches.last_key
        batches.failures += 1

    def forget_failures(self) -> None:
        self.batches.failures = 0

    def _gains(self, least: float) -> FloatArray:
        ascent, tuning, moves = self.ascent, self.ascent.tuning, self.moves
        network, point, uplink, downlink = ascent.state
        self._rounds, moves.size, moves.least = self._rounds + 1, 0, least
        count = ascent.aim(scans=True)
        ascent.spent += tuning.pool * (1 + ascent.scaled.shares) * ascent.cost  # About what a scan costs.
        if count == 0:
            return np.zeros(0)
        idle, moves.least = self._choose_idle(count), least / count
        last = self._add_listeners(idle)
        measure_spills(network, uplink, downlink, ascent.freedom, self.spills, last)
        measure_freedom(*ascent.state, ascent.clusters, ascent.freedom, last)
        measure_congestion(*ascent.state, self.congestion, tuning.stiffness)
        terms = *ascent.state, ascent.clusters, ascent.freedom, self.spills, self.congestion, self.disturbance
        weigh_users(*terms, self.admission, moves, tuning, 0, last)
        self._promise[idle] = moves.gain[moves.size - 2 * len(idle) : moves.size].reshape(-1, 2).max(axis=1)
        if len(self._choosing):
            options = bit_options(ascent.scaled, point.bits, self._random)
            self.bits.options[:], self.bits.options[: len(options)] = point.bits, options
            measure_residuals(uplink, downlink, self.bits)
            if ascent.scaled.spatial:
                propose_ports(*ascent.state, ascent.turning, self.bits)
            weigh_bits(*ascent.state, self.congestion, self.bits)
            list_bit_moves(network, point, self.congestion, self.bits, moves, self._choosing)
        return moves.gain[: moves.size]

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
            if network.spatial:
                port_beams.turn_channels(network, uplink, self.ascent.turning, first, last)
            if self.ascent.sizes["user_antenna"] > 1:
                beams.combine(network, point, uplink, first, last)
                if uplink.ports:
                    ports.filter_ports(uplink, first, last)
                face_idle(network, point, uplink, self.ascent.reception, last)
            beams.combine(network, point, uplink, first, last)
            beams.hear_idle(uplink, last)
            if network.spatial:
                port_beams.decouple_channels(network, uplink, self.ascent.turning, first, last)
            if uplink.ports:
                ports.filter_ports(uplink, first, last)
            if uplink.ports and network.shares:
                ports.eliminate_ports(uplink, first, last)
        if network.feeds_back and uplink.ports:
            feedback.hear_errors(network, uplink, self.ascent.factorisation, last)
            feedback.foresee_turns(network, uplink, self.ascent.downlink, last)
            feedback.follow_errors(uplink, self.ascent.factorisation, last)
        return last


def floored_at_mean(prices: FloatArray) -> FloatArray:
    """None below the mean. Prices do not answer to a move, so power that is free now would seem to have no end."""
    return np.maximum(prices, float(prices.sum()) / len(prices))


def _links_with_a_choice_of_bits(scaled: Scaled, antennas: FloatArray) -> IntArray:
    """An adaptive quantizer alone on its fronthaul link has none. `antennas` are those behind each link."""
    choice = (antennas > 1) | (scaled.subbands > 1 or scaled.shares or scaled.fixed_codebook)
    return np.flatnonzero(scaled.links.limited & scaled.compresses & choice)
