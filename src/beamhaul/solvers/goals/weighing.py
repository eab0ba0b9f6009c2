"""Starts from the search for the weighted sum rate, which is far better at choosing streams and quantizers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Scaled, design_of, scale, solution_of
from beamhaul.solvers.search.run import search
from beamhaul.solvers.search.tuning import tuned

# At an effort of 1. The rates then jump about their demands, and more rounds only give more draws.
_ROUNDS = 16
# A weight changes by this power of what its user lacks, which has fallen by half after so many rounds.
_STEP, _HALF_LIFE = 0.5, 10
# A user without any rate counts as having this part of its due.
_LEAST_SHARE = 0.3


def weighed_designs(whole: Scaled, seed: int, effort: float) -> Iterator[Design]:
    """Each goes on from the one before, with more weight for the users that got less than their due (15)."""
    problem, strategy, goal = whole.ceilings.problem, whole.ceilings.strategy, whole.ceilings.goal
    demand = np.asarray(goal.demand_bps(problem)) * whole.ceilings.reached
    weights, last = (demand > 0) * 1.0, list[Design]()
    usual = tuned(small_budget=0.0, small_passes=0.0, more_passes=0.0)
    for turn in range(round(_ROUNDS * effort**0.5)):
        weighted = problem.replace(weights=weights)
        run = partial(search, tuning=usual.but(rounds=3.0) if last else usual, seed=seed + turn)
        outcome = on_live_part(run, scale(weighted, strategy), last)
        found, last = solution_of(outcome, weighted, strategy, ""), [outcome.design]
        if not found.weighted_sum_rate_bps:
            return
        yield design_of(found, problem, goal)
        due = demand * (found.weighted_sum_rate_bps / (weights @ demand))
        share = np.divide(found.rate_bps, due, out=np.ones(len(due)), where=due > 0)
        weights = weights * ((1 + _LEAST_SHARE) / (share + _LEAST_SHARE)) ** (_STEP / (1 + turn / _HALF_LIFE))
