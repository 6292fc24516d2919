"""Choose the lines of one group: keep each that explains more than its threshold, and add each that would."""

import math
from typing import NamedTuple

from ..._linalg.cauchy import correlations, plus_lines, tabulate
from ..._linalg.dense import (
    copy_of,
    energy,
    highest,
    inverse_factor,
    multiply,
    new_index_matrix,
    new_matrix,
    new_reals,
    new_vector,
    power,
)
from ..._linalg.elimination import eliminate, new_system
from ..._linalg.multiwavelet import ROOMY, Basis, energy_in, make_view, read, resolves
from ..._linalg.vandermonde import coupling, gram, gram_of, reach
from ..._runtime.fortran import ADJOINT, PLAIN
from ..._runtime.jit import kernel
from ..._types import Matrix, RealVector, Vector
from ..detection import Detector, line_energy, noise_and_thresholds, noise_at, score, threshold
from .least_squares import FREE, HELD, Problem, fill_normal_matrix, refit, stiffen, variances, without
from .lines import chosen, joined, nonzero, set_line, strength, with_room

_ADDITIONS = 2  # times that a group may grow before its neighbours get their turn
_STEPS = 12  # of a refit; after them a change of lines does more
_VIEWS = 4  # new ones that a group may ask for, as its lines narrow or wander
_TRIAL_STEPS = 5  # to see whether a line's neighbours can replace it
_TRIAL_NEIGHBOURS = 6
_MOST_REPLACED = 10.0  # thresholds: neighbours next to never make up for a line that holds more,
_SPLIT = 0.02  # unless it holds under this once they are free to move, as half of a split line does
_LEAST_COUPLING = 0.01  # a line further off cannot take another's place
_WORTH_TRYING = 0.8  # of the threshold: a new line gains more once its rate is free
_UNDER, _BESIDE = 2.0, 1.5  # candidates lie this many reaches wider than a line, and to each side of it
_SHADOW = 0.15  # a candidate waits if a better one accounts for this share of its score


class State(NamedTuple):
    basis: Basis
    residual: Matrix  # its coefficients
    rates: Vector
    amplitudes: Matrix
    judged: RealVector  # the threshold at which each line was last found final
    ridge: float


@kernel
def drop_weak(rates: Vector, fitted: Matrix, detector: Detector, ridge: float) -> tuple[Vector, Matrix]:
    """Drop, weakest first, each line whose loss the other amplitudes can make up to within its threshold."""
    count, amplitudes = len(rates), with_room(fitted, len(rates))
    _, needed = noise_and_thresholds(detector, rates)
    whiten = inverse_factor(gram(rates, count, detector.n, 1), ridge)
    covariance = multiply(whiten, ADJOINT, whiten, PLAIN)
    while True:
        weakest, lowest = -1, 1.0
        for i in range(count):
            size, limit = strength(amplitudes, i), needed[i] * covariance[i, i].real
            if 0 < size < lowest * limit:
                weakest, lowest = i, size / limit
        if weakest < 0:
            return nonzero(rates, amplitudes)
        lost, pivot = copy_of(amplitudes[weakest]), covariance[weakest, weakest].real
        for i in range(count):
            if strength(amplitudes, i) > 0:
                share = 1 + 0j if i == weakest else covariance[i, weakest] * (1 / pivot)
                for row in range(len(lost)):
                    amplitudes[i, row] -= share * lost[row]
                for j in range(count if i != weakest else 0):
                    covariance[i, j] -= share * covariance[weakest, j]


@kernel
def drop_redundant(
    problem: Problem, old_rates: Vector, fitted: Matrix, detector: Detector
) -> tuple[Vector, Matrix]:
    """Drop each line that its neighbours can replace by moving."""
    view, ridge, count = problem.local, problem.ridge, len(old_rates)
    rates, amplitudes, nothing = copy_of(old_rates), with_room(fitted, count), new_matrix(1, fitted.shape[1])
    spread, closeness = variances(rates, amplitudes, view.n, ridge, problem.variance), new_reals(count)
    residual, members = without(view, problem.target, rates, amplitudes, 1.0), new_index_matrix(1, count)[0]
    for i in range(count):
        needed = threshold(detector, rates[i])
        held, free = spread[HELD, i], spread[FREE, i]
        if strength(amplitudes, i) > needed * min(free, max(_MOST_REPLACED * held, _SPLIT * free)):
            continue
        for j in range(count):
            closeness[j] = coupling(rates[i], rates[j], view.n) * (strength(amplitudes, j) > 0)
        closeness[i], size = 2.0, 0
        while size <= _TRIAL_NEIGHBOURS and closeness[highest(closeness)] >= _LEAST_COUPLING:
            members[size] = highest(closeness)
            closeness[members[size]], size = 0.0, size + 1
        near_rates, near = chosen(rates, amplitudes, members[:size])
        target = without(view, residual, near_rates, near, -1.0)
        goal = energy_in(view, residual) + ridge * energy(near.reshape(near.size)) + needed
        without_it = Problem(view, target, ridge, problem.variance)
        trial = refit(without_it, near_rates[1:], near[1:], _TRIAL_STEPS, goal)
        if trial.cost < goal:
            residual = without(view, target, trial.rates, trial.amplitudes, 1.0)
            set_line(amplitudes, i, nothing, 0)
            for j in range(size - 1):
                rates[members[j + 1]] = trial.rates[j]
                set_line(amplitudes, members[j + 1], trial.amplitudes, j)
    return nonzero(rates, amplitudes)


@kernel
def _candidates(rates: Vector, proposals: Vector, n: int) -> Vector:
    count = len(rates)
    around = new_vector(3 * count)
    for i in range(count):
        width = min(reach(rates[i], n), 1.0)
        around[i] = rates[i] - _UNDER * width
        around[count + i] = rates[i] + _BESIDE * 1j * width
        around[2 * count + i] = rates[i] - _BESIDE * 1j * width
    return joined(around, proposals)


@kernel
def promising(
    problem: Problem, rates: Vector, amplitudes: Matrix, proposals: Vector, detector: Detector, room: int
) -> Vector:
    """Return up to `room` of the proposals, and of new lines beside and under the old.

    Each is judged on the part of it that the old lines cannot mimic by changing their amplitudes or, in a
    single FID, their rates. Rates that several FIDs share cannot follow any one of them.
    """
    view, (count, rows) = problem.local, amplitudes.shape
    candidates = _candidates(rates, proposals, view.n)
    pool, total, first = joined(rates, candidates), len(candidates), 2 * count
    table = tabulate(view, pool)
    sums = correlations(view, plus_lines(view, problem.target, table, amplitudes, -1.0), table)
    grams = gram_of(pool, table.powers, count, view.n, 3)
    system = new_system(first, total + rows)  # the right sides are the candidates, and then the residuals
    fill_normal_matrix(grams, problem.ridge, system)
    stiffen(system, rates, amplitudes, view.n, problem.variance)
    for i in range(first):
        for j in range(total):
            system[i, first + j] = grams[i, count + j]
        for row in range(rows):
            system[i, first + total + row] = sums[i // count * len(pool) + i % count, row]
    reciprocals = eliminate(system, first if rows == 1 else count)
    along = new_matrix(total + rows, len(reciprocals))  # coordinates in an orthonormal basis of the old lines
    for i in range(len(reciprocals)):
        scale = math.sqrt(reciprocals[i])
        for j in range(total + rows):
            along[j, i] = system[i, first + j] * scale

    mimicked = multiply(along[total:], PLAIN, along, ADJOINT)
    lengths, scores = new_reals(total), new_reals(total)
    for j in range(total):
        whole, gain = line_energy(-candidates[j].real, view.n), 0.0
        lengths[j] = max(whole - energy(along[j]), 0.0) + problem.ridge + 1e-10 * whole
        for row in range(rows):
            gain += power(sums[count + j, row] - mimicked[row, j]) / lengths[j]
        scores[j] = score(detector, candidates[j], gain) if gain > problem.variance else 0.0
    added, size = new_vector(room), 0
    while size < room and total and scores[highest(scores)] >= _WORTH_TRYING:
        best = highest(scores)
        top, scores[best] = scores[best], 0.0
        added[size], size = candidates[best], size + 1
        overlaps = gram(joined(candidates[best : best + 1], candidates), 1, view.n, 1)
        shared = multiply(along, PLAIN, along[best : best + 1], ADJOINT)
        for j in range(total):
            likeness = power(overlaps[0, 1 + j] - shared[j, 0]) / (lengths[best] * lengths[j])
            if top * likeness > _SHADOW * scores[j]:
                scores[j] = 0.0
    return added[:size]


@kernel
def pose(state: State, rates: Vector, amplitudes: Matrix, others: Vector, variance: float) -> Problem:
    """Return the problem of fitting these lines anew, in a view that also serves the `others`."""
    view = make_view(state.basis, joined(rates, others), ROOMY)
    target = without(view, read(state.basis, view, state.residual), rates, amplitudes, -1.0)
    return Problem(view, target, state.ridge, variance)


@kernel
def improve(
    state: State, old_rates: Vector, old_amplitudes: Matrix, proposals: Vector, detector: Detector, room: int
) -> tuple[Vector, Matrix, bool]:
    """Refit, prune and add up to `room` lines. Returns the lines, and whether they are final."""
    rates, amplitudes, pool, variance = old_rates, old_amplitudes, joined(old_rates, proposals), math.inf
    for i in range(len(pool)):
        variance = min(variance, noise_at(detector, pool[i]))
    problem = pose(state, rates, amplitudes, proposals, variance)
    most, before, additions, views = len(rates) + room, -1, 0, 0
    while True:
        _, rates, amplitudes, final, unresolved = refit(problem, rates, amplitudes, _STEPS, math.inf)
        count = len(rates)
        rates, amplitudes = drop_weak(rates, amplitudes, detector, state.ridge)
        if len(unresolved) and views < _VIEWS:
            others, views = joined(joined(rates, unresolved), proposals), views + 1
            problem = pose(state, old_rates, old_amplitudes, others, variance)
            continue
        if len(rates) < count:
            continue
        if count <= before or count >= most or additions == _ADDITIONS:
            final &= count <= before or room == 0
            break
        added = promising(problem, rates, amplitudes, proposals, detector, most - count)
        if len(added) == 0:
            break
        rates, amplitudes = joined(rates, added), with_room(amplitudes, count + len(added))
        if not resolves(problem.local, added):
            problem = pose(state, old_rates, old_amplitudes, joined(rates, proposals), variance)
        before, additions = count, additions + 1
    rates, amplitudes = drop_redundant(problem, rates, amplitudes, detector)
    return rates, amplitudes, final and len(rates) == count  # a dropped line may leave its partner idle
