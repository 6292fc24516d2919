""".ci/run repeats these on the oldest threadpoolctl that is allowed."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from chordv_fast._runtime import blas_threads
from chordv_fast._runtime.threads import Threads


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def overlapping_calls(look):
    """The first thread in is the first out, and stays alive. Yields what each sees, and then both after."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        holds = {pool: blas_threads.single_blas_thread() for pool in (first, second)}
        for pool, hold in holds.items():
            pool.submit(hold.__enter__).result()
        for pool, hold in holds.items():
            yield pool.submit(look).result()
            pool.submit(hold.__exit__, None, None, None).result()
        for pool in holds:
            yield pool.submit(look).result()


@pytest.mark.skipif(counts() <= {1}, reason="BLAS has one thread here anyway")
def test_overlapping_calls_restore_the_limit_and_leave_it_to_the_user():
    before, seen = counts(), overlapping_calls(counts)
    assert [next(seen) for _ in range(4)] == [{1}, {1}, before, before]
    with threadpool_limits(1):
        assert counts() == {1}
    assert counts() == before


class Mkl:
    """Limits are per thread; 0 follows the process's, and setting one returns the last."""

    internal_api = "mkl"

    def __init__(self):
        self.process, self.local = 8, threading.local()

    def get_num_threads(self):
        return getattr(self.local, "count", 0) or self.process

    def set_num_threads(self, count):
        last, self.local.count = getattr(self.local, "count", 0), count
        return last


def test_limits_that_are_per_thread(monkeypatch):
    mkl = Mkl()
    libraries = [blas_threads._Library(mkl)]
    monkeypatch.setattr(blas_threads, "_libraries", lambda: libraries)
    assert list(overlapping_calls(mkl.get_num_threads)) == [1, 1, 8, 8]
    with blas_threads.single_blas_thread(), Threads(2) as threads:
        assert list(threads.stream(lambda _: mkl.get_num_threads(), range(4))) == [1] * 4
    mkl.process = 3
    assert mkl.get_num_threads() == 3
