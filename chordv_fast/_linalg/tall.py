"""Products with R long vectors, in single or double precision, shared out over threads.

The work is cut into the same pieces for any number of threads, and so is its rounding. Single precision has
a Gram kernel of its own, which takes the vectors as floats, and first copies each slab so that it is aligned.
"""

from functools import partial, reduce

import numpy as np

from .._runtime.fortran import ADJOINT, PLAIN, UPPER, zgemm, zherk
from .._runtime.jit import helper, kernel
from .._runtime.threads import Threads
from .._runtime.tiles import FLOATS, TILE_COLUMNS, TILE_ROWS, copy_floats, dot_tile
from .._types import Complex, Matrix, Single, SingleVector, Vector, Words
from .convolution import correlate_spectra, forward, inverse
from .dense import new_matrix, new_vector, unfilled_vector
from .hankel import hankel_apply

SLAB = 1024  # points that stay in cache between two products; single precision sums no more than these
_PIECES = 6  # of each job: enough to balance a few threads, and few enough to hand over cheaply
_PIECE_SIZE = 2**19  # entries, of which a larger job gets a piece for each
_SMALLEST_PIECE = 2**14
_STAIR = 40  # rows of a triangle that are multiplied at once
_STEP = FLOATS // 2  # points: the kernels take whole steps, and leave the rest to the caller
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
    count, steps, words = len(rows), (rows.shape[1] - 1) // _STEP, rows.reshape(-1).view(np.float32)
    task = partial(single_grams, words, count) if rows.dtype == np.complex64 else partial(_grams, rows)
    pieces = threads.map(lambda span: task(span[0] * _STEP, span[1] * _STEP), spans(steps, rows))
    last = rows[:, steps * _STEP :].astype(complex)
    sums = reduce(np.add, pieces, np.vstack([last @ last.conj().T, last[:, 1:] @ last[:, :-1].conj().T]))
    return sums[:count], sums[count:]


def combine(factors: Single, rows: Single, span: tuple[int, int], is_lower: bool = True) -> None:
    """Replace these points of the first rows by `factors` times the rows, without a triangle's zeros."""
    height = _STAIR if is_lower else len(rows)
    for start in range(*span, SLAB):
        slab = rows[:, start : min(start + SLAB, span[1])]
        for top in range(0, len(factors), height)[::-1]:
            stair = factors[top : top + height, : top + height]
            slab[top : top + len(stair)] = stair @ slab[: top + height]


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
