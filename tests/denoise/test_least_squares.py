import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares as scipy_least_squares

from chordv_fast._denoise.fit import least_squares

from .. import naive
from ..signals import noise
from .three_lines import AMPLITUDES, RATES, SIGNAL, N


def test_projection():
    y = SIGNAL + noise(N)
    cost, amplitudes, curvature, slope = least_squares.project(y, RATES, np.ones(3, complex), 0.1)
    c, expected_cost = naive.ridge_fit(y, RATES, 0.1)
    z, tz = np.hsplit(naive.tangents(RATES, N), 2)
    outside = tz - z @ np.linalg.solve(z.conj().T @ z + 0.1 * np.eye(3), z.conj().T @ tz)
    assert cost == pytest.approx(expected_cost)
    assert_allclose(amplitudes, c)
    assert_allclose(curvature, tz.conj().T @ outside)
    assert_allclose(slope, tz.conj().T @ (y - z @ c))


def test_refit_reaches_scipys_minimum():
    y = SIGNAL + 0.1 * noise(N)

    def residual(parts):
        rates = parts.view(complex)
        return (y - naive.vandermonde(rates, N) @ naive.ridge_fit(y, rates, 0)[0]).view(float)

    best = scipy_least_squares(residual, RATES.view(float), x_scale=1e-3)
    cost, rates, _, converged = least_squares.refit(y, RATES - 0.004j, AMPLITUDES, 0.0, 1e-6, 30, np.inf)
    assert converged
    assert cost == pytest.approx(2 * best.cost)
    assert_allclose(rates, best.x.view(complex), atol=1e-6)


def test_variances_invert_the_fisher_matrix():
    both = naive.tangents(RATES, N)
    held, free = (np.diag(np.linalg.inv(z.conj().T @ z)).real for z in (both[:, :3], both))
    assert_allclose(least_squares.variances(RATES, AMPLITUDES, N, 0.0, 0.0).ravel(), [*held, *free])
