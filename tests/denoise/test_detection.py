import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma

from chordv_fast._denoise import detection

from .three_lines import N


@pytest.mark.parametrize("rows", [1, 2, 5, 64])
@pytest.mark.parametrize("needed", [5.0, 16.0])
def test_threshold_for_rows_is_a_gamma_quantile(rows, needed):
    assert detection.for_rows(needed, rows) == pytest.approx(gamma.isf(np.exp(-needed), rows), rel=0.02)


def test_noise_is_interpolated_around_the_circle():
    table, frequency = np.array([[1.0, 2, 4, 8]]), np.linspace(-0.5, 0.5, 23)
    expected = np.interp(frequency, (np.arange(4) + 0.5) / 4, table[0], period=1)
    assert_allclose(
        detection.noise_and_thresholds(detection.Detector(table, np.empty(0), N), 2j * np.pi * frequency)[0],
        expected,
    )
