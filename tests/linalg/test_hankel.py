import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import convolution, hankel

from .. import naive
from ..signals import noise

LENGTHS = [5, 64, 101, 257]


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
