"""Library FFTs, with frequencies in their usual order."""

import math
from functools import lru_cache

import numpy as np
from rocket_fft import c2c, good_size

from .._runtime.jit import helper, kernel
from .._runtime.threads import Threads
from .._types import Complex, IndexVector, Matrix, Real, RealVector, SingleVector
from .dense import new_index_matrix, new_matrix

_LANES = 16
_STRIP = 28  # rows or columns at a time; a power of two of them would collide in the cache
_MOST_OBLONG = 8  # times longer than a square's, a grid's rows still fit in the cache


@helper
def fast_length(n: int) -> int:
    """Return a length of n or more. The library is twice as quick on those that fill its SIMD registers."""
    return good_size(n, False) if n < 8 * _LANES else _LANES * good_size((n + _LANES - 1) // _LANES, True)


@lru_cache(maxsize=64)
def fast_length_below(n: int) -> int:
    """Return the longest length up to n that has small factors only."""
    length = n
    while good_size(length, False) > n:
        length -= 1 + length // 512
    return int(good_size(length, False))


def sine_bell(n: int) -> Real:
    """Return a window whose squares sum to 1 over half-overlapping frames. Its powers leak less."""
    return np.sin(np.pi * (np.arange(n) + 0.5) / n)


@kernel
def fft_single(vector: SingleVector) -> None:
    """Transform in place in single precision, which halves memory and time where seven digits will do."""
    axes = np.empty(1, np.int64)
    axes[0] = 0
    c2c(vector, vector, axes, True, 1.0, 1)


@kernel
def fft_along(grid: Matrix, axis: int, forward: bool) -> None:
    """Replace the grid by its unscaled FFT along one axis."""
    axes = np.empty(1, np.int64)
    axes[0] = axis
    c2c(grid, grid, axes, forward, 1.0, 1)


def unitary(x: Complex, forward: bool, size: int | None = None) -> Complex:
    """Return the orthonormal FFT of x, padded to `size`, in half of SciPy's time."""
    out = np.zeros((1, size or len(x)), complex)
    np.multiply(x, out.size**-0.5, out=out[0, : len(x)])
    fft_along(out, 1, forward)
    return out[0]


def long_unitary(x: Complex, forward: bool, threads: Threads) -> Complex:
    """Do as `unitary`, as short FFTs that stay in cache and can be shared (Bailey, J. Supercomput. 4, 23)."""
    n, root = len(x), math.isqrt(len(x))
    rows = next((rows for rows in range(root, root // _MOST_OBLONG, -1) if n % rows == 0), 0)
    if not rows:
        return unitary(x, forward)
    out, turns = (
        np.empty((rows, n // rows), complex),
        (-2j if forward else 2j) * np.pi / n * np.arange(n // rows),
    )
    twiddles = np.exp(np.outer(np.arange(_STRIP), turns)) / math.sqrt(n)

    def along_rows(first: int) -> None:
        strip = out[first : first + _STRIP]
        strip[:] = x.reshape(-1, rows)[:, first : first + _STRIP].copy().T
        fft_along(strip, 1, forward)
        strip *= twiddles[: len(strip)] * np.exp(first * turns)

    def along_columns(first: int) -> None:
        fft_along(strip := out[:, first : first + _STRIP].copy(), 0, forward)
        out[:, first : first + _STRIP] = strip

    threads.map(along_rows, range(0, rows, _STRIP))
    threads.map(along_columns, range(0, n // rows, _STRIP))
    return out.ravel()


@kernel
def short_time_spectra(rows: Matrix, window: RealVector, starts: IndexVector) -> Matrix:
    """Return the spectra of each row's frames, one row after another. A row is zero beyond its ends."""
    frame, frames = len(window), len(starts)
    spectra = new_matrix(len(rows) * frames, frame)
    for index in range(len(spectra)):
        start = starts[index % frames]
        skip = max(-start, 0)
        part, weights = rows[index // frames, start + skip : start + frame], window[skip:]
        out = spectra[index, skip:]
        for t in range(len(part)):
            out[t] = complex(part[t].real * weights[t], part[t].imag * weights[t])
    fft_along(spectra, 1, True)
    return spectra


@kernel
def even_starts(first: int, last: int, frames: int) -> IndexVector:
    starts = new_index_matrix(1, frames)[0]
    for f in range(frames):
        starts[f] = first + f * (last - first) // max(frames - 1, 1)
    return starts
