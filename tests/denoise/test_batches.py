import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import chordv_fast as cv

from ..signals import crowded, five

ROWS = np.array([five(1024, 0.01 * (1 + seed), seed) * 10.0**seed for seed in range(6)])


@pytest.fixture(scope="module")
def singles():
    return np.array([cv.denoise(row).fid for row in ROWS])


def test_each_row_equals_its_own_run(singles):
    result = cv.denoise(ROWS.reshape(2, 3, -1).transpose(0, 2, 1), axis=1)
    assert_array_equal(result.fid.transpose(0, 2, 1).reshape(ROWS.shape), singles)
    assert result.sigma.shape == result.peaks.shape == result.converged.shape == (2, 3)
    assert result.sigma[1, 2] == cv.denoise(ROWS[5]).sigma
    assert str(result).startswith("6 FIDs")


def test_threads_do_not_change_one_fid():
    y = crowded(8192, 100, 0.05)
    assert_array_equal(cv.denoise(y, workers=3).fid, cv.denoise(y, workers=1).fid)


@pytest.mark.parametrize("y", [ROWS, crowded(8192, 100, 0.05)], ids=["batch", "single"])
def test_progress_rises_to_its_total(y):
    calls = []
    cv.denoise(y, progress=lambda *counts: calls.append(counts))
    assert len(calls) >= 4
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]


def test_calls_from_threads(singles):
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal([result.fid for result in pool.map(cv.denoise, ROWS)], singles)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_after_a_fork(singles):
    cv.denoise(ROWS)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert_array_equal(pool.submit(cv.denoise, ROWS).result(60).fid, singles)
        assert_array_equal(cv.denoise(ROWS, executor=pool).fid, singles)


def test_on_a_dask_cluster(singles):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        assert_array_equal(cv.denoise(ROWS, executor=client.get_executor()).fid, singles)
