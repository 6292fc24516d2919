import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import svdvals

from chordv_fast._linalg import dense
from chordv_fast._runtime.fortran import ADJOINT, PLAIN, TRANSPOSE

from ..signals import noise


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
