"""Minus the Hessian of the dual: 2 Re Σ_k J_k M_k⁻¹ J_kᴴ, and a part from the noise of Algorithm 3.

J_k has a row for each limit: w_k on the antennas of a power limit, cost · w_k on those of a station. M_k⁻¹ is a sum
of the common inverse, the inverse of the user's cluster, a diagonal for weak serving links, and a term of rank one.
The weak ones' coupling is left out, which slows Newton's method a little and does not move its answer.
"""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.solvers.algebra import ADJOINT, LEFT, NON_UNIT, PLAIN, TRANSPOSED, UPPER, dsyrk, squared, zherk, ztrsm
from beamhaul.solvers.compiled import inlined, step
from beamhaul.solvers.paper.subproblem.clusters import factor_cluster
from beamhaul.solvers.paper.subproblem.data import Clusters, Common, Curvature, Limits, Point

# A limit without a multiplier is tracked from this fraction of its budget on.
_NEARLY_BINDING = 0.8


@inlined
def update_curvature(limits: Limits, point: Point, clusters: Clusters, common: Common, curvature: Curvature) -> None:
    """Set the curvature, from the matrices that `minimise` left behind."""
    width = _begin(limits, point, curvature)
    if limits.common:
        _add_common(limits.row_of, common.inverse, curvature, len(point.beams), width)
    if limits.split or not limits.common:
        for k in range(len(point.beams)):
            size = factor_cluster(clusters, clusters.cost[k])
            if size > 0:
                touched = _gather(
                    limits, common, curvature, clusters.members[:size], point.beams[k], point.cost[k], width
                )
                _add_cluster(clusters.factor, size, curvature, touched)
            _add_weak(limits, common, curvature.matrix, clusters.weak, point.beams[k], point.cost[k])
    _add_noise(limits, point, curvature.matrix)


@step
def _begin(limits: Limits, point: Point, curvature: Curvature) -> int:
    """Choose the limits to track, and start from the terms of rank one. Returns the number of tracked columns of J."""
    matrix, tracked, paired, loads = curvature.matrix, curvature.tracked, curvature.paired, curvature.square
    (users, n), order, width = point.beams.shape, len(matrix), 0
    for row in range(order):
        tracked[row] = point.multipliers[row] > 0 or point.load[row] > _NEARLY_BINDING * limits.budget[row]
    for column in range(len(limits.row_of)):
        curvature.columns[width] = column
        width += tracked[limits.row_of[column]]
    for k in range(users):
        for row in range(order):
            loads[k, row] = 0.0
        root = math.sqrt(point.bend[k])
        for c in range(width):
            column = curvature.columns[c]
            beam, cost = (
                (point.beams[k, column], 1.0) if column < n else (point.beams[k, column - n], point.cost[k, column - n])
            )
            paired[k, c] = complex(beam.real * cost, beam.imag * cost)
            loads[k, limits.row_of[column]] += root * cost * squared(beam)
    dsyrk((UPPER, PLAIN, order, users, 2.0, loads, order, 0.0, matrix, order))
    return width


@step
def _add_common(row_of: IntArray, inverse: ComplexArray, curvature: Curvature, users: int, width: int) -> None:
    matrix, paired, products = curvature.matrix, curvature.paired, curvature.products
    n, columns = len(inverse), curvature.columns
    zherk((UPPER, PLAIN, width, users, 1.0, paired, len(products), 0.0, products, len(products)))
    for a in range(width):
        row, i = row_of[columns[a]], columns[a] - n * (columns[a] >= n)
        for b in range(a + 1):
            other, entry = row_of[columns[b]], inverse[i, columns[b] - n * (columns[b] >= n)]
            term = 2 * (entry.real * products[a, b].real + entry.imag * products[a, b].imag)
            matrix[row, other] += 2 * term if other == row and b < a else term


@step
def _gather(
    limits: Limits,
    common: Common,
    curvature: Curvature,
    members: IntArray,
    beam: ComplexArray,
    cost: FloatArray,
    width: int,
) -> int:
    """Put the cluster's columns of J, or of J B⁻¹ Y for shared beams, in `products`. Returns the number of its rows."""
    tracked, gathered = curvature.tracked, curvature.products
    n, size, touched = len(beam), len(members), 0
    for c in range(width if limits.split else size * (len(limits.row_of) // n)):
        column = curvature.columns[c] if limits.split else members[c] if c < size else n + members[c - size]
        row = limits.row_of[column]
        if not tracked[row]:
            continue
        # The columns of one limit follow each other.
        if touched == 0 or curvature.touched[touched - 1] != row:
            curvature.touched[touched] = row
            for a in range(size):
                gathered[touched, a] = 0
            touched += 1
        i = column - n * (column >= n)
        entry = beam[i] * (1.0 if column < n else cost[i])
        if limits.split:
            for a in range(size):
                gathered[touched - 1, a] += (
                    entry * common.inverse[i, members[a]] * common.compressed_loading[members[a]]
                )
        else:
            gathered[touched - 1, c - size * (c >= size)] = entry
    return touched


@step
def _add_cluster(factor: ComplexArray, size: int, curvature: Curvature, touched: int) -> None:
    """Add 2 Re Z Zᴴ, with Z = (the gathered columns) L⁻ᴴ. Read as real numbers, Z is twice as wide."""
    matrix, gathered, square = curvature.matrix, curvature.products, curvature.square
    ztrsm((LEFT, UPPER, ADJOINT, NON_UNIT, size, touched, 1 + 0j, factor, len(factor), gathered, len(gathered)))
    dsyrk((UPPER, TRANSPOSED, touched, 2 * size, 2.0, gathered, 2 * len(gathered), 0.0, square, len(matrix)))
    for a in range(touched):
        for b in range(a + 1):
            matrix[curvature.touched[a], curvature.touched[b]] += square[a, b]


@step
def _add_weak(
    limits: Limits, common: Common, matrix: FloatArray, weak: FloatArray, beam: ComplexArray, cost: FloatArray
) -> None:
    n = len(beam)
    for i in range(n):
        if weak[i] > 0:
            passed = common.inverse[i, i].real * common.compressed_loading[i] if limits.split else 1.0
            weight = 2 * weak[i] * passed * passed * squared(beam[i])
            _add_pair(matrix, limits.row_of[i], limits.row_of[n + i], 1.0, cost[i], weight)


@step
def _add_noise(limits: Limits, point: Point, matrix: FloatArray) -> None:
    n = len(point.noise)
    for i in range(n):
        if limits.tangent[i] > 0:
            noise, station = point.noise[i], limits.row_of[n + i]
            _add_pair(
                matrix, limits.row_of[i], station, noise, limits.tangent[i] * noise - 1, 1 / point.multipliers[station]
            )


@step
def _add_pair(
    matrix: FloatArray, power_row: int, station_row: int, power: float, station: float, weight: float
) -> None:
    """Add weight · v vᵀ, where v has one entry in a power limit and one in a station's."""
    matrix[power_row, power_row] += weight * power * power
    matrix[station_row, power_row] += weight * power * station
    matrix[station_row, station_row] += weight * station * station
