"""What only some slots measure, since it takes signals or further solves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamhaul.errors import InfeasibleError
from beamhaul.model.arrays import FloatArray, IntArray
from beamhaul.model.problem import capacity_fields, station_limit_w
from beamhaul.model.signals.validity import BEST_REAL, is_ideal, rate_at_risk
from beamhaul.model.solution import Solution
from beamhaul.model.topology import Topology
from beamhaul.network.drop import Drop
from beamhaul.studies.description.curve import OwnStrategy
from beamhaul.studies.description.recipe import Approach
from beamhaul.studies.fairness.batches import Measures

# Signals take up to half as long as a solve. They are sent in one slot of so many, and in at least the second number.
_SIGNAL_PERIOD, _FEWEST_SIGNALS = 8, 12
_FEWEST_REPEATS = 4
# In one slot of so many, a link is doubled to see what that brings.
_STEP_PERIOD = 3


@dataclass(frozen=True)
class Sampling:
    """Which slots measure what. It does not depend on a study's length, so that a longer one can continue it.

    held: the slots that there are, if they are given and no scheduler goes over them again.
    real_steps: whether links are priced by doubling them, where a slope would mislead.
    """

    held: int | None
    real_steps: bool

    def sends_signals(self, slot: int) -> bool:
        period = _SIGNAL_PERIOD if self.held is None else min(max(self.held // _FEWEST_SIGNALS, 1), _SIGNAL_PERIOD)
        return slot % period == 0

    @property
    def repeats(self) -> int:
        """Of the usual symbols. Where a verdict rests on one or two slots, chance must not decide it."""
        return 1 if self.held is None else math.ceil(_FEWEST_REPEATS / self.held)

    def doubled_links(self, links: IntArray, drop: int, slot: int) -> IntArray:
        """The links take turns. Where the slots are too few for that, each has several."""
        if not (self.real_steps and len(links)):
            return links[:0]
        if self.held is not None and self.held < _STEP_PERIOD * len(links):
            return links[slot :: self.held]
        return links[[(slot // _STEP_PERIOD + drop * len(links) // 3) % len(links)] * (slot % _STEP_PERIOD == 0)]


@dataclass(frozen=True, eq=False)
class Trial:
    """One strategy's answer in one slot, and what it takes to solve it again. `key` is the seed, drop and slot."""

    solution: Solution
    strategy: str | OwnStrategy
    approach: Approach
    drop: Drop
    key: tuple[int, int, int]
    sampling: Sampling

    def again(self, **changes: Any) -> Solution:
        truth = self.solution.problem.replace(**changes)
        seen = self.approach.seen(truth, self.drop, self.key)
        return self.approach.scored(self.approach.solve(seen, self.strategy, self.key[0]), truth)

    @property
    def built_in(self) -> bool:
        return isinstance(self.strategy, str)


def on_signals(trial: Trial) -> Measures:
    """The goal's value that is `on_trial`, and the part of it that is `at_risk` with real quantizers.

    An answer for an ideal quantizer is first found again for the best real one, as anyone with such radios would do.
    """
    solution = trial.solution
    renews = trial.built_in and is_ideal(solution.problem.quantizer_gap_db) and solution.quantization_noise_w.any()
    changes = {"quantizer": BEST_REAL} if renews else {}
    if trial.approach.goal.saves_power:
        return _more_power(trial, changes)
    real = trial.again(**changes) if changes else solution
    return {"on_trial": solution.value, "at_risk": solution.value - real.value * (1 - _lost(real, trial))}


def _more_power(trial: Trial, changes: dict[str, Any]) -> Measures:
    """Required rates that signals would miss are raised by as much. That takes `extra_power_w`, or all there is."""
    power_w, lost = trial.solution.value, 0.0
    needed_w = most_w = float(station_limit_w(trial.solution.problem).sum())
    try:
        real = trial.again(**changes) if changes else trial.solution
        if (lost := _lost(real, trial)) == 0:
            needed_w = real.value
        elif lost < 1 and trial.built_in:
            raised = tuple(rate / (1 - lost) for rate in trial.approach.required_bps or ())
            needed_w = replace(trial, approach=replace(trial.approach, required_bps=raised)).again(**changes).value
        elif lost < 1:  # A user's function cannot be asked for more, which would take at least this.
            needed_w = min(power_w / (1 - lost), most_w)
    except InfeasibleError:
        pass
    return {"on_trial": power_w, "at_risk": lost * power_w, "extra_power_w": needed_w - power_w}


def _lost(solution: Solution, trial: Trial) -> float:
    ideal = is_ideal(solution.problem.quantizer_gap_db)
    return rate_at_risk(solution, trial.key[2], same_bits=ideal, repeats=trial.sampling.repeats)


def step_prices(trial: Trial) -> FloatArray:
    """[link], the weighted rate for each bit/s that doubling the link adds; NaN where this slot does not try."""
    problem = trial.solution.problem
    capacity_bps = Topology.of(problem).capacity
    prices, links = np.full(len(capacity_bps), np.nan), np.flatnonzero(np.isfinite(capacity_bps) & (capacity_bps > 0))
    for link in trial.sampling.doubled_links(links, *trial.key[1:]):
        doubled = trial.again(**capacity_fields(problem, capacity_bps * (1 + (np.arange(len(prices)) == link))))
        prices[link] = (doubled.value - trial.solution.value) / capacity_bps[link]
    return prices
