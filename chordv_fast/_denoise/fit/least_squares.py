"""Least squares for the rates and amplitudes of a few lines, by variable projection.

The cost is |target - Zc|^2 + ridge |c|^2. The ridge is too small to bias a line, but keeps two nearly
equal lines from cancelling at huge amplitudes.
"""

import math

from ..._linalg.dense import copy_of, energy, inverse_factor, multiply, new_matrix, new_reals, power
from ..._linalg.vandermonde import add_lines, correlate, gram
from ..._runtime.fortran import ADJOINT, PLAIN, UPPER, dposv
from ..._runtime.jit import brief_kernel, helper, kernel
from ..._types import Matrix, RealMatrix, Vector
from ..detection import reach

_FASTEST_DECAY = 8.0  # such a line is one point already
_PULL = 0.1  # noise variances that it costs to move a rate by its reach
_LONGEST_STEP = 0.7  # of a line's reach, within which its tangent describes it
_TOLERANCE = 0.05  # noise variances: a smaller gain changes no decision,
_TOLERANCE_OF_A_PAIR = 0.003  # and crowded groups, whose valleys are long and flat, get more for each pair
_OPTIMISM = 3.0  # later steps seldom gain more than this many times what the next promises
_CRAWL = 0.003  # steps that promise this share of the gain so far are not worth their time,
_FAST_CONVERGENCE = 0.05  # unless each promises under this share of the last


@helper
def _stiffness(rate: complex, n: int, variance: float) -> float:
    """A weak pull on a rate to stay where it is, which matters only if the data leave it free."""
    return _PULL * variance / min(reach(rate, n), 1.0) ** 2


@kernel
def without(target: Vector, rates: Vector, amplitudes: Vector, sign: float) -> Vector:
    """target - sign Zc."""
    residual = copy_of(target)
    add_lines(residual, rates, amplitudes, -sign)
    return residual


@kernel
def project(
    target: Vector, rates: Vector, guess: Vector, ridge: float
) -> tuple[float, Vector, Matrix, Vector]:
    """The cost and the best amplitudes at these rates, and Gauss-Newton's system for amplitude * step.

    It corrects a guess of the amplitudes, so that rounding scales with the residual, not the signal.
    """
    count = len(rates)
    residual = without(target, rates, guess, 1.0)
    sums, grams = correlate(residual, rates, 2), gram(rates, len(target), 3)
    whiten = inverse_factor(grams[:count], ridge)
    cross = multiply(whiten, PLAIN, grams[count : 2 * count], PLAIN)
    curvature = multiply(cross, ADJOINT, cross, PLAIN)
    cost, amplitudes, slope = energy(residual) + ridge * energy(guess), copy_of(guess), sums[1]
    for i in range(count):
        along = 0j
        for j in range(i + 1):
            along += whiten[i, j] * (sums[0, j] - ridge * guess[j])
        cost -= power(along)
        for j in range(count):
            amplitudes[j] += whiten[i, j].conjugate() * along
            slope[j] -= cross[i, j].conjugate() * along
            curvature[i, j] = grams[2 * count + i, j] - curvature[i, j]
    return cost, amplitudes, curvature, slope


@kernel
def damped_step(
    rates: Vector,
    amplitudes: Vector,
    curvature: Matrix,
    slope: Vector,
    n: int,
    variance: float,
    damping: float,
) -> tuple[Vector, float]:
    """Rates after one Levenberg-Marquardt step, and the fall in cost that it promises.

    The system is real, so that a decay can rest at zero while its frequency moves.
    """
    count = len(rates)
    size = 2 * count
    system, step = new_reals(size * size).reshape(size, size), new_reals(size)
    for i in range(count):
        for j in range(count):
            entry = amplitudes[i].conjugate() * curvature[i, j] * amplitudes[j]
            if i == j:
                entry = complex(abs(entry.real) * (1 + damping) + _stiffness(rates[i], n, variance))
            system[2 * i, 2 * j] = system[2 * i + 1, 2 * j + 1] = entry.real
            system[2 * i + 1, 2 * j], system[2 * i, 2 * j + 1] = entry.imag, -entry.imag
        downhill = amplitudes[i].conjugate() * slope[i]
        step[2 * i], step[2 * i + 1] = downhill.real, downhill.imag
        if rates[i].real == 0 and downhill.real > 0:
            system[2 * i, 2 * i] *= 1e12
    moved, promised = copy_of(rates), 0.0
    if dposv((UPPER, size, 1, system, max(size, 1), step, max(size, 1))):
        return moved, -1.0
    for i in range(count):
        move = complex(step[2 * i], step[2 * i + 1])
        promised += ((amplitudes[i] * move).conjugate() * slope[i]).real
        rate = rates[i] + move * min(
            1.0, _LONGEST_STEP * min(reach(rates[i], n), 1.0) / math.sqrt(power(move) + 1e-200)
        )
        moved[i] = complex(min(max(rate.real, -_FASTEST_DECAY), 0.0), rate.imag)
    return moved, promised


@kernel
def refit(
    target: Vector, rates: Vector, guess: Vector, ridge: float, variance: float, steps: int, goal: float
) -> tuple[float, Vector, Vector, bool]:
    """Cost, rates, amplitudes and whether they converged. Gives up once a cost of `goal` is out of sight."""
    cost, amplitudes, curvature, slope = project(target, rates, guess, ridge)
    tolerance, damping = variance * (_TOLERANCE + _TOLERANCE_OF_A_PAIR * len(rates) ** 2), 1e-5
    first_cost, gain = cost, 0.0
    for _ in range(steps):
        trial, promised = damped_step(rates, amplitudes, curvature, slope, len(target), variance, damping)
        if promised < 0:
            damping = 100 * damping + 1e-6
            continue
        if promised < tolerance or cost - _OPTIMISM * promised > goal:
            return cost, rates, amplitudes, True
        if _FAST_CONVERGENCE * gain < promised < _CRAWL * (first_cost - cost):
            break
        outcome = project(target, trial, amplitudes, ridge)
        gain = cost - outcome[0]
        if gain > 0:
            rates = trial
            cost, amplitudes, curvature, slope = outcome
            damping *= 0.2 if gain > 0.5 * promised else 1.0 if gain > 0.15 * promised else 3.0
        else:
            damping = 10 * damping + 1e-4
    return cost, rates, amplitudes, False


@kernel
def tangent_whitener(
    grams: Matrix, rates: Vector, amplitudes: Vector, n: int, ridge: float, variance: float
) -> Matrix:
    """L^-1, where L L^H is the Gram matrix of [Z, tZ]. `grams` may go on to further lines."""
    count, stride = len(rates), grams.shape[1]
    normal = new_matrix(2 * count, 2 * count)
    for i in range(count):
        for j in range(count):
            normal[i, j] = grams[i, j]
            normal[count + i, j] = normal[i, count + j] = grams[stride + i, j]
            normal[count + i, count + j] = grams[2 * stride + i, j]
        normal[i, i] += ridge
        normal[count + i, count + i] += _stiffness(rates[i], n, variance) / (power(amplitudes[i]) + 1e-100)
    return inverse_factor(normal, 0.0)


@brief_kernel
def variances(rates: Vector, amplitudes: Vector, n: int, ridge: float, variance: float) -> RealMatrix:
    """Rows: under unit noise, the variance of c with the rates held, of c, and of c times the rate."""
    count = len(rates)
    whiten = tangent_whitener(gram(rates, n, 3), rates, amplitudes, n, ridge, variance)
    out = new_reals(3 * count).reshape(3, count)
    for i in range(2 * count):
        for j in range(count):
            out[0, j] += power(whiten[i, j]) if i < count else 0.0
            out[1, j] += power(whiten[i, j])
            out[2, j] += power(whiten[i, count + j])
    return out
