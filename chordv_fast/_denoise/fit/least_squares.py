"""Least squares for the rates and amplitudes of a few lines, by variable projection.

The cost is |target - Zc|^2 + ridge |c|^2, with the target seen through a view. For given rates the amplitudes
follow by elimination, which leaves Gauss-Newton's system for the rates alone. Several FIDs share the rates,
and each has a column of amplitudes. See Golub and Pereyra, SIAM J. Numer. Anal. 10, 413 (1973), and for the
damping Marquardt, J. SIAM 11, 431 (1963).

The ridge is too small to bias a line, but keeps two nearly equal lines from cancelling at huge amplitudes.
"""

import math
from typing import NamedTuple

from ..._linalg.cauchy import correlations, plus_lines, tabulate
from ..._linalg.dense import copy_of, inverse_factor, new_matrix, new_real_matrix, power
from ..._linalg.elimination import back_substitute, eliminate, new_system
from ..._linalg.multiwavelet import View, energy_in, resolves
from ..._linalg.vandermonde import gram, gram_of, reach
from ..._runtime.jit import helper, kernel
from ..._types import Matrix, RealMatrix, Vector
from .lines import strength

_FASTEST_DECAY = 8.0  # such a line is one point already
_PULL = 0.1  # noise variances that it costs to move a rate by its reach
_LONGEST_STEP = 0.7  # of a line's reach, within which its tangent describes it
_TOLERANCE = 0.05  # noise variances: a smaller gain changes no decision,
_TOLERANCE_OF_A_PAIR = 0.004  # and crowded groups, whose valleys are long and flat, get more for each pair
_OPTIMISM = 3.0  # later steps seldom gain more than this many times what the next promises
_CRAWL = 0.003  # steps that promise this share of the gain so far are not worth their time,
_FAST_CONVERGENCE = 0.05  # unless each promises under this share of the last
_TRUSTED_CORRECTION = 1e6  # noise variances: a larger one magnifies the view's error, and is corrected again
_FIRST_DAMPING = 1e-5  # a refit mostly starts near its end

HELD, FREE, RATE = range(3)  # the rows of `variances`


class Problem(NamedTuple):
    local: View  # Numba reserves the attribute `view`
    target: RealMatrix
    ridge: float
    variance: float  # of the noise


class Solution(NamedTuple):
    cost: float
    rates: Vector
    amplitudes: Matrix
    converged: bool
    unresolved: Vector  # rates to which the next step leads, if they need another view; else empty


@helper
def _stiffness(rate: complex, n: int, variance: float) -> float:
    """Return a weak pull on a rate to stay where it is, which matters only if the data leave it free."""
    return _PULL * variance / min(reach(rate, n), 1.0) ** 2


@kernel
def without(view: View, target: RealMatrix, rates: Vector, amplitudes: Matrix, sign: float) -> RealMatrix:
    """Return target - sign Zc."""
    return plus_lines(view, target, tabulate(view, rates), amplitudes, -sign)


@kernel
def fill_normal_matrix(grams: Matrix, ridge: float, system: Matrix) -> None:
    """Fill in the Gram matrix of [Z, tZ], from `gram` with three orders."""
    count = len(grams) // 3
    for i in range(count):
        for j in range(count):
            system[i, j] = grams[i, j]
            system[count + i, j] = system[i, count + j] = grams[count + i, j]
            system[count + i, count + j] = grams[2 * count + i, j]
        system[i, i] += ridge


@kernel
def stiffen(system: Matrix, rates: Vector, amplitudes: Matrix, n: int, variance: float) -> None:
    for i in range(len(rates)):
        pull = _stiffness(rates[i], n, variance) / (strength(amplitudes, i) + 1e-100)
        system[len(rates) + i, len(rates) + i] += pull


@kernel
def project(problem: Problem, rates: Vector, guess: Matrix) -> tuple[float, Matrix, Matrix]:
    """Return the cost and the best amplitudes at these rates, and the normal equations with those eliminated.

    It corrects a guess of the amplitudes, so that rounding scales with the residual, not the signal.
    """
    view, ridge, (count, rows) = problem.local, problem.ridge, guess.shape
    table, passes = tabulate(view, rates), 0
    grams = gram_of(rates, table.powers, count, view.n, 3)
    while True:
        residual = plus_lines(view, problem.target, table, guess, -1.0)
        sums, system = correlations(view, residual, table), new_system(2 * count, rows)
        fill_normal_matrix(grams, ridge, system)
        for i in range(2 * count):
            for row in range(rows):
                system[i, 2 * count + row] = sums[i, row] - (ridge * guess[i, row] if i < count else 0j)
        reciprocals = eliminate(system, count)
        amplitudes = back_substitute(system, reciprocals, rows)
        cost, gain = energy_in(view, residual), 0.0
        for i in range(count):
            cost += ridge * strength(guess, i)
            for row in range(rows):
                gain += power(system[i, 2 * count + row]) * reciprocals[i]
                amplitudes[i, row] += guess[i, row]
        guess, passes = amplitudes, passes + 1
        if gain < _TRUSTED_CORRECTION * problem.variance or passes == 3:
            return cost - gain, amplitudes, system


@kernel
def damped_step(
    rates: Vector, amplitudes: Matrix, normal: Matrix, n: int, variance: float, damping: float
) -> tuple[Vector, float]:
    """Return rates after one Levenberg-Marquardt step, and the fall in cost that it promises.

    A decay may rest at zero while its frequency moves. Each that would pass zero gets a Lagrange multiplier.
    """
    count, rows = amplitudes.shape
    downhill, resting, stopped = new_matrix(1, count)[0], new_real_matrix(1, count)[0], 0
    for i in range(count):
        for row in range(rows):
            downhill[i] += amplitudes[i, row].conjugate() * normal[count + i, 2 * count + row]
        if rates[i].real == 0 and downhill[i].real > 0:
            resting[stopped], stopped = i, stopped + 1
    system = new_system(count, 1 + stopped)
    for i in range(count):
        for j in range(i, count):
            product = 0j
            for row in range(rows):
                product += amplitudes[i, row].conjugate() * amplitudes[j, row]
            system[i, j] = product * normal[count + i, count + j]
        system[i, i] = abs(system[i, i].real) * (1 + damping) + _stiffness(rates[i], n, variance)
        system[i, count] = downhill[i]
    for s in range(stopped):
        system[int(resting[s]), count + 1 + s] = 1
    reciprocals = eliminate(system, count)
    steps, bounds = back_substitute(system, reciprocals, 1 + stopped), new_system(stopped, 1)
    for s in range(stopped):
        for other in range(stopped + 1):  # the last column takes the free step
            bounds[s, other] = steps[int(resting[s]), (other + 1) % (stopped + 1)].real
    multipliers = back_substitute(bounds, eliminate(bounds, stopped), 1)
    moved, promised = copy_of(rates), 0.0
    for i in range(count):
        if reciprocals[i] == 0:  # rounding has left the system indefinite
            return moved, -1.0
        move = steps[i, 0]
        for s in range(stopped):
            move -= multipliers[s, 0].real * steps[i, 1 + s]
        promised += (move.conjugate() * downhill[i]).real
        longest = _LONGEST_STEP * min(reach(rates[i], n), 1.0)
        rate = rates[i] + move * min(1.0, longest / math.sqrt(power(move) + 1e-200))
        moved[i] = complex(min(max(rate.real, -_FASTEST_DECAY), 0.0), rate.imag)
    for s in range(stopped):
        moved[int(resting[s])] = complex(0.0, moved[int(resting[s])].imag)
    return moved, promised


@helper
def _next_damping(damping: float, gain: float, promised: float) -> float:
    """Return the damping by Marquardt's rule: less after a step that kept its promise."""
    if gain <= 0:
        return 10 * damping + 1e-4
    return damping * (0.2 if gain > 0.5 * promised else 1.0 if gain > 0.15 * promised else 3.0)


@kernel
def refit(problem: Problem, rates: Vector, guess: Matrix, steps: int, goal: float) -> Solution:
    """Take up to `steps` steps. Gives up once a cost of `goal` is out of sight."""
    cost, amplitudes, normal = project(problem, rates, guess)
    tolerance = problem.variance * (_TOLERANCE + _TOLERANCE_OF_A_PAIR * len(rates) ** 2)
    first_cost, gain, damping, converged, unresolved = cost, 0.0, _FIRST_DAMPING, False, rates[:0]
    for _ in range(steps):
        trial, promised = damped_step(rates, amplitudes, normal, problem.local.n, problem.variance, damping)
        if promised < 0:
            damping = 100 * damping + 1e-6
            continue
        converged = promised < tolerance or cost - _OPTIMISM * promised > goal
        if converged or _FAST_CONVERGENCE * gain < promised < _CRAWL * (first_cost - cost):
            break
        if not resolves(problem.local, trial):
            unresolved = trial
            break
        trial_cost, trial_amplitudes, trial_normal = project(problem, trial, amplitudes)
        gain = cost - trial_cost
        if gain > 0:
            cost, rates, amplitudes, normal = trial_cost, trial, trial_amplitudes, trial_normal
        damping = _next_damping(damping, gain, promised)
    return Solution(cost, rates, amplitudes, converged, unresolved)


@kernel
def variances(rates: Vector, amplitudes: Matrix, n: int, ridge: float, variance: float) -> RealMatrix:
    """Return the variances in unit noise of c with the rates HELD, with them FREE, and of c times RATE."""
    count = len(rates)
    normal, out = new_matrix(2 * count, 2 * count), new_real_matrix(3, count)
    fill_normal_matrix(gram(rates, count, n, 3), ridge, normal)
    stiffen(normal, rates, amplitudes, n, variance)
    whiten = inverse_factor(normal, 0.0)
    for i in range(2 * count):
        for j in range(count):
            out[HELD, j] += power(whiten[i, j]) if i < count else 0.0
            out[FREE, j] += power(whiten[i, j])
            out[RATE, j] += power(whiten[i, count + j])
    return out
