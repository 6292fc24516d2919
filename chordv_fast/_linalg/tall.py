"""Products with R long vectors, in single or double precision, shared out over threads.

The work is cut into the same pieces for any number of threads, and so is its rounding. Single precision has
kernels of its own, which take the vectors as floats, and first copy each slab so that it is aligned.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .._runtime.fortran import ADJOINT, PLAIN, RIGHT, UPPER, zgemm, zherk, ztrmm
from .._runtime.jit import helper, kernel
from .._runtime.threads import Threads
from .._runtime.tiles import FLOATS, TILE_COLUMNS, TILE_ROWS, copy_floats, dot_tile, product_tile
from .._types import Complex, Matrix, Single, SingleVector, Vector, Words
from .convolution import correlate_spectra, forward, inverse
from .dense import new_matrix, new_vector, unfilled_vector
from .hankel import hankel_apply

SLAB = 1024  # points that stay in cache between two products; single precision sums no more than these
_PIECES = 6  # of each job: enough to balance a few threads, and few enough to hand over cheaply
_PIECE_SIZE = 2**19  # entries, of which a larger job gets a piece for each
_SMALLEST_PIECE = 2**14
STEP = TILE_COLUMNS * FLOATS // 2  # points: the kernels take whole steps, and leave the rest to the caller
_SLAB = 480  # points, a multiple of any step


@kernel
def _apply_to_pairs(plan: Vector, spectrum: Vector, rows: SingleVector, p: int, q: int) -> None:
    """Multiply rows in single precision, two at a time. A last odd one is paired with itself."""
    work, pair = unfilled_vector(len(spectrum)), unfilled_vector(p)
    both = pair.view(np.complex64)
    for start in range(0, len(rows), 2 * p):
        first, second = rows[start:], rows[min(start + p, len(rows) - p) :]
        for i in range(q):
            both[2 * i], both[2 * i + 1] = first[i], second[i]
        forward(plan, pair[:q], work, True)
        correlate_spectra(plan, spectrum, work, True)
        inverse(plan, work, pair, True)
        for i in range(p):
            first[i], second[i] = both[2 * i], both[2 * i + 1]


@kernel
def _grams(rows: Matrix, start: int, stop: int) -> Matrix:
    (count, p), flat = rows.shape, rows.reshape(rows.size)
    sums = new_matrix(2 * count, count)
    for first in range(start, stop, SLAB):
        length, now, later = min(SLAB, stop - first), flat[first:], flat[first + 1 :]
        zherk((UPPER, ADJOINT, count, length, 1.0, now, p, 1.0, sums, count))
        zgemm((ADJOINT, PLAIN, count, count, length, 1 + 0j, now, p, later, p, 1 + 0j, sums[count:], count))
    return sums


@kernel
def _combine(rows: Matrix, lower: Matrix, start: int, stop: int) -> None:
    (count, p), flat = rows.shape, rows.reshape(rows.size)
    for first in range(start, stop, SLAB):
        length = min(SLAB, stop - first)
        ztrmm((RIGHT, UPPER, PLAIN, PLAIN, length, count, 1 + 0j, lower, count, flat[first:], p))


def _words(rows: Single) -> Words:
    return rows.reshape(-1).view(np.float32)


def spans(length: int, rows: Single) -> list[tuple[int, int]]:
    """Return the pieces of a job on `rows` that has this many steps."""
    pieces = max(min(_PIECES, rows.size // _SMALLEST_PIECE), rows.size // _PIECE_SIZE, 1)
    pieces = min(pieces, length)
    return [(length * i // pieces, length * (i + 1) // pieces) for i in range(pieces)]


def apply_hankel(plan: Vector, spectrum: Vector, q: int, rows: Single, threads: Threads) -> None:
    """Replace each row u, of P points, by H conj(u[:Q])."""
    count, p = rows.shape
    if rows.dtype == np.complex64:
        doubled = spectrum.astype(np.complex64).repeat(2).view(complex)
        parts = (rows[2 * start : 2 * stop].reshape(-1) for start, stop in spans((count + 1) // 2, rows))
        threads.map(lambda part: _apply_to_pairs(plan, doubled, part, p, q), parts)
    else:
        parts = (rows[slice(*span)] for span in spans(count, rows))
        threads.map(lambda part: hankel_apply(plan, spectrum, np.ascontiguousarray(part[:, :q]), part), parts)


def grams(rows: Single, threads: Threads) -> tuple[Complex, Complex]:
    """Return the lower triangle of rows rows^H, and rows[:, 1:] rows[:, :-1]^H."""
    count, p = rows.shape
    task = partial(single_grams, _words(rows), count) if rows.dtype == np.complex64 else partial(_grams, rows)
    pieces, last = _whole_steps(p - 1, rows)
    last = last.astype(complex)
    sums = np.vstack([last @ last.conj().T, last[:, 1:] @ last[:, :-1].conj().T])
    sums = reduce(np.add, threads.map(lambda span: task(*span), pieces), sums)
    return sums[:count], sums[count:]


def combining(lower: Complex, rows: Single) -> list[Callable[[], Any]]:
    """Return tasks that together replace `rows` by this lower triangle times them."""
    factors = np.tril(lower).astype(rows.dtype, order="C")
    if rows.dtype == np.complex64:
        task = partial(single_combine, _words(rows), _words(factors), len(rows))
    else:
        task = partial(_combine, rows, factors)
    pieces, last = _whole_steps(rows.shape[1], rows)
    return [*(partial(task, *span) for span in pieces), lambda: np.copyto(last, factors @ last)]


def _whole_steps(length: int, rows: Single) -> tuple[list[tuple[int, int]], Single]:
    """Return the pieces of a job on this many first points, and the points that they leave."""
    steps = length // STEP
    return [(start * STEP, stop * STEP) for start, stop in spans(steps, rows)], rows[:, steps * STEP :]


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
