"""Small dense linear algebra on row-major arrays."""

import numpy as np

from .._runtime.fortran import PLAIN, THIN, UPPER, zcopy, zgeev, zgemm, zgesdd, zgesvd, zpotrf, zpotrs, ztrtri
from .._runtime.jit import brief_kernel, helper, kernel
from .._runtime.system import advise_huge_pages
from .._types import Complex, IndexMatrix, Matrix, Real, RealMatrix, RealVector, Vector


@helper
def power(z: complex) -> float:
    """Return |z|^2, without the square root of `abs`."""
    return z.real * z.real + z.imag * z.imag


@brief_kernel
def energy(vector: Vector) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += power(vector[i])
    return total


def row_energies(rows: Complex) -> Real:
    parts = np.ascontiguousarray(rows, complex).view(float)
    return np.einsum("ij,ij->i", parts, parts)


@kernel
def highest(values: RealVector) -> int:
    """Return the index of the largest value."""
    best = 0
    for j in range(len(values)):
        best = j if values[j] > values[best] else best
    return best


@kernel
def unfilled_vector(size: int) -> Vector:
    """Return a vector that is not filled. Every kernel allocates here, so that this is compiled once."""
    out = np.empty(size, np.complex128)
    advise_huge_pages(out)
    return out


@kernel
def new_vector(size: int) -> Vector:
    """Return a vector of zeros."""
    out = unfilled_vector(size)
    for i in range(size):
        out[i] = 0
    return out


@kernel
def new_matrix(rows: int, columns: int) -> Matrix:
    return new_vector(rows * columns).reshape(rows, columns)


@kernel
def unfilled_matrix(rows: int, columns: int) -> Matrix:
    return unfilled_vector(rows * columns).reshape(rows, columns)


@kernel
def new_reals(size: int) -> RealVector:
    out = np.empty(size, np.float64)
    for i in range(size):
        out[i] = 0
    return out


@kernel
def unfilled_real_matrix(rows: int, columns: int) -> RealMatrix:
    return np.empty((rows, columns), np.float64)


@kernel
def new_real_matrix(rows: int, columns: int) -> RealMatrix:
    return new_reals(rows * columns).reshape(rows, columns)


@kernel
def new_index_matrix(rows: int, columns: int) -> IndexMatrix:
    """Return a matrix of integers that is not filled."""
    return np.empty((rows, columns), np.int64)


@kernel
def copy_of(vector: Vector) -> Vector:
    out = unfilled_vector(len(vector))
    zcopy((len(vector), vector, 1, out, 1))
    return out


@kernel
def multiply(a: Matrix, op_a: np.uint8, b: Matrix, op_b: np.uint8) -> Matrix:
    """Return op_a(a) @ op_b(b), where an op is PLAIN, TRANSPOSE or ADJOINT."""
    rows, inner = a.shape if op_a == PLAIN else (a.shape[1], a.shape[0])
    columns = b.shape[1] if op_b == PLAIN else b.shape[0]
    if rows * columns * inner == 0:
        return new_matrix(rows, columns)
    out = unfilled_matrix(rows, columns)
    zgemm((op_b, op_a, columns, rows, inner, 1 + 0j, b, b.shape[1], a, a.shape[1], 0j, out, columns))
    return out


@kernel
def svd(matrix: Matrix) -> tuple[Matrix, RealVector, Matrix]:
    """Return the thin SVD: U, s and Vh."""
    m, n = matrix.shape
    k = min(m, n)
    a, u, s, vh = new_matrix(m, n), new_matrix(m, k), new_reals(k), new_matrix(k, n)
    work = new_vector(k * k + 66 * (m + n))
    scratch = new_vector(3 * k * k + k * max(m, n) + 4 * k)
    zcopy((m * n, matrix, 1, a, 1))
    if zgesdd((THIN, n, m, a, n, s, vh, n, u, k, work, len(work), scratch, new_vector(2 * k))):
        # Divide and conquer can fail on clustered values, where QR iteration does not.
        zcopy((m * n, matrix, 1, a, 1))
        zgesvd((THIN, THIN, n, m, a, n, s, vh, n, u, k, work, len(work), scratch))
    return u, s, vh


@kernel
def eigenvalues(matrix: Matrix) -> Vector:
    """Return the eigenvalues, and overwrite `matrix`."""
    n = len(matrix)
    values, work = new_vector(n), new_vector(40 * n)
    zgeev((PLAIN, PLAIN, n, matrix, n, values, work, 1, work, 1, work, len(work), new_vector(n)))
    return values


@kernel
def cholesky(gram: Matrix, ridge: float) -> Matrix:
    """Return the lower-triangular L with L L^H = gram + ridge I; the upper triangle is unspecified.

    Where rounding leaves the sum indefinite, its diagonal is raised until it is not.
    """
    n = len(gram)
    factor = new_matrix(n, n)
    lift = 1e-14
    while lift < 1e3:
        zcopy((n * n, gram, 1, factor, 1))
        for i in range(n):
            factor[i, i] = gram[i, i].real * (1 + lift) + ridge
        if zpotrf((UPPER, n, factor, max(n, 1))) == 0:
            break
        lift *= 100
    return factor


@kernel
def inverse_factor(gram: Matrix, ridge: float) -> Matrix:
    """Return L^-1 for the L of `cholesky`, with zeros above the diagonal."""
    n = len(gram)
    factor = cholesky(gram, ridge)
    ztrtri((UPPER, PLAIN, n, factor, max(n, 1)))
    for i in range(n):
        for j in range(i + 1, n):
            factor[i, j] = 0
    return factor


@kernel
def cholesky_solve(factor: Matrix, right_side: Vector) -> Vector:
    """Solve L L^H x = right_side."""
    n = len(right_side)
    x = new_vector(n)
    for i in range(n):  # LAPACK sees the conjugate system
        x[i] = right_side[i].conjugate()
    zpotrs((UPPER, n, 1, factor, max(n, 1), x, max(n, 1)))
    for i in range(n):
        x[i] = x[i].conjugate()
    return x
