"""CHORD-V as published, without any P x Q matrix."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._linalg.partial_svd import basis_size
from .._linalg.vandermonde import fit_amplitudes
from .._result import Result
from .._runtime.blas_threads import single_blas_thread
from .._runtime.threads import Threads, thread_count
from .._types import Complex
from .cores import CoreMultiplier
from .loop import Subspace, Weights, iterate
from .settings import Callback, Run
from .subspace import LanczosSubspace, LongSubspace
from .thresholding import ThinMultiplier

_LONG = 2048  # points: on fewer, one product a step moves the error by over 5%, and saves little
_WORTH_THREADS = 2**17  # N R: a smaller step is over before another thread has woken
_NOISY = 2e-4  # a relative error above this is not worsened by a start in single precision
_TOL_MARGIN = 3.0  # the bound on rounding is this many times too safe for the stopping rule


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
    workers: int | None = None,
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
    workers : int, optional
        Threads for the default mode; by default one for each core. The result does not depend on it.
    """
    samples = _checks.signal(y, "y")
    n = len(samples)
    weights = {"lam": lam, "mu": mu, "gamma": gamma, "beta": beta, "tau": tau}
    run = Run(samples, rank, weights, tol, max_iter, init, callback)
    vectors = basis_size(run.rank) // 2 + 20 * run.rank if exact else 2 * run.rank + 16
    _checks.check_memory(n, run.rank, vectors)
    workers = thread_count(workers)
    if not run.y.any():
        return run.result(run.y, np.empty(0, complex), np.empty(0, complex))
    with single_blas_thread(), Threads(workers if n * run.rank >= _WORTH_THREADS else 1) as threads:
        subspace, model, settled = _start(run, exact, threads)
        *_, beta, tau = settled
        multiplier = (ThinMultiplier if exact else CoreMultiplier)(n, beta, tau, run.warm)
        solution = iterate(run.y, model, subspace, multiplier, settled, run.warm, run.is_done)
    return run.result(*solution)


def _start(run: Run, exact: bool, threads: Threads) -> tuple[Subspace, Complex, Weights]:
    """Return the leading vectors of Ry, Z0 c0, and the weights that follow from it."""

    def first_fit(subspace: Subspace) -> tuple[Subspace, Complex, Weights]:
        _, model = fit_amplitudes(run.y, subspace.rates(run.y), 0.0)
        return subspace, model, run.weights(model)

    n = len(run.y)
    if exact or n < _LONG:
        return first_fit(LanczosSubspace(n, run.rank, exact))
    if run.accuracy > _NOISY:
        subspace = LongSubspace(n, run.rank, np.complex64, threads)
        start = first_fit(subspace)
        if run.accuracy > _NOISY:  # unless the fit has shown that what passed for noise was signal
            subspace.hold_to(min(run.accuracy, _TOL_MARGIN * (run.tol or 1)))
            return start
        del subspace, start
    return first_fit(LongSubspace(n, run.rank, np.complex128, threads))
