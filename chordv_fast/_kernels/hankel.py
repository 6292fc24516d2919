"""The Hankel operator R, its adjoint R*, and R*R, without any P x Q matrix."""

import numpy as np

from .._types import Index, Matrix, Vector
from .dense import new_matrix, new_vector
from .fourier import forward, inverse
from .jit import helper, kernel


@helper
def hankel_shape(n: int) -> tuple[int, int]:
    """P and Q."""
    return n // 2 + 1, (n + 1) // 2


@helper
def antidiagonal_length(i: int, n: int) -> int:
    """Entry i of the diagonal R*R."""
    return min(i + 1, n - i)


def antidiagonal_lengths(n: int) -> Index:
    """The whole diagonal of R*R."""
    return np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1))


@kernel
def transform(plan: Matrix, x: Vector) -> Matrix:
    """The spectrum that stands for Rx in `hankel_apply`."""
    spectrum = new_matrix(plan.shape[0], plan.shape[1])
    forward(plan, x, spectrum)
    return spectrum


@kernel
def hankel_apply(plan: Matrix, spectrum: Matrix, rows: Matrix, out: Matrix) -> None:
    """out[r, i] = sum_j x[i + j] conj(rows[r, j]).

    This is H conj(v) for rows of length Q and conj(H^H u) for rows of length P, so one kernel
    serves both the product and its adjoint.
    """
    grid = new_matrix(plan.shape[0], plan.shape[1])
    flat, weights = grid.reshape(grid.size), spectrum.reshape(spectrum.size)
    for r in range(len(rows)):
        forward(plan, rows[r], grid)
        for i in range(len(flat)):
            flat[i] = weights[i] * flat[i].conjugate()
        inverse(plan, grid, out[r])


@kernel
def antidiagonal_sums(plan: Matrix, left: Matrix, right: Matrix) -> Vector:
    """R*(left^T right): a sum of convolutions."""
    grids = new_matrix(3 * plan.shape[0], plan.shape[1])
    height = len(plan)
    flat = grids.reshape(3, plan.size)
    a, b, total = flat[0], flat[1], flat[2]
    for r in range(len(left)):
        forward(plan, left[r], grids[:height])
        forward(plan, right[r], grids[height : 2 * height])
        for i in range(len(total)):
            total[i] += a[i] * b[i]
    out = new_vector(left.shape[1] + right.shape[1] - 1)
    inverse(plan, grids[2 * height :], out)
    return out


@kernel
def solve_diagonal(y: Vector, lam: float, model: Vector, mu: float, pull: Vector, beta: float) -> Vector:
    """(lam + mu + beta R*R)^-1 (lam y + mu model + pull), which is Eq. 16."""
    n = len(y)
    x = new_vector(n)
    for i in range(n):
        x[i] = (lam * y[i] + mu * model[i] + pull[i]) * (1 / (lam + mu + beta * antidiagonal_length(i, n)))
    return x
