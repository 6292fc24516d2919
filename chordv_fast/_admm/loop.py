"""Table 1 of the paper. `chordv` runs this loop in Python; the band search runs a compiled copy."""

import math
from collections.abc import Callable
from typing import Protocol

from .._linalg.dense import new_matrix, new_vector, power
from .._linalg.hankel import antidiagonal_length, hankel_shape, solve_diagonal, transform
from .._linalg.lanczos import track_subspace
from .._linalg.vandermonde import fit_amplitudes, shift_rates
from .._runtime.jit import helper, kernel
from .._types import Matrix, Vector
from .thresholding import Thin, compress, update_multiplier

Weights = tuple[float, float, float, float, float]  # lam, mu, gamma, beta, tau


class ExactSubspace(Protocol):
    def __call__(self, spectrum: Vector, start: Matrix, /) -> Matrix: ...


@helper
def default_weights(n: int, sigma: float) -> Weights:
    """The paper gives none. The ridge must vanish with the noise, or it would shrink a noise-free signal."""
    lam = 0.3 * math.sqrt(n) / sigma
    return lam, lam / 10, lam * min(1e-3, sigma), 4 * lam / n, 4 * lam / n


@kernel
def initial_state(model: Vector, beta: float, warm: bool) -> tuple[Thin, Vector]:
    """D0 and R*(beta X0 - D0). Warm: D0 = 0 and X0 = R(Z0 c0). The paper's: D0 all ones and X0 = 0."""
    n = len(model)
    p, q = hankel_shape(n)
    rank = 0 if warm else 1
    left, core, right, pull = new_matrix(rank, p), new_matrix(rank, rank), new_matrix(rank, q), new_vector(n)
    for i in range(n):
        pull[i] = antidiagonal_length(i, n) * (beta * model[i] if warm else -1.0)
    if not warm:
        for i in range(p):
            left[0, i], right[0, min(i, q - 1)] = 1 / math.sqrt(p), 1 / math.sqrt(q)
        core[0, 0] = math.sqrt(p * q)
    return (left, core, right), pull


@kernel
def relative_change(new: Vector, old: Vector) -> float:
    difference, size = 0.0, 1e-300
    for i in range(len(new)):
        difference += power(new[i] - old[i])
        size += power(new[i])
    return math.sqrt(difference / size)


@helper
def iterate(
    plan: Vector,
    y: Vector,
    left: Matrix,
    model: Vector,
    weights: Weights,
    growth: float,
    warm: bool,
    tol: float,
    max_iter: int,
    exact_subspace: ExactSubspace | None,
    report: Callable[[Vector, float], None] | None,
) -> tuple[Vector, Vector, Vector]:
    """Return x and its rates and amplitudes, given the leading left vectors of Ry and model = Z0 c0.

    No pole grows by more than exp(growth) from one point to the next.
    """
    lam, mu, gamma, beta, tau = weights
    exact = exact_subspace is not None
    dual, pull = initial_state(model, beta, warm)
    previous, k = y, 1
    while True:
        x = solve_diagonal(y, lam, model, mu, pull, beta)  # 1) Eq. 16
        if exact_subspace is None:  # 2) Eq. 18
            track_subspace(plan, transform(plan, x), len(y), left)
        else:
            left = exact_subspace(transform(plan, x), left)
        rates = shift_rates(left, growth)
        amplitudes, model = fit_amplitudes(x, rates, gamma / mu)  # 3) Eq. 20, and 4) x = Zc
        change = relative_change(model, previous)  # 7), early, since the last X and D are never used
        if report is not None:
            report(model, change)
        if (tol > 0 and change <= tol) or k == max_iter:
            return model, rates, amplitudes
        dual, pull = update_multiplier(plan, dual, rates, amplitudes, beta, tau, exact)  # 5), 6) Eqs. 22, 23
        if exact_subspace is not None:
            dual = compress(dual)
        previous, k = model, k + 1  # 8)
