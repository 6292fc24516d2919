"""Denoise a series block by block in its two-dimensional spectrum, with no lines and no search.

A small block of the spectrum holds a few peaks, ridges and tails, so it is of low rank whatever their shapes.
Each block is cut to the singular values that noise cannot give, as in local PCA. Transformed back to time,
what is left of it fills only some cells, and the others are dropped too. Blocks overlap by half.
"""

import math

import numpy as np
from scipy import fft

from ..._linalg.dense import copy_of, energy, highest, new_real_matrix, new_reals, new_vector
from ..._linalg.fourier import sine_bell
from ..._runtime.fortran import ADJOINT, PLAIN, zaxpy, zgemv, zgerc
from ..._runtime.jit import kernel
from ..._runtime.threads import Threads
from ..._types import Complex, Matrix, Real, RealMatrix
from .low_rank import EDGE_MARGIN, edge

_SIDE = 16  # bins; blocks of 32 leave more noise, and miss more weak peaks
_POWER_STEPS = 6  # of the power method, at most; what an inexact vector misses, the next one takes
_SETTLED = 1.01  # a step that gains less than this factor is the last
_EMPTY_CELL = 4.0  # noise variances: a cell with less is better dropped
_STRIP = 2**15  # points in a task, which stay in cache


def denoise_blocks(rows: Complex, threads: Threads) -> tuple[Complex, float]:
    """Return the estimate of rows in unit noise, and its degrees of freedom."""
    count, n = rows.shape
    is_split = count > 2 * _SIDE
    height = _SIDE if is_split else count
    width = min(max(_SIDE, _SIDE**2 // height // _SIDE * _SIDE), n // 2 * 2)
    shape = _padded(count, height // 2) if is_split else count, _padded(n, width // 2)
    spectrum = fft.fftn(rows, shape if is_split else shape[1:], (0, 1) if is_split else (1,))
    spectrum /= math.sqrt(rows.size if is_split else n)
    wrapped = np.pad(spectrum, [(0, height // 2 * is_split), (0, width // 2)], "wrap")
    everywhere = np.lib.stride_tricks.sliding_window_view(wrapped, (height, width))
    blocks = everywhere[:: max(height // 2, 1), :: width // 2]
    window = np.outer(sine_bell(height) if is_split else np.ones(height), sine_bell(width))
    step = max(_STRIP // window.size, 1)
    strips = [(down, first) for down in range(len(blocks)) for first in range(0, blocks.shape[1], step)]
    found = threads.map(lambda at: _denoise_strip(blocks[at[0], at[1] :][:step], window, is_split), strips)
    kept = np.zeros_like(wrapped)
    for (down, first), (strip, _) in zip(strips, found, strict=True):
        top, left = down * height // 2, first * width // 2
        kept[top : top + height, left : left + strip.shape[1]] += strip
    kept[: len(kept) - shape[0]] += kept[shape[0] :]
    kept[:, : width // 2] += kept[:, shape[1] :]
    values = fft.ifftn(kept[: shape[0], : shape[1]], axes=(0, 1) if is_split else (1,))[:count, :n]
    values *= math.sqrt(rows.size if is_split else n)
    return values, rows.size * sum(freedom for _, freedom in found) / blocks.size


def _padded(size: int, hop: int) -> int:
    return hop * fft.next_fast_len(-(-size // hop))


def _denoise_strip(blocks: Complex, window: Real, is_split: bool) -> tuple[Complex, float]:
    """Return the sum of a row of overlapping blocks, each denoised, and their degrees of freedom."""
    count, height, width = blocks.shape
    flat = blocks.reshape(count, -1).copy()
    ranks = truncate_blocks(flat, height, edge(height, width) + EDGE_MARGIN)[0]
    axes = (1, 2) if is_split else (2,)
    held = np.flatnonzero(ranks)
    tapered = flat[held].reshape(-1, height, width) * window
    cells = fft.fftn(tapered, axes=axes, norm="ortho", overwrite_x=True)
    is_filled = np.abs(cells) > math.sqrt(_EMPTY_CELL * np.mean(window**2))
    cells *= is_filled
    kept = fft.ifftn(cells, axes=axes, norm="ortho", overwrite_x=True)
    kept *= window
    halves = np.zeros((count + 1, height, width // 2), complex)
    halves[held] = kept[..., : width // 2]
    halves[held + 1] += kept[..., width // 2 :]
    freedom = np.minimum((ranks * (height + width - ranks))[held], is_filled.sum(axis=(1, 2)))
    return halves.swapaxes(0, 1).reshape(height, -1), float(freedom.sum())


@kernel
def truncate_blocks(blocks: Matrix, height: int, least: float) -> RealMatrix:
    """Cut each row, as a matrix of this height, to its singular values above `least`. Returns the ranks."""
    width, ranks = blocks.shape[1] // height, new_real_matrix(1, len(blocks))
    left, right, sizes = new_vector(height), new_vector(width), new_reals(height)
    for b in range(len(blocks)):
        rest = copy_of(blocks[b])
        while ranks[0, b] < min(height, width):
            for i in range(height):
                sizes[i] = energy(rest[i * width : (i + 1) * width])
            strongest = highest(sizes)
            gain = sizes[strongest]
            for i in range(height):
                left[i] = i == strongest
            for _ in range(_POWER_STEPS):  # `left` is held as its conjugate
                zgemv((PLAIN, width, height, 1 + 0j, rest, width, left, 1, 0j, right, 1))
                size = energy(right) + 1e-300
                zgemv((ADJOINT, width, height, complex(1 / size), rest, width, right, 1, 0j, left, 1))
                last, gain = gain, energy(left) * size
                if gain < _SETTLED * last:
                    break
            if gain < least**2:
                break
            zgerc((width, height, -1 + 0j, right, 1, left, 1, rest, width))
            ranks[0, b] += 1
        zaxpy((len(rest), -1 + 0j, rest, 1, blocks[b], 1))
    return ranks
