import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._denoise import detection
from chordv_fast._denoise.fit import selection
from chordv_fast._linalg import multiwavelet

from .. import naive
from ..signals import noise
from .three_lines import NONE, RATES, SIGNAL, N, white_detector


def test_weak_lines_drop_as_in_backward_elimination():
    y, detector = SIGNAL + noise(N), white_detector()
    start = np.concatenate([RATES, -0.01 + 1j * np.array([0.3, 1.03, 2.0, 2.01])])
    rates = start
    while True:
        cost = naive.ridge_fit(y, rates, 0.01)[1]
        losses = np.array(
            [naive.ridge_fit(y, np.delete(rates, i), 0.01)[1] - cost for i in range(len(rates))]
        )
        shares = losses / detection.noise_and_thresholds(detector, rates)[1]
        if shares.min() >= 1:
            break
        rates = np.delete(rates, np.argmin(shares))
    kept, amplitudes = selection.drop_weak(start, naive.ridge_fit(y, start, 0.01)[0][:, None], detector, 0.01)
    assert_allclose(kept, rates)
    assert_allclose(amplitudes[:, 0], naive.ridge_fit(y, rates, 0.01)[0])


@pytest.mark.parametrize(
    ("start", "proposals"),
    [
        (RATES[:2], RATES[2:] + 0.002j),
        (np.array([-0.02 + 1.03j, RATES[2]]), NONE),
        (np.concatenate([RATES[:2], RATES[2] + [0.003j, -0.003j]]), NONE),
    ],
    ids=["adds a proposal", "splits a blend", "merges twins"],
)
def test_improve_finds_the_true_lines(start, proposals):
    y = SIGNAL + 0.1 * noise(N)
    c = naive.ridge_fit(y, start, 1e-3)[0]
    residual = y - naive.vandermonde(start, N) @ c
    basis = multiwavelet.make_basis(N)
    coefficients, detector = multiwavelet.analyse(basis, residual[None]), white_detector(N, 0.02)
    state = selection.State(basis, coefficients, start, c[:, None], np.zeros(len(start)), 1e-3)
    rates, amplitudes, _ = selection.improve(state, start, c[:, None], proposals, detector, 8)
    assert_allclose(np.sort(rates.imag), np.sort(RATES.imag), atol=1e-3)
    misfit = np.linalg.norm(y - naive.vandermonde(rates, N) @ amplitudes[:, 0]) ** 2
    assert misfit < naive.ridge_fit(y, RATES, 0)[1]
