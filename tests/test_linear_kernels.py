"""The kernels under CHORD-V, each against its naive twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import svdvals

from chordv_fast._kernels import (
    admm,
    convolution,
    dense,
    fourier,
    hankel,
    lanczos,
    orthogonal,
    thresholding,
    vandermonde,
)
from chordv_fast._kernels.fortran import ADJOINT, PLAIN, TRANSPOSE

from . import naive
from .signals import five, noise

LENGTHS = [5, 64, 101, 257]
RATES = np.array([0, 1e-9j, -0.01 + 1j, -0.0101 + 1.001j, -3 + 2j, -1e-4 - 3.1j, -1e-4 + 3.1j])


def test_dense_products_and_factorisations():
    a, b = noise(6, 4), noise(6, 4, seed=1)
    assert_allclose(dense.multiply(a, ADJOINT, b, PLAIN), a.conj().T @ b)
    assert_allclose(dense.multiply(a, PLAIN, b, TRANSPOSE), a @ b.T)
    assert dense.energy(a[0]) == pytest.approx(np.linalg.norm(a[0]) ** 2)
    u, s, vh = dense.svd(a)
    assert_allclose(s, svdvals(a))
    assert_allclose((u * s) @ vh, a)
    gram = a.conj().T @ a
    whiten = dense.inverse_factor(gram, 0.5)
    assert_allclose(whiten.conj().T @ whiten, np.linalg.inv(gram + 0.5 * np.eye(4)))
    assert_allclose(dense.cholesky_solve(dense.cholesky(gram, 0.0), b[0]), np.linalg.solve(gram, b[0]))
    assert_allclose(np.sort(dense.eigenvalues(b[:4].copy())), np.sort(np.linalg.eigvals(b[:4])))


@pytest.mark.parametrize("n", [5, 1024, 2500])
def test_coordinates_of_lines(n):
    basis = noise(3, n)
    expected = naive.vandermonde(RATES, n).T @ basis.conj().T
    assert_allclose(vandermonde.coordinates(RATES, basis), expected, atol=1e-10)


def test_fast_length_below():
    for n in [1, 2, 13, 127, 1021, 49_152, 100_003]:
        length = fourier.fast_length_below(n)
        assert 0.9 * n <= length <= n
        assert 2310**20 % length == 0


@pytest.mark.parametrize("n", LENGTHS)
def test_hankel_product_and_adjoint(n):
    x, plan = noise(n), convolution.make_plan(n)
    matrix, spectrum = naive.hankel(x), hankel.transform(plan, x)
    for side in (matrix, matrix.T):
        rows, out = noise(3, side.shape[1], seed=1), np.empty((3, side.shape[0]), complex)
        hankel.hankel_apply(plan, spectrum, rows, out)
        assert_allclose(out, rows.conj() @ side.T, atol=1e-11)


@pytest.mark.parametrize("n", LENGTHS)
def test_antidiagonal_sums_are_the_adjoint_of_the_hankel_map(n):
    x, (p, q) = noise(n), hankel.hankel_shape(n)
    left, right = noise(3, p, seed=1), noise(3, q, seed=2)
    sums = hankel.antidiagonal_sums(convolution.make_plan(n), left, right)
    assert_allclose(sums, naive.antidiagonal_sums(left.T @ right), atol=1e-11)
    assert np.vdot(x, sums) == pytest.approx(np.vdot(naive.hankel(x), left.T @ right))


@pytest.mark.parametrize("n", LENGTHS)
def test_diagonal_solve(n):
    y, model, pull = noise(3, n)
    x = hankel.solve_diagonal(y, 2.0, model, 0.3, pull, 0.7)
    assert_allclose(2.3 * x + 0.7 * naive.antidiagonal_sums(naive.hankel(x)), 2 * y + 0.3 * model + pull)
    assert_allclose(hankel.antidiagonal_lengths(n), naive.antidiagonal_sums(naive.hankel(np.ones(n))))


@pytest.mark.parametrize("n", [*LENGTHS, 5000])
def test_vandermonde_products_and_adjoint(n):
    x, c, both = noise(n), noise(len(RATES), seed=1), naive.tangents(RATES, n)
    model = np.zeros(n, complex)
    vandermonde.add_lines(model, RATES, c, 1.0)
    sums = vandermonde.correlate(x, RATES, 2)
    assert_allclose(model, both[:, : len(RATES)] @ c, atol=1e-10)
    assert_allclose(sums.ravel(), both.conj().T @ x, rtol=1e-9)
    assert np.vdot(x, model) == pytest.approx(np.vdot(sums[0], c))


@pytest.mark.parametrize("n", [*LENGTHS, 5000])
def test_gram_in_closed_form(n):
    z, tz = np.hsplit(naive.tangents(RATES, n), 2)
    expected = np.vstack([z.conj().T @ z, z.conj().T @ tz, tz.conj().T @ tz])
    assert_allclose(vandermonde.gram(RATES, n, 3), expected, rtol=1e-8, atol=1e-9)


def test_amplitudes():
    x = noise(300)
    amplitudes, model = vandermonde.fit_amplitudes(x, RATES, 0.01)
    assert_allclose(amplitudes, naive.ridge_fit(x, RATES, 0.01)[0], rtol=1e-8)
    assert_allclose(model, naive.vandermonde(RATES, 300) @ amplitudes, atol=1e-11)


def test_poles_from_shift_invariance():
    u = naive.left_vectors(five(200, 0.05), 12)
    poles = np.exp(vandermonde.shift_rates(u.T.copy()))
    assert_allclose(np.sort(poles), np.sort(naive.shift_poles(u)), atol=1e-11)


@pytest.mark.parametrize("blend", [1, 1e-2, 1e-7, 0])
def test_orthonormalize_keeps_the_span_however_dependent(blend):
    original = noise(5, 40)
    original[3] = original[1] + blend * original[3]
    rows = original.copy()
    orthogonal.orthonormalize(rows, 0)
    assert_allclose(rows @ rows.conj().T, np.eye(5), atol=1e-13)
    assert_allclose(original @ rows.conj().T @ rows, original, atol=1e-12)


def test_leading_subspace_counts_values_above_the_floor():
    x, plan = five(256, 0.003), convolution.make_plan(256)
    left = lanczos.leading_subspace(plan, hankel.transform(plan, x), 256, 30, 0.15)
    assert len(left) == np.count_nonzero(svdvals(naive.hankel(x)) > 0.15) == 5
    assert_allclose(naive.projector(left), naive.projector(naive.left_vectors(x, 5).T), atol=1e-8)


def test_tracking_is_one_power_step():
    x, plan, start = five(128, 0.05), convolution.make_plan(128), noise(4, 65)
    matrix = naive.hankel(x)
    left = start.copy()
    lanczos.track_subspace(plan, hankel.transform(plan, x), 128, left)
    assert_allclose(
        naive.projector(left), naive.projector((matrix @ matrix.conj().T @ start.T).T), atol=1e-11
    )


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
