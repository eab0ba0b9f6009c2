"""Optimise on an estimate: fit the model of its error to drawn channels, and choose among transmissions on those.

The optimisers count the error as noise. That is far too gloomy, since receivers know their channel: the error in a
stream's own gain does no harm, and several antennas null much of the rest. A plan would then leave the fronthaul no
room for the rates that come. docs/imperfect-csi.md has the method and its measurements.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.csi import Estimate, on_true_channel
from beamhaul.model.goals import WEIGHTED_SUM_RATE, Goal
from beamhaul.model.posterior import Sample
from beamhaul.model.problem import Problem
from beamhaul.model.rates import linear, stream_sinr
from beamhaul.model.solution import Solution, sent_by

# A discount is the part of a user's error that counts as noise. Rates are smooth in its logarithm, so few will do.
_LOG_DISCOUNTS = np.linspace(0.0, -5.0, 6)
# A model whose rates are within this part of the drawn ones is left as it is. Another search would gain about 1 %.
_MISFIT = 0.05
# The searches for one answer. Few models still misfit after the second, and a third then gains about 1 %.
_MOST_PLANS = 3
# In a draw, a transmission falls short by what it lacks of this part of its best rival. No slot should lose 7 %, and
# the draws are too few to show so rare a loss, so the count starts sooner.
_SAFE_PART = 0.96
# The weight of the mean shortfall against the mean. A gain of 1 % does not pay for a loss of 7 % in one slot of 100.
_RISK_AVERSION = 50.0


@dataclass(frozen=True, eq=False)
class Sampler:
    """Judges the solutions of estimates. All meet the same draws, which `seed` sets, and each is sampled once."""

    goal: Goal = WEIGHTED_SUM_RATE
    seed: int = 0
    refits: bool = True
    """The model of the error is fitted to the draws. Otherwise they only decide the choice."""
    _samples: dict[Solution, Sample] = field(default_factory=dict)

    def judges(self, problem: Problem) -> TypeGuard[Estimate]:
        return isinstance(problem, Estimate) and not self.goal.saves_power

    def merit(self, solution: Solution) -> tuple[float, ...]:
        """As `Goal.merit`, with its last entry the mean over the draws."""
        *first, _ = self.goal.merit(solution.problem, solution.rate_bps, power_w=0.0)
        return *first, float(self._sample(solution).values.mean())

    def choice(self, plans: Sequence[Solution], rivals: Sequence[Solution]) -> Solution:
        """The best for its mean and its risk, of those whose merit is below no rival's. A tie goes to the first."""
        if not rivals:
            return max(plans, key=self.merit) if plans[1:] else plans[0]
        least = max(map(self.merit, rivals))
        safe = _SAFE_PART * np.max([self._sample(rival).values for rival in rivals], axis=0)

        def cautious_merit(solution: Solution) -> tuple[float, ...]:
            *first, mean = self.merit(solution)
            return *first, mean - _RISK_AVERSION * float(np.maximum(safe - self._sample(solution).values, 0).mean())

        return max((each for each in (*plans, *rivals) if self.merit(each) >= least), key=cautious_merit)

    def plans(
        self, problem: Problem, optimise: Callable[[Problem, Solution | None], Solution], rivals: Sequence[Solution]
    ) -> list[Solution]:
        """What `optimise` finds for a model of the error, and again from that answer while the model does not fit."""
        if not (self.refits and self.judges(problem)):
            return [optimise(problem, None)]
        alike = [rival for rival in rivals if _same_estimate(rival.problem, problem)]
        model = self._refitted(problem, problem, max(alike, key=self.merit)) if alike else problem
        plans: list[Solution] = []
        while True:
            found = optimise(model, plans[-1] if plans else None)
            # An answer has the rates of the problem that was posed, whatever model it was found for.
            plans.append(found if model is problem else on_true_channel(found, problem))
            refitted = self._refitted(problem, model, plans[-1]) if len(plans) < _MOST_PLANS else model
            if refitted is model:
                return plans
            model = refitted

    def _refitted(self, estimate: Estimate, model: Problem, solution: Solution) -> Problem:
        """`model` if it fits, or else the one that gives each user its mean rate over the draws.

        A user that is not served gets the discount that fits the weighted sum.
        """
        sample, weights, snr_gap = self._sample(solution), estimate.weights, linear(estimate.snr_gap_db)
        sent = sent_by(solution)

        def rates(sinr: FloatArray) -> FloatArray:
            """[user], in nats, from [draw, stream]. A cap would hide how the SINR moves."""
            return np.bincount(sample.users, np.log1p(sinr / snr_gap).mean(axis=0), estimate.n_users).astype(float)

        def rates_in(problem: Problem) -> FloatArray:
            return rates(stream_sinr(problem, *sent).reshape(1, -1)[:, sample.streams])

        drawn = rates(sample.sinr)
        if abs(weights @ (drawn - rates_in(model))) <= _MISFIT * (weights @ drawn):
            return model
        modelled = np.array([rates_in(estimate.discounted(factor)) for factor in np.exp(_LOG_DISCOUNTS)])
        log_discount = np.full(estimate.n_users, np.interp(weights @ drawn, modelled @ weights, _LOG_DISCOUNTS))
        for user in np.flatnonzero(drawn):
            log_discount[user] = np.interp(drawn[user], modelled[:, user], _LOG_DISCOUNTS)
        return estimate.discounted(np.exp(log_discount))

    def _sample(self, solution: Solution) -> Sample:
        if solution not in self._samples:
            self._samples[solution] = Sample(solution, self.goal, self.seed)
        return self._samples[solution]


def _same_estimate(other: Problem, estimate: Estimate) -> bool:
    """Whether it is this estimate, up to its capacities. A user's start may be for any other problem."""
    return (
        isinstance(other, Estimate)
        and other.streams == estimate.streams
        and np.array_equal(other.channel, estimate.channel)
    )
