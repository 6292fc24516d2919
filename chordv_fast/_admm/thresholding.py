"""Eqs. 22 and 23 exactly. A P x Q matrix is held as left^T core right, with orthonormal rows."""

import numpy as np

from .._linalg.convolution import make_plan
from .._linalg.dense import svd
from .._linalg.hankel import antidiagonal_sums, hankel_shape
from .._linalg.orthogonal import orthonormalize
from .._linalg.vandermonde import fill_powers
from .._types import Complex

_FADED = 1e-10  # a singular value of D, whose largest is near 1


class ThinMultiplier:
    """D, whole: its basis grows by each iteration's lines, and loses the directions that have faded."""

    def __init__(self, n: int, beta: float, tau: float, warm: bool) -> None:
        self._plan, self._beta, self._tau = make_plan(n), beta, tau
        p, q = hankel_shape(n)
        rank = 0 if warm else 1  # D0 is 0, or all ones
        left, right = (np.full((rank, size), size**-0.5, complex) for size in (p, q))
        self.dual = left, np.full((rank, rank), (p * q) ** 0.5, complex), right

    def update(self, rates: Complex, amplitudes: Complex) -> Complex:
        """Go on to the next D, and return R*(beta X - D), for Rx = Z[:P] diag(c) Z[:Q]^T."""
        (left, left_lines), (right, right_lines) = (_widened(old, rates) for old in self.dual[::2])
        rx = (left_lines.T * amplitudes) @ right_lines
        d = np.zeros_like(rx)
        d[: len(self.dual[0]), : len(self.dual[2])] = self.dual[1]
        u, s, vh = svd(rx + d / self._beta)
        thresholded = (u * np.maximum(s - 1 / self._beta, 0)) @ vh  # Eq. 22
        d += self._tau * (rx - thresholded)  # Eq. 23
        u, s, vh = svd(d)
        self.dual = u[:, s > _FADED].T @ left, np.diag(s[s > _FADED] + 0j), vh[s > _FADED] @ right
        return antidiagonal_sums(self._plan, left, (self._beta * thresholded - d) @ right)


def _widened(old: Complex, rates: Complex) -> tuple[Complex, Complex]:
    """Return the basis with rows added for the Vandermonde vectors, and their coordinates in it."""
    lines = np.zeros((len(rates), old.shape[1]), complex)
    fill_powers(rates, 1, lines)
    basis = np.vstack([old, lines[: old.shape[1] - len(old)]])
    orthonormalize(basis, len(old))
    return basis, (lines.conj() @ basis.T).conj()
