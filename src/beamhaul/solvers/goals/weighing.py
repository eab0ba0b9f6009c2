"""Starts from the search for the weighted sum rate, which is far better at choosing streams and quantizers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from beamhaul.model.goals import level
from beamhaul.solvers.presolve import on_live_part
from beamhaul.solvers.scaled import Design, Scaled, design_of, scale, solution_of
from beamhaul.solvers.search.restarts import smallness
from beamhaul.solvers.search.run import search
from beamhaul.solvers.search.tuning import tuned

# At an effort of 1. The rates then jump about their demands, and more rounds only give more draws.
ROUNDS = 16
# Each round stays near the local optimum of the one before. On a small problem with subbands that can be a poor one, so
# this round has random starts, unless required rates are met. Earlier, the weights do not yet suit the demands.
_WIDE_ROUND = 5
# A weight changes by this power of what its user lacks, which has fallen by half after so many rounds.
_STEP, _HALF_LIFE = 0.5, 10
# A user without any rate counts as having this part of its due.
_LEAST_SHARE = 0.3


def weighed_designs(whole: Scaled, seed: int, effort: float) -> Iterator[Design]:
    """Each goes on from the one before, with more weight for the users that got less than their due (15).

    Weights can swing past rates that lie between two optima. Required rates are often a part of what the problem's own
    weights give, so if they are not met, the answer for those weights comes last.
    """
    problem, strategy, goal = whole.upper_bounds.problem, whole.upper_bounds.strategy, whole.upper_bounds.goal
    demand = np.asarray(goal.demand_bps(problem)) * whole.upper_bounds.reached
    weights, last, met = (demand > 0) * 1.0, list[Design](), False
    wide = tuned(more_passes=0.0)
    first = wide.but(small_budget=0.0, small_passes=0.0)
    needs_starts = whole.subbands > 1 and smallness(whole.of_users(whole.demand > 0), wide) == 1
    for turn in range(round(ROUNDS * effort**0.5)):
        weighted = problem.replace(weights=weights)
        widens = needs_starts and turn % ROUNDS == _WIDE_ROUND and not met
        tuning = wide if widens else first.but(rounds=3.0) if last else first
        run = partial(search, tuning=tuning, seed=seed + turn)
        outcome = on_live_part(run, scale(weighted, strategy), last)
        found, last = solution_of(outcome, weighted, strategy, ""), [outcome.design]
        if not found.weighted_sum_rate_bps:
            return
        yield design_of(found, problem, goal)
        met |= goal.required_bps is not None and level(found.rate_bps, goal.required_bps) >= 1
        due = demand * (found.weighted_sum_rate_bps / (weights @ demand))
        share = np.divide(found.rate_bps, due, out=np.ones(len(due)), where=due > 0)
        weights = weights * ((1 + _LEAST_SHARE) / (share + _LEAST_SHARE)) ** (_STEP / (1 + turn / _HALF_LIFE))
    if goal.required_bps is not None and not met:
        outcome = on_live_part(partial(search, tuning=tuned(), seed=seed), scale(problem, strategy), [])
        yield design_of(solution_of(outcome, problem, strategy, ""), problem, goal)
