"""The weights of the paper's objective, for which it gives no values."""

import math

from .._runtime.jit import helper

Weights = tuple[float, float, float, float, float]  # lam, mu, gamma, beta, tau


@helper
def default_weights(n: int, sigma: float) -> Weights:
    """Return the weights for this noise. The ridge vanishes with it, or a clean signal would shrink."""
    lam = 0.3 * math.sqrt(n) / sigma
    return lam, lam / 10, lam * min(1e-3, sigma), 4 * lam / n, 4 * lam / n
