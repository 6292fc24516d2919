"""The multiwavelet basis, and Vandermonde products through it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import cauchy, multiwavelet
from chordv_fast._linalg.vandermonde import coupling

from .. import naive
from ..signals import noise

RATES = np.array([0, 0.5j * np.pi, -0.01 + 1j, -0.0101 + 1.001j, -3 + 2j, -1e-4 - 3.14j, -1e-4 + 3.14j])
lengths = pytest.mark.parametrize("n", [8, 13, 64, 1009, 5000, 2**15])


@lengths
def test_basis_is_orthonormal(n):
    basis, x = multiwavelet.make_basis(n), noise(2, n)
    coefficients = multiwavelet.analyse(basis, x)
    assert_allclose(coefficients @ coefficients.conj().T, x @ x.conj().T, rtol=1e-9)
    assert_allclose(multiwavelet.synthesise(basis, coefficients), x, atol=1e-10)


@lengths
@pytest.mark.parametrize(("margin", "error"), [(multiwavelet.EXACT, 1e-9), (multiwavelet.ROOMY, 1e-4)])
def test_correlations_and_energy_through_a_view(n, margin, error):
    basis, x, both = multiwavelet.make_basis(n), noise(2, n), naive.tangents(RATES, n)
    view = multiwavelet.make_view(basis, RATES, margin)
    values, table = (
        multiwavelet.read(basis, view, multiwavelet.analyse(basis, x)),
        cauchy.tabulate(view, RATES),
    )
    sizes = np.linalg.norm(both, axis=0)[:, None] + 1
    assert_allclose(cauchy.correlations(view, values, table) / sizes, both.conj().T @ x.T / sizes, atol=error)
    c = noise(len(RATES), 2)
    lines = cauchy.plus_lines(view, 0 * values, table, c, 1.0)
    energy = np.linalg.norm(both[:, : len(RATES)] @ c) ** 2
    assert multiwavelet.inner_in(view, lines, lines) == pytest.approx(energy, rel=1e-8)


@lengths
def test_products_with_many_lines(n):
    rng = np.random.default_rng(0)
    rates = np.concatenate([RATES, -rng.uniform(0, 30, 40) / n + 1j * rng.uniform(-4, 4, 40)])
    basis, x, c, z = (
        multiwavelet.make_basis(n),
        noise(2, n),
        noise(len(rates), 2),
        naive.vandermonde(rates, n),
    )
    coefficients = multiwavelet.analyse(basis, x)
    sums = cauchy.correlate_all(basis, coefficients, rates, multiwavelet.EXACT)
    assert_allclose(sums, z.conj().T @ x.T, atol=1e-9 * np.sqrt(n))
    cauchy.add_all(basis, coefficients, rates, c, -1.0)
    assert_allclose(multiwavelet.synthesise(basis, coefficients), x - (z @ c).T, atol=1e-8)


def test_a_view_grows_as_log_n_and_knows_what_it_resolves():
    views = [
        multiwavelet.make_view(multiwavelet.make_basis(n), np.array([1j - 5 / n]), 1.8) for n in (2**8, 2**16)
    ]
    assert len(views[1].panels) < 3 * len(views[0].panels)
    assert multiwavelet.resolves(views[1], np.array([1.0001j]))
    assert not multiwavelet.resolves(views[1], np.array([1.1j]))


def test_coupling_is_the_squared_cosine():
    a, b = -0.01 + 1j, -0.02 + 1.1j
    z = naive.vandermonde([a, b], 20_000)
    z /= np.linalg.norm(z, axis=0)
    assert coupling(a, b, 20_000) == pytest.approx(abs(np.vdot(z[:, 0], z[:, 1])) ** 2, 0.03)
