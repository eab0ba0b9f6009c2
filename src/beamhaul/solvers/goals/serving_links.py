"""Other serving links for a scheme. At a fixed dual point each stream's cost J depends on its own alone (9)."""

import math
from dataclasses import replace
from operator import le, sub

import numpy as np
from scipy.optimize import linear_sum_assignment

from beamhaul.model.arrays import BoolArray, FloatArray, IntArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.goals.balance import LAST_BITS, MOST_BITS
from beamhaul.solvers.goals.beams import inverse_costs
from beamhaul.solvers.goals.scheme import Scheme
from beamhaul.solvers.goals.trials import Evaluator, Trial

# The loss of a stream that is left without any serving link, relative to the worth of all. No other comes near it.
_UNSERVED = 1e6
# A stream with under this part of its owner's rate keeps its stations: they cost nothing now, but would if it grew.
_IDLE = 1e-4
# A stream's loss grows as this power of its J. Other streams make up for part of a rise, so it is less than 1.
_ELASTICITY = 0.5
# The spread of the logarithm of the factors by which a trunk ranks a stream's stations, so that each has its turn.
_CHANCE = 1.0


class Neighbourhood:
    """The serving links of a trial, changed one fronthaul link at a time so that its data fits at `level`.

    `factors` [subband, stream] multiply what the streams are worth.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        trial: Trial,
        level: float,
        random: np.random.Generator,
        factors: FloatArray | float = 1.0,
    ) -> None:
        setting, scaled, self.scheme, self.random = evaluator.setting, evaluator.scaled, trial.scheme, random
        self.setting, self.scaled, self.links = setting, scaled, scaled.links
        self.system, streams = evaluator.focus(trial), len(scaled.demand)
        self.loading = self.system.loading[:, :streams]
        self.shared, self.bits = trial.scheme.shared.copy(), trial.scheme.bits.copy()
        self.load = trial.rates * (level / scaled.subbands)
        self.overhead = scaled.overheads.stream / scaled.subbands
        self.active = trial.rates > _IDLE * scaled.demand
        self.worth = trial.worth[:, :streams] * factors / trial.worth[:, :streams].sum()
        self.capacity = self.links.capacity * (1 + ROUNDING)
        if not self.scheme.whole:
            left = np.maximum(setting.capacity - self._data(self.shared, self.bits), LAST_BITS * setting.capacity)
            self.bits = (setting.bits_per_capacity(self.bits) * left[setting.hops]).min(axis=2)
        self.before = self._gains()
        self.claim = np.ones(self.load.shape)
        diagonal = self.system.diagonal
        heard = np.abs(self.system.channel) ** 2 / diagonal[:, None]
        self.alone = setting.by_station(heard) * setting.reaches
        # What a unit of κ adds to each antenna's loading.
        self.per_ratio = diagonal
        if self.system.live.shape[1] > streams:
            self.per_ratio = np.where(self.system.live[:, streams:], self.system.unit_cost[:, streams:], diagonal)

    def revised(self, links: IntArray) -> Scheme | None:
        """After these links have chosen anew, the trunks first; None if some stream finds room nowhere."""
        stations = self.links.stations
        for trunk in links[links >= stations]:
            self._choose_for_trunk(trunk)
        for station in links[links < stations]:
            self._choose(station)
        visits = np.zeros(self.alone.shape)
        for _ in range(4 * len(self.capacity) + self.load.size):
            unserved = np.argwhere(self.active & (self._gains() == 0))
            if not len(unserved):
                same = (self.shared == self.scheme.shared).all() and ((self.bits > 0) == (self.scheme.bits > 0)).all()
                return self.scheme if same else replace(self.scheme, shared=self.shared, bits=self.bits)
            self._reconnect(tuple(unserved[self.load[tuple(unserved.T)].argmax()]), visits)
        return None

    def exchanged(self) -> Scheme:
        """Each stream gives up one group of stations, and the best assignment hands out these places and free ones."""
        groups, random, usable = self.setting.groups, self.random, self.setting.usable
        held = (self.shared @ groups.T) & self.active[..., None]
        band, stream = np.nonzero(held.any(axis=2))
        weakness = held * random.exponential(size=held.shape) / np.sqrt(self.alone @ groups.T + 1e-300)
        places, loads = weakness[band, stream].argmax(axis=1), self.load[band, stream]
        free = self.links.least(self._room(self.shared))[groups.argmax(axis=1)]
        self.shared[band, stream] &= ~groups[places]
        self._set(self.setting.limited)
        losses = np.column_stack([self._losses(self._gains_with(group, 0.0))[band, stream] for group in groups])
        losses[((self.shared @ groups.T) | ~(usable @ groups.T))[band, stream]] = math.inf
        # A group's free room is a place of its own if a stream fits there. Otherwise it widens one of the others.
        for_new = free - groups @ self.overhead
        spare = np.flatnonzero(for_new >= loads.min(initial=math.inf))
        sizes = np.concatenate([loads, for_new[spare]])
        turn = random.permutation(len(places))
        widened = turn[np.unique(places[turn], return_index=True)[1]]
        sizes[widened] += np.where(np.isin(places[widened], spare), 0.0, free[places[widened]].clip(0))
        places = np.concatenate([places, spare])
        taken = linear_sum_assignment(np.where(loads[:, None] <= sizes, losses[:, places], math.inf))[1]
        self.shared[band, stream] |= groups[places[taken]] & usable[band, stream]
        return replace(self.scheme, shared=self.shared)

    def _reconnect(self, stream: tuple[int, ...], visits: FloatArray) -> None:
        """Raise an unserved stream's claim, and let a station choose again: one with room, or one tried least."""
        groups, load = self.setting.groups, self.load[stream] + self.overhead
        only_group = self.shared & ((self.shared @ groups.T).sum(axis=2) == 1)[..., None]
        has_room = load <= self.links.least(self._room(only_group, elastic=True))
        possible = (self.alone[stream] > 0) & (load <= self.links.least(self._room(self.shared & False, elastic=True)))
        station = np.lexsort((-self.alone[stream], ~has_room, visits[stream], ~possible))[0]
        visits[(*stream, station)] += 1
        self.claim[stream] = min(4 * self.claim.max(), _UNSERVED) if not has_room[station] else self.claim[stream]
        for trunk in self.links.inside_out[self.links.inside_out >= self.links.stations]:
            if self.links.behind[trunk, station] and self._room(self.shared, elastic=True)[trunk] < load[station]:
                self._choose_for_trunk(trunk, (stream, station))
        self._choose(station)

    def _choose_for_trunk(self, trunk: int, wanted: tuple[tuple[int, ...], int] | None = None) -> None:
        """Each stream has one choice, so their losses add up: all that a multicast trunk brings it, or one station.

        That station is its weakest or, by chance while the trunk has room, the strongest that it lacks. The choices are
        made again until the data fits. `wanted` is a stream and the station that it asks for.
        """
        behind, shape = self.links.behind[trunk] & self.setting.limited, self.shared.shape
        usable, multicast = self.setting.usable & behind & self.active[..., None], self.links.multicast[trunk]
        for _ in range(behind.sum()):
            held, strength = self.shared & usable, self.alone * self.random.lognormal(0, _CHANCE, shape) + 1e-300
            fits = self._room(self.shared, elastic=True)[trunk] >= 0 and wanted is None
            drops = held.any(axis=2) & (multicast or not fits or self.random.random(shape[:2]) < 1 / 2)
            station = np.where(drops[..., None], held / strength, (usable & ~held) * strength).argmax(axis=2)
            if wanted:
                station[wanted[0]] = wanted[1]
            choice = np.arange(shape[2]) == station[..., None]
            if multicast:
                choice = np.where(drops[..., None], held, self.scaled.with_free_stations(choice))
            choice &= usable
            gains = self._gains_with(choice, self._loading_of(self.bits)), self._gains_with(choice, 0.0)
            sizes, room = self._sizes(choice), self._room(self.shared & ~choice, elastic=not fits)
            chosen = _packed((self._losses(gains[0]) - self._losses(gains[1])).ravel(), sizes, room, self.capacity)
            self.shared[choice] = np.broadcast_to(chosen.reshape(*shape[:2], 1), shape)[choice]
            self._set(behind)
            if room[trunk] >= 0:
                return

    def _choose(self, station: int) -> None:
        """The streams whose data the station gets, and so the bits that it has left."""
        own, alone = self.scaled.antennas_at(station), np.arange(self.links.stations) == station
        choice = self.setting.usable & alone & self.active[..., None]
        may, elastic = choice[..., station], self.setting.quantizing[own.start] and not self.scheme.whole
        parts = self.bits[:, own] if self.bits[:, own].any() else np.ones(self.bits[:, own].shape)
        parts = parts / (parts.mean(axis=0).sum() * self.scaled.sample_cost)
        self.bits[:, own] *= not elastic
        direct, without = self._gains_with(alone, 0.0), self._gains_with(alone, self._loading_of(self.bits))
        others = np.delete(self.alone, station, axis=2).max(axis=2, initial=0.0)
        regret = self.alone[..., station] / (self.alone[..., station] + others + 1e-300)
        on_way = self.links.behind[:, station] & self.links.limited
        sizes, room = self._sizes(choice)[may.ravel()][:, on_way], self._room(self.shared & ~choice)[on_way]
        saved = (self._losses(without, regret) - self._losses(direct))[may]
        chosen = _packed(saved, sizes, room, self.capacity[on_way]) if on_way.any() else may[may]
        if elastic:
            chosen = self._with_bits(station, parts, may, chosen, (direct, without), sizes, room)
            left = (room - chosen @ sizes).min()
            self.bits[:, own] = parts * left * (left > 10 * LAST_BITS * self.scaled.capacity[station])
        self.shared[..., station][may] = chosen
        self._set(alone)

    def _with_bits(
        self,
        station: int,
        parts: FloatArray,
        may: BoolArray,
        fullest: BoolArray,
        gains: tuple[FloatArray, FloatArray],
        sizes: FloatArray,
        room: FloatArray,
    ) -> BoolArray:
        """The best of the nested sets that two rankings give, where the rest of the fronthaul carries samples (10).

        parts: [subband, antenna], the station's bits for a unit of capacity. gains: 1 / J if shared, and without it.
        """
        (direct, without), bits = gains, self.bits.copy()
        reference = max((room - self.shared[..., station][may] @ sizes).min(), room.min() / 4, 1e-300)
        bits[:, self.scaled.antennas_at(station)] = parts * reference
        middle = self._gains_with(np.arange(self.links.stations) == station, self._loading_of(bits))
        loads, shared_loss = sizes[:, room.argmin()] + 1e-100, self._losses(direct)[may]
        sets = [fullest]
        for other in (middle, without):
            rank = np.argsort(np.argsort((shared_loss - self._losses(other)[may]) / loads))
            sets.extend(rank < np.arange(len(loads) + 1)[:, None])
        options = np.array(sets)
        options = options[(options @ sizes <= room).all(axis=1)] if room.min() >= 0 else options[:1]
        typical = np.average(parts, weights=parts)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            left = ((room - options @ sizes).min(axis=1).clip(0) * typical).clip(max=MOST_BITS)
            finer = (np.expm1(left) / math.expm1(min(reference * typical, MOST_BITS)))[:, None]
            span, part = (direct - without)[may], (middle - without)[may]
            mixed = without[may] + np.nan_to_num(span * part * finer / (part * finer + (span - part).clip(0))).clip(0)
        losses = np.where(options, shared_loss, _loss(mixed, self.before[may], self.worth[may], self.claim[may]))
        return np.asarray(options[losses.sum(axis=1).argmin()])

    def _data(self, shared: BoolArray, bits: FloatArray) -> FloatArray:
        """[link], with all overheads."""
        overheads = self.setting.overheads(shared & (self.load > 0)[..., None], bits, self.scheme.whole)
        return np.asarray(self.load.ravel() @ self.links.copies(shared.reshape(self.load.size, -1)) + overheads)

    def _room(self, shared: BoolArray, *, elastic: bool = False) -> FloatArray:
        """[link], what these serving links and the bits leave. If `elastic`, only whole widths count."""
        held = self.setting.bit_loads(self.bits) if self.scheme.whole or not elastic else 0.0
        return np.asarray(self.capacity - held - self._data(shared, self.bits))

    def _sizes(self, choice: BoolArray) -> FloatArray:
        """[stream of any subband, link], the load that the serving links of its choice add to its others."""
        added = self.links.copies(self.shared | choice) - self.links.copies(self.shared & ~choice)
        overheads = self.links.totals(choice * self.overhead)
        return np.asarray((added * self.load[..., None] + overheads).reshape(self.load.size, -1))

    def _loading_of(self, bits: FloatArray) -> FloatArray:
        """[subband, 1, antenna], of the serving links that are not shared."""
        with np.errstate(divide="ignore", over="ignore"):
            ratio = self.scaled.quantizer_gap / np.expm1(bits.clip(0, MOST_BITS))
            return np.asarray((np.abs(ratio) * self.per_ratio)[:, None])

    def _set(self, stations: BoolArray) -> None:
        """Bring the loadings of these stations up to date."""
        self._load(stations, np.where(self.shared[..., self.scaled.station_of], 0.0, self._loading_of(self.bits)))

    def _load(self, where: BoolArray, loading: FloatArray | float) -> None:
        """where: [station], or [subband, stream, station]."""
        of = self.scaled.station_of
        np.copyto(self.loading, np.where(self.scaled.allowed[:, of], loading, math.inf), where=where[..., of])

    def _gains_with(self, where: BoolArray, loading: FloatArray | float) -> FloatArray:
        """1 / J of each stream, if it had this loading there."""
        kept = self.loading.copy()
        self._load(where, loading)
        gains = self._gains()
        self.loading[:] = kept
        return gains

    def _gains(self) -> FloatArray:
        gains = np.zeros(self.load.shape)
        inverse_costs(self.system, gains)
        return gains

    def _losses(self, gains: FloatArray, regret: FloatArray | float = 0.0) -> FloatArray:
        return _loss(gains, self.before, self.worth, self.claim * (1 + regret))


def _loss(gains: FloatArray, before: FloatArray, worth: FloatArray, claim: FloatArray) -> FloatArray:
    """(9), up to a constant."""
    dearer = np.divide(before, gains, out=np.ones(gains.shape), where=gains > 0)
    return np.where(gains > 0, np.minimum(worth * dearer**_ELASTICITY, _UNSERVED / 2), _UNSERVED * claim)


def _packed(values: FloatArray, sizes: FloatArray, room: FloatArray, capacity: FloatArray) -> BoolArray:
    """A knapsack with sizes [item, link], filled by value for size, or by value if that gives more."""
    links = (sizes > 0).any(axis=0) & (capacity < math.inf)
    sizes, room = sizes[:, links], room[links].clip(0)
    rows = sizes.tolist()

    def filled(rank: FloatArray) -> BoolArray:
        chosen, left = np.zeros(len(sizes), bool), room.tolist()
        for item in np.argsort(-rank, kind="stable").tolist():
            if all(map(le, rows[item], left)):
                chosen[item], left = True, list(map(sub, left, rows[item]))
        return chosen

    density = values / np.maximum(sizes @ (1 / capacity[links]), 1e-100)
    return max(filled(density), filled(values), key=lambda chosen: values[chosen].sum())
