"""Other serving links for a scheme. At a fixed dual point each stream's cost J depends on its own alone (9)."""

import math
from dataclasses import replace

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


class Neighbourhood:
    """The serving links of a trial, changed one station at a time so that its data fits at `level`.

    `factors` [subband, stream] multiply what the streams are worth.
    """

    def __init__(self, evaluator: Evaluator, trial: Trial, level: float, factors: FloatArray | float = 1.0) -> None:
        self.setting, self.scaled, self.scheme = evaluator.setting, evaluator.scaled, trial.scheme
        self.system, streams = evaluator.focus(trial), len(evaluator.scaled.demand)
        self.loading = self.system.loading[:, :streams]
        self.shared, self.bits = trial.scheme.shared.copy(), trial.scheme.bits.copy()
        self.load = trial.rates * (level / self.scaled.subbands)
        self.active = trial.rates > _IDLE * self.scaled.demand
        self.worth = trial.worth[:, :streams] * factors / trial.worth[:, :streams].sum()
        self.room = self.scaled.capacity * (1 + ROUNDING)
        if self.scheme.whole:
            self.room = self.room - self.setting.by_station(self.bits.mean(axis=0)) * self.scaled.sample_cost
        self.before = self._gains()
        self.claim = np.ones(self.load.shape)
        diagonal = self.system.diagonal
        heard = np.abs(self.system.channel) ** 2 / diagonal[:, None]
        self.alone = self.setting.by_station(heard) * self.setting.reaches
        # What a unit of κ adds to each antenna's loading.
        self.per_ratio = diagonal
        if self.system.live.shape[1] > streams:
            self.per_ratio = np.where(self.system.live[:, streams:], self.system.unit_cost[:, streams:], diagonal)

    def revised(self, stations: IntArray) -> Scheme | None:
        """After these stations have chosen anew; None if some stream finds room nowhere."""
        for station in stations:
            self._choose(station)
        visits = np.zeros(self.alone.shape)
        for _ in range(4 * len(self.room) + self.load.size):
            unserved = np.argwhere(self.active & (self._gains() == 0))
            if not len(unserved):
                return replace(self.scheme, shared=self.shared, bits=self.bits)
            self._reconnect(tuple(unserved[self.load[tuple(unserved.T)].argmax()]), visits)
        return None

    def exchanged(self, random: np.random.Generator) -> Scheme:
        """Each stream gives up one shared link, and the best assignment hands out these places and free ones."""
        links = self.shared & self.setting.limited & self.active[..., None]
        band, stream = np.nonzero(links.any(axis=2))
        weakness = links * random.exponential(size=links.shape) / np.sqrt(self.alone + 1e-300)
        places = weakness[band, stream].argmax(axis=1)
        free = self.room - self.load.ravel() @ self.shared.reshape(self.load.size, -1)
        loads, stations = self.load[band, stream], np.flatnonzero(self.setting.limited)
        self.shared[band, stream, places] = False
        for station in stations.tolist():
            self._set(station, self._unshared_loading(station))
        losses = np.zeros((len(band), len(free)))
        for station in stations.tolist():
            losses[:, station] = self._losses(self._gains_with(station, 0.0))[band, stream]
        losses[(self.shared | ~self.setting.usable)[band, stream]] = math.inf
        # A station's free room is a place of its own if a stream fits there. Otherwise it widens one of the others.
        spare = stations[free[stations] >= loads.min(initial=math.inf)]
        sizes = np.concatenate([loads, free[spare]])
        turn = random.permutation(len(places))
        widened = turn[np.unique(places[turn], return_index=True)[1]]
        sizes[widened] += np.where(np.isin(places[widened], spare), 0.0, free[places[widened]].clip(0))
        places = np.concatenate([places, spare])
        taken = linear_sum_assignment(np.where(loads[:, None] <= sizes, losses[:, places], math.inf))[1]
        self.shared[band, stream, places[taken]] = True
        return replace(self.scheme, shared=self.shared)

    def _reconnect(self, stream: tuple[int, ...], visits: FloatArray) -> None:
        """Raise an unserved stream's claim, and let a station choose again: one with room, or one tried least."""
        only_station = self.shared & (self.shared.sum(axis=2) == 1)[..., None]
        has_room = self.load.ravel() @ only_station.reshape(self.load.size, -1) + self.load[stream] <= self.room
        possible = (self.alone[stream] > 0) & (self.load[stream] <= self.room)
        station = np.lexsort((-self.alone[stream], ~has_room, visits[stream], ~possible))[0]
        visits[(*stream, station)] += 1
        self.claim[stream] = min(4 * self.claim.max(), _UNSERVED) if not has_room[station] else self.claim[stream]
        self._choose(station)

    def _choose(self, station: int) -> None:
        """The streams whose data the station gets, and so the bits that it has left."""
        own, scaled = self._antennas(station), self.scaled
        may = self.active & self.setting.usable[..., station]
        room = self.room[station] - self.load[~may & self.shared[..., station]].sum()
        unshared = self._unshared_loading(station)
        direct, without = self._gains_with(station, 0.0), self._gains_with(station, unshared)
        others = np.delete(self.alone, station, axis=2).max(axis=2, initial=0.0)
        regret = self.alone[..., station] / (self.alone[..., station] + others + 1e-300)
        loads, saved = self.load[may], (self._losses(without, regret) - self._losses(direct))[may]
        chosen = _packed(saved, loads, room)
        if self.setting.quantizing[own.start] and not self.scheme.whole:
            if not self.bits[:, own].any():
                self.bits[:, own] = 1.0
            chosen = self._with_bits(station, may, chosen, direct, without, room)
            left = room - loads[chosen].sum()
            if left <= 10 * LAST_BITS * scaled.capacity[station]:
                self.bits[:, own] = 0.0
            unshared = self._loading_at(station, left)
        self.shared[..., station][may] = chosen
        self._set(station, unshared)

    def _with_bits(
        self, station: int, may: BoolArray, fullest: BoolArray, direct: FloatArray, without: FloatArray, room: float
    ) -> BoolArray:
        """The best of the nested sets that two rankings give, where the rest of the fronthaul carries samples (10)."""
        used = self.load[may & self.shared[..., station]].sum()
        reference = max(room - used, room / 4)
        middle = self._gains_with(station, self._loading_at(station, reference))
        loads, shared_loss = self.load[may], self._losses(direct)[may]
        sets = [fullest]
        for other in (middle, without):
            rank = np.argsort(np.argsort((shared_loss - self._losses(other)[may]) / loads))
            sets.extend(rank < np.arange(len(loads) + 1)[:, None])
        options = np.array(sets)
        options = options[options @ loads <= room] if room >= 0 else options[:1]
        own = self._antennas(station)
        parts = self.setting.bits_per_capacity(self.bits)[:, own]
        typical = np.average(parts, weights=parts)
        with np.errstate(divide="ignore", invalid="ignore"):
            left = ((room - options @ loads).clip(0) * typical).clip(max=MOST_BITS)
            finer = (np.expm1(left) / math.expm1(min(reference * typical, MOST_BITS)))[:, None]
            span, part = (direct - without)[may], (middle - without)[may]
            gains = without[may] + np.nan_to_num(span * part * finer / (part * finer + (span - part).clip(0))).clip(0)
        losses = np.where(options, shared_loss, _loss(gains, self.before[may], self.worth[may], self.claim[may]))
        return np.asarray(options[losses.sum(axis=1).argmin()])

    def _antennas(self, station: int) -> slice:
        return slice(*self.scaled.first_antenna[station : station + 2].tolist())

    def _unshared_loading(self, station: int) -> FloatArray | float:
        """That of whole widths. Other bits depend on what is shared, and count as none here."""
        own = self._antennas(station)
        return self._loading_of(self.bits[:, own] * self.scheme.whole, own)

    def _loading_at(self, station: int, capacity: float) -> FloatArray:
        own = self._antennas(station)
        return self._loading_of(self.setting.bits_per_capacity(self.bits)[:, own] * capacity, own)

    def _loading_of(self, bits: FloatArray, own: slice) -> FloatArray:
        """[subband, 1, antenna]"""
        with np.errstate(divide="ignore"):
            ratio = self.scaled.quantizer_gap / np.expm1(bits.clip(0, MOST_BITS))
        return np.asarray((np.abs(ratio) * self.per_ratio[:, own])[:, None])

    def _set(self, station: int, unshared: FloatArray | float) -> None:
        loading = np.where(self.shared[..., station, None], 0.0, unshared)
        self.loading[..., self._antennas(station)] = np.where(self.scaled.allowed[:, station, None], loading, math.inf)

    def _gains_with(self, station: int, loading: FloatArray | float) -> FloatArray:
        """1 / J of each stream, if it had this loading at the station."""
        own = self.loading[..., self._antennas(station)]
        kept = own.copy()
        own[:] = np.where(self.scaled.allowed[:, station, None], loading, math.inf)
        gains = self._gains()
        own[:] = kept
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


def _packed(values: FloatArray, sizes: FloatArray, room: float) -> BoolArray:
    """A knapsack, filled by value for size, or by value if that gives more."""

    def filled(rank: FloatArray) -> BoolArray:
        chosen, left = np.zeros(len(sizes), bool), room
        for item in np.argsort(-rank, kind="stable").tolist():
            if sizes[item] <= left:
                chosen[item], left = True, left - sizes[item]
        return chosen

    return max(filled(values / sizes), filled(values), key=lambda chosen: values[chosen].sum())
