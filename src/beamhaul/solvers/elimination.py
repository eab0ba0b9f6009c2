"""The linear systems of powers, by the elimination of Grassmann, Taksar and Heyman.

Such a matrix has −flows off its diagonal, and each row adds up to its *leak*. Each pivot is found as a sum of those, so
nothing cancels however near to singular the system is. The order is that of the vectors.
"""

from beamhaul.model.arrays import FloatArray
from beamhaul.solvers.algebra import add_multiple
from beamhaul.solvers.compiled import step


@step
def eliminate(flows: FloatArray, leak: FloatArray) -> None:
    """Factorise in place, from the last row on. The diagonal is ignored, and gets the inverses of the pivots."""
    for k in range(len(leak) - 1, -1, -1):
        pivot, row, end = leak[k], flows[k], k
        while end > 0 and row[end - 1] == 0:
            end -= 1
        for j in range(end):
            pivot += row[j]
        row[k] = 1 / pivot
        for i in range(k):
            if flows[i, k] != 0:
                flows[i, k] = part = flows[i, k] * row[k]
                leak[i] += part * leak[k]
                add_multiple(flows[i, :end], part, row)


@step
def substitute(factors: FloatArray, sides: FloatArray) -> None:
    """Multiply the columns of `sides` by the inverse."""
    for i in range(len(sides) - 1, -1, -1):
        for k in range(i + 1, len(sides)):
            if factors[i, k] != 0:
                add_multiple(sides[i], factors[i, k], sides[k])
    for k in range(len(sides)):
        for j in range(k):
            if factors[k, j] != 0:
                add_multiple(sides[k], factors[k, j], sides[j])
        for column in range(sides.shape[1]):
            sides[k, column] *= factors[k, k]


@step
def substitute_transposed(factors: FloatArray, side: FloatArray) -> None:
    """Multiply a vector by the inverse of the transpose."""
    for k in range(len(side) - 1, -1, -1):
        side[k] *= factors[k, k]
        add_multiple(side[:k], side[k], factors[k])
    for i in range(len(side)):
        add_multiple(side[i + 1 :], side[i], factors[i, i + 1 :])
