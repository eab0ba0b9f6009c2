"""Linear algebra for kernels. Matrices are C-ordered, and may be the leading rows and columns of a larger array.

A C-ordered lower triangle is Fortran's upper one, so a factor L with L Lᴴ = matrix is LAPACK's U = Lᵀ.
"""

import math
from typing import Any

from numpy.typing import NDArray

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.compiled import step
from beamhaul.solvers.fortran import fortran_routine

PLAIN, TRANSPOSED, ADJOINT = ord("N"), ord("T"), ord("C")
UPPER, LEFT, RIGHT, NON_UNIT = ord("U"), ord("L"), ord("R"), ord("N")

# Relative to a diagonal, this keeps a matrix positive definite despite rounding.
RIDGE = 1e-13
# From these orders on, the overhead of a call pays.
_BLAS_ORDER, LAPACK_ORDER = 8, 12

dgemm = fortran_routine("blas", "dgemm")
dposv = fortran_routine("lapack", "dposv")
dpotrf = fortran_routine("lapack", "dpotrf")
dsyrk = fortran_routine("blas", "dsyrk")
dtrmm = fortran_routine("blas", "dtrmm")
dtrtri = fortran_routine("lapack", "dtrtri")
zgemm = fortran_routine("blas", "zgemm")
zgemv = fortran_routine("blas", "zgemv")
zherk = fortran_routine("blas", "zherk")
zlauum = fortran_routine("lapack", "zlauum")
zpotrf = fortran_routine("lapack", "zpotrf")
zpotri = fortran_routine("lapack", "zpotri")
ztrmm = fortran_routine("blas", "ztrmm")
ztrsm = fortran_routine("blas", "ztrsm")
ztrsv = fortran_routine("blas", "ztrsv")
ztrtri = fortran_routine("lapack", "ztrtri")


@step
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@step
def times(value: complex, factor: float) -> complex:
    """Numba would make the factor complex, and multiply four times."""
    return complex(value.real * factor, value.imag * factor)


@step
def dot(a: FloatArray, b: FloatArray) -> float:
    """Over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@step
def overlap(a: ComplexArray, b: ComplexArray) -> complex:
    """a bᴴ, over the length of `a`."""
    total = 0j
    for i in range(len(a)):
        total += a[i] * b[i].conjugate()
    return total


@step
def add_multiple(out: NDArray[Any], factor: complex, row: NDArray[Any]) -> None:
    """out += factor × row, over the length of `out`."""
    for i in range(len(out)):
        out[i] += factor * row[i]


@step
def multiply(
    out: ComplexArray, a: ComplexArray, a_form: int, b: ComplexArray, b_form: int, rows: int, inner: int, columns: int
) -> None:
    """out[:rows, :columns] = form(a) @ form(b), where a form is PLAIN, TRANSPOSED or ADJOINT."""
    a_width, b_width, width = a.strides[0] // 16, b.strides[0] // 16, out.strides[0] // 16
    zgemm((b_form, a_form, columns, rows, inner, 1 + 0j, b, b_width, a, a_width, 0j, out, width))


@step
def multiply_real(
    out: FloatArray, a: FloatArray, a_form: int, b: FloatArray, b_form: int, rows: int, inner: int, columns: int
) -> None:
    dgemm((b_form, a_form, columns, rows, inner, 1.0, b, b.shape[1], a, a.shape[1], 0.0, out, out.shape[1]))


@step
def gram(out: ComplexArray, a: ComplexArray, form: int, order: int, inner: int) -> None:
    """The lower triangle of a aᴴ if `form` is PLAIN, and of aᴴ a if it is ADJOINT."""
    if order >= _BLAS_ORDER or form == ADJOINT:
        zherk((UPPER, PLAIN + ADJOINT - form, order, inner, 1.0, a, a.shape[1], 0.0, out, out.shape[1]))
        return
    for i in range(order):
        for j in range(i + 1):
            out[i, j] = overlap(a[i, :inner], a[j])


@step
def mirror(matrix: ComplexArray, order: int) -> None:
    """Complete a Hermitian matrix from its lower triangle."""
    for i in range(order):
        for j in range(i):
            matrix[j, i] = matrix[i, j].conjugate()


@step
def cholesky(matrix: ComplexArray, order: int) -> bool:
    """L with L Lᴴ = matrix, in the place of its lower triangle. False where rounding loses a direction."""
    if order >= LAPACK_ORDER:
        return zpotrf((UPPER, order, matrix, matrix.shape[1], 0)) == 0
    for i in range(order):
        pivot = matrix[i, i].real
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k].conjugate()
            matrix[i, j] = entry = times(entry, 1 / matrix[j, j].real)
            pivot -= squared(entry)
        if not pivot > 0:
            return False
        matrix[i, i] = math.sqrt(pivot)
    return True


@step
def solve_factored(factor: ComplexArray, vector: ComplexArray) -> None:
    """Multiply a vector by (L Lᴴ)⁻¹."""
    for i in range(len(vector)):
        entry, row = vector[i], factor[i]
        for j in range(i):
            entry -= row[j] * vector[j]
        vector[i] = times(entry, 1 / row[i].real)
    for i in range(len(vector) - 1, -1, -1):
        row = factor[i]
        vector[i] = entry = times(vector[i], 1 / row[i].real)
        for j in range(i):
            vector[j] -= row[j].conjugate() * entry


@step
def invert(matrix: ComplexArray, order: int) -> bool:
    """Invert a Hermitian positive definite matrix in place. Where rounding loses a direction: zeros, and False."""
    definite = True
    if order >= LAPACK_ORDER:
        definite = zpotrf((UPPER, order, matrix, matrix.shape[1], 0)) == 0
        if definite:
            zpotri((UPPER, order, matrix, matrix.shape[1], 0))
        for i in range(order):
            for j in range(i + 1):
                entry = matrix[i, j] if definite else 0j
                matrix[i, j], matrix[j, i] = entry, entry.conjugate()
        return definite
    for pivot in range(order):  # Gauss–Jordan elimination.
        scale = 1 / matrix[pivot, pivot].real if matrix[pivot, pivot].real > 0 else 0.0
        matrix[pivot, pivot], definite = 1, definite and scale > 0
        for j in range(order):
            matrix[pivot, j] *= scale
        for i in range(order):
            if i != pivot:
                factor = matrix[i, pivot]
                matrix[i, pivot] = 0
                for j in range(order):
                    matrix[i, j] -= factor * matrix[pivot, j]
    return definite
