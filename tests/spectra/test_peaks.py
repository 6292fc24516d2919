import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from chordv_fast._spectra.signals import find_peaks

from ..signals import noise


def test_agrees_with_scipy():
    curve = np.convolve(noise(3000).real, np.hanning(25), "same")
    tops, shapes = signal.find_peaks(curve, height=0.5, prominence=0.5, width=0)
    places, prominences, widths = find_peaks(curve, 0.5, 3000)
    assert_array_equal(places, tops)
    assert_allclose(prominences, shapes["prominences"])
    assert_allclose(widths, shapes["widths"], atol=1e-9)
