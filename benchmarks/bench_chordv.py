"""The paper's algorithm, fast and dense, for a fixed number of iterations at rank 10."""

from functools import partial
from typing import Any

import chordv_fast as cv

from .signals import five_lines, noisy
from .sizes import LENGTHS, sized


class _TenIterations:
    param_names = ("n",)
    method: Any

    def setup(self, n: int) -> None:
        self.clean = five_lines(n)
        self.y = noisy(self.clean, 0.03)
        self.run = partial(type(self).method, rank=10, max_iter=10, tol=0)
        self.run(self.y[:200])

    def time_ten_iterations(self, n: int) -> None:
        self.run(self.y)

    def peakmem_ten_iterations(self, n: int) -> None:
        self.run(self.y)

    def track_nrmse(self, n: int) -> float:
        return cv.nrmse(self.run(self.y).fid, self.clean)


class Default(_TenIterations):
    params = sorted(LENGTHS + sized([], [10**4, 10**5, 100_003, 10**6]))  # tenfold steps, and a prime
    method = cv.chordv


class Exact(_TenIterations):
    params = LENGTHS[:4]
    method = partial(cv.chordv, exact=True)


class Reference(_TenIterations):
    params = sized([2**8], [2**10, 2**11])
    method = cv.reference.chordv
