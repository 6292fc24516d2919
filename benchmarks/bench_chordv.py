"""The paper's algorithm, fast and dense, at rank 10 and at the ranks that spectra need."""

from functools import partial
from typing import Any

import chordv_fast as cv

from .signals import five_lines, multiplets, noisy
from .sizes import LENGTHS, SMALL, sized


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


class ToConvergence:
    """By points and rank, with one line for each unit of the rank."""

    params = ([(2048, 12), (16384, 40), (8192, 60), (16384, 120), (32768, 200)][: 1 if SMALL else None],)
    param_names = ("size",)
    timeout = 300

    def setup(self, size: tuple[int, int]) -> None:
        self.clean = multiplets(*size)
        self.y = noisy(self.clean, 0.01)
        cv.chordv(self.y, 2, max_iter=2, tol=0)

    def time_chordv(self, size: tuple[int, int]) -> None:
        cv.chordv(self.y, size[1])

    def track_nrmse(self, size: tuple[int, int]) -> float:
        return cv.nrmse(cv.chordv(self.y, size[1]).fid, self.clean)


class LongAtRank50:
    timeout = 300

    def peakmem_three_iterations(self) -> None:
        cv.chordv(noisy(multiplets(2**12 if SMALL else 2**20, 50), 0.01), 50, max_iter=3, tol=0)


class Chord:
    params = sized([768], [2**13, 2**16])
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.y = noisy(five_lines(n), 0.03)
        cv.baselines.chord(self.y[:64])

    def time_chord(self, n: int) -> None:
        cv.baselines.chord(self.y)

    def track_nrmse(self, n: int) -> float:
        return cv.nrmse(cv.baselines.chord(self.y), five_lines(n))
