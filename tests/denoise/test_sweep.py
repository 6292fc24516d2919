"""The whole fit: its residual stays that of its lines, whichever way it is kept."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._denoise.fit.sweep import Fit
from chordv_fast._denoise.workers import Workers

from .. import naive
from ..signals import noise
from .three_lines import white_detector


@pytest.mark.parametrize(("lines", "rows"), [(5, 1), (60, 2), (200, 1), (700, 1)])
def test_start_and_sweep(lines, rows):
    n = 12 * lines + 101
    rates = 2j * np.pi * (np.arange(lines) / lines - 0.499) - 4 / n
    y = (2 + noise(rows, lines) / 4) @ naive.vandermonde(rates, n).T + 0.01 * noise(rows, n)
    fit = Fit(y, rates + 0.3j / n, 1e-4)
    assert_allclose(
        fit.amplitudes[:, 0], naive.ridge_fit(y[0], fit.rates, 1e-4)[0], atol=1e-3 if lines > 600 else 1e-8
    )
    for _ in range(12):
        fit.sweep(white_detector(n, 2e-4, rows), rates[:0], 0, Workers())
    assert_allclose(fit.rates, rates, atol=0.05 / n)
    assert_allclose(fit.residual, y - (naive.vandermonde(fit.rates, n) @ fit.amplitudes).T, atol=1e-4)
    assert fit.cost == pytest.approx(np.linalg.norm(fit.residual) ** 2)
    assert fit.cost < 2e-4 * y.size
