"""FFTs for convolution, where the order of the frequencies does not matter.

A *plan* is a matrix of twiddle factors, whose size is the transform's length. A long transform runs as
two passes of short ones over that matrix, which stay in cache: twice as fast at 2^20 points.
"""

from functools import lru_cache

import numpy as np
from rocket_fft import c2c, good_size

from .._types import Matrix, Vector
from .fortran import zcopy
from .jit import kernel

_LONGEST_SINGLE_PASS = 40_000
_ROWS = 250  # not a power of two, whose strides would share cache sets


def make_plan(n: int) -> Matrix:
    """Plan for at least n points. The length has small factors only, so a prime n costs no more."""
    if n <= _LONGEST_SINGLE_PASS:
        return np.ones((1, good_size(n, False)), np.complex128)
    columns = good_size(-(-n // _ROWS), False)
    return np.exp(-2j * np.pi / (_ROWS * columns) * np.outer(np.arange(_ROWS), np.arange(columns)))


@lru_cache(maxsize=64)
def fast_length_below(n: int) -> int:
    """The longest length up to n that has small factors only."""
    length = n
    while good_size(length, False) > n:
        length -= 1 + length // 512
    return int(good_size(length, False))


@kernel
def fft_along(grid: Matrix, axis: int, forward: bool) -> None:
    """Unscaled FFT of a matrix along one axis, in place."""
    axes = np.empty(1, np.int64)
    axes[0] = axis
    c2c(grid, grid, axes, forward, 1.0, 1)


@kernel
def forward(plan: Matrix, vector: Vector, grid: Matrix) -> None:
    """Fill `grid`, of the plan's shape, with the spectrum of the zero-padded vector."""
    flat, twiddles = grid.reshape(grid.size), plan.reshape(plan.size)
    zcopy((len(vector), vector, 1, flat, 1))
    padding = flat[len(vector) :]
    for i in range(len(padding)):
        padding[i] = 0
    if len(plan) > 1:
        fft_along(grid, 0, True)
        for i in range(len(flat)):
            flat[i] *= twiddles[i]
    fft_along(grid, 1, True)


@kernel
def inverse(plan: Matrix, grid: Matrix, out: Vector) -> None:
    """Undo `forward`, keeping the first len(out) points. Overwrites `grid`."""
    flat, twiddles = grid.reshape(grid.size), plan.reshape(plan.size)
    fft_along(grid, 1, False)
    if len(plan) > 1:
        for i in range(len(flat)):
            flat[i] *= twiddles[i].conjugate()
        fft_along(grid, 0, False)
    scale = 1.0 / len(flat)
    for i in range(len(out)):
        out[i] = complex(flat[i].real * scale, flat[i].imag * scale)
