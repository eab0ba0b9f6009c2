"""The subbands of a problem, each with a point of its own, and the ways to start them and to make them feasible."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.solvers.scaled import Design, Scaled, silent_outcome
from beamhaul.solvers.search.ascent import ScoredPoint, Workspace
from beamhaul.solvers.search.bits import bit_range, whole_bits_of_band
from beamhaul.solvers.search.local_search import LocalSearch
from beamhaul.solvers.search.pool import Pool, held_loads
from beamhaul.solvers.search.restarts import by_value, first_points, likely_users, most_streams
from beamhaul.solvers.search.starts import Starts, channel_gains, fine_bits, heard_parts
from beamhaul.solvers.search.state import TINY, Snapshot
from beamhaul.solvers.search.transmission import Transmission
from beamhaul.solvers.search.tuning import Tuning


class Subband(NamedTuple):
    """One that can serve somebody. `users` take part in it, and `designs` are its parts of those that were given."""

    place: int
    users: IntArray
    search: LocalSearch
    starts: Starts
    designs: list[Design]


class Recovery(NamedTuple):
    """A primal recovery: a feasible transmission on all subbands, once its signal powers are multiplied by `scale`."""

    value: float
    unscaled_value: float
    scale: float
    transmissions: dict[int, Transmission]
    points: list[Snapshot]
    pool: Pool


class Band:
    def __init__(self, scaled: Scaled, designs: Sequence[Design], tuning: Tuning, random: np.random.Generator) -> None:
        self.scaled, self.tuning, self.random, self.pool = scaled, tuning, random, Pool(scaled, tuning)
        flats = [scaled.of_subband(f)._replace(whole_widths=False) for f in range(scaled.subbands)]
        parts = [[design.of_subband(f) for design in designs] for f in range(len(flats))]
        users = [likely_users(flat, part, tuning) for flat, part in zip(flats, parts, strict=True)]
        count = math.ceil(tuning.initial_users * len(scaled.station_of))
        self._active, capacity = _spread(
            scaled, [channel_gains(f)[u[:count]] for f, u in zip(flats, users, strict=True)]
        )
        streams, room = most_streams(scaled, [design for part in parts for design in part]), Workspace()
        self.subbands: list[Subband] = []
        # The first to be made sizes the workspace.
        for f in sorted((f for f in range(len(flats)) if len(users[f])), key=lambda f: -len(users[f])):
            flat = flats[f].of_users(users[f]).with_capacity(capacity)
            search = LocalSearch(flat, tuning, min(streams, len(users[f])), random, 0.0, room)
            own = [design.of_users(users[f]) for design in parts[f]]
            self.subbands.append(Subband(f, users[f], search, Starts(search.ascent), own))

    def in_turn(self) -> Iterator[Subband]:
        """In a random order, so that none always has the first choice."""
        return (self.subbands[place] for place in self.random.permutation(len(self.subbands)))

    @contextmanager
    def visit(self, subband: Subband) -> Iterator[list[ScoredPoint]]:
        """Settle a subband on the others' terms. It ends at the first best of the candidates that are added."""
        search, ascent = subband.search, subband.search.ascent
        self.pool.offer(subband.place, ascent)
        found = [search.settle()]
        search.budget = ascent.spent + self.tuning.visit_budget
        yield found
        ascent.point.restore(max(found, key=by_value).point)
        ascent.iterate()
        self.pool.record_use(subband.place, ascent)

    def start_at_random(self) -> Recovery:
        """Each station on some of the subbands, and on each a random schedule."""
        draw = self.random.random((len(self.subbands), len(self.scaled.capacity)))
        active = (draw < self.random.random()) | (draw == draw.min(axis=0)) | np.isinf(self.scaled.capacity)
        for each, stations in zip(self.subbands, active, strict=True):
            each.starts.random_schedule(self.random, stations)
            self.pool.fronthaul.use[each.place] = self.scaled.links.totals(stations)
            self.pool.guess(each.place, each.search.ascent)
        return self.recover(self.tuning.iterations)

    def start_anew(self) -> Recovery:
        """Each subband as a flat problem, with its share of the fronthaul links."""
        for each in self.subbands:
            ascent = each.search.ascent
            if self.scaled.compresses:
                each.starts.initial_schedule(stations=self._active[each.place])
            else:
                next(first_points(each.search, each.starts, []))
            self.pool.fronthaul.use[each.place] = self.scaled.links.totals(self._active[each.place])
            self.pool.guess(each.place, ascent)
        return self.recover(self.tuning.iterations)

    def start_from(self, design: int) -> Recovery:
        """Each subband's part of that design, with a share of the fronthaul links in proportion to its load."""
        for each in self.subbands:
            ascent = each.search.ascent
            if not each.starts.adopt(each.designs[design]):
                ascent.point.uplink_power[:] = 0
            ascent.network.capacity[:] = self.scaled.links.capacity * self.scaled.subbands
            ascent.network.fronthaul_elasticity[:] = 1
            users = ascent.uplink.user_of[: ascent.aim()]
            data = ascent.downlink.rate[: len(users)] @ self.scaled.links.copies(ascent.point.shared[users])
            self.pool.fronthaul.use[each.place] = data + held_loads(ascent) * (len(users) > 0)
            self.pool.guess(each.place, ascent)
        return self.recover(self.tuning.iterations)

    def restore(self, recovery: Recovery) -> None:
        self.pool = copy.deepcopy(recovery.pool)
        for each, point in zip(self.subbands, recovery.points, strict=True):
            each.search.ascent.point.restore(point)

    def hold_widths(self, whole: bool) -> None:
        """Hold the quantizers at whole widths, or set them free."""
        for each in self.subbands:
            ascent = each.search.ascent
            ascent.scaled, ascent.network.whole_widths = ascent.scaled._replace(whole_widths=whole), whole

    def round_widths(self) -> None:
        """Go to the best of a few choices of whole widths near the free bits, each after a local search.

        Between widths that lie far apart, only a trial tells whether many narrow ones or a few wide ones are better.
        """
        widths, points = np.array(self.scaled.widths), [each.search.ascent.point for each in self.subbands]
        bits = np.array([np.where(point.uplink_power.any() | np.isinf(point.bits), point.bits, 0) for point in points])
        free = Recovery(0.0, 0.0, 0.0, {}, [point.snapshot() for point in points], self.pool)
        floors = np.array([0, *widths[1:][np.diff(widths) > 1]])
        choices = [whole_bits_of_band(self.scaled, whole_bits_of_band(self.scaled, bits, each)) for each in floors]
        recoveries = []
        for choice in np.unique(choices, axis=0):
            self.restore(free)
            for each, point, rounded in zip(self.subbands, points, choice, strict=True):
                point.bits[:] = rounded
                if not (point.uplink_power.any() or self.scaled.shares) and rounded.any():
                    each.starts.initial_schedule_on(rounded)
            recoveries.append(self.recover(self.tuning.iterations, improve=True))
        self.restore(max(recoveries, key=lambda each: each.unscaled_value))

    def recover(self, iterations: int, firmness: float = 1.0, *, improve: bool = False) -> Recovery:
        """Share out the fronthaul, settle each subband within its share, and scale all signals to fit the power."""
        scaled, pool, transmissions, streams = self.scaled, self.pool, {}, []
        fixed_loads, fixed_power = np.zeros_like(pool.fronthaul.use), np.zeros_like(pool.power.totals)
        for each in self.subbands:
            fixed_loads[each.place] = held_loads(each.search.ascent) * each.search.ascent.network.whole_widths
        shares = pool.shares(fixed_loads)
        for each in self.in_turn():
            ascent = each.search.ascent
            pool.offer(each.place, ascent, firmness, shares[each.place])
            if improve:
                each.search.budget = ascent.spent + self.tuning.visit_budget
                each.search.improve(each.search.settle())
            ascent.settle(iterations, self.tuning.tolerance / firmness**2)
            pool.record_use(each.place, ascent)
            if ascent.uplink.streams:
                transmissions[each.place] = ascent.transmission()
                streams.append(ascent.stream_table())
                sent = transmissions[each.place]
                np.add.at(fixed_power, scaled.limit_of[sent.ports], sent.noise_ratio * scaled.fixed_codebook)
        signals = np.maximum(pool.power.use.sum(axis=0) - fixed_power, 0) + 1e-14 * scaled.subbands
        scale = float(((pool.power.totals - fixed_power) / signals).min())
        weights, signal, floor, interference, most = np.concatenate([np.zeros((5, 0)), *streams], axis=1)

        def value(factor: float) -> float:
            sinr = factor * signal / (floor + factor * np.maximum(interference - floor, 0))
            return float(weights @ np.minimum(np.log1p(sinr / scaled.snr_gap), most)) / scaled.subbands

        feasible = value(scale) if scale > 0 else 0.0
        points = [each.search.ascent.point.snapshot() for each in self.subbands]
        return Recovery(
            feasible if feasible > 0 else 0.0, value(1.0), scale, transmissions, points, copy.deepcopy(pool)
        )

    def design(self, recovery: Recovery) -> Design:
        whole = silent_outcome(self.scaled).design
        for place, users, search, _, _ in self.subbands if recovery.value > 0 else ():
            if sent := recovery.transmissions.get(place):
                part = sent._replace(signal=sent.signal * recovery.scale).design(search.ascent.scaled)
                whole.beams[place, users], whole.shared[place, users] = part.beams, part.shared
                whole.noise[place] = part.noise
                if whole.feedback is not None:
                    whole.feedback[place] = part.feedback
                if whole.ports is not None:
                    whole.ports[place] = part.ports
        return whole


def _spread(scaled: Scaled, gains: list[FloatArray]) -> tuple[BoolArray, FloatArray]:
    """[subband, station], where each station starts; and [link], its capacity on the subbands that then use it.

    A station that compresses uses as many of its best subbands as it can quantize finely. `gains` are each subband's,
    for its likeliest users.
    """
    links, count = scaled.links, np.full(len(scaled.capacity), float(scaled.subbands))
    if scaled.compresses and len(everybody := np.concatenate(gains)):
        wanted = fine_bits(scaled, everybody) * scaled.sample_cost + scaled.overheads.port
        least = bit_range(scaled)[0] * scaled.sample_cost + scaled.overheads.port
        totals = np.minimum(links.shares(links.capacity, np.ones(len(count))) * scaled.subbands, count * wanted)
        count = np.maximum(
            np.minimum(np.round(totals / wanted), np.where(least > 0, totals // (least + TINY), count)), 1
        )
    heard = np.add.reduceat([heard_parts(each) for each in gains], scaled.first_antenna[:-1], axis=1)
    active = np.argsort(np.argsort(-heard, axis=0), axis=0) < count
    return active, links.capacity * scaled.subbands / np.maximum(links.links_to(active).sum(axis=0), 1)
