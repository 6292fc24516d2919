"""CHORD (Eq. 7), with no dense matrix.

Its multiplier has full rank, so here the constraint X = Rx is a penalty, of a weight that rises until it
hardly matters. Each step then thresholds the singular values of a Hankel matrix (Eq. 22), of which few are
left, and solves for x (Eq. 16). Nesterov's momentum makes up for the short steps that a large weight gives.
"""

import math
import warnings

import numpy as np

from .. import _checks
from .._linalg.convolution import make_plan
from .._linalg.hankel import antidiagonal_lengths, antidiagonal_sums, hankel_apply, hankel_shape, transform
from .._linalg.orthogonal import orthonormalize
from .._noise.spectrum import from_tail
from .._result import ConvergenceWarning
from .._types import Complex

_WEIGHT = 2.5  # lam times sigma: near the least error on the five-line signal
_FIRST_PENALTY, _LAST_PENALTY = 16.0, 256.0  # times lam / N; the last leaves x within about 1% of its limit,
# and is raised where more is removed than kept
_RISE = 1.25  # in each step
_SPARE = 12  # vectors that are tracked beyond those that pass the threshold
_TOLERANCE = 2e-4  # of the change in x
_MOST_STEPS = 500


def chord_weight(y: Complex, scale: float, lam: float | None) -> float:
    """Return lam for samples that were divided by `scale`."""
    if lam is not None:
        return _checks.positive(lam, "lam") * scale
    return _WEIGHT / max(math.sqrt(from_tail(y).variance / 2), 1e-13)


def solve_chord(y: Complex, lam: float) -> Complex:
    n, rng = len(y), np.random.default_rng(0)
    (p, q), plan, lengths = hankel_shape(n), make_plan(n), antidiagonal_lengths(n)
    x = ahead = y
    right, kept, momentum, penalty = np.empty((0, q), complex), _SPARE, 1.0, _FIRST_PENALTY
    for _ in range(_MOST_STEPS):
        # One step of subspace iteration follows the singular vectors, and random ones replace those used up.
        count = min(kept + _SPARE + kept // 2 * (kept == len(right)), q)
        _checks.check_memory(n, count, 3 * count)
        right = np.vstack([right[:count], rng.standard_normal((max(count - len(right), 0), q))])
        spectrum, left, beta = transform(plan, ahead), np.empty((count, p), complex), penalty * lam / n
        hankel_apply(plan, spectrum, right, left)
        orthonormalize(left, 0)
        hankel_apply(plan, spectrum, left, right)
        squares, turn = np.linalg.eigh(right.conj() @ right.T)
        values, turn = np.sqrt(squares[::-1].clip(1e-300)), turn[:, ::-1]
        kept, right = int(np.count_nonzero(values > 1 / beta)), turn.T @ right
        left = turn[:, :kept].conj().T @ left * (1 - 1 / (beta * values[:kept, None]))
        previous = x
        x = (lam * y + beta * antidiagonal_sums(plan, left, right[:kept])) / (lam + beta * lengths)
        last_penalty = _LAST_PENALTY * np.clip(np.linalg.norm(y - x) / (np.linalg.norm(x) + 1e-300), 1, 8)
        is_settled = np.linalg.norm(x - previous) <= _TOLERANCE * np.linalg.norm(x)
        if is_settled and penalty >= last_penalty and (kept < count or count == q):
            return x
        last = 1.0 if np.vdot(lengths * (ahead - x), x - previous).real > 0 else momentum  # it has overshot
        momentum, penalty = (1 + math.sqrt(1 + 4 * last**2)) / 2, penalty * _RISE ** (penalty < last_penalty)
        ahead = x + (last - 1) / momentum * (x - previous)
    warnings.warn(f"CHORD did not converge in {_MOST_STEPS} iterations", ConvergenceWarning, stacklevel=3)
    return x
