"""Choose the lines of one group: keep each that explains more than its threshold, and add each that would."""

import math

import numpy as np

from ..._linalg.dense import (
    copy_of,
    energy,
    inverse_factor,
    multiply,
    new_matrix,
    new_reals,
    new_vector,
    power,
)
from ..._linalg.vandermonde import correlate, gram
from ..._runtime.fortran import ADJOINT, PLAIN, zaxpy
from ..._runtime.jit import kernel
from ..._types import Vector
from ..detection import Detector, coupling, noise_and_thresholds, noise_at, reach, threshold
from .least_squares import refit, tangent_whitener, variances, without

_SWEEPS = 3
_STEPS = 12
_TRIAL_NEIGHBOURS = 6
_WORTH_TRYING = 0.8  # of the threshold: a new line gains more once its rate is free


@kernel
def nonzero_lines(rates: Vector, amplitudes: Vector) -> tuple[Vector, Vector]:
    kept_rates, kept_amplitudes, count = new_vector(len(rates)), new_vector(len(rates)), 0
    for i in range(len(rates)):
        if amplitudes[i] != 0:
            kept_rates[count], kept_amplitudes[count] = rates[i], amplitudes[i]
            count += 1
    return kept_rates[:count], kept_amplitudes[:count]


@kernel
def drop_weak(rates: Vector, fitted: Vector, detector: Detector, ridge: float) -> tuple[Vector, Vector]:
    """Drop, weakest first, each line whose loss the other amplitudes can make up to within its threshold."""
    count, amplitudes, needed = len(rates), copy_of(fitted), noise_and_thresholds(detector, rates)[1]
    whiten = inverse_factor(gram(rates, detector.n, 1), ridge)
    covariance = multiply(whiten, ADJOINT, whiten, PLAIN)
    while True:
        weakest, lowest = -1, 1.0
        for i in range(count):
            if amplitudes[i] != 0 and power(amplitudes[i]) < lowest * needed[i] * covariance[i, i].real:
                weakest, lowest = i, power(amplitudes[i]) / (needed[i] * covariance[i, i].real)
        if weakest < 0:
            return nonzero_lines(rates, amplitudes)
        for i in range(count):
            if i != weakest and amplitudes[i] != 0:
                share = covariance[i, weakest] * (1 / covariance[weakest, weakest].real)
                amplitudes[i] -= share * amplitudes[weakest]
                for j in range(count):
                    covariance[i, j] -= share * covariance[weakest, j]
        amplitudes[weakest] = 0


@kernel
def drop_redundant(
    residual: Vector, old_rates: Vector, fitted: Vector, detector: Detector, ridge: float, variance: float
) -> tuple[Vector, Vector, Vector]:
    """Drop each line that its neighbours can replace by moving. Returns the residual and the lines."""
    n, count, rates, amplitudes = len(residual), len(fitted), copy_of(old_rates), copy_of(fitted)
    spread, closeness = variances(rates, amplitudes, n, ridge, variance), new_reals(count)
    for i in range(count):
        needed = threshold(detector, rates[i])
        if power(amplitudes[i]) > needed * spread[1, i]:  # safe even by the linear, hopeful estimate
            continue
        for j in range(count):
            closeness[j] = coupling(rates[i], rates[j], n) if amplitudes[j] != 0 else 0.0
        closeness[i] = 2.0
        members = np.empty(_TRIAL_NEIGHBOURS + 1, np.int64)
        near_rates, near_amplitudes, size = new_vector(len(members)), new_vector(len(members)), 0
        while size < len(members):
            nearest = i
            for j in range(count):
                nearest = j if closeness[j] > closeness[nearest] else nearest
            if closeness[nearest] < 0.01:
                break
            members[size], near_rates[size], near_amplitudes[size] = (
                nearest,
                rates[nearest],
                amplitudes[nearest],
            )
            closeness[nearest], size = 0.0, size + 1
        target = without(residual, near_rates[:size], near_amplitudes[:size], -1.0)
        goal = energy(residual) + ridge * energy(near_amplitudes) + needed
        cost, moved, refitted, _ = refit(
            target, near_rates[1:size], near_amplitudes[1:size], ridge, variance, 5, goal
        )
        if cost < goal:
            residual, amplitudes[i] = without(target, moved, refitted, 1.0), 0
            for j in range(size - 1):
                rates[members[j + 1]], amplitudes[members[j + 1]] = moved[j], refitted[j]
    rates, amplitudes = nonzero_lines(rates, amplitudes)
    return residual, rates, amplitudes


@kernel
def add_promising(
    residual: Vector,
    rates: Vector,
    amplitudes: Vector,
    proposals: Vector,
    detector: Detector,
    ridge: float,
    variance: float,
    room: int,
) -> tuple[Vector, Vector]:
    """Append, with zero amplitudes, the best of the proposals and of new lines beside and under the old.

    Each is judged on the part of it that the old lines cannot mimic by changing amplitude or rate.
    """
    n, count = len(residual), len(rates)
    total = 4 * count + len(proposals)
    pool = new_vector(total)
    for i in range(count):
        width = min(reach(rates[i], n), 1.0)
        pool[i], pool[count + i] = rates[i], rates[i] - 2 * width
        pool[2 * count + i], pool[3 * count + i] = rates[i] + 1.5j * width, rates[i] - 1.5j * width
    for i in range(len(proposals)):
        pool[4 * count + i] = proposals[i]
    grams = gram(pool, n, 3)
    old_sums, sums = correlate(residual, rates, 2), correlate(residual, pool[count:], 1)[0]
    overlaps = new_matrix(2 * count, total - count + 1)  # with each new line, and last with the residual
    for i in range(2 * count):
        for j in range(total - count):
            overlaps[i, j] = grams[i // count * total + i % count, count + j]
        overlaps[i, -1] = old_sums[i // count, i % count]
    along = multiply(tangent_whitener(grams, rates, amplitudes, n, ridge, variance), PLAIN, overlaps, PLAIN)
    shared = multiply(along, ADJOINT, along, PLAIN)

    lengths, scores = new_reals(total - count), new_reals(total - count)
    for j in range(total - count):
        whole = grams[count + j, count + j].real
        lengths[j] = max(whole - shared[j, j].real, 0.0) + ridge + 1e-10 * whole
        scores[j] = power(sums[j] - shared[j, -1]) / (lengths[j] * threshold(detector, pool[count + j]))
    grown_rates, grown_amplitudes, size = new_vector(count + room), new_vector(count + room), count
    for i in range(count):
        grown_rates[i], grown_amplitudes[i] = rates[i], amplitudes[i]
    while size < count + room and len(scores):
        best = 0
        for j in range(len(scores)):
            best = j if scores[j] > scores[best] else best
        score, scores[best] = scores[best], 0.0
        if score < _WORTH_TRYING:
            break
        grown_rates[size], size = pool[count + best], size + 1
        for j in range(len(scores)):  # forget those that owe their score to this one
            if score * power(grams[count + best, count + j] - shared[best, j]) > (
                0.15 * scores[j] * lengths[best] * lengths[j]
            ):
                scores[j] = 0.0
    return grown_rates[:size], grown_amplitudes[:size]


@kernel
def improve(
    start: Vector,
    rates: Vector,
    amplitudes: Vector,
    proposals: Vector,
    detector: Detector,
    ridge: float,
    room: int,
) -> tuple[Vector, Vector, Vector, bool]:
    """Refit, prune and add up to `room` lines.

    Returns the change in the residual `start`, the lines, and whether they are final.
    """
    target, variance = without(start, rates, amplitudes, -1.0), math.inf
    for i in range(len(rates) + len(proposals)):
        variance = min(
            variance, noise_at(detector, rates[i] if i < len(rates) else proposals[i - len(rates)])
        )
    most, before, sweep = len(rates) + room, -1, 0
    while True:
        _, rates, amplitudes, settled = refit(target, rates, amplitudes, ridge, variance, _STEPS, math.inf)
        count = len(rates)
        rates, amplitudes = drop_weak(rates, amplitudes, detector, ridge)
        if len(rates) < count:
            continue
        residual = without(target, rates, amplitudes, 1.0)
        if count <= before or count >= most or sweep == _SWEEPS:
            settled &= count <= before or room == 0
            break
        rates, amplitudes = add_promising(
            residual, rates, amplitudes, proposals, detector, ridge, variance, most - count
        )
        if len(rates) == count:
            break
        before, sweep = count, sweep + 1
    residual, rates, amplitudes = drop_redundant(residual, rates, amplitudes, detector, ridge, variance)
    zaxpy((len(start), -1 + 0j, start, 1, residual, 1))
    return residual, rates, amplitudes, settled
