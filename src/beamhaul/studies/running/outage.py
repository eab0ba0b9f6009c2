"""What a slot adds to a tally under a goal that serves all users. No slot is left out of its means."""

import math

import numpy as np

from beamhaul.errors import InfeasibleError
from beamhaul.model.goals import Goal
from beamhaul.model.problem import Problem, station_limit_w
from beamhaul.model.solution import Solution
from beamhaul.studies.fairness.batches import Measures


def goal_measures(solution: Solution, goal: Goal) -> Measures:
    """A guaranteed rate of 0 is an outage too."""
    if not goal.serves_all:
        return {}
    lost = not goal.saves_power and solution.value == 0
    outage = {"outage": float(lost), "proven_outage": float(lost and solution.bound == 0)}
    return {"value": solution.value, "bound": solution.bound, **outage}


def outage_measures(problem: Problem, goal: Goal, cause: BaseException) -> Measures:
    """A slot without an answer delivers nothing, and is charged all the power that there is.

    So it is worse than any answer, and a strategy gains nothing by failing in the hard slots.
    """
    proven, power_w = isinstance(cause, InfeasibleError) and cause.proven, station_limit_w(problem)
    value = float(power_w.sum()) * goal.saves_power
    return {
        "slots": 1.0,
        "rate_bps": np.zeros(problem.n_users),
        "power_w": power_w,
        "value": value,
        "bound": value * proven if goal.saves_power else math.nan,
        "outage": 1.0,
        "proven_outage": float(proven),
    }
