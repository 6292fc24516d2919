"""The public face of the Hankel kernels."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .. import _checks
from .._runtime.blas_threads import single_blas_thread
from .._types import Array, Complex, Real
from .convolution import make_plan
from .hankel import hankel_apply, hankel_shape, transform
from .partial_svd import basis_size, partial_svd


class HankelOperator(LinearOperator):
    """The P x Q matrix H[i, j] = x[i + j], applied by FFT in O(N log N) time and O(N) memory.

    Q = (N + 1) // 2 and P = N - Q + 1. The dtype is complex128 for any `x`.
    """

    def __init__(self, x: ArrayLike) -> None:
        samples = _checks.signal(x, "x", shortest=1)
        super().__init__(np.complex128, hankel_shape(len(samples)))
        self._plan = make_plan(len(samples))
        self._spectrum = transform(self._plan, np.array(samples, np.complex128))

    def _apply(self, rows: Array, length: int) -> Complex:
        out = np.empty((len(rows), length), np.complex128)
        hankel_apply(self._plan, self._spectrum, np.array(rows, np.complex128, order="C"), out)
        return out.T

    def _matmat(self, columns: Array) -> Complex:
        return self._apply(columns.conj().T, self.shape[0])

    def _rmatmat(self, columns: Array) -> Complex:
        return self._apply(columns.T, self.shape[1]).conj()

    def _rmatvec(self, vector: Array) -> Complex:
        return self._rmatmat(vector.reshape(-1, 1))


def hankel_svd(
    x: ArrayLike, k: int, *, tol: float = 1e-10, start: ArrayLike | None = None
) -> tuple[Complex, Real, Complex]:
    """Return the k largest singular triplets of the Hankel matrix of `x`, by Lanczos bidiagonalisation.

    Parameters
    ----------
    x : (N,) array_like
    k : int
        From 1 to Q = (N + 1) // 2.
    tol : float
        Each triplet's residual, and so the error of its value, is below about ``tol * s[0]``.
    start : (P, j) array_like, optional
        The `U` of a similar signal, as a warm start.

    Returns
    -------
    U : (P, k) complex ndarray with orthonormal columns
    s : (k,) ndarray, descending
    Vh : (k, Q) complex ndarray with orthonormal rows
    """
    samples = _checks.signal(x, "x", shortest=1)
    n = len(samples)
    p, q = hankel_shape(n)
    k = _checks.integer(k, "k", 1, q, f" for {n} points")
    tol = max(_checks.positive(tol, "tol"), 1e-15)
    _checks.check_memory(n, k, basis_size(k) // 2 + 2 * k)
    warm = None
    if start is not None:
        columns = _checks.numeric_array(start, "start")
        if columns.ndim != 2 or len(columns) != p or not columns.size:
            raise ValueError(f"start must have shape ({p}, j), not {columns.shape}")
        _checks.check_finite(columns, "start")
        warm, _ = _checks.normalized(columns.T)
    scaled, scale = _checks.normalized(samples)
    plan = make_plan(n)
    with single_blas_thread():
        left, values, right = partial_svd(plan, transform(plan, scaled), n, k, tol, warm)
    return left.T, values * scale, right
