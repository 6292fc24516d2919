import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares as scipy_least_squares

from chordv_fast._denoise.fit import least_squares
from chordv_fast._linalg.multiwavelet import inner_in

from .. import naive
from ..signals import noise
from .three_lines import AMPLITUDES, RATES, SIGNAL, N, problem


def test_projection():
    y = SIGNAL + noise(N)
    cost, amplitudes, normal = least_squares.project(problem(y, 0.1), RATES, np.ones((3, 1), complex))
    c, expected_cost = naive.ridge_fit(y, RATES, 0.1)
    z, tz = np.hsplit(naive.tangents(RATES, N), 2)
    outside = tz - z @ np.linalg.solve(z.conj().T @ z + 0.1 * np.eye(3), z.conj().T @ tz)
    # The view leaves out the part of the noise that no line can reach.
    unseen = np.linalg.norm(y) ** 2 - inner_in(problem(y).local, *[problem(y).target] * 2)
    assert cost + unseen == pytest.approx(expected_cost)
    assert_allclose(amplitudes[:, 0], c)
    assert_allclose(np.triu(normal[3:, 3:6]), np.triu(tz.conj().T @ outside))
    assert_allclose(normal[3:, 6], tz.conj().T @ (y - z @ c))


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("growth", [0, 0.007], ids=["free", "at zero decay"])
def test_refit_reaches_scipys_minimum(rows, growth):
    truth = RATES + np.array([0, 0, growth])
    ys = 3 * noise(rows, 3, seed=1) @ naive.vandermonde(truth, N).T + 0.1 * noise(rows, N)

    def residual(parts):
        z = naive.vandermonde(parts.view(complex), N)
        return (ys.T - z @ np.linalg.lstsq(z, ys.T)[0]).ravel().view(float)

    bounds = -np.inf, [0, np.inf] * 3
    best = scipy_least_squares(
        residual, RATES.view(float), bounds=bounds, x_scale=1e-3, xtol=1e-14, ftol=1e-14
    )
    rates, amplitudes = RATES - 0.004j, np.ones((3, rows), complex)
    for _ in range(4):  # it stops early when it crawls
        _, rates, amplitudes, converged, _ = least_squares.refit(problem(ys), rates, amplitudes, 30, np.inf)
    assert converged
    assert np.sum(residual(rates.view(float)) ** 2) == pytest.approx(2 * best.cost)
    assert_allclose(rates, best.x.view(complex), atol=1e-6)


def test_variances_invert_the_fisher_matrix():
    both = naive.tangents(RATES, N)
    held, free = (np.diag(np.linalg.inv(z.conj().T @ z)).real for z in (both[:, :3], both))
    assert_allclose(
        least_squares.variances(RATES, AMPLITUDES[:, None].copy(), N, 0.0, 0.0).ravel(), [*held, *free]
    )
