import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._linalg import block_lanczos, convolution, hankel, tall
from chordv_fast._runtime.threads import Threads

from .. import naive
from ..processes import in_new_process
from ..signals import five, noise

precisions = pytest.mark.parametrize(("dtype", "error"), [(np.complex64, 1e-5), (np.complex128, 1e-12)])


def assert_close(found, right, error):
    assert_allclose(found, right, atol=error * np.abs(right).max())


@precisions
@pytest.mark.parametrize("n", [90, 91])
def test_hankel_products_in_place(n, dtype, error):
    x, plan, start = noise(n), convolution.make_plan(n), noise(3, n // 2 + 1, seed=1)
    rows, q = start.astype(dtype), (n + 1) // 2
    tall.apply_hankel(plan, hankel.transform(plan, x), q, rows, Threads())
    assert_close(rows, start[:, :q].conj() @ naive.hankel(x).T, error)


@precisions
@pytest.mark.parametrize(("count", "points"), [(1, 5), (2, 25), (4, 481), (7, 9001), (13, 1000), (93, 1100)])
def test_grams_and_combinations(count, points, dtype, error):
    start, lower = noise(count, points), np.tril(noise(count, count, seed=1))
    rows = start.astype(dtype)
    gram, shift = tall.grams(rows, Threads())
    assert_close(np.tril(gram), np.tril(start @ start.conj().T), error)
    assert_close(shift, start[:, 1:] @ start[:, :-1].conj().T, error)
    for span in tall.spans(points, rows):
        tall.combine(lower.astype(dtype), rows, span)
    assert_close(rows, lower @ start, error)


@precisions
@pytest.mark.parametrize("rank", [5, 40])
def test_block_lanczos_finds_the_vectors_above_the_noise(rank, dtype, error):
    x, plan = five(601, 0.003), convolution.make_plan(601)
    rows = block_lanczos.leading_vectors(plan, hankel.transform(plan, x), 601, rank, dtype, Threads())
    assert rows.shape == (rank, 301)
    assert_close(naive.projector(rows[:5]), naive.projector(naive.left_vectors(x, 5).T), 1e-4)


def test_the_tiles_for_narrow_registers(tmp_path):
    code = "from tests.linalg.test_tall import *; test_grams_and_combinations(13, 1000, np.complex64, 1e-5)"
    done = in_new_process(code, check=False, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    assert done.returncode == 0, done.stderr
