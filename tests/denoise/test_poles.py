import numpy as np

import chordv_fast as cv
from chordv_fast._denoise import poles
from chordv_fast._linalg import convolution

from .three_lines import white_detector


def test_bands_find_each_line_once():
    frequency = np.array([0.0, 0.031, 0.125, 0.5, 0.77])
    y = cv.simulate(4096, frequency, 0.002, sigma=0.05, rng=0)
    given = convolution.make_plan(poles.BAND), np.fft.fft(y), white_detector(4096, 0.005)
    rates = np.concatenate([poles.band_poles(*given, band) for band in range(32)])
    for line in frequency:
        close = np.abs(np.exp(rates) - np.exp(2j * np.pi * line - 0.002)) < 2e-4
        assert np.count_nonzero(close) == 1
