"""The methods that the CHORD-V paper compares itself with. Each takes a 1-D FID and returns an array."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._admm.chord import chord_weight, solve_chord
from ._diagnosis.outcome import ranked_warnings
from ._linalg.convolution import make_plan
from ._linalg.hankel import antidiagonal_lengths, antidiagonal_sums, hankel_apply, hankel_shape, transform
from ._linalg.orthogonal import orthonormalize
from ._linalg.partial_svd import basis_size, partial_svd
from ._linalg.vandermonde import fit_amplitudes, shift_rates
from ._result import emit
from ._runtime.blas_threads import single_blas_thread
from ._types import Array, Complex

__all__ = ["cadzow", "chord", "hsvd", "rqrd", "tsvd"]

_SVD_TOLERANCE = 1e-9


def tsvd(y: ArrayLike, rank: int) -> Array:
    """Truncate the Hankel matrix's SVD at `rank`, and average its anti-diagonals."""
    return cadzow(y, rank, iterations=1)


def cadzow(y: ArrayLike, rank: int, *, iterations: int = 5) -> Array:
    """Repeat `tsvd`, which is Cadzow's method."""
    iterations = _checks.integer(iterations, "iterations", 1)

    def method(plan: Complex, x: Complex) -> Complex:
        left = None
        for _ in range(iterations):
            left, values, right = partial_svd(plan, transform(plan, x), len(x), rank, _SVD_TOLERANCE, left)
            x = antidiagonal_sums(plan, left, values[:, None] * right) / antidiagonal_lengths(len(x))
        return x

    return _apply(method, y, rank)


def rqrd(y: ArrayLike, rank: int, *, rng: int | np.random.Generator | None = 0) -> Array:
    """Project the Hankel matrix on the span of `rank` random mixtures of its columns, and average."""

    def method(plan: Complex, x: Complex) -> Complex:
        (p, q), spectrum = hankel_shape(len(x)), transform(plan, x)
        mixtures = np.random.default_rng(rng).standard_normal((rank, q)).astype(np.complex128)
        left, right = np.empty((rank, p), np.complex128), np.empty((rank, q), np.complex128)
        hankel_apply(plan, spectrum, mixtures, left)
        orthonormalize(left, 0)
        hankel_apply(plan, spectrum, left, right)
        return antidiagonal_sums(plan, left, right) / antidiagonal_lengths(len(x))

    return _apply(method, y, rank)


def hsvd(y: ArrayLike, rank: int) -> Array:
    """Take `rank` poles from the leading singular vectors, and fit their amplitudes by least squares."""

    def method(plan: Complex, x: Complex) -> Complex:
        left = partial_svd(plan, transform(plan, x), len(x), rank, _SVD_TOLERANCE)[0]
        return fit_amplitudes(x, shift_rates(left, 0.0), 0.0)[1]

    return _apply(method, y, rank)


def chord(y: ArrayLike, lam: float | None = None) -> Array:
    """Minimise ``|Rx|_* + lam / 2 |y - x|^2`` (Eq. 7), with no dense matrix.

    `lam` is for `y` as given, and defaults to 2.5 over the estimated noise sigma.
    """
    scale = _checks.normalized(_checks.signal(y, "y"))[1]
    return _apply(lambda _, x: solve_chord(x, chord_weight(x, scale, lam)), y, 1)


def _apply(method: Callable[[Complex, Complex], Complex], y: ArrayLike, rank: int) -> Array:
    samples = _checks.signal(y, "y")
    _checks.check_memory(len(samples), _checks.rank(rank, len(samples)), basis_size(rank) // 2 + 2 * rank)
    noisy, scale = _checks.normalized(samples)
    with single_blas_thread():
        x = method(make_plan(len(noisy)), noisy)
    emit(ranked_warnings(noisy, x), stacklevel=3)
    return _checks.like_input(x, scale, samples)
