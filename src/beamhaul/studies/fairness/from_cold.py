"""The scheduler "from-cold": each user's weight is the inverse of its mean delivered rate so far."""

import numpy as np

from beamhaul.model.arrays import FloatArray
from beamhaul.model.solution import Solution

# Every user starts with this part of one slot's mean user rate. It keeps the weight of a user who has had nothing
# finite, though far above the others, has no unit, and fades as the slots pass.
HEAD_START = 0.01


def fair_weights(priority: FloatArray, delivered_bps: FloatArray | float, slots: float) -> FloatArray:
    """The weights after `slots` slots whose rates add up to `delivered_bps`; a user of average rate has `priority`."""
    average = np.mean(delivered_bps)
    if average == 0:
        return priority
    weights: FloatArray = priority / (delivered_bps / average + HEAD_START / slots)
    return weights


def price_scale(solution: Solution) -> float:
    """What makes the prices of different slots comparable: the inverse of the mean weight of a delivered bit.

    Without it the first slots, where waiting users have huge weights, would swamp the mean. Later it tends to 1.
    """
    weighted = solution.weighted_sum_rate_bps
    return solution.sum_rate_bps / weighted if weighted > 0 else 1.0
