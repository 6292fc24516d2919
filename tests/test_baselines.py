import numpy as np
import pytest

import chordv_fast as cv

from . import naive
from .signals import five, noise

Y = five(201, 0.03)


def test_tsvd_and_cadzow():
    once = naive.truncate(Y, 7)
    assert cv.nrmse(cv.baselines.tsvd(Y, 7), once) < 1e-7
    assert cv.nrmse(cv.baselines.cadzow(Y, 7, iterations=2), naive.truncate(once, 7)) < 1e-7


def test_rqrd():
    matrix = naive.hankel(Y)
    mixtures = np.random.default_rng(3).standard_normal((15, matrix.shape[1]))
    expected = naive.antidiagonal_means(naive.projector(mixtures @ matrix.T) @ matrix)
    assert cv.nrmse(cv.baselines.rqrd(Y, 15, rng=3), expected) < 1e-10


def test_hsvd():
    rates = np.log(naive.shift_poles(naive.left_vectors(Y, 7)))
    expected = naive.vandermonde(rates, len(Y)) @ naive.ridge_fit(Y, rates, 0)[0]
    assert cv.nrmse(cv.baselines.hsvd(Y, 7), expected) < 1e-7


def test_chord_minimises_its_objective():
    def objective(x):
        return np.linalg.norm(naive.hankel(x), "nuc") + 80 / 2 * np.linalg.norm(Y - x) ** 2

    x = cv.reference.chord(Y, 80)
    rivals = [0.98 * x, 1.02 * x, x + 0.02 * (Y - x), x + 1e-3 * noise(len(Y)), five(len(Y))]
    assert objective(x) < min(map(objective, rivals))
    assert cv.nrmse(cv.baselines.chord(Y), five(len(Y))) < 0.6 * cv.nrmse(Y, five(len(Y)))


def test_chord_states_its_limit():
    with pytest.raises(ValueError, match="4096"):
        cv.reference.chord(np.ones(4097))


def test_simulate_and_nrmse():
    clean = cv.simulate(1000, [0.1, -0.3], [0.01, 0], [1, 2j])
    np.testing.assert_allclose(clean, naive.vandermonde([0.2j * np.pi - 0.01, -0.6j * np.pi], 1000) @ [1, 2j])
    assert cv.simulate(10_000, 0, 0, 0, sigma=2, rng=0).imag.std() == pytest.approx(2, rel=0.03)
    assert cv.nrmse(1.1 * clean, clean) == pytest.approx(0.1)
    with pytest.raises(ValueError, match="negative"):
        cv.simulate(10, 0.1, -1)
    with pytest.raises(ValueError, match="shape"):
        cv.nrmse(clean[1:], clean)


@pytest.mark.parametrize(("n", "sigma"), [(17, 0.1), (200, 0.003), (201, 0.06), (200, 0.3)])
def test_matrix_free_chord_is_near_the_dense_one(n, sigma):
    y = five(n, sigma)
    assert cv.nrmse(cv.baselines.chord(y), cv.reference.chord(y)) < 0.02


def test_chord_takes_a_long_fid():
    assert cv.nrmse(cv.baselines.chord(five(2**16, 0.03)), five(2**16)) < 0.1
