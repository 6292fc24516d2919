import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import vandermonde

from .. import naive
from ..signals import five, noise

LENGTHS = [5, 64, 101, 257]
RATES = np.array([0, 1e-9j, -0.01 + 1j, -0.0101 + 1.001j, -3 + 2j, -1e-4 - 3.1j, -1e-4 + 3.1j])


@pytest.mark.parametrize("n", [*LENGTHS, 5000])
def test_vandermonde_products_and_adjoint(n):
    x, c, both = noise(n), noise(len(RATES), seed=1), naive.tangents(RATES, n)
    model = np.zeros(n, complex)
    vandermonde.add_lines(model, RATES, c, 1.0)
    sums = vandermonde.correlate(x, RATES)
    assert_allclose(model, both[:, : len(RATES)] @ c, atol=1e-10)
    assert_allclose(sums, both[:, : len(RATES)].conj().T @ x, rtol=1e-9)
    assert np.vdot(x, model) == pytest.approx(np.vdot(sums, c))


@pytest.mark.parametrize("n", [*LENGTHS, 5000])
def test_gram_in_closed_form(n):
    z, tz = np.hsplit(naive.tangents(RATES, n), 2)
    expected = np.vstack([z.conj().T @ z, z.conj().T @ tz, tz.conj().T @ tz])
    assert_allclose(vandermonde.gram(RATES, len(RATES), n, 3), expected, rtol=1e-8, atol=1e-9)
    assert_allclose(vandermonde.gram(RATES, 2, n, 1), expected[:2], rtol=1e-8, atol=1e-9)


def test_amplitudes():
    x = noise(300)
    amplitudes, model = vandermonde.fit_amplitudes(x, RATES, 0.01)
    assert_allclose(amplitudes, naive.ridge_fit(x, RATES, 0.01)[0], rtol=1e-8)
    assert_allclose(model, naive.vandermonde(RATES, 300) @ amplitudes, atol=1e-11)


@pytest.mark.parametrize("growth", [0.0, 0.002])
def test_poles_from_shift_invariance(growth):
    u = naive.left_vectors(five(200, 0.05), 12)
    poles = np.exp(vandermonde.shift_rates(u.T.copy(), growth))
    assert_allclose(np.sort(poles), np.sort(naive.shift_poles(u, growth)), atol=1e-11)
