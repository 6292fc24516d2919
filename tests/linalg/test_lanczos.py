import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import svdvals

from chordv_fast._linalg import convolution, hankel, lanczos

from .. import naive
from ..signals import five, noise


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
