import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._admm import loop as admm
from chordv_fast._admm import thresholding
from chordv_fast._linalg import convolution

from .. import naive
from ..signals import noise

RATES = np.array([0, 1e-9j, -0.01 + 1j, -0.0101 + 1.001j, -3 + 2j, -1e-4 - 3.1j, -1e-4 + 3.1j])


@pytest.mark.parametrize("warm", [True, False])
def test_start_and_thresholding_on_thin_factors(warm):
    n, beta, tau, rates, c = 61, 0.8, 0.5, RATES[2:5], noise(3)
    model = naive.vandermonde(rates, n) @ c
    rx = naive.hankel(model)
    d = np.zeros_like(rx) if warm else np.ones_like(rx)
    dual, pull = admm.initial_state(model, beta, warm)
    assert_allclose(pull, naive.antidiagonal_sums(beta * rx * warm - d), atol=1e-11)

    dual, pull = thresholding.update_multiplier(convolution.make_plan(n), dual, rates, c, beta, tau, True)
    x = naive.soft_threshold(rx + d / beta, 1 / beta)
    d = d + tau * (rx - x)
    left, core, right = thresholding.compress(dual)
    assert_allclose(left.T @ core @ right, d, atol=1e-10)
    assert_allclose(pull, naive.antidiagonal_sums(beta * x - d), atol=1e-10)
    assert admm.relative_change(model, pull) == pytest.approx(
        np.linalg.norm(model - pull) / np.linalg.norm(model)
    )
