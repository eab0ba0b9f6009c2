"""The scheduler "settled": it looks for the constant weights of the long run, w = priority / rate.

The equations are those of docs/fairness.md. A user's *service* in a slot is its rate over its present estimate, and
a *turn* is a slot in which the service exceeds 1.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from beamhaul.model.arrays import BoolArray, FloatArray
from beamhaul.studies.fairness.first_guess import Guess

# A user's first turn lowers its weight by about this fraction: the usual error of the first guess. The guess leaves
# out interference, so it is twice as rough where some stations may not join in to cancel theirs.
_FIRST_STEP, _ROUGH_FIRST_STEP = 0.25, 0.5
# The step tends to this over the number of turns. Smaller steps leave the fastest users behind; with larger ones the
# weights jitter, and the scheduler passes over good channels.
_LATE_STEP = 0.75
# A user is overdue after this many times its usual wait. Chance alone does that to one wait in twenty.
PATIENCE = 3.0
# While a user waits, its weight rises by at most this much, as a logarithm. Then it counts as out of reach.
_MOST_LIFT = math.log(1e6)
# One who has never been served does so sooner, after a rise that is well past the errors of the first guess.
_MOST_UNSERVED_LIFT = math.log(20)


@dataclass(frozen=True, eq=False)
class Settling:
    """The scheduler's memory. All arrays are [user].

    reach: the lift at which the user is out of reach. It is 0 until it is served, if the first guess gave it no rate.
    elasticity: that of the first `Guess`.
    log_rate: of the present estimate of the long-run rate; in bit/s once a slot has delivered anything.
    service, squared_service: sums over the slots, in which a slot counts in proportion to its number.
    crossings, above: how often the service crossed 1, and 1 if it was above that last.
    wait, lift: the slots since the last turn, and how far the weight's logarithm has risen in them.
    slots: counted from the first that delivered anything.
    first_step: the step before any turn.
    """

    priority: FloatArray
    reach: FloatArray
    elasticity: FloatArray
    log_rate: FloatArray
    service: FloatArray
    squared_service: FloatArray
    crossings: FloatArray
    above: FloatArray
    wait: FloatArray
    lift: FloatArray
    slots: float
    first_step: float

    @classmethod
    def starting_from(cls, priority: FloatArray, guess: Guess, *, rough: bool) -> Self:
        known, none = guess.rates > 0, np.zeros(len(priority))
        rates = np.where(known, guess.rates, np.median(guess.rates[known]) if known.any() else 1.0)
        reach, step = np.where(known, _MOST_UNSERVED_LIFT, 0.0), _ROUGH_FIRST_STEP if rough else _FIRST_STEP
        return cls(priority, reach, guess.elasticity, np.log(rates), none, none, none, none, none, none, 0.0, step)

    @property
    def within_reach(self) -> BoolArray:
        """The users who have been served or may yet be. The others must not hold a share of the rate."""
        return (self.priority > 0) & (self.lift < self.reach)

    @property
    def weights(self) -> FloatArray:
        """For the next slot, scaled so that a delivered bit has a mean weight of 1.

        The first slot has the users' own weights, and only finds the level of the rates.
        """
        counted, rates = self.within_reach, np.exp(self.log_rate)
        if self.slots == 0 or not counted.any():
            return self.priority / (self.priority.mean() or 1.0)
        weights: FloatArray = self.priority / rates * (rates[counted].sum() / self.priority[counted].sum())
        return weights

    @property
    def usual_wait(self) -> FloatArray:
        """Equation 3. Until it has turns of its own, it is that of others with its priority."""
        usual = self.priority**2 @ self.squared_service / (self.priority @ self.service or 1.0)
        usual = usual / np.where(self.priority > 0, self.priority, np.inf)
        return np.maximum((self.squared_service + usual) / (self.service + 1), 1.0)

    def after(self, rate_bps: FloatArray) -> tuple[Self, FloatArray]:
        """The memory after a slot with these rates, and the logarithm of the estimates that its service refers to."""
        state = replace(self, reach=np.where(rate_bps > 0, _MOST_LIFT, self.reach))
        counted = self.priority * state.within_reach
        mean_service = counted @ (rate_bps / np.exp(self.log_rate)) / (counted.sum() or 1.0)
        if self.slots == 0:
            if mean_service == 0:
                return self, self.log_rate
            log_rate = self.log_rate + math.log(mean_service)
            return replace(state, log_rate=log_rate, slots=1.0), log_rate
        log_rate = self.log_rate + math.log1p(2 / (self.slots + 1.5) * (mean_service - 1))
        service, kept = rate_bps / np.exp(log_rate), (self.slots - 1) / (self.slots + 1)
        turn = service > 1
        state = replace(
            state,
            service=kept * self.service + service,
            squared_service=kept * self.squared_service + service**2,
            slots=self.slots + 1,
        )
        change = np.clip(state._step() * (service - 1) / state.usual_wait, self.lift - _MOST_LIFT, 1.0)
        return replace(
            state,
            log_rate=log_rate + change,
            crossings=self.crossings + (turn != self.above),
            above=turn.astype(np.float64),
            wait=np.where(turn, 0.0, self.wait + 1),
            lift=np.where(turn, 0.0, self.lift - change),
        ), log_rate

    def _step(self) -> FloatArray:
        """Equation 5. It shrinks only as the service swings both ways (Kesten's rule), and grows for the overdue.

        The fastest users swing most often and have furthest to go, so nobody counts more swings than the median user.
        """
        counted = self.crossings[self.within_reach]
        turns = np.minimum(self.crossings, np.median(counted) if len(counted) else 0.0) / 2
        overdue = np.maximum(self.wait / (PATIENCE * self.usual_wait), 1.0)
        step: FloatArray = np.minimum(overdue**2 / (1 / self.first_step + turns / _LATE_STEP), 1.0)
        return step
