"""A small problem for the kernels under `denoise`."""

import numpy as np

from chordv_fast._denoise import detection
from chordv_fast._denoise.fit import least_squares
from chordv_fast._linalg import multiwavelet

from .. import naive

N = 400
RATES = np.array([-0.01 + 1j, -0.02 + 1.1j, -0.005 - 2j])
AMPLITUDES = np.array([5, 3j, -2], complex)
SIGNAL = naive.vandermonde(RATES, N) @ AMPLITUDES
NONE = RATES[:0]


def problem(rows, ridge=0.0, variance=1e-6):
    """In a view that is exact."""
    basis = multiwavelet.make_basis(N)
    view = multiwavelet.make_view(basis, RATES, multiwavelet.EXACT)
    target = multiwavelet.read(basis, view, multiwavelet.analyse(basis, np.atleast_2d(rows)))
    return least_squares.Problem(view, target, ridge, variance)


def white_detector(n=N, variance=2.0, rows=1):
    return detection.Detector(np.array([[variance]]), np.empty(0), n, rows=rows)
