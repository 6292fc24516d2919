import numpy as np
from numpy.testing import assert_allclose

from chordv_fast._denoise import matched
from chordv_fast._denoise.workers import Workers

from .. import naive
from ..signals import noise
from .three_lines import RATES, SIGNAL, N, white_detector


def test_matched_filter():
    y = SIGNAL + noise(N)
    power = matched.matched_power(y[None], 1 / N)
    z = naive.vandermonde(-1 / N + 2j * np.pi * np.arange(len(power)) / len(power), N)
    expected = np.abs(z.conj().T @ y) / np.linalg.norm(z[:, 0])
    assert_allclose(np.sqrt(power), expected, atol=4 * np.finfo(np.float32).eps * expected.max())
    assert_allclose(matched.matched_power(np.array([y, 2 * y]), 1 / N), 5 * power)
    y = 2 * naive.vandermonde(RATES[2:], N)[:, 0] + noise(N)
    proposed, _ = matched.scan_all_widths(y[None], white_detector(), 1.0, Workers())
    assert_allclose(proposed.imag, [2 * np.pi - 2], atol=0.01)
