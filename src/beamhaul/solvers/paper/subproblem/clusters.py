"""Linear systems that differ from user to user on the diagonal alone: x (N + diag(d_k)) = r.

Reweighting loads most serving links so heavily that they barely touch the others. The rest form the user's cluster,
which gets a Cholesky factor; the weak ones are solved one at a time around it, by Gauss-Seidel sweeps.
"""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import ADJOINT, NON_UNIT, PLAIN, UPPER, squared, zpotrf, ztrsv
from beamhaul.solvers.compiled import step
from beamhaul.solvers.paper.subproblem.data import Clusters

# A serving link is weak where its loading is this many times the diagonal. A sweep shrinks the error about as much.
_WEAK = 30.0
_MAX_SWEEPS = 20


@step
def factor_cluster(clusters: Clusters, cost: FloatArray) -> int:
    """List one user's cluster in `members`, and put L, with L Lᴴ its block, in `factor`.

    `weak` gets the inverse diagonal of each weak link, and 0 for the others. Returns the size of the cluster, or
    −1 if rounding has left its block indefinite.
    """
    matrix, members, factor, weak, size = clusters.matrix, clusters.members, clusters.factor, clusters.weak, 0
    for i in range(len(members)):
        diagonal, weak[i] = matrix[i, i].real, 0.0
        if cost[i] < math.inf:
            own = clusters.price[i] * cost[i]
            if own > _WEAK * diagonal:
                weak[i] = 1 / (diagonal + own)
            else:
                members[size] = i
                for b in range(size):
                    factor[size, b] = matrix[i, members[b]]
                factor[size, size] = diagonal + own
                size += 1
    return size if zpotrf((UPPER, size, factor, len(factor), 0)) == 0 else -1


@step
def _subtract(residual: ComplexArray, amount: complex, row: ComplexArray) -> None:
    for i in range(len(residual)):
        residual[i] -= amount * row[i]


@step
def solve_user(
    clusters: Clusters,
    size: int,
    right: ComplexArray,
    solution: ComplexArray,
    gain: float,
    accuracy: float,
    scale: float,
) -> None:
    """Put x in `solution`, which may be `right`, for the cluster that was last factored.

    The beam is up to `gain` times x. A weak link's change is passed on to the others only where leaving it out could
    move the beam by more than `accuracy`, in the norm of the objective with size `scale`, or its station's load.
    """
    matrix, price, members, factor = clusters.matrix, clusters.price, clusters.members, clusters.factor
    n, weak, residual, local = len(solution), clusters.weak, clusters.residual, clusters.local
    for i in range(n):
        residual[i], solution[i] = right[i], 0
    for _ in range(_MAX_SWEEPS):
        for a in range(size):
            local[a] = residual[members[a]]
        ztrsv((UPPER, ADJOINT, NON_UNIT, size, factor, n, local, 1))
        ztrsv((UPPER, PLAIN, NON_UNIT, size, factor, n, local, 1))
        for a in range(size):
            solution[members[a]] += local[a]
            _subtract(residual, local[a], matrix[members[a]])
        for a in range(size):
            residual[members[a]] = 0
        settled = True
        for i in range(n):
            if weak[i] > 0:
                change = complex(residual[i].real * weak[i], residual[i].imag * weak[i])
                solution[i] += change
                weight = matrix[i, i].real * gain * gain
                moved, held = weight * squared(change), weight * squared(solution[i])
                if moved > accuracy * accuracy * scale or moved * held > (accuracy * price[i]) * (accuracy * price[i]):
                    _subtract(residual, change, matrix[i])
                    settled = False
                residual[i] = 0
        if settled:
            break
