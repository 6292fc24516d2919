"""Orthonormal bases, one vector to a row."""

import math

import numpy as np

from .._runtime.fortran import ADJOINT, PLAIN, RIGHT, UPPER, zdscal, zgemv, zherk, zpotrf, ztrmm, ztrtri
from .._runtime.jit import kernel
from .._types import Matrix, Vector
from .dense import energy, new_matrix, new_reals, new_vector

CHUNK = 8  # rows that stay in cache between the two passes of a projection


@kernel
def overlaps(rows: Matrix, vector: Vector) -> Vector:
    """Return conj(rows) @ vector."""
    out, n = new_vector(len(rows)), len(vector)
    zgemv((ADJOINT, n, len(rows), 1 + 0j, rows, n, vector, 1, 0j, out, 1))
    return out


@kernel
def add_projection(rows: Matrix, vector: Vector, sign: float, out: Vector) -> None:
    """Add to `out` sign times the part of `vector` along the orthonormal rows."""
    n = len(vector)
    zgemv((PLAIN, n, len(rows), complex(sign), rows, n, overlaps(rows, vector), 1, 1 + 0j, out, 1))


@kernel
def fill_random(vector: Vector, seed: int) -> None:
    """Fill with repeatable noise from a private SplitMix64 generator, so no global state is touched."""
    state = np.uint64(seed + 1) * np.uint64(0xD1342543DE82EF95)
    for i in range(len(vector)):
        bits = state + np.uint64(i) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        vector[i] = complex(np.int32(bits >> np.uint64(32)) / 2.0**31, np.int32(bits) / 2.0**31)


@kernel
def append_orthonormal(rows: Matrix, index: int, negligible: float, seed: int) -> float:
    """Make rows[index] orthonormal to those before, and return its length; if negligible, 0 and a new row."""
    vector = rows[index]
    length, replaced = math.sqrt(energy(vector)), False
    for attempt in range(16):
        if length <= negligible:
            fill_random(vector, seed + attempt)
            length, replaced, negligible = math.sqrt(energy(vector)), True, 1e-8
        before = length
        for first in range(0, index, CHUNK):
            add_projection(rows[first : min(first + CHUNK, index)], vector, -1.0, vector)
        length = math.sqrt(energy(vector))
        if length > max(0.5 * before, negligible):  # no cancellation, so this pass was accurate
            break
    zdscal((len(vector), 1 / length, vector, 1))
    return 0.0 if replaced else length


@kernel
def orthonormalize(rows: Matrix, done: int) -> None:
    """Orthonormalise the rows after the first `done`, which must fit. Dependent ones become random."""
    count, n = rows.shape
    gram, lengths = new_matrix(count, count), new_reals(count)
    # Cholesky QR runs at the speed of a matrix product, but squares the condition number.
    for _ in range(0 if done or not count else 2):
        zherk((UPPER, ADJOINT, count, n, 1.0, rows, n, 0.0, gram, count))
        for i in range(count):
            lengths[i] = math.sqrt(gram[i, i].real)
        independence = 0.0 if zpotrf((UPPER, count, gram, count)) else 1.0
        for i in range(count):
            independence = min(independence, gram[i, i].real / (lengths[i] + 1e-140))
        if independence < 1e-4:
            break
        ztrtri((UPPER, PLAIN, count, gram, count))
        ztrmm((RIGHT, UPPER, PLAIN, PLAIN, n, count, 1 + 0j, gram, count, rows, n))
        if independence > 0.3:
            return
    for i in range(done, count):
        append_orthonormal(rows, i, 1e-14 * math.sqrt(energy(rows[i])) + 1e-140, 16 * i)
