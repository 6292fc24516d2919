"""Table 1 of the paper."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._linalg.dense import energy
from .._linalg.hankel import antidiagonal_lengths, solve_diagonal
from .._linalg.vandermonde import fit_amplitudes
from .._runtime.jit import helper
from .._types import Complex

Weights = tuple[float, float, float, float, float]  # lam, mu, gamma, beta, tau
Stop = Callable[[Complex, float], bool]  # takes x and its change


@helper
def default_weights(n: int, sigma: float) -> Weights:
    """Return the weights for this noise. The ridge vanishes with it, or a clean signal would shrink."""
    lam = 0.3 * math.sqrt(n) / sigma
    return lam, lam / 10, lam * min(1e-3, sigma), 4 * lam / n, 4 * lam / n


class Subspace(Protocol):
    def rates(self, x: Complex) -> Complex:
        """Return the rates of the poles that the leading left singular vectors of Rx give."""


class Multiplier(Protocol):
    def update(self, rates: Complex, amplitudes: Complex) -> Complex:
        """Go on to the next X and D, and return R*(beta X - D)."""


def iterate(
    y: Complex, model: Complex, subspace: Subspace, dual: Multiplier, weights: Weights, warm: bool, done: Stop
) -> tuple[Complex, Complex, Complex]:
    """Return x and its rates and amplitudes, given model = Z0 c0."""
    lam, mu, gamma, beta, _ = weights
    # R*(beta X0 - D0). Warm: X0 = R(Z0 c0) and D0 = 0. The paper's: X0 = 0 and D0 all ones.
    pull: Complex = antidiagonal_lengths(len(y)) * (beta * model if warm else np.full_like(model, -1))
    previous = y
    while True:
        x = solve_diagonal(y, lam, model, mu, pull, beta)  # 1) Eq. 16
        rates = subspace.rates(x)  # 2) Eq. 18
        amplitudes, model = fit_amplitudes(x, rates, gamma / mu)  # 3) Eq. 20, and 4) x = Zc
        if done(model, relative_change(model, previous)):  # 7), early: the last X and D are never used
            return model, rates, amplitudes
        pull = dual.update(rates, amplitudes)  # 5), 6) Eqs. 22, 23
        previous = model  # 8)


def relative_change(new: Complex, old: Complex) -> float:
    return math.sqrt(energy(new - old) / (energy(new) + 1e-300))
