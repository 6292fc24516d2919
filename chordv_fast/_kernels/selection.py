"""Choose the lines of one group: keep each that explains more than its price, and add each that would."""

import math

import numpy as np

from .._types import Vector
from .dense import copy_of, energy, inverse_factor, multiply, new_matrix, new_reals, new_vector, power
from .fortran import ADJOINT, PLAIN, zaxpy
from .jit import kernel
from .least_squares import refit, tangent_whitener, variances, without
from .pricing import Prices, coupling, noise_at, price, quote, reach
from .vandermonde import correlate, gram

_SWEEPS = 3
_STEPS = 12
_TRIAL_NEIGHBOURS = 6
_WORTH_TRYING = 0.8  # of the price: a new line gains more once its rate is free


@kernel
def nonzero_lines(rates: Vector, amplitudes: Vector) -> tuple[Vector, Vector]:
    kept_rates, kept_amplitudes, count = new_vector(len(rates)), new_vector(len(rates)), 0
    for i in range(len(rates)):
        if amplitudes[i] != 0:
            kept_rates[count], kept_amplitudes[count] = rates[i], amplitudes[i]
            count += 1
    return kept_rates[:count], kept_amplitudes[:count]


@kernel
def drop_weak(rates: Vector, fitted: Vector, prices: Prices, ridge: float) -> tuple[Vector, Vector]:
    """Drop, weakest first, each line whose loss the other amplitudes can make up to within its price."""
    count, amplitudes, asked = len(rates), copy_of(fitted), quote(prices, rates)[1]
    whiten = inverse_factor(gram(rates, prices[2], 1), ridge)
    covariance = multiply(whiten, ADJOINT, whiten, PLAIN)
    while True:
        weakest, lowest = -1, 1.0
        for i in range(count):
            if amplitudes[i] != 0 and power(amplitudes[i]) < lowest * asked[i] * covariance[i, i].real:
                weakest, lowest = i, power(amplitudes[i]) / (asked[i] * covariance[i, i].real)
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
    residual: Vector, old_rates: Vector, fitted: Vector, prices: Prices, ridge: float, variance: float
) -> tuple[Vector, Vector, Vector]:
    """Drop each line that its neighbours can replace by moving. Returns the residual and the lines."""
    n, count, rates, amplitudes = len(residual), len(fitted), copy_of(old_rates), copy_of(fitted)
    spread, closeness = variances(rates, amplitudes, n, ridge, variance), new_reals(count)
    for i in range(count):
        asked = price(prices, rates[i])
        if power(amplitudes[i]) > asked * spread[1, i]:  # safe even by the linear, hopeful estimate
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
        goal = energy(residual) + ridge * energy(near_amplitudes) + asked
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
    prices: Prices,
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

    lengths, merits = new_reals(total - count), new_reals(total - count)
    for j in range(total - count):
        whole = grams[count + j, count + j].real
        lengths[j] = max(whole - shared[j, j].real, 0.0) + ridge + 1e-10 * whole
        merits[j] = power(sums[j] - shared[j, -1]) / (lengths[j] * price(prices, pool[count + j]))
    grown_rates, grown_amplitudes, size = new_vector(count + room), new_vector(count + room), count
    for i in range(count):
        grown_rates[i], grown_amplitudes[i] = rates[i], amplitudes[i]
    while size < count + room and len(merits):
        best = 0
        for j in range(len(merits)):
            best = j if merits[j] > merits[best] else best
        merit, merits[best] = merits[best], 0.0
        if merit < _WORTH_TRYING:
            break
        grown_rates[size], size = pool[count + best], size + 1
        for j in range(len(merits)):  # forget those that owe their merit to this one
            if merit * power(grams[count + best, count + j] - shared[best, j]) > (
                0.15 * merits[j] * lengths[best] * lengths[j]
            ):
                merits[j] = 0.0
    return grown_rates[:size], grown_amplitudes[:size]


@kernel
def improve(
    start: Vector,
    rates: Vector,
    amplitudes: Vector,
    proposals: Vector,
    prices: Prices,
    ridge: float,
    room: int,
) -> tuple[Vector, Vector, Vector, bool]:
    """Refit, prune and add up to `room` lines.

    Returns the change in the residual `start`, the lines, and whether they are final.
    """
    target, variance = without(start, rates, amplitudes, -1.0), math.inf
    for i in range(len(rates) + len(proposals)):
        variance = min(variance, noise_at(prices, rates[i] if i < len(rates) else proposals[i - len(rates)]))
    most, before, sweep = len(rates) + room, -1, 0
    while True:
        _, rates, amplitudes, settled = refit(target, rates, amplitudes, ridge, variance, _STEPS, math.inf)
        count = len(rates)
        rates, amplitudes = drop_weak(rates, amplitudes, prices, ridge)
        if len(rates) < count:
            continue
        residual = without(target, rates, amplitudes, 1.0)
        if count <= before or count >= most or sweep == _SWEEPS:
            settled &= count <= before or room == 0
            break
        rates, amplitudes = add_promising(
            residual, rates, amplitudes, proposals, prices, ridge, variance, most - count
        )
        if len(rates) == count:
            break
        before, sweep = count, sweep + 1
    residual, rates, amplitudes = drop_redundant(residual, rates, amplitudes, prices, ridge, variance)
    zaxpy((len(start), -1 + 0j, start, 1, residual, 1))
    return residual, rates, amplitudes, settled
