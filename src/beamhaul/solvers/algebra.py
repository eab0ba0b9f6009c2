"""Linear algebra for kernels. Matrices are C-ordered, and may be the leading rows and columns of a larger array.

A C-ordered lower triangle is Fortran's upper one, so a factor L with L Lᴴ = matrix is LAPACK's U = Lᵀ.
"""

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.compiled import step
from beamhaul.solvers.fortran import fortran_routine

PLAIN, TRANSPOSED, ADJOINT = ord("N"), ord("T"), ord("C")
UPPER, LEFT, NON_UNIT = ord("U"), ord("L"), ord("N")

# Relative to a diagonal, this keeps a matrix positive definite despite rounding.
RIDGE = 1e-13
# From this order on, LAPACK's overhead pays.
_LAPACK_ORDER = 12

dgemm = fortran_routine("blas", "dgemm")
dposv = fortran_routine("lapack", "dposv")
dpotrf = fortran_routine("lapack", "dpotrf")
dsyrk = fortran_routine("blas", "dsyrk")
dtrtri = fortran_routine("lapack", "dtrtri")
zgemm = fortran_routine("blas", "zgemm")
zherk = fortran_routine("blas", "zherk")
zpotrf = fortran_routine("lapack", "zpotrf")
zpotri = fortran_routine("lapack", "zpotri")
ztrsm = fortran_routine("blas", "ztrsm")
ztrsv = fortran_routine("blas", "ztrsv")
ztrtri = fortran_routine("lapack", "ztrtri")


@step
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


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
def multiply(
    out: ComplexArray, a: ComplexArray, a_form: int, b: ComplexArray, b_form: int, rows: int, inner: int, columns: int
) -> None:
    """out[:rows, :columns] = form(a) @ form(b), where a form is PLAIN, TRANSPOSED or ADJOINT."""
    zgemm((b_form, a_form, columns, rows, inner, 1 + 0j, b, b.shape[1], a, a.shape[1], 0j, out, out.shape[1]))


@step
def multiply_real(
    out: FloatArray, a: FloatArray, a_form: int, b: FloatArray, b_form: int, rows: int, inner: int, columns: int
) -> None:
    dgemm((b_form, a_form, columns, rows, inner, 1.0, b, b.shape[1], a, a.shape[1], 0.0, out, out.shape[1]))


@step
def invert(matrix: ComplexArray, order: int) -> bool:
    """Invert a Hermitian positive definite matrix in place. Where rounding loses a direction: zeros, and False."""
    definite = True
    if order >= _LAPACK_ORDER:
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
