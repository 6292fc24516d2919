"""The Gram matrices and combinations of R long vectors in single precision, a tile at a time.

The vectors are given as floats. Each slab of them is copied first, so that it is aligned and stays in cache.
"""

import numpy as np

from .._runtime.jit import helper, kernel
from .._runtime.tiles import FLOATS, TILE_COLUMNS, TILE_ROWS, copy_floats, dot_tile, product_tile
from .._types import Matrix, Words
from .dense import new_matrix, new_vector

STEP = TILE_COLUMNS * FLOATS // 2  # points: the kernels take whole steps, and leave the rest to the caller
_SLAB = 480  # points, a multiple of any step


@helper
def _aligned_zeros(size: int) -> Words:
    words = new_vector(size // 4 + FLOATS).view(np.float32)
    return words[-(np.int64(words.ctypes.data) // 4) % FLOATS :]


@kernel
def single_grams(words: Words, count: int, start: int, stop: int) -> Matrix:
    """Return the sums over start:stop of u_i[t] conj(u_j[t]), j <= i, and then of u_i[t + 1] conj(u_j[t])."""
    size, stride = len(words) // count, 2 * _SLAB + FLOATS
    slab, tile = _aligned_zeros((count + TILE_ROWS) * stride), _aligned_zeros(2 * TILE_ROWS * TILE_COLUMNS)
    sums = new_matrix(2 * count, count)
    for first in range(start, stop, _SLAB):
        length = min(_SLAB, stop - first)
        for row in range(count):
            source, target = row * size + 2 * first, row * stride
            for k in range(0, 2 * length, FLOATS):
                copy_floats(words, source + k, slab, target + k)
            following = 2 * length + 2 - FLOATS  # which ends with one more point
            copy_floats(words, source + following, slab, target + following)
        for top in range(0, count, TILE_ROWS):
            for shift in range(2):
                for left in range(0, count if shift else min(top + TILE_ROWS, count), TILE_COLUMNS):
                    tops, lefts = slab[top * stride + 2 * shift :], slab[left * stride :]
                    dot_tile(tops, lefts, stride, 2 * length // FLOATS, tile)
                    for i in range(min(TILE_ROWS, count - top)):
                        for j in range(min(TILE_COLUMNS, count - left)):
                            k = 2 * (i * TILE_COLUMNS + j)
                            sums[shift * count + top + i, left + j] += complex(tile[k], tile[k + 1])
    return sums


@kernel
def single_combine(words: Words, lower: Words, count: int, start: int, stop: int) -> None:
    """Replace these points of the vectors by the lower triangle times them."""
    size, width = len(words) // count, TILE_COLUMNS * FLOATS
    factors = _aligned_zeros(2 * count * (count + TILE_ROWS))
    block, tile = _aligned_zeros(count * width), _aligned_zeros(TILE_ROWS * width)
    for k in range(len(lower)):
        factors[k] = lower[k]
    for first in range(2 * start, 2 * stop, width):
        for row in range(count):
            for k in range(0, width, FLOATS):
                copy_floats(words, row * size + first + k, block, row * width + k)
        for top in range(0, count, TILE_ROWS):
            bottom = min(top + TILE_ROWS, count)
            product_tile(factors[2 * count * top :], 2 * count, block, bottom, tile)
            for row in range(top, bottom):
                for k in range(0, width, FLOATS):
                    copy_floats(tile, (row - top) * width + k, words, row * size + first + k)
