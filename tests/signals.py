"""Seeded signals for the tests."""

import numpy as np

import chordv_fast as cv
from benchmarks.signals import FIVE_AMPLITUDES as AMPLITUDE
from benchmarks.signals import FIVE_FREQUENCIES as FREQUENCY
from benchmarks.signals import five_decays


def five(n, sigma=0.0, seed=0):
    return cv.simulate(n, FREQUENCY, five_decays(n), AMPLITUDE, sigma=sigma, rng=seed)


def noise(*shape, seed=0):
    """Sigma 1 in each part."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return real + 1j * imaginary


def crowded(n, lines, sigma=0.0, seed=0):
    rng = np.random.default_rng(lines)
    frequency, decay = rng.uniform(-0.45, 0.45, lines), rng.uniform(4, 14, lines) / n
    return cv.simulate(n, frequency, decay, 10 ** rng.uniform(-1, 0, lines), sigma=sigma, rng=seed)
