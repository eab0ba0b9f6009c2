"""A Newton step for the multipliers that keeps their bounds: a small quadratic program, by principal pivoting."""

import math

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.algebra import UPPER, dposv
from beamhaul.solvers.compiled import step
from beamhaul.solvers.paper.subproblem.data import Curvature, Limits, Point, Walk

# Two limits can bind the same serving link, which makes the curvature singular.
LEAST_DAMPING = 1e-9
# Loads have poles just below zero, from which Newton's method returns slowly. So a multiplier loses at most this
# fraction in one step, unless its whole effect on its load is less than the second fraction.
_DEEPEST_FALL = 0.9
_NO_EFFECT = 0.1
# Exchanging all misplaced multipliers at once is quick but can cycle. After so many rounds they go one by one.
_BLOCK_ROUNDS, _ROUNDS = 8, 40


@step
def find_direction(point: Point, limits: Limits, curvature: Curvature, walk: Walk, damping: float) -> bool:
    """Set the walk's move. False if the curvature lacks a limit that matters, or needs more damping."""
    matrix, tracked, system, budget = curvature.matrix, curvature.tracked, curvature.square, limits.budget
    logarithmic = False
    for i in range(len(limits.tangent)):
        logarithmic |= limits.tangent[i] > 0
    multipliers, load, order, free, held = point.multipliers, point.load, len(budget), walk.free, walk.held
    move, deepest, gradient, right = walk.move, walk.deepest, walk.gradient, walk.right
    for row in range(order):
        gradient[row], floor = load[row] - budget[row], walk.floor[row]
        if not tracked[row] and (gradient[row] > 0 or multipliers[row] > 0):
            return False
        effect = multipliers[row] * matrix[row, row] * (1 + damping)
        to_zero = floor == 0 and gradient[row] < 0 and multipliers[row] * matrix[row, row] <= _NO_EFFECT * load[row]
        deepest[row] = (floor - multipliers[row]) * (1.0 if to_zero else _DEEPEST_FALL)
        held[row] = 2 * effect <= -gradient[row]
        if damping == LEAST_DAMPING and not (held[row] or (logarithmic and floor > 0)):
            # A load falls like 1 / (multiplier + constant)², so its inverse root is the nearer to a line.
            ratio = load[row] / budget[row]
            gradient[row] *= 2 * ratio / (math.sqrt(ratio) + 1)

    for attempt in range(_ROUNDS):
        count = 0
        for row in range(order):
            move[row], free[count] = deepest[row] * held[row], row
            count += 1 - held[row]
        for a in range(count):
            right[a] = _model_slope(matrix, gradient, move, free[a])
            for b in range(a + 1):
                system[a, b] = matrix[free[a], free[b]]
            system[a, a] *= 1 + damping
        if dposv((UPPER, count, 1, system, order, right, order, 0)) != 0:
            return False
        for a in range(count):
            move[free[a]] = right[a]
        exchanged = False
        for row in range(order):
            if held[row]:
                pull = damping * matrix[row, row] * move[row]
                misplaced = tracked[row] and _model_slope(matrix, gradient, move, row) > pull
            else:
                misplaced = move[row] < deepest[row]
            if misplaced and (attempt < _BLOCK_ROUNDS or not exchanged):
                held[row], exchanged = 1 - held[row], True
        if not exchanged:
            return True
    return False


@step
def _model_slope(matrix: FloatArray, gradient: FloatArray, move: FloatArray, row: int) -> float:
    """The quadratic model's slope in one multiplier, after the move."""
    slope: float = gradient[row]
    for other in range(row):
        slope -= matrix[row, other] * move[other]
    for other in range(row, len(move)):
        slope -= matrix[other, row] * move[other]
    return slope
