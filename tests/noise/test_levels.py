import numpy as np
from numpy.testing import assert_allclose

import chordv_fast as cv
from chordv_fast._noise import levels as noise_kernels
from chordv_fast._noise import spectrum as _noise

from ..denoise.three_lines import NONE
from ..signals import noise


def test_medians_and_periodogram():
    values, x, window = noise(32).real.copy(), noise(100), np.hanning(64)
    windows = np.add.outer(np.arange(32), np.arange(-3, 4)) % 32
    assert_allclose(noise_kernels.running_median(values, 3), np.median(values[windows], axis=1))
    x[70] = 0
    expected = np.abs(np.fft.fft(x[-64:] * window)) ** 2
    x[70] = 1e3
    assert_allclose(noise_kernels.periodogram(x, window), expected)


def test_noise_levels_follow_a_filter_and_ignore_a_line():
    n, window = 2**16, np.hanning(2**16)
    gain = 0.1 + np.cos(np.pi * np.arange(n) / n) ** 2
    x = np.fft.ifft(np.fft.fft(noise(n)) * np.sqrt(gain / 2)) + cv.simulate(n, 0.2, 0)
    levels, _ = noise_kernels.estimate_levels(x, window / np.linalg.norm(window), 64, 0.5, NONE, 0.0)
    assert_allclose(levels, gain.reshape(64, -1).mean(axis=1), rtol=0.2)


def test_spreading_is_a_circular_correlation():
    levels, shapes = np.arange(1.0, 9), noise(3, 8).real.copy()
    table = noise_kernels.spread_over_lines(levels, np.full(8, 1e12), 10.0, shapes)
    assert_allclose(table, shapes @ np.array([np.roll(levels, -cell) for cell in range(8)]).T)


def test_an_unmeasured_cell_counts_as_the_noisiest():
    table = _noise.Noise(np.array([1.0, 2.0, 1.0, 1.0]), np.array([1e6, 1e6, 4.0, 1e6])).table(4096)
    assert_allclose(table[0], [1, 2, 2, 1], rtol=1e-2)
