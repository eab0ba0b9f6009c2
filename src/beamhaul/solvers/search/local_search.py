"""Local search: weigh many moves at once, try the best together, and keep what the ascent confirms."""

import math

import numpy as np

from beamhaul.solvers.scaled import Scaled
from beamhaul.solvers.search.ascent import Ascent, ScoredPoint, Workspace
from beamhaul.solvers.search.moves import Neighbourhood
from beamhaul.solvers.search.tuning import Tuning


class LocalSearch:
    """Improves points of one problem, with up to `streams` served users, until its ascent's effort reaches `budget`."""

    def __init__(
        self,
        scaled: Scaled,
        tuning: Tuning,
        streams: int,
        random: np.random.Generator,
        budget: float,
        room: Workspace | None = None,
    ) -> None:
        idle = min(len(scaled.weights), math.ceil(tuning.pool * (streams + 1)))
        self.ascent = Ascent(scaled, tuning, streams, idle, room)
        self.random, self.budget, self._neighbourhood = random, budget, Neighbourhood(self.ascent, random)

    def settle(self) -> ScoredPoint:
        tuning = self.ascent.tuning
        return ScoredPoint(self.ascent.settle(tuning.iterations, tuning.tolerance), self.ascent.point.snapshot())

    def improve(self, start: ScoredPoint, rounds: float = math.inf) -> ScoredPoint:
        """Until no move gains, or for so many scans of the neighbourhood."""
        ascent, tuning, point, neighbourhood = self.ascent, self.ascent.tuning, self.ascent.point, self._neighbourhood
        value, size, saved = start.value, ascent.sizes["stream"], start.point
        point.restore(saved)
        neighbourhood.forget_failures()
        while ascent.spent < self.budget and value > 0 and (rounds := rounds - 1) >= 0:
            least, saved, failures, before = neighbourhood.scan(tuning.least_gain * value), point.snapshot(), 0, value
            while (
                failures < tuning.failures and ascent.spent < self.budget and (made := neighbourhood.make_batch(size))
            ):
                if (found := ascent.settle(tuning.iterations, tuning.tolerance, value + least)) > value + least:
                    value, saved, size = found, point.snapshot(), max(size, 2 * made)
                    neighbourhood.keep_batch()
                    continue
                point.restore(saved)
                failures, size = failures + 1, max(made // 2, 1)
                if made == 1:
                    neighbourhood.bar_last_move()
            if value == before and failures < tuning.failures:
                break
        return ScoredPoint(value, point.snapshot())

    def perturb(self) -> None:
        """Make one round of the moves that would pay if the weights were somewhat other."""
        ascent = self.ascent
        with ascent.reweighted(self.random.lognormal(0, ascent.tuning.perturbation, ascent.sizes["user"])):
            self.improve(self.settle(), rounds=1)
