"""`chordv compare`."""

import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import reference
from .._admm.solver import chordv
from .._files.reading import read
from .._result import ConvergenceWarning, Result
from .console import ProgressBar, compile_notice


def run(arguments: Namespace) -> int:
    fid = read(arguments.input).fid
    y = fid.reshape(-1, fid.shape[-1])[0, : arguments.points]
    rank, limit = arguments.rank or max(min(10, len(y) // 4), 1), arguments.iterations

    def timed(method: Callable[..., Result]) -> tuple[Result, float]:
        start = time.perf_counter()
        return method(y, rank, max_iter=limit), time.perf_counter() - start

    warnings.simplefilter("ignore", ConvergenceWarning)  # all three stop at the same limit
    with compile_notice():
        with ProgressBar() as progress:
            reference.chordv(np.arange(8), 1, max_iter=1)  # keeps loading out of the timings, as below
            dense, dense_seconds = timed(partial(reference.chordv, callback=lambda k, *_: progress(k, limit)))
        print(f"{len(y)} points, rank {rank}")
        print(f"{'':20}{'iterations':>10}{'seconds':>10}{'faster':>9}{'distance':>10}")
        print(f"{'dense reference':20}{dense.iterations:10}{dense_seconds:10.4f}")
        for name, exact in (("fast, exact=True", True), ("fast, default", False)):
            chordv(y, rank, max_iter=2, tol=1e-300, exact=exact)
            fast, seconds = timed(partial(chordv, exact=exact))
            distance = np.linalg.norm(fast.fid - dense.fid) / (np.linalg.norm(dense.fid) or 1)
            faster = dense_seconds / seconds
            print(f"{name:20}{fast.iterations:10}{seconds:10.4f}{faster:8.0f}x{distance:10.1e}")
    return 0
