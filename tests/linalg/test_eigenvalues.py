import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import eigenvalues

from ..signals import noise


def contraction(n, seed=0):
    """Like a shift operator: a corner of a unitary matrix, whose eigenvalues lie just inside the circle."""
    return np.linalg.qr(noise(n + 2, n + 2, seed=seed))[0][:n, :n].copy()


def assert_are_eigenvalues(found, matrix):
    distances = np.abs(found[:, None] - np.linalg.eigvals(matrix))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-12


@pytest.mark.parametrize("n", [1, 2, 7, 50])
def test_characteristic_polynomial_is_the_determinant(n):
    matrix, points = contraction(n), noise(5)
    expected = [np.linalg.det(point * np.eye(n) - matrix) for point in points]
    assert_allclose(eigenvalues.characteristic(eigenvalues.hessenberg(matrix), points), expected, rtol=1e-11)


@pytest.mark.parametrize("change", [0, 1e-4, 0.1, 10])
@pytest.mark.parametrize("n", [40, 131])
def test_the_iteration_alone_follows_them_however_far_they_move(n, change, monkeypatch):
    matrix = contraction(n)
    earlier = np.linalg.eigvals((matrix + change * contraction(n, seed=1)) / (1 + change))
    monkeypatch.delattr(eigenvalues, "eigenvalues")
    assert_are_eigenvalues(eigenvalues.moved_eigenvalues(matrix, earlier), matrix)


def test_equal_guesses_and_a_matrix_that_splits_are_left_to_lapack():
    matrix, diagonal = contraction(50), np.diag(noise(50))
    assert_are_eigenvalues(eigenvalues.moved_eigenvalues(matrix, np.zeros(50, complex)), matrix)
    assert_are_eigenvalues(eigenvalues.moved_eigenvalues(diagonal, noise(50, seed=1)), diagonal)
