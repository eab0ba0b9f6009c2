"""The goal min-power: the least total power at which every user gets its demand."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamhaul.model.arrays import BoolArray
from beamhaul.model.goals import ROUNDING
from beamhaul.solvers.goals.max_min import Raising
from beamhaul.solvers.goals.obstacles import obstacle_of
from beamhaul.solvers.goals.prices import DualPoint
from beamhaul.solvers.goals.proof import Relaxation
from beamhaul.solvers.goals.run import FINAL_TOLERANCE, GoalMethod, Run, tidied
from beamhaul.solvers.goals.scheme import Scheme
from beamhaul.solvers.goals.search import LEAST_GAIN, TOLERANCE, Search
from beamhaul.solvers.goals.trials import Evaluator, Trial
from beamhaul.solvers.scaled import Design, Outcome, Proof, Scaled


class MinPower(GoalMethod):
    def reach(self, scaled: Scaled, designs: Sequence[Design]) -> Outcome:
        """Where the demands cannot be met, the outcome has the largest share that can, and what is in the way."""
        run = Run(scaled, designs, self.seed, self.effort)
        if not len(run.streams):
            return run.outcome(None, None, Proof(0.0, None if run.serves_all else scaled.upper_bounds.level))
        search = Saving(run)
        for scheme in run.starts(search) if run.serves_all else ():
            search.offer(scheme)
        fairest = None
        if not search.best or (search.choices.serving_links and not scaled.compresses and designs):
            raising = Raising(run, enough=1.0)
            run.search(raising, run.starts(raising))
            fairest = raising.finished()
            if not (search.best or (fairest and run.serves_all and fairest.level >= 1 - ROUNDING)):
                obstacle = obstacle_of(run, fairest, raising.bound())
                return run.outcome(raising.evaluator, fairest, Proof(-search.upper_bound, obstacle))
        run.search(search, [fairest.scheme] if fairest else [])
        # At the very edge of what can be met, the prices of power have no end, and the fairest beams are the answer.
        trial = search.finished() or (fairest and replace(fairest, fronthaul=1.0))
        return run.outcome(search.evaluator, trial, Proof(-search.upper_bound))


class Saving(Search):
    """The rank is minus the power."""

    saves_power = True

    def __init__(self, run: Run) -> None:
        super().__init__(Evaluator(run.setting), np.random.default_rng(run.seed), run.effort)
        self.upper_bound = -run.whole.upper_bounds.power_w() if run.serves_all else -math.inf

    def tried(self, scheme: Scheme, near: Trial | None) -> Trial | None:
        return self.evaluator.cheapest(scheme, near, TOLERANCE)

    def gaining(self, scheme: Scheme, trial: Trial) -> Trial | None:
        return self.evaluator.cheapest(scheme, trial, TOLERANCE, trial.power * (1 - LEAST_GAIN))

    def rank(self, trial: Trial | None) -> float:
        return -trial.power if trial else -math.inf

    def level_of(self, rank: float) -> float:
        return 1.0

    def aim(self, trial: Trial) -> float:
        return 1.0

    def relaxed_rank(self, relaxation: Relaxation, shared: BoolArray, free: BoolArray, near: DualPoint | None) -> float:
        return -relaxation.power(shared, free, near, -self.rank(self.best))

    def finished(self) -> Trial | None:
        """The best trial, solved closely."""
        best = self.best
        for scheme in (tidied(self.setting, best.scheme), best.scheme) if best else ():
            if best and (exact := self.evaluator.cheapest(scheme, best, FINAL_TOLERANCE, best.power * (1 + TOLERANCE))):
                return exact
        return best
