import numpy as np
import pytest
from scipy.linalg import svdvals
from scipy.sparse.linalg import LinearOperator

import chordv_fast as cv

from .. import naive
from ..signals import crowded, five, noise


def impulse(n, at):
    return (np.arange(n) == at).astype(complex)


def equal_lines(n, count):
    """Orthogonal over (n + 1) / 2 points, so their singular values coincide."""
    return cv.simulate(n, np.arange(1, count + 1) * 3 / ((n + 1) // 2), 0)


def every_other(x):
    """Singular values come in exact pairs."""
    return x * (np.arange(len(x)) % 2)


SIGNALS = {
    "noise": noise(701),
    "noisy lines": five(1024, 0.03),
    "prime length": five(1009, 0.01),
    "high SNR": five(900, 1e-7),
    "crowded": crowded(1200, 60, 0.01),
    "rank below k": five(800),
    "rank one": np.ones(600, complex),
    "zeros": np.zeros(500, complex),
    "all values equal": impulse(601, 300),
    "equal and zero": impulse(600, 7),
    "repeated": equal_lines(799, 6),
    "repeated above noise": equal_lines(799, 6) + 1e-11 * noise(799),
    "pairs": every_other(noise(799)),
    "real": five(750, 0.02).real,
    "graded": np.exp(-((np.arange(900) / 150) ** 2)),
    "slowly graded": 1 / (1.0 + np.arange(900)),
}


def check_triplets(x, k, **options):
    matrix = naive.hankel(x)
    u, s, vh = cv.hankel_svd(x, k, **options)
    expected = svdvals(matrix)
    scale = expected[0] or 1.0
    assert np.abs(s - expected[:k]).max() <= 1e-10 * scale
    assert (np.diff(s) <= 0).all()
    np.testing.assert_allclose(u.conj().T @ u, np.eye(k), atol=1e-12)
    np.testing.assert_allclose(vh @ vh.conj().T, np.eye(k), atol=1e-12)
    assert np.linalg.norm(matrix @ vh.conj().T - u * s, axis=0).max() <= 1e-8 * scale
    assert np.linalg.norm(u.conj().T @ matrix - s[:, None] * vh, axis=1).max() <= 1e-8 * scale


@pytest.mark.parametrize("k", [1, 4, 20, 45])
@pytest.mark.parametrize("name", SIGNALS)
def test_matches_lapack(name, k):
    check_triplets(SIGNALS[name], k)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 16, 33])
def test_every_k_of_a_small_matrix(n):
    for k in range(1, (n + 1) // 2 + 1):
        check_triplets(noise(n, seed=k), k)


def test_restarts_when_values_are_crowded():
    t = np.arange(1501)
    check_triplets(np.exp(1j * np.pi * t**2 / 1501) + 1e-3 * noise(1501), 3)


def test_warm_start_good_or_useless():
    x = five(1024, 0.03)
    check_triplets(x, 8, start=cv.hankel_svd(x + 1e-3 * noise(1024), 8)[0])
    check_triplets(five(1024), 5, start=cv.hankel_svd(five(1024), 5)[0][:, 3:])


@pytest.mark.parametrize("n", [1, 2, 9, 64, 101])
def test_operator_equals_the_dense_matrix(n):
    x = noise(n)
    operator, matrix = cv.HankelOperator(x), naive.hankel(x)
    right, left = noise(matrix.shape[1], 3, seed=1), noise(matrix.shape[0], 3, seed=2)
    assert isinstance(operator, LinearOperator)
    assert operator.shape == matrix.shape
    np.testing.assert_allclose(operator @ right, matrix @ right, atol=1e-11)
    np.testing.assert_allclose(operator @ right[:, 0].real, matrix @ right[:, 0].real, atol=1e-11)
    np.testing.assert_allclose(operator.H @ left, matrix.conj().T @ left, atol=1e-11)
    np.testing.assert_allclose(operator.T @ left[:, 0], matrix.T @ left[:, 0], atol=1e-11)


@pytest.mark.parametrize("n", [100, 4099, 100_003])
def test_operator_adjoint(n):
    operator = cv.HankelOperator(noise(n))
    u, v = noise(operator.shape[0], seed=1), noise(operator.shape[1], seed=2)
    assert np.vdot(u, operator.matvec(v)) == pytest.approx(np.vdot(operator.rmatvec(u), v), rel=1e-11)


@pytest.mark.parametrize("k", [0, 51])
def test_k_out_of_range(k):
    with pytest.raises(ValueError, match="from 1 to 50"):
        cv.hankel_svd(noise(100), k)
