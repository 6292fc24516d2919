"""Eqs. 22 and 23 exactly, on thin factors.

A P x Q matrix is held as left^T core right, with orthonormal rows."""

import numpy as np

from .._linalg.convolution import make_plan
from .._linalg.dense import multiply, new_matrix, svd
from .._linalg.hankel import antidiagonal_sums, hankel_shape
from .._linalg.orthogonal import orthonormalize
from .._linalg.vandermonde import coordinates, fill_powers
from .._runtime.fortran import ADJOINT, PLAIN, TRANSPOSE, zcopy
from .._runtime.jit import kernel
from .._types import Complex, Matrix, Vector

Thin = tuple[Matrix, Matrix, Matrix]


class ThinMultiplier:
    """D, whole: its basis grows by each iteration's lines, and loses the directions that have faded."""

    def __init__(self, n: int, beta: float, tau: float, warm: bool) -> None:
        self._plan, self._beta, self._tau = make_plan(n), beta, tau
        p, q = hankel_shape(n)
        rank = 0 if warm else 1  # D0 is 0, or all ones
        left, right = (np.full((rank, size), size**-0.5, complex) for size in (p, q))
        self.dual: Thin = left, np.full((rank, rank), (p * q) ** 0.5, complex), right

    def update(self, rates: Complex, amplitudes: Complex) -> Complex:
        dual, pull = update_multiplier(self._plan, self.dual, rates, amplitudes, self._beta, self._tau)
        self.dual = _compressed(dual)
        return pull


@kernel
def change_basis(old: Matrix, rates: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """Return a basis for `old` and the Vandermonde vectors, and the coordinates of both in it."""
    kept, length = old.shape
    added = min(len(rates), length - kept)
    basis = new_matrix(kept + added, length)
    zcopy((kept * length, old, 1, basis, 1))
    fill_powers(rates[:added], 1, basis[kept:])
    orthonormalize(basis, kept)
    return basis, coordinates(rates, basis), multiply(old, PLAIN, basis, ADJOINT)


@kernel
def update_multiplier(
    plan: Vector, dual: Thin, rates: Vector, amplitudes: Vector, beta: float, tau: float
) -> tuple[Thin, Vector]:
    """Return the next D and R*(beta X - D), for Rx = Z[:P] diag(c) Z[:Q]^T."""
    left, left_lines, left_old = change_basis(dual[0], rates)
    right, right_lines, right_old = change_basis(dual[2], rates)
    for r in range(len(rates)):
        for j in range(len(right)):
            right_lines[r, j] *= amplitudes[r]
    rx = multiply(left_lines, TRANSPOSE, right_lines, PLAIN)
    d = multiply(left_old, TRANSPOSE, multiply(dual[1], PLAIN, right_old, PLAIN), PLAIN)

    work = new_matrix(len(left), len(right))
    for i in range(len(left)):
        for j in range(len(right)):
            work[i, j] = rx[i, j] + d[i, j] * (1 / beta)
    u, s, vh = svd(work)
    for i in range(len(s)):
        for j in range(len(right)):
            vh[i, j] *= max(s[i] - 1 / beta, 0.0)
    thresholded = multiply(u, PLAIN, vh, PLAIN)  # Eq. 22
    for i in range(len(left)):
        for j in range(len(right)):
            d[i, j] += tau * (rx[i, j] - thresholded[i, j])  # Eq. 23
            work[i, j] = beta * thresholded[i, j] - d[i, j]
    return (left, d, right), antidiagonal_sums(plan, left, multiply(work, PLAIN, right, PLAIN))


def _compressed(dual: Thin) -> Thin:
    """Drop the directions in which D, whose largest singular value is near 1, has nothing left."""
    left, core, right = dual
    u, s, vh = svd(core)
    keep = s > 1e-10
    return u[:, keep].T @ left, np.diag(s[keep]).astype(np.complex128), vh[keep] @ right
