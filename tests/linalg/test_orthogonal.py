import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import orthogonal

from ..signals import noise


@pytest.mark.parametrize("blend", [1, 1e-2, 1e-7, 0])
def test_orthonormalize_keeps_the_span_however_dependent(blend):
    original = noise(5, 40)
    original[3] = original[1] + blend * original[3]
    rows = original.copy()
    orthogonal.orthonormalize(rows, 0)
    assert_allclose(rows @ rows.conj().T, np.eye(5), atol=1e-13)
    assert_allclose(original @ rows.conj().T @ rows, original, atol=1e-12)
