"""Bounds from the dual of a convex relaxation, where each user has one antenna and one stream.

The relaxation gives each antenna all the bits of its links, lets errors be fed in every direction, and shares the
*undecided* serving links for nothing. Where none of that applies, it is the problem itself.
"""

import math
from collections.abc import Callable

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.solvers.goals.balance import MOST_BITS, balance
from beamhaul.solvers.goals.prices import DualPoint, dual_power, feasible_level, settle
from beamhaul.solvers.goals.scheme import Setting
from beamhaul.solvers.goals.system import OFF, QUANTIZED, System
from beamhaul.solvers.goals.trials import Evaluator
from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.bits import widest_bits

# The dual point is found for targets that are lower by this part, so that it meets the true ones despite rounding.
_EASINGS = (1e-8, 1e-6, 1e-4, 1e-2)
_EASE = 1e-9


def is_dual_feasible(system: System, easing: float) -> bool:
    """Whether ν ≤ γ J for every sender, with targets that are not eased.

    It trusts no factorisation: any guess at the beams gives a lower bound on J that is a sum of positive terms (16).
    """
    (streams, _), live = system.unknown_gain.shape, system.live[0]
    channel, uplink, route = system.channel[0], system.uplink_power[0], system.route[0, live]
    price = system.cost + system.power_price[system.limit_of] + uplink[:streams] @ system.unknown_gain
    loading = price + (route == QUANTIZED) * uplink[streams:] if len(uplink) > streams else price
    own = np.vstack([channel, np.eye(len(price))])[: len(live)][live]
    others = system.heard[0, live].conj() * (np.arange(streams) != np.flatnonzero(live)[:, None])
    guess = others / system.unit_cost[0, live, None]
    left = np.abs(own - (guess * uplink[:streams]) @ channel)
    left += 4 * np.finfo(float).eps * (np.abs(own) + (np.abs(guess) * uplink[:streams]) @ np.abs(channel))
    unexplained = np.divide(left**2, loading, out=np.zeros(left.shape), where=route != OFF)
    inverse_cost = np.abs(guess) ** 2 @ uplink[:streams] + unexplained.sum(axis=1)
    return bool((uplink[live] * inverse_cost <= system.target[0, live] / (1 - easing)).all())


class Relaxation:
    """Its bounds hold for all schemes with the shared links `shared`, perhaps some `undecided` ones, and no others."""

    def __init__(self, scaled: Scaled, tolerance: float) -> None:
        if scaled.coded:  # Its overheads are the most that a stream may have.
            scaled = scaled._replace(overheads=scaled.overheads._replace(stream=0 * scaled.overheads.stream))
        self.setting = Setting(scaled._replace(fixed_codebook=False, whole_widths=False))
        self.evaluator, self.tolerance = Evaluator(self.setting), tolerance
        self.system, self.scaled = self.evaluator.system, scaled
        self.system.channel[:] = self.setting.channel[:, :, 0]
        bits = (self.setting.capacity / scaled.sample_cost)[self.setting.hops] * self.setting.quantizing[:, None]
        if scaled.whole_widths and not scaled.shares:
            bits = np.where(widest_bits(scaled, bits) > 0, widest_bits(scaled, bits), bits)
        if scaled.fixed_codebook:  # Its signal has at most the power that its noise leaves.
            bits = np.log(np.maximum(np.exp(bits.clip(max=MOST_BITS)) - scaled.quantizer_gap, 1.0)) * (bits > 0)
        self._bits = bits[None]

    @staticmethod
    def applies(setting: Setting) -> bool:
        return setting.one_stream_each and setting.channel.shape[2] == 1

    def level(self, shared: BoolArray, undecided: BoolArray, near: DualPoint | None, enough: float = 0.0) -> float:
        """An upper bound. It is not made lower than `enough`."""
        system, top = self.system, self._pose(shared, undecided)
        if top <= enough:
            return top * (1 + _EASE)
        system.top_level = top

        def is_done() -> bool:
            scale = 1 / max(float((system.used / system.room).max()), 1.0)
            return system.level <= enough or feasible_level(system, scale) >= (1 - self.tolerance) * system.level

        def bound() -> float:
            return system.level if self._spends_all() else top

        self.evaluator.begin(near)
        return self._proven(is_done, bound, top) * (1 + _EASE)

    def power(self, shared: BoolArray, undecided: BoolArray, near: DualPoint | None, enough: float = math.inf) -> float:
        """A lower bound at the level 1, in watts. It is not made higher than `enough`."""
        system = self.system
        if self._pose(shared, undecided) < 1 - _EASE:
            return math.inf

        def is_done() -> bool:
            excess = np.abs(system.used - system.room)
            near_best = excess @ system.power_price <= self.tolerance * dual_power(system)
            within = (system.used <= 1 + self.tolerance).all()
            return bool(system.level < 1 or dual_power(system) >= enough or (near_best and within))

        self.evaluator.begin(near, 1.0, saves_power=True)

        def bound() -> float:
            return math.inf if system.level < 1 - _EASE and self._spends_all() else dual_power(system)

        return self._proven(is_done, bound, 0.0) * (1 - _EASE)

    def is_like(self, evaluator: Evaluator) -> bool:
        """Whether a dual point of that evaluator has the shape of one of this."""
        return evaluator.system.live.shape == self.system.live.shape

    def _spends_all(self) -> bool:
        """Whether c ν is all that the power limits could cost, so that no higher level can be met."""
        system = self.system
        return bool(dual_power(system) + _EASE / 2 * system.power_price.sum() >= system.cost.sum() * (1 - _EASE / 2))

    def serving_strengths(self) -> FloatArray:
        """[stream, station], what each serving link's signal costs at the last dual point: a guide to which matters."""
        system, streams = self.system, len(self.scaled.demand)
        sent = np.abs(system.beams[0, :streams]) ** 2 * (system.worth / system.unit_cost)[0, :streams, None]
        return self.setting.by_station(sent * system.diagonal[0])

    def _proven(self, is_done: Callable[[], bool], bound: Callable[[], float], otherwise: float) -> float:
        system = self.system
        for easing in _EASINGS:
            system.snr_gap, system.quantizer_gap = (
                gap * (1 - easing) for gap in (self.scaled.snr_gap, self.scaled.quantizer_gap)
            )
            if easing == _EASINGS[0]:
                settle(system, self.tolerance, is_done)
            else:
                system.power_price[:] += easing * system.power_price.mean()
            balance(system, easing / 100)
            if is_dual_feasible(system, easing):
                return bound()
        return otherwise

    def _pose(self, shared: BoolArray, undecided: BoolArray) -> float:
        """Returns the most level that the fronthaul links and the cap allow; 0 if a user is out of reach."""
        system, scaled, setting = self.system, self.scaled, self.setting
        self.evaluator.trials += 1
        feeds = np.array(True) if scaled.feeds_back else None
        if not self.evaluator.wire((shared | undecided)[None], self._bits.min(axis=2), feeds).all():
            return 0.0
        loads = setting.loads(scaled.demand[None], shared)
        weights = setting.overheads(shared[None], np.zeros(self._bits.shape[:2]), whole=False)
        if ((weights > 0) & (weights >= setting.capacity)).any():
            return 0.0
        room = setting.capacity - weights
        bits = np.minimum(self._bits, (room / scaled.sample_cost)[setting.hops]) if weights.any() else self._bits
        system.rate[:], system.bits[:] = scaled.demand, bits
        system.bits_lost[:] = (loads / scaled.sample_cost)[setting.hops]
        system.noise[:], system.room[:] = 1.0, 1.0
        full_at = np.divide(room, loads, out=np.full(len(loads), math.inf), where=loads > 0)
        return float(min(full_at.min(), min(scaled.most_rate, MOST_BITS) / scaled.demand.max()))
