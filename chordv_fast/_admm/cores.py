"""Steps 5 and 6 of Table 1, Eqs. 22 and 23, with no long vector.

x = Zc makes Rx = Z[:P] diag(c) Z[:Q]^T. With D projected onto the same span, X lies there too, and each is
an R x R *core* between orthonormal bases Z L^-H, where L L^H = Z^H Z has a closed form.

R* of a core is a sum of exponentials again. For poles a and b, the sum of a^i b^j over i + j = n is
(a^(n+1) - b^(n+1)) / (a - b) for n < Q, has a like form beyond, and is a^n times the anti-diagonal's length
where a = b.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zpotrf, ztrtri

from .._linalg.dense import new_vector, power, svd
from .._linalg.hankel import antidiagonal_length, hankel_shape
from .._linalg.vandermonde import add_lines, gram
from .._runtime.jit import kernel
from .._types import Complex, Matrix, Vector

_RIDGE = 1e-10  # of each line's energy: what sets nearly equal lines apart by less is left out
_SAME_POLE = 1e-8  # over N: closer poles are equal to within what their difference would lose to rounding
_SQUARABLE = 1e5  # times the threshold: up to this size, a core's Gram matrix shows its small values too


class _Basis(NamedTuple):
    """Z[:Q] = basis @ upper, and basis = Z[:Q] @ weights. `last` carries the basis on to row P, or is 0."""

    rates: Complex
    upper: Complex
    weights: Complex
    last: Complex


class CoreMultiplier:
    """D, within the span of the current lines."""

    def __init__(self, n: int, beta: float, tau: float, warm: bool) -> None:
        self._n, self._beta, self._tau = n, beta, tau
        # The paper's D of all ones is one line that neither turns nor decays.
        (p, q), level = hankel_shape(n), np.zeros(1, complex)
        size = np.full((1, 1), math.sqrt(q))
        self._basis = _Basis(level, size, 1 / size, (p - q) / size[0])
        self._core = np.array([[0j if warm else math.sqrt(p * q)]])

    def update(self, rates: Complex, amplitudes: Complex) -> Complex:
        """Go on to the next D, and return R*(beta X - D), the only use that Table 1 has for X."""
        old, (new, overlaps) = self._basis, _next_basis(rates, self._basis, self._n)
        rx = _stretched(new.last, 0.5, (new.upper * amplitudes) @ new.upper.T)
        d = _stretched(old.last, -0.5, self._core @ overlaps.T)
        d = _stretched(new.last, -0.5, (overlaps + np.outer(new.last.conj(), old.last)) @ d)
        removed = _clipped(rx + d / self._beta, 1 / self._beta) - d / self._beta  # Rx - X, by Eq. 22
        self._basis, self._core = new, d + self._tau * removed  # Eq. 23
        # Close poles cancel, so only the small difference from beta Rx goes through the closed form.
        small = new.weights @ _stretched(new.last, -0.5, self._beta * removed + self._core) @ new.weights.T
        return antidiagonal_sums_of_core(rates, self._beta * amplitudes, -small, self._n)


def _next_basis(rates: Complex, old: _Basis, n: int) -> tuple[_Basis, Complex]:
    """Return the basis for these lines, and the old one's coordinates in it."""
    count, (p, q) = len(rates), hankel_shape(n)
    products = gram(np.concatenate([rates, old.rates]), count, q, 1)
    own = products[:, :count]
    upper = zpotrf(own + np.diag(_RIDGE * count * own.diagonal()))[0]
    weights = ztrtri(upper)[0]
    ends = np.exp(q * rates, out=np.zeros(count, complex), where=(p > q) & (q * rates.real > -80))
    overlaps = weights.conj().T @ (products[:, count:] @ old.weights)
    return _Basis(rates, upper, weights, ends @ weights), overlaps


def _stretched(last: Complex, exponent: float, matrix: Complex) -> Complex:
    """Return (I + last^H last)^exponent @ matrix. The power -1/2 undoes the left basis's one more row."""
    size = np.vdot(last, last).real
    if not size:
        return matrix
    return matrix + np.outer(last.conj() * (math.expm1(exponent * math.log1p(size)) / size), last @ matrix)


def _clipped(core: Complex, level: float) -> Complex:
    """Return what soft thresholding takes away: the same singular vectors, with no value above `level`."""
    if np.linalg.norm(core) > _SQUARABLE * level:
        u, s, vh = svd(core)
        return (u * np.minimum(s, level)) @ vh
    squares, vectors = np.linalg.eigh(core.conj().T @ core)
    return (core @ vectors * (level / np.sqrt(np.maximum(squares, level**2)))) @ vectors.conj().T


@kernel
def antidiagonal_sums_of_core(rates: Vector, diagonal: Vector, core: Matrix, n: int) -> Vector:
    """Return R*(Z[:P] (diag(diagonal) + core) Z[:Q]^T)."""
    count = len(rates)
    p, q = hankel_shape(n)
    poles, ends = new_vector(count), new_vector(count)
    for a in range(count):
        poles[a] = cmath.exp(rates[a])
        ends[a] = cmath.exp(rates[a] * q) if rates[a].real * q > -80 else 0j
    whole, head, tail = new_vector(count), new_vector(count), new_vector(count)
    for a in range(count):
        whole[a] = diagonal[a]
        for b in range(count):
            gap = poles[a] - poles[b]
            if math.sqrt(power(gap)) * n < _SAME_POLE:
                whole[a] += core[a, b]
                continue
            reciprocal = gap.conjugate() * (1 / power(gap))
            head[a] += (core[a, b] + core[b, a]) * poles[a] * reciprocal
            tail[a] -= (core[a, b] * poles[a] + core[b, a] * poles[b if p > q else a]) * ends[b] * reciprocal
    sums = new_vector(n)
    add_lines(sums, rates, whole, 1.0)
    for t in range(n):
        length = float(antidiagonal_length(t, n))
        sums[t] = complex(sums[t].real * length, sums[t].imag * length)
    add_lines(sums[:q], rates, head, 1.0)
    add_lines(sums[q:], rates, tail, 1.0)
    return sums
