import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg.elimination import back_substitute, eliminate, new_system

from ..signals import noise


def system_for(vectors, right):
    size = vectors.shape[1]
    system = np.array(new_system(size, right.shape[1]))
    matrix = vectors.conj().T @ vectors
    system[:, :size], system[:, size : size + right.shape[1]] = np.triu(matrix), right
    return matrix, system


@pytest.mark.parametrize(("size", "k"), [(1, 1), (7, 7), (12, 5), (33, 17)])
def test_solution_and_schur_complement(size, k):
    right = noise(size, 3, seed=1)
    a, system = system_for(noise(50, size), right)
    solution = back_substitute(system, eliminate(system, k), 3)
    assert_allclose(solution, np.linalg.solve(a[:k, :k], right[:k]))
    schur = a[k:, k:] - a[k:, :k] @ np.linalg.solve(a[:k, :k], a[:k, k:])
    assert_allclose(np.triu(system[k:, k:size]), np.triu(schur))
    assert_allclose(system[k:, size : size + 3], right[k:] - a[k:, :k] @ solution)


def test_a_dependent_unknown_is_held_at_zero():
    vectors = noise(20, 2)[:, [0, 0, 1]]
    _, system = system_for(vectors, vectors.conj().T @ vectors @ np.array([[1], [1], [3]]))
    assert_allclose(back_substitute(system, eliminate(system, 3), 1)[:, 0], [2, 0, 3])
