"""A small problem for the kernels under `denoise`."""

import numpy as np

from chordv_fast._denoise import detection

from .. import naive

N = 400
RATES = np.array([-0.01 + 1j, -0.02 + 1.1j, -0.005 - 2j])
AMPLITUDES = np.array([5, 3j, -2], complex)
SIGNAL = naive.vandermonde(RATES, N) @ AMPLITUDES
NONE = RATES[:0]


def white_detector(n=N, variance=2.0):
    return detection.Detector(np.array([[variance]]), np.empty(0), n)
