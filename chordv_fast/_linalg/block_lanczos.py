"""The leading left vectors of a Hankel matrix, by block Lanczos.

The Q x Q top of a Hankel matrix is complex symmetric, so the conjugates of its left vectors are its right
ones. One basis V then serves both sides, H conj(V) = V T, and each vector costs one product, not two.
"""

from functools import partial, reduce

import numpy as np

from .._runtime.threads import Threads
from .._types import Single, Vector
from .dense import svd
from .hankel import hankel_shape
from .orthogonal import fill_random, orthonormalize
from .tall import apply_hankel, combine, spans

_SPARE = 24  # vectors, so that at a low rank a weak line has time to show
_DEPTH = 24  # blocks, after which values that stand clear of the noise have converged
_LARGEST_BLOCK = 16  # vectors: a matrix product is at full speed by then
_MOST_PASSES = 6


def leading_vectors(
    plan: Vector, spectrum: Vector, n: int, rank: int, dtype: type, threads: Threads
) -> Single:
    """Return `rank` rows of P points, nearly orthogonal, from a basis of about two vectors for each."""
    p, q = hankel_shape(n)
    size = min(2 * rank + _SPARE, q)
    step = min(max(size // _DEPTH, 1), _LARGEST_BLOCK)
    basis: Single = np.zeros((size, p), dtype)
    core = np.zeros((size, size), complex)
    block: Single = np.zeros((step, p), dtype)
    for first in range(0, size, step):
        stop = min(first + step, size)
        _append(block[: stop - first, :q], basis[:stop, :q], threads)
        block[: stop - first] = basis[first:stop]
        apply_hankel(plan, spectrum, q, block[: stop - first], threads)
        near = max(first - step, 0)  # T is block tridiagonal
        core[first:stop, near:stop] = _project(block[: stop - first, :q], basis[near:stop, :q], threads)
        core[near:first, first:stop] = core[first:stop, near:first].T

    rotation: Single = svd(core)[2][:rank].astype(dtype)
    threads.map(partial(combine, rotation, basis, is_lower=False), spans(p, basis))
    basis.resize((rank, p), refcheck=False)  # which gives the rest back without a copy
    apply_hankel(plan, spectrum, q, basis, threads)
    return basis


def _append(block: Single, basis: Single, threads: Threads) -> None:
    """Fill the last rows of `basis` from `block`. Rows with nothing new become random directions."""
    earlier, new = basis[: -len(block)], basis[-len(block) :]
    for attempt in range(_MOST_PASSES):
        rows = np.array(block, complex, order="C")
        for row in np.flatnonzero(~rows.any(axis=1)).tolist():
            fill_random(rows[row], len(earlier) + row + attempt * len(basis))
        orthonormalize(rows, 0)
        new[:] = block[:] = rows
        if not len(earlier):
            return
        lost = np.linalg.norm(_project(block, earlier, threads), axis=1)
        new[:] = block
        if lost.max() < np.sqrt(np.finfo(basis.dtype).eps):
            return
        block[lost > 1 - 16 * np.finfo(basis.dtype).eps] = 0


def _project(block: Single, basis: Single, threads: Threads) -> Single:
    """Take the part along the orthonormal `basis` out of `block`, and return its coordinates."""
    parts = [slice(*span) for span in spans(basis.shape[1], basis)]
    products = threads.map(lambda part: block[:, part].conj() @ basis[:, part].T, parts)
    coordinates = reduce(np.add, products).conj()
    threads.map(lambda part: np.subtract(block[:, part], coordinates @ basis[:, part], block[:, part]), parts)
    return coordinates
