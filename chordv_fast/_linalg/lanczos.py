"""Lanczos bidiagonalisation of a Hankel matrix: H conj(right)^T = left^T core.

It is that of Golub and Kahan (SIAM J. Numer. Anal. 2, 205, 1965), with the one-sided reorthogonalisation of
Simon and Zha (SIAM J. Sci. Comput. 21, 2257, 2000).

Only the latest left vector is kept. The singular ones follow from the right by one more product.
"""

import cmath
import math

from .._runtime.fortran import PLAIN, zaxpy, zcopy, zdscal
from .._runtime.jit import kernel
from .._types import Matrix, RealMatrix, RealVector, Vector
from .dense import energy, multiply, new_matrix, new_reals, new_vector, power, svd, unfilled_matrix
from .hankel import hankel_apply, hankel_shape
from .orthogonal import CHUNK, add_projection, append_orthonormal, orthonormalize, overlaps

_NEARLY = 1e-2  # of the drift: chunks this close to it are cleaned along with one that exceeds it

# What a step hands to the next (see `bidiagonalize`), the right vectors, the core, and the sketches.
Krylov = tuple[Vector, Vector, Matrix, RealMatrix, Matrix]


@kernel
def sketch(right: Matrix, sketches: Matrix, j: int) -> None:
    """Add right[j] to its chunk's sum, with a phase that keeps the terms from cancelling."""
    total = sketches[j // CHUNK]
    if j % CHUNK == 0:
        for i in range(len(total)):
            total[i] = 0
    zaxpy((len(total), cmath.exp(2.4j * j * j), right[j], 1, total, 1))


@kernel
def crept_in(right: Matrix, sketches: Matrix, vector: Vector, drift: float, due: RealVector) -> Vector:
    """Return the part of `vector` along the chunks of `right` whose sketch overlaps it too much, if any.

    The three-term recurrence needs two clean vectors in a row, so `due` marks chunks for the next step.
    """
    creep, limit = overlaps(sketches[: (len(right) - 1) // CHUNK + 1], vector), drift**2 * energy(vector)
    worst, pending = 0.0, 0.0
    for chunk in range(len(creep)):
        worst, pending = max(worst, power(creep[chunk])), pending + due[chunk]
    part = new_vector(len(vector) if worst > limit or pending else 0)
    for chunk in range(len(creep) if len(part) else 0):
        near = worst > limit and power(creep[chunk]) > _NEARLY**2 * limit
        if near or due[chunk]:
            add_projection(right[chunk * CHUNK : (chunk + 1) * CHUNK], vector, 1.0, part)
        due[chunk] = near and not due[chunk]
    return part


@kernel
def bidiagonalize(
    plan: Vector, spectrum: Vector, krylov: Krylov, start: int, stop: int, drift: float
) -> None:
    """Take steps start to stop - 1, filling those rows of `core` and the next of `right`.

    Right vectors stay orthogonal to within `drift`. Left ones are never corrected, so what was `removed`
    from one right vector would come back through `carry`, the last left vector times its coupling.
    After a breakdown the coupling is 0 and the recurrence goes on from a random direction.
    """
    carry, removed, right, core, sketches = krylov
    p, q = len(carry), right.shape[1]
    negligible = 2e-15 * math.sqrt(energy(spectrum)) + 1e-140
    left, due = new_matrix(1, p), new_reals(len(sketches))
    for j in range(start, stop):
        u, w = left[0], right[j + 1]
        hankel_apply(plan, spectrum, right[j : j + 1], left)
        zaxpy((p, -1 + 0j, carry, 1, u, 1))
        alpha = math.sqrt(energy(u))
        core[j, j], scale = (alpha, 1 / alpha) if alpha > negligible else (0.0, 0.0)
        if j + 1 == q:
            return
        zdscal((p, scale, u, 1))
        zdscal((q, -scale, removed, 1))

        hankel_apply(plan, spectrum, left, right[j + 1 : j + 2])
        zaxpy((q, complex(-core[j, j]), right[j], 1, w, 1))
        zaxpy((q, -1 + 0j, removed, 1, w, 1))
        sketch(right, sketches, j)
        part = crept_in(right[: j + 1], sketches, w, drift, due)
        zaxpy((len(part), -1 + 0j, part, 1, w, 1))
        zaxpy((len(part), 1 + 0j, part, 1, removed, 1))
        beta = math.sqrt(energy(w))
        if beta > negligible and beta * beta > energy(part):  # one pass was enough
            zdscal((q, 1 / beta, w, 1))
        else:
            beta = append_orthonormal(right, j + 1, negligible, 16 * j + 16)
        core[j, j + 1] = beta
        zdscal((q, beta, removed, 1))
        zcopy((p, u, 1, carry, 1))
        zdscal((p, beta, carry, 1))


@kernel
def left_vectors(plan: Vector, spectrum: Vector, n: int, right: Matrix) -> Matrix:
    """Return an orthonormal basis for H conj(right)^T, in the same order."""
    left = unfilled_matrix(len(right), hankel_shape(n)[0])
    hankel_apply(plan, spectrum, right, left)
    orthonormalize(left, 0)
    return left


@kernel
def leading_subspace(plan: Vector, spectrum: Vector, n: int, most: int, floor: float) -> Matrix:
    """Return left vectors for up to `most` values above `floor`. Those within the noise need not converge."""
    p, q = hankel_shape(n)
    limit = min(2 * most + 10, q)
    carry, removed, right = new_vector(p), new_vector(q), new_matrix(limit + 1, q)
    core, sketches = new_reals(limit * (limit + 1)).reshape(limit, -1), new_matrix(limit // CHUNK + 1, q)
    append_orthonormal(right, 0, 1.0, 0)
    done, steps = 0, limit if floor < 0 else min(limit, 9)
    while True:
        bidiagonalize(plan, spectrum, (carry, removed, right, core, sketches), done, steps, 1e-10)
        square = new_matrix(steps, steps)
        for i in range(steps):
            for j in range(steps):
                square[i, j] = core[i, j]
        _, values, rotation = svd(square)
        count = 0
        while count < min(most, steps) and values[count] > floor:
            count += 1
        if steps == limit or 3 * count // 2 + 6 <= steps:
            break
        done, steps = steps, min(limit, 2 * count + 8)
    return left_vectors(plan, spectrum, n, multiply(rotation[:count], PLAIN, right[:steps], PLAIN))


@kernel
def track_subspace(plan: Vector, spectrum: Vector, n: int, left: Matrix) -> None:
    """Update the left vectors of a nearby matrix, in place, by one block step of the bidiagonalisation."""
    right = unfilled_matrix(len(left), hankel_shape(n)[1])
    hankel_apply(plan, spectrum, left, right)
    orthonormalize(right, 0)
    hankel_apply(plan, spectrum, right, left)
    orthonormalize(left, 0)
