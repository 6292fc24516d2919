"""Odd inputs by seed: short, smooth, nearly empty, huge, rounded, real, or in rows."""

import warnings

import numpy as np

import chordv_fast as cv

COUNT = 320


def odd_input(seed):
    rng = np.random.default_rng(seed)
    n, shape = int(8 * 64 ** rng.random() ** 2), [(), (), (), (2,), (9,), (6, 7)][rng.integers(6)]
    t, lines = np.arange(n), rng.integers(0, 4)
    rates = 2j * np.pi * rng.uniform(-0.5, 0.5, lines) * rng.integers(2) - rng.uniform(0, 9, lines) / n
    times = np.abs(t - rng.integers(n)) if rng.random() < 0.15 else t
    y = rng.normal(size=(*shape, lines)) @ np.exp(np.outer(rates, times))
    y = y + rng.choice([0, 1e-9, 1e-3, 1]) * rng.normal(size=(*shape, n, 2)) @ [1, 1j]
    y *= (rng.random(y.shape) < rng.choice([1, 1, 1, 0.8, 0.03])) * (t < rng.choice([n, n, n // 2]))
    y = [y, y.real, np.round(20 * y), y.astype(np.complex64), y * 10 ** rng.uniform(-150, 150)][
        rng.integers(5)
    ]
    return y, {"joint": bool(rng.integers(2)), "repair": [None, None, 1][rng.integers(3)]}


def is_taken(seed):
    """Whether it is denoised and integrated, to finite numbers."""
    y, options = odd_input(seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = cv.denoise(y, **options)
            str(result)
            parts = result.fid, result.integrals().value, result.without([(-0.05, 0.05)]).fid
    except Exception:
        return False
    return all(np.isfinite(part).all() for part in parts)
