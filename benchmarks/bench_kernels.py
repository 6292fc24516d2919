"""The kernels. Every `setup` makes a first call, which keeps compilation out of the timings."""

import numpy as np
from threadpoolctl import threadpool_limits

import chordv_fast as cv
from chordv_fast._linalg import convolution, hankel, vandermonde

from .signals import five_lines, noisy
from .sizes import LENGTHS

RANK = 10


class Kernels:
    params = (("hankel_apply", "antidiagonal_sums", "solve_diagonal", "add_lines", "correlate"), LENGTHS)
    param_names = ("kernel", "n")

    def setup(self, kernel: str, n: int) -> None:
        threadpool_limits(1)
        x, plan, (p, q) = noisy(five_lines(n), 0.03), convolution.make_plan(n), hankel.hankel_shape(n)
        rates = 1j * np.arange(RANK) - 5 / n
        left, right = np.tile(x[:p], (RANK, 1)), np.tile(x[:q], (RANK, 1))
        spectrum, ones, out = hankel.transform(plan, x), np.ones(RANK, complex), np.zeros(n, complex)

        def product() -> complex:
            hankel.hankel_apply(plan, spectrum, right, left)
            return left[0, 0]

        def lines() -> complex:
            out[5] = 0
            vandermonde.add_lines(out, rates, ones, 1.0)
            return out[5]

        # Each gives one entry of its answer, beside that entry by direct summation.
        self.run, self.expected = {
            "hankel_apply": (product, np.vdot(x[:q], x[:q])),
            "antidiagonal_sums": (
                lambda: hankel.antidiagonal_sums(plan, left, right)[q - 1],
                RANK * x[:q] @ x[:q][::-1],
            ),
            "solve_diagonal": (lambda: hankel.solve_diagonal(x, 1.0, x, 1.0, x, 1.0)[5], 3 * x[5] / 8),
            "add_lines": (lines, np.exp(5 * rates).sum()),
            "correlate": (
                lambda: vandermonde.correlate(x, rates)[1],
                np.vdot(np.exp(rates[1] * np.arange(n)), x),
            ),
        }[kernel]
        self.run()

    def time_kernel(self, kernel: str, n: int) -> None:
        self.run()

    def peakmem_kernel(self, kernel: str, n: int) -> None:
        self.run()

    def track_error(self, kernel: str, n: int) -> float:
        return float(abs(self.run() / self.expected - 1))


class HankelSvd:
    params = (LENGTHS, (5, 20))
    param_names = ("n", "k")

    def setup(self, n: int, k: int) -> None:
        self.x = noisy(five_lines(n), 0.03)
        cv.hankel_svd(self.x[:1024], k)

    def time_svd(self, n: int, k: int) -> None:
        cv.hankel_svd(self.x, k)

    def peakmem_svd(self, n: int, k: int) -> None:
        cv.hankel_svd(self.x, k)

    def track_residual(self, n: int, k: int) -> float:
        u, s, vh = cv.hankel_svd(self.x, k)
        return float(np.linalg.norm(cv.HankelOperator(self.x).H @ u - vh.conj().T * s, axis=0).max() / s[0])
