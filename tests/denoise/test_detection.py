import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._denoise import detection

from .. import naive
from .three_lines import RATES, N


def test_coupling_is_the_squared_cosine():
    z = naive.vandermonde(RATES, 20_000)
    z /= np.linalg.norm(z, axis=0)
    assert detection.coupling(RATES[0], RATES[1], 20_000) == pytest.approx(
        abs(np.vdot(z[:, 0], z[:, 1])) ** 2, 0.03
    )


def test_noise_is_interpolated_around_the_circle():
    table, frequency = np.array([[1.0, 2, 4, 8]]), np.linspace(-0.5, 0.5, 23)
    expected = np.interp(frequency, (np.arange(4) + 0.5) / 4, table[0], period=1)
    assert_allclose(
        detection.noise_and_thresholds(detection.Detector(table, np.empty(0), N), 2j * np.pi * frequency)[0],
        expected,
    )
