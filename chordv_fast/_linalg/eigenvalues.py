"""The eigenvalues of a matrix that has hardly changed, from those that it had before.

Aberth's iteration moves all roots of the characteristic polynomial at once, and converges cubically. In
Borsch-Supan's form it needs only values, which Hyman's recurrence gives from the Hessenberg form.
"""

import numpy as np

from .._runtime.fortran import PLAIN, zgehrd, zgemv
from .._runtime.jit import kernel
from .._types import Complex, Matrix, Vector
from .dense import copy_of, eigenvalues, new_matrix, new_vector, power

_SMALLEST = 40  # rows: LAPACK is as quick on fewer
_SETTLED = 1e-8  # from this near a root, one step ends within rounding of it
_MOST_STEPS = 40


def moved_eigenvalues(matrix: Complex, earlier: Complex | None) -> Complex:
    """Return the eigenvalues, which are at most about 1. LAPACK finds them if the iteration does not."""
    if earlier is None or len(matrix) < _SMALLEST:
        return eigenvalues(matrix.copy())
    form, roots, moving = hessenberg(matrix), earlier.copy(), np.arange(len(matrix))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            gaps, own = roots[moving, None] - roots, (np.arange(len(moving)), moving)
            gaps[own] = 1
            misses = characteristic(form, roots[moving]) / gaps.prod(axis=1)
            roots[moving] -= misses / (1 + (1 / gaps[:, moving]) @ misses - misses)
            if not len(moving := moving[np.abs(misses) > _SETTLED]):
                break
        are_right = not len(moving) and abs(roots.sum() - matrix.trace()) < _SETTLED
    return roots if are_right else eigenvalues(matrix.copy())


@kernel
def hessenberg(matrix: Matrix) -> Matrix:
    """Return a similar matrix, of which the lower triangle and the next diagonal count."""
    n = len(matrix)
    form = copy_of(matrix.reshape(n * n))
    zgehrd((n, 1, n, form, n, new_vector(n), new_vector(100 * n + 5000), 100 * n + 5000))
    return form.reshape(n, n)


@kernel
def characteristic(form: Matrix, points: Vector) -> Vector:
    """Return det(z - form) at each point z, unless the next diagonal has a zero."""
    n, count, product = len(form), len(points), 1 + 0j
    vectors = new_matrix(n + 1, count)
    for k in range(n):
        following, scale = vectors[k + 1], product
        if k + 1 < n:
            link = form[k, k + 1]
            scale, product = link.conjugate() * (1 / power(link)), product * link
        for i in range(count):
            vectors[0, i] = 1
            following[i] = points[i] * vectors[k, i]
        zgemv((PLAIN, count, k + 1, -scale, vectors, count, form[k], 1, scale, following, 1))
    return vectors[n]
