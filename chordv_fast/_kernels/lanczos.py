"""Lanczos bidiagonalisation of a Hankel matrix: H conj(right)^T = left^T core."""

import cmath
import math

import numpy as np

from .._types import Matrix, RealMatrix
from .dense import energy, multiply, new_matrix, new_reals, power, svd
from .fortran import PLAIN, TRANSPOSE, zaxpy, zdscal
from .hankel import hankel_apply, hankel_shape
from .jit import kernel
from .orthogonal import append_orthonormal, orthonormalize, overlap, project_out

CHUNK = 8

# Left vectors, right vectors, core, and one sketch for each CHUNK right vectors.
Krylov = tuple[Matrix, Matrix, RealMatrix, Matrix]


@kernel
def sketch(right: Matrix, sketches: Matrix, j: int) -> None:
    """Add right[j] to its chunk's sum, with a phase that keeps the terms from cancelling."""
    total = sketches[j // CHUNK]
    if j % CHUNK == 0:
        for i in range(len(total)):
            total[i] = 0
    zaxpy((len(total), cmath.exp(2.4j * j * j), right[j], 1, total, 1))


@kernel
def bidiagonalize(
    plan: Matrix, spectrum: Matrix, krylov: Krylov, start: int, stop: int, drift: float
) -> None:
    """Take steps start to stop - 1, filling those rows of `left` and `core` and the next of `right`.

    Only `right` is reorthogonalised, and only where it needs it: a new vector's overlap with a sketch
    shows whether that chunk has crept back in by more than `drift`. After a breakdown the coupling
    is 0 and the recurrence goes on from a random direction.
    """
    left, right, core, sketches = krylov
    p, q = left.shape[1], right.shape[1]
    negligible = 1e-15 * math.sqrt(energy(spectrum.reshape(spectrum.size))) + 1e-140
    overlaps = new_reals(len(sketches))
    triggered = False
    for j in range(start, stop):
        u, w = left[j], right[j + 1]
        hankel_apply(plan, spectrum, right[j : j + 1], left[j : j + 1])
        for i in range(j):
            if core[i, j] != 0:  # only i = j - 1, except just after a restart
                zaxpy((p, complex(-core[i, j]), left[i], 1, u, 1))
        alpha = math.sqrt(energy(u))
        core[j, j] = alpha if alpha > negligible else 0.0
        zdscal((p, 1 / alpha if alpha > negligible else 0.0, u, 1))
        if j + 1 == q:
            return

        hankel_apply(plan, spectrum, left[j : j + 1], right[j + 1 : j + 2])
        zaxpy((q, complex(-core[j, j]), right[j], 1, w, 1))
        sketch(right, sketches, j)
        before = energy(w)
        follow_up, triggered = triggered, False  # the three-term recurrence needs two clean vectors
        for chunk in range(j // CHUNK + 1):
            overlaps[chunk] = power(overlap(sketches[chunk], w))
            triggered |= overlaps[chunk] > drift**2 * before
        for chunk in range(j // CHUNK + 1 if triggered or follow_up else 0):
            if overlaps[chunk] > (1e-3 * drift) ** 2 * before:
                project_out(right[chunk * CHUNK : min((chunk + 1) * CHUNK, j + 1)], w)
        triggered &= not follow_up
        beta = math.sqrt(energy(w))
        if beta > negligible and beta * beta > 0.5 * before:
            zdscal((q, 1 / beta, w, 1))
        else:
            beta = append_orthonormal(right, j + 1, negligible, 16 * j + 16)
        core[j, j + 1] = beta


@kernel
def leading_subspace(plan: Matrix, spectrum: Matrix, n: int, most: int, floor: float) -> Matrix:
    """Left singular vectors for up to `most` values above `floor`, from about two steps for each.

    Values that stand clear of the noise converge in that many steps; those inside it need not.
    """
    p, q = hankel_shape(n)
    limit = min(2 * most + 10, q)
    left, right = new_matrix(limit, p), new_matrix(limit + 1, q)
    core, sketches = np.zeros((limit, limit + 1)), new_matrix(limit // CHUNK + 1, q)
    append_orthonormal(right, 0, 1.0, 0)
    done, steps = 0, limit if floor < 0 else min(limit, 12)
    while True:
        bidiagonalize(plan, spectrum, (left, right, core, sketches), done, steps, 1e-9)
        square = new_matrix(steps, steps)
        for i in range(steps):
            for j in range(steps):
                square[i, j] = core[i, j]
        rotation, values, _ = svd(square)
        count = 0
        while count < min(most, steps) and values[count] > floor:
            count += 1
        if steps == limit or 3 * count // 2 + 6 <= steps:
            break
        done, steps = steps, min(limit, 2 * count + 8)
    leading = new_matrix(steps, count)
    for i in range(steps):
        for j in range(count):
            leading[i, j] = rotation[i, j]
    vectors = multiply(leading, TRANSPOSE, left[:steps], PLAIN)
    orthonormalize(vectors, 0)
    return vectors


@kernel
def track_subspace(plan: Matrix, spectrum: Matrix, n: int, left: Matrix) -> Matrix:
    """One block step of the bidiagonalisation, started from the left vectors of a nearby matrix."""
    p, q = hankel_shape(n)
    right, moved = new_matrix(len(left), q), new_matrix(len(left), p)
    hankel_apply(plan, spectrum, left, right)
    orthonormalize(right, 0)
    hankel_apply(plan, spectrum, right, moved)
    orthonormalize(moved, 0)
    return moved
