"""The goal max-min: the highest level at which every user gets its demand times that level."""

import math
from collections.abc import Sequence

import numpy as np

from beamhaul.model.arrays import BoolArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.goals.amounts import Amounts
from beamhaul.solvers.goals.prices import DualPoint
from beamhaul.solvers.goals.proof import Relaxation
from beamhaul.solvers.goals.run import FINAL_TOLERANCE, GoalMethod, Run, tidied
from beamhaul.solvers.goals.scheme import Scheme
from beamhaul.solvers.goals.search import LEAST_GAIN, TOLERANCE, Search
from beamhaul.solvers.goals.trials import Evaluator, Trial
from beamhaul.solvers.scaled import Design, Outcome, Proof, Scaled

# While the fronthaul limits the level, it is raised by at most this factor before the dual point is found anew.
_GROWTH = 1.3
# Levels within this part of each other mostly have the same serving links.
_RESOLUTION = 2e-3


class MaxMin(GoalMethod):
    def reach(self, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
        run = Run(scaled, designs, self.seed, self.effort)
        if not len(run.streams):
            return run.outcome(None, None, Proof(scaled.upper_bounds.level.level))
        search = Raising(run)
        run.search(search, run.starts(search))
        return run.outcome(search.evaluator, search.finished(), Proof(search.bound()))


class Raising(Search):
    """The rank is the level. The search ends as soon as that is `enough`."""

    def __init__(self, run: Run, enough: float = math.inf) -> None:
        super().__init__(Evaluator(run.setting), np.random.default_rng(run.seed), run.effort)
        self.enough, self._aim, self._upper_bounds = enough, 0.0, run.whole.upper_bounds
        self.upper_bound = self._upper_bounds.level.level if run.serves_all else math.inf

    def tried(self, scheme: Scheme, near: Trial | None) -> Trial | None:
        return self.evaluator.fairest(scheme, near, TOLERANCE)

    def gaining(self, scheme: Scheme, trial: Trial) -> Trial | None:
        """The air must gain, while the fronthaul links still carry the aim."""
        return self.evaluator.fairest(scheme, trial, TOLERANCE, trial.air * (1 + LEAST_GAIN), self.aim(trial))

    def rank(self, trial: Trial | None) -> float:
        return trial.level if trial else 0.0

    def level_of(self, rank: float) -> float:
        return rank

    def aim(self, trial: Trial) -> float:
        return min(max(self._aim, trial.level), trial.fronthaul)

    def relaxed_rank(self, relaxation: Relaxation, shared: BoolArray, free: BoolArray, near: DualPoint | None) -> float:
        return relaxation.level(shared, free, near, self.rank(self.best))

    def is_close(self, upper_bound: float) -> bool:
        """Where the level `enough` is still undecided, any gain counts."""
        best = self.rank(self.best)
        if best >= self.enough * (1 - ROUNDING):
            return True
        return (
            upper_bound <= best * (1 + FINAL_TOLERANCE) if upper_bound >= self.enough else super().is_close(upper_bound)
        )

    def ascend(self, trial: Trial, *, after_perturbation: bool = False) -> Trial:
        """Search among schemes whose fronthaul carries an aim, and bisect for the aim that the air carries too."""
        best, low, high = trial, max(trial.level, self.rank(self.best) * after_perturbation), math.inf
        top = self.upper_bound * (1 - FINAL_TOLERANCE)
        self._aim = min(low * (1 + _RESOLUTION * after_perturbation), top)
        while True:
            if fitted := self._fitted(trial):
                air_to_spare = fitted.air > max(_GROWTH * self._aim, fitted.fronthaul)
                trial = fitted if air_to_spare else super().ascend(fitted)
                best = max(best, trial, key=self.rank)
            if not fitted or trial.air < self._aim:
                high, trial = self._aim, trial if fitted else best  # What suits this aim nearly suits a lower one.
            low = max(low, best.level)
            high = math.inf if low > high else high
            if best.level >= self.enough * (1 - ROUNDING) or min(high, self.upper_bound) <= low * (1 + LEAST_GAIN):
                return best
            if high <= low * (1 + 2 * _RESOLUTION) or trial.fronthaul == math.inf:
                return best
            toward = min(math.sqrt(low * (trial.air if high == math.inf else high)), _GROWTH * low)
            self._aim = min(max(toward, low * (1 + _RESOLUTION)), top)

    def finished(self) -> Trial | None:
        """The best trial, solved closely. Where the fronthaul holds the level down, it sends no needless power."""
        if not (best := self.best):
            return None
        for scheme in (tidied(self.setting, best.scheme), best.scheme):
            exact = self.evaluator.fairest(scheme, best, FINAL_TOLERANCE)
            if exact and exact.level >= best.level * (1 - FINAL_TOLERANCE):
                spare = exact.air > exact.fronthaul * (1 + LEAST_GAIN)
                return (spare and self.evaluator.cheapest(scheme, None, TOLERANCE, level=exact.fronthaul)) or exact
        return best

    def bound(self) -> float:
        """Without a relaxation, the broadcast channel's capacity bounds the level, weighted by the users' slopes."""
        bound = min(self.upper_bound, self._upper_bounds.level.level)
        if Relaxation.applies(self.setting) or not self.best or super().is_close(bound):
            return bound
        slopes = np.where(self.best.rates > 0, self.best.slopes, 0.0) * self.best.rates
        weights = np.zeros(self._upper_bounds.problem.n_users)
        weights[self.setting.scaled.owner] = self.setting.owners_total(slopes) / self.setting.scaled.demand
        return min(bound, self._upper_bounds.broadcast_level(weights))

    def _fitted(self, trial: Trial) -> Trial | None:
        """A trial near this one whose fronthaul links and cap allow the aim, at whatever cost to the air."""
        least = self._aim * (1 - ROUNDING)
        if trial.fronthaul < least and self.choices.parts:
            trial = self.tried(Amounts(self.setting, trial).moved(self._aim, 0.0, bits=False), trial) or trial
        if trial.fronthaul < least and self.choices.serving_links:
            scheme = self.neighbourhood(trial, self._aim).revised(self.random.permutation(self.setting.choosers))
            trial = (scheme and self.tried(scheme, trial)) or trial
        return trial if trial.fronthaul >= least else None
