"""CHORD-V as published, without any P x Q matrix."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._linalg.convolution import make_plan
from .._linalg.hankel import transform
from .._linalg.lanczos import leading_subspace
from .._linalg.partial_svd import basis_size, partial_svd
from .._linalg.vandermonde import fit_amplitudes, shift_rates
from .._result import Result
from .._runtime.blas_threads import single_blas_thread
from .._types import Complex
from .loop import iterate
from .settings import Callback, Run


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
    exact: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Denoise with Table 1 of the CHORD-V paper, in O(N rank) memory.

    This shrinks every line a little and returns exactly `rank` of them; `denoise` does neither.

    Parameters
    ----------
    y : (N,) array_like
    rank : int
        The number of exponentials, from 1 to N // 2. A real cosine counts as two.
    lam, mu, gamma, beta, tau : float, optional
        The paper's weights, for `y` as given. With the estimated noise sigma, the defaults are
        lam = 0.3 sqrt(N) / sigma, mu = lam / 10, gamma = lam / 1000 (less on nearly clean data),
        beta = 4 lam / N and tau = beta.
    tol : float
        Stop when x changes by less than this share of its norm. With 0, run `max_iter` iterations.
    max_iter : int
        Stop here regardless, with a `ConvergenceWarning` and ``converged=False``.
    init : {"warm", "paper"}
        Start from D = 0 and X = R(Z0 c0), or from the paper's D = 1 and X = 0.
    exact : bool
        Follow the dense algorithm to rounding error. The default takes one block Lanczos step in each
        iteration and keeps D within the span of the current lines.
    callback : callable, optional
        Called as ``callback(iteration, x, change)`` after each iteration, counting from 1.
    """
    samples = _checks.signal(y, "y")
    n = len(samples)
    weights = {"lam": lam, "mu": mu, "gamma": gamma, "beta": beta, "tau": tau}
    run = Run(samples, rank, weights, tol, max_iter, init, callback)
    _checks.check_memory(
        n, run.rank, basis_size(run.rank) // 2 + 20 * run.rank if exact else 5 * run.rank + 16
    )
    if not run.y.any():
        return run.result(run.y, np.empty(0, complex), np.empty(0, complex))
    plan, growth = make_plan(n), _checks.MOST_GROWTH / n

    def exact_subspace(spectrum: Complex, start: Complex | None) -> Complex:
        return partial_svd(plan, spectrum, n, run.rank, 1e-14, start)[0]

    with single_blas_thread():
        spectrum = transform(plan, run.y)
        left = (
            exact_subspace(spectrum, None) if exact else leading_subspace(plan, spectrum, n, run.rank, -1.0)
        )
        _, model = fit_amplitudes(run.y, shift_rates(left, growth), 0.0)
        solution = iterate(
            plan,
            run.y,
            left,
            model,
            run.weights(model),
            growth,
            run.warm,
            run.tol,
            run.max_iter,
            exact_subspace if exact else None,
            run.report,
        )
    return run.result(*solution)
