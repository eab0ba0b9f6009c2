"""Projected Newton ascent on the dual, whose gradient is each limit's load less its budget."""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.compiled import inlined, kernel, step
from beamhaul.solvers.paper.subproblem.curvature import update_curvature
from beamhaul.solvers.paper.subproblem.data import Limits, Objective, Point, Room, Walk
from beamhaul.solvers.paper.subproblem.direction import LEAST_DAMPING, find_direction
from beamhaul.solvers.paper.subproblem.lagrangian import minimise

# C loses rank when there are fewer users than antennas. The first ridge is a fraction of the objective, and bounds the
# error that it causes; the second is a fraction of C's diagonal, and outweighs rounding.
_RIDGE_OF_OBJECTIVE = 1e-9
_RIDGE_OF_DIAGONAL = 1e-12
# A station's price stays above this fraction of the objective: −log q and the serving links all but cut by reweighting
# would both overload it without bound at zero.
_LEAST_PRICE = 1e-18
# A station's load is only an approximation, so its overload counts for less than a power limit's.
_STATION_LENIENCE = 0.03
# The curvature is kept, also for the next subproblem, while each step cuts the error to this fraction, of an error
# that was no more than the second number.
_GOOD_PROGRESS, _NEAR = 0.1, 0.3
# A step that fails is cut to the first fraction, so many times. Then it is damped, and after so many failures given up.
_BACKTRACK, _MAX_BACKTRACKS, _MAX_FAILURES = 0.2, 6, 3
# Damping adds this multiple of the curvature's diagonal. It turns the step towards the gradient, which cannot fail.
_FAILED_DAMPING, _DAMPING_GROWTH, _MOST_DAMPING = 3e-4, 100.0, 1e9
# Where the dual is flat, Newton's step has no bound.
_MOST_GROWTH = 10.0
# A multiplier that changed by more than this fraction has jumped, and is not expected to go on.
_DRIFT = 0.2
# Rounding can put a floor under the error. After so many evaluations, each one relaxes the accuracy by the factor.
_PATIENCE, _RELAXATION = 100, 1.2


@kernel
def solve_subproblem(
    objective: Objective, limits: Limits, point: Point, room: Room, scale: float, accuracy: float
) -> tuple[float, int]:
    """Move the point from its multipliers to the optimum, until its error (see `_error`) is at most `accuracy`.

    `scale` is the size of the weighted sum rate. Returns the error reached, infinite if the beams are of no use, and
    the number of times that the Lagrangian was minimised.
    """
    clusters, common, _, walk = room
    budget, move = limits.budget, walk.move
    _prepare(objective.gram, limits, point, clusters.cost, common.ridge, walk.floor, scale)
    _predict(point.multipliers, walk.earlier)
    best_value, last_error, least_error, length, backtracks = -math.inf, math.inf, math.inf, 0.0, 0
    evaluations = failures = 0
    while True:
        value = minimise(objective, limits, point, clusters, common, accuracy, scale)
        error = _error(point, budget, walk.floor, scale) if value > -math.inf else math.inf
        evaluations += 1
        if evaluations > _PATIENCE:
            accuracy *= _RELAXATION
        if error <= accuracy or (length == 0 and (failures == _MAX_FAILURES or value == -math.inf)):
            break
        # Near the optimum, rounding hides the rise of the value, but not a slope that still rises or a smaller error.
        worse = value <= best_value and error > least_error / 2 and _slope(point, budget, move) < 0
        if length > 0 and (worse or value == -math.inf):
            backtracks += 1
            failures += backtracks == _MAX_BACKTRACKS
            shorter = _BACKTRACK * length if backtracks < _MAX_BACKTRACKS else 0.0
            _advance(point.multipliers, walk, shorter)
            length = shorter
            continue
        renew = backtracks > 0 or error > _GOOD_PROGRESS * min(last_error, _NEAR)
        best_value, last_error, least_error = value, error, min(least_error, error)
        damping = _DAMPING_GROWTH**failures * _FAILED_DAMPING if backtracks == _MAX_BACKTRACKS else LEAST_DAMPING
        if not _find_ascent(limits, point, room, renew, damping):
            break
        length, backtracks = _set_out(point.multipliers, budget, walk, scale), 0
        _advance(point.multipliers, walk, length)
    _fit_power(limits, point)
    return error, evaluations


@inlined
def _find_ascent(limits: Limits, point: Point, room: Room, renew: bool, damping: float) -> bool:
    """Find a step on which the dual rises: with the old curvature, then with a new one, then with more damping."""
    clusters, common, curvature, walk = room
    renewed = False
    while damping < _MOST_DAMPING:
        if renew and not renewed:
            update_curvature(limits, point, clusters, common, curvature)
            renewed = True
        found = find_direction(point, limits, curvature, walk, damping)
        if found and _slope(point, limits.budget, walk.move) > 0:
            return True
        renew, damping = True, damping * _DAMPING_GROWTH if renewed else damping
    return False


@step
def _prepare(
    gram: ComplexArray,
    limits: Limits,
    point: Point,
    own_cost: FloatArray,
    ridge: FloatArray,
    floor: FloatArray,
    scale: float,
) -> None:
    """Set the ridge, the multipliers' floors, each serving link's cost, and the cost that loads a user's own system."""
    users, n = point.beams.shape
    for i in range(n):
        ridge[i] = _RIDGE_OF_OBJECTIVE * scale / n + _RIDGE_OF_DIAGONAL * gram[i, i].real
        if len(limits.row_of) > n:
            floor[limits.row_of[n + i]] = _LEAST_PRICE * scale
    for k in range(users if limits.split or not limits.common else 0):
        for i in range(n):
            share, compress = limits.share_cost[k, i], limits.tangent[i] * limits.quantizer_gap
            cost = share * compress / (share + compress) if compress > 0 else share
            point.cost[k, i] = cost if share < math.inf else 0.0
            if limits.split:
                own_cost[k, i] = share if compress > 0 else math.inf
            else:
                own_cost[k, i] = cost if share < math.inf else share


@step
def _predict(multipliers: FloatArray, earlier: FloatArray) -> None:
    """Let each multiplier that drifts from one subproblem to the next go on at the same rate."""
    for row in range(len(multipliers)):
        now, before = multipliers[row], earlier[row]
        earlier[row] = now
        if abs(now - before) < _DRIFT * before:
            multipliers[row] = now * now / before


@step
def _error(point: Point, budget: FloatArray, floor: FloatArray, scale: float) -> float:
    """The largest relative overload, or the duality gap as a fraction of `scale`."""
    overload = gap = 0.0
    for row in range(len(budget)):
        excess = point.load[row] - budget[row]
        overload = max(overload, excess / budget[row] * (_STATION_LENIENCE if floor[row] > 0 else 1.0))
        gap += point.multipliers[row] * abs(excess)
    return max(overload, gap / scale)


@step
def _slope(point: Point, budget: FloatArray, move: FloatArray) -> float:
    slope = 0.0
    for row in range(len(move)):
        slope += (point.load[row] - budget[row]) * move[row]
    return slope


@step
def _set_out(multipliers: FloatArray, budget: FloatArray, walk: Walk, scale: float) -> float:
    """Note where the step begins, and return the length at which no multiplier outgrows both itself and `scale`."""
    length = 1.0
    for row in range(len(multipliers)):
        walk.origin[row], most = multipliers[row], _MOST_GROWTH * multipliers[row] + scale / budget[row]
        if length * walk.move[row] > most:
            length = most / walk.move[row]
    return length


@step
def _advance(multipliers: FloatArray, walk: Walk, length: float) -> None:
    for row in range(len(multipliers)):
        multipliers[row] = max(walk.origin[row] + length * walk.move[row], walk.floor[row])


@step
def _fit_power(limits: Limits, point: Point) -> None:
    """Shrink all beams alike by what overload is left, which keeps their nulls."""
    users, n = point.beams.shape
    worst = 1.0
    for i in range(n):
        worst = max(worst, point.load[limits.row_of[i]] / limits.budget[limits.row_of[i]])
    shrink = 1 / math.sqrt(worst)
    for k in range(users):
        for i in range(n):
            point.beams[k, i] *= shrink
    for i in range(n):
        if limits.noise_ratio[i] > 0 or limits.tangent[i] > 0:
            point.noise[i] /= worst
