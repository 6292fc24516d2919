"""Test signals with a known answer. Each peaks at 1, so a noise sigma reads as in the paper."""

import numpy as np
from numpy.typing import NDArray

import chordv_fast as cv

Signal = NDArray[np.complex128]

FIVE_FREQUENCIES = np.array([-0.33, -0.17, 0.02, 0.18, 0.35])
FIVE_AMPLITUDES = np.array([0.1, 0.3, 0.5, 0.7, 1.0]) / 2.6


def five_decays(n: int) -> NDArray[np.float64]:
    return 1024 / n / np.array([50, 75, 100, 125, 150])


def five_lines(n: int) -> Signal:
    """Separate lines, from a tenth of the strongest up, that decay well within the FID."""
    return cv.simulate(n, FIVE_FREQUENCIES, five_decays(n), FIVE_AMPLITUDES)


def multiplets(n: int, lines: int) -> Signal:
    """Triplets whose heights span a factor of 30."""
    rng, groups = np.random.default_rng(lines), -(-lines // 3)
    centre, coupling = rng.uniform(-0.45, 0.45, (groups, 1)), rng.uniform(8, 30, (groups, 1)) / n
    frequency = centre + coupling * [0, -1, 1]
    amplitude = 30 ** -rng.random((groups, 1)) * [2, 1, 1]
    decay = rng.uniform(4, 14, (groups, 1)) / n * [1, 1, 1]
    fid = cv.simulate(n, *(column.ravel()[:lines] for column in (frequency, decay, amplitude)))
    return fid / np.abs(fid).max()


def noisy(clean: Signal, sigma: float, seed: int = 0) -> Signal:
    return clean + cv.simulate(len(clean), 0, 0, 0, sigma=sigma, rng=seed)
