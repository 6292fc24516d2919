"""Table 1 of the paper, and CHORD, with dense matrices: slow, short, and independent of the fast path.

Only the argument checks, the default weights and the `Result` are shared with `chordv_fast.chordv`.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._admm.chord import chord_weight
from ._admm.settings import Callback, Run
from ._result import ConvergenceWarning, Result
from ._types import Array, Complex

__all__ = ["chord", "chordv"]

_MAX_POINTS = 8192
_CHORD_ITERATIONS = 500
_CHORD_TOLERANCE = 1e-4  # of the change in x: a hundredth of the error at high SNR


def _hankel(x: Complex) -> Complex:
    """Return the Hankel matrix Rx of Eq. 3."""
    q = (len(x) + 1) // 2
    return x[np.add.outer(np.arange(len(x) - q + 1), np.arange(q))]


def _adjoint(matrix: Complex) -> Complex:
    """Return R* of a matrix: the sum of each anti-diagonal."""
    p, q = matrix.shape
    return np.array([matrix[::-1].trace(offset) for offset in range(1 - p, q)])


def _poles(x: Complex, rank: int) -> Complex:
    """Return the poles of Eq. 18, as the appendix finds them."""
    u = np.linalg.svd(_hankel(x), full_matrices=False)[0][:, :rank]
    z = np.linalg.eigvals(np.linalg.pinv(u[:-1]) @ u[1:])
    return (z / np.maximum(np.abs(z) / np.exp(_checks.MOST_GROWTH / len(x)), 1)).astype(complex)


def _soft_threshold(matrix: Complex, level: float) -> Complex:
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    return (u * np.maximum(s - level, 0)) @ vh


def chordv(
    y: ArrayLike,
    rank: int,
    *,
    lam: float | None = None,
    mu: float | None = None,
    gamma: float | None = None,
    beta: float | None = None,
    tau: float | None = None,
    tol: float = 1e-3,
    max_iter: int = 200,
    init: str = "warm",
    callback: Callback | None = None,
) -> Result:
    """Do `chordv_fast.chordv` in O(N^3) time an iteration, for up to 8192 points."""
    weights = {"lam": lam, "mu": mu, "gamma": gamma, "beta": beta, "tau": tau}
    run = Run(_checks.signal(y, "y", longest=_MAX_POINTS), rank, weights, tol, max_iter, init, callback)
    x = y = run.y
    if not y.any():
        return run.result(y, np.empty(0, complex), np.empty(0, complex))

    Z = np.vander(_poles(y, rank), len(y), increasing=True).T
    c = np.linalg.lstsq(Z, y)[0]
    lam, mu, gamma, beta, tau = run.weights(Z @ c)
    ones = np.ones_like(_hankel(y))
    X, D = (_hankel(Z @ c), 0 * ones) if run.warm else (0 * ones, ones)

    while True:
        previous = x
        x = (lam * y + mu * Z @ c + _adjoint(beta * X - D)) / (lam + mu + beta * _adjoint(ones))  # Eq. 16
        z = _poles(x, rank)
        Z = np.vander(z, len(y), increasing=True).T  # Eq. 18
        c = np.linalg.solve(mu * Z.conj().T @ Z + gamma * np.eye(rank), mu * Z.conj().T @ x)  # Eq. 20
        x = Z @ c
        X = _soft_threshold(_hankel(x) + D / beta, 1 / beta)  # Eq. 22
        D = D + tau * (_hankel(x) - X)  # Eq. 23
        change = float(np.linalg.norm(x - previous) / (np.linalg.norm(x) + 1e-150))
        if run.is_done(x, change):
            break
    return run.result(x, np.log(np.where(z == 0, 1e-30, z)), c.astype(complex))


def chord(y: ArrayLike, lam: float | None = None) -> Array:
    """Do `baselines.chord` by ADMM, in O(N^3) time an iteration and for up to 4096 points."""
    samples = _checks.signal(y, "y", longest=_MAX_POINTS // 2)
    noisy, scale = _checks.normalized(samples)
    lam, x, D = chord_weight(noisy, scale, lam), noisy, 0 * _hankel(noisy)
    beta, lengths = 4 * lam / len(noisy), _adjoint(D + 1)
    for _ in range(_CHORD_ITERATIONS):
        X = _soft_threshold(_hankel(x) + D / beta, 1 / beta)
        D = D + beta * (_hankel(x) - X)
        previous, x = x, (lam * noisy + _adjoint(beta * X - D)) / (lam + beta * lengths)
        if np.linalg.norm(x - previous) <= _CHORD_TOLERANCE * np.linalg.norm(noisy):
            break
    else:
        message = f"CHORD did not converge in {_CHORD_ITERATIONS} iterations"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return _checks.like_input(x, scale, samples)
