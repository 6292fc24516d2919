"""Products with Z[t, r] = exp(t rates[r]), without an N x R matrix.

Writing t = a B + b splits z^t into z^(aB) z^b, so each product is one matrix product of two tables
with about sqrt(N) columns.
"""

import cmath
import math

import numpy as np

from .._runtime.fortran import ADJOINT, PLAIN, TRANSPOSE, zgemm
from .._runtime.jit import helper, kernel
from .._types import Matrix, Vector
from .dense import cholesky, cholesky_solve, eigenvalues, energy, new_matrix, new_vector, power

_HARMLESS_CONDITION = 1e9  # as bounded by N R / ridge: the sum of the lines is then good to 1e-11


@helper
def _block_length(n: int) -> int:
    return min(n, 8 * int(math.sqrt(n) / 8 + 1))


@kernel
def fill_powers(rates: Vector, stride: int, out: Matrix) -> None:
    """Set out[r, t] = z_r^(stride t) for an `out` of zeros, by doubling. Terms too small to matter stay 0."""
    count = out.shape[1]
    for r in range(len(rates)):
        row, factor, filled = out[r], cmath.exp(rates[r] * stride), 1
        row[0] = 1
        while filled < count and power(factor) > 1e-80:  # denormal numbers are slow
            following = row[filled : min(2 * filled, count)]
            for t in range(len(following)):
                following[t] = row[t] * factor
            factor *= factor
            filled *= 2


@kernel
def add_lines(x: Vector, rates: Vector, amplitudes: Vector, sign: float) -> None:
    """Set x += sign Z amplitudes."""
    n, count = len(x), len(rates)
    if count == 0:
        return
    block = _block_length(n)
    whole = n // block
    fine, coarse = new_matrix(count, block), new_matrix(count, whole + 1)
    fill_powers(rates, 1, fine)
    fill_powers(rates, block, coarse)
    rest = x[whole * block :]
    for r in range(count):
        scale, row = sign * amplitudes[r], coarse[r]
        for a in range(whole + 1):
            row[a] *= scale
        for b in range(len(rest)):
            rest[b] += row[whole] * fine[r, b]
    zgemm((PLAIN, TRANSPOSE, block, whole, count, 1 + 0j, fine, block, coarse, whole + 1, 1 + 0j, x, block))


@kernel
def correlate(x: Vector, rates: Vector) -> Vector:
    """Return Z^H x."""
    n, count = len(x), len(rates)
    block = _block_length(n)
    whole = n // block
    fine, coarse = new_matrix(count, block), new_matrix(count, whole + 1)
    fill_powers(rates, 1, fine)
    fill_powers(rates, block, coarse)
    sums, rest = new_matrix(count, whole + 1), x[whole * block :]  # conjugated sums over each block
    zgemm((ADJOINT, PLAIN, whole, count, block, 1 + 0j, x, block, fine, block, 0j, sums, whole + 1))
    out = new_vector(count)
    for r in range(count):
        total = 0j
        for b in range(len(rest)):
            total += fine[r, b] * rest[b].conjugate()
        sums[r, whole], total = total, 0j
        for a in range(whole + 1):
            total += coarse[r, a] * sums[r, a]
        out[r] = total.conjugate()
    return out


@kernel
def _sums_by_doubling(q: complex, n: int) -> tuple[complex, complex, complex]:
    """Return sums of q^t, t q^t and t^2 q^t over t < n, accurate even at q = 1."""
    s0, s1, s2, last, m = 0j, 0j, 0j, 1 + 0j, 0.0
    for bit in range(24, -1, -1):
        s2 += last * (s2 + 2 * m * s1 + m * m * s0)
        s1 += last * (s1 + m * s0)
        s0 += last * s0
        last, m = last * last, 2 * m
        if n >> bit & 1:
            s0, s1, s2, last, m = s0 + last, s1 + m * last, s2 + m * m * last, last * q, m + 1
    return s0, s1, s2


@kernel
def exponentials(rates: Vector, n: int) -> Matrix:
    """Return the poles z, and beneath them z^n."""
    out = new_matrix(2, len(rates))
    for i in range(len(rates)):
        for row in range(1 + (rates[i].real * n > -40)):
            exponent = rates[i] * (n if row else 1)
            size = math.exp(exponent.real)
            out[row, i] = complex(size * math.cos(exponent.imag), size * math.sin(exponent.imag))
    return out


@kernel
def gram(rates: Vector, count: int, n: int, orders: int) -> Matrix:
    """Return the first `count` rows of Z^H Z, and with 3 `orders` those of Z^H (tZ) and (tZ)^H (tZ) too."""
    return gram_of(rates, exponentials(rates, n), count, n, orders)


@kernel
def gram_of(rates: Vector, powers: Matrix, count: int, n: int, orders: int) -> Matrix:
    """Do as `gram`, given the `exponentials`."""
    total, poles, ends, out = len(rates), powers[0], powers[1], new_matrix(orders * count, len(rates))
    for i in range(count):
        for j in range(i, total):
            q, end = poles[i].conjugate() * poles[j], ends[i].conjugate() * ends[j]
            if power(1 - q) * n * n < 1:  # the closed form cancels here
                s0, s1, s2 = _sums_by_doubling(q, n)
            else:
                reciprocal = (1 - q).conjugate() * (1 / power(1 - q))
                s0 = (1 - end) * reciprocal
                s1 = (q * s0 - n * end) * reciprocal
                s2 = (q * (2 * s1 + s0) - n * (n * end)) * reciprocal
            out[i, j] = s0
            if orders > 1:
                out[count + i, j], out[2 * count + i, j] = s1, s2
        for order in range(orders):
            for j in range(i):
                out[order * count + i, j] = out[order * count + j, i].conjugate()
        for order in range(0, orders, 2):  # outweigh rounding, which would pass for a direction to fit
            out[order * count + i, i] *= 1 + 1e-14 * min(n, 1 / (1e-9 + abs(rates[i].real)))
    return out


@kernel
def fit_amplitudes(x: Vector, rates: Vector, ridge: float) -> tuple[Vector, Vector]:
    """Return c = (Z^H Z + ridge I)^-1 Z^H x, and Zc.

    A second pass wins back what the normal equations lose, unless the ridge keeps them well conditioned.
    """
    n, count = len(x), len(rates)
    factor = cholesky(gram(rates, len(rates), n, 1), ridge)
    amplitudes, model, residual = new_vector(count), new_vector(n), new_vector(n)
    for _ in range(1 if n * count < _HARMLESS_CONDITION * ridge else 2):
        for t in range(n):
            residual[t] = x[t] - model[t]
        slope = correlate(residual, rates)
        for r in range(count):
            slope[r] -= ridge * amplitudes[r]
        step = cholesky_solve(factor, slope)
        for r in range(count):
            amplitudes[r] += step[r]
        add_lines(model, rates, step, 1.0)
    return amplitudes, model


@kernel
def shift_rates(left: Matrix, growth: float) -> Vector:
    """Return rates of the eigenvalues of pinv(U[:-1]) U[1:], for U = left^T. None grows by over `growth`."""
    count, p = left.shape
    shift, last = new_matrix(count, count), new_vector(count)
    later = left.reshape(left.size)[1:]
    zgemm((ADJOINT, PLAIN, count, count, p - 1, 1 + 0j, left, p, later, p, 0j, shift, count))
    for r in range(count):
        last[r] = left[r, p - 1]
    return rates_of_poles(eigenvalues(shift_operator(shift, last)), growth)


@kernel
def shift_operator(shift: Matrix, last: Vector) -> Matrix:
    """Return the matrix of `shift_rates` in place of left[:, 1:] left[:, :-1]^H, given left[:, -1]."""
    # U[:-1]^H U[:-1] is the identity less the last row's outer product: Sherman-Morrison inverts it.
    count, remainder = len(last), 1 - energy(last)
    for i in range(count if remainder > 1e-13 else 0):
        along = 0j
        for j in range(count):
            along += shift[i, j] * last[j]
        for j in range(count):
            shift[i, j] += along * last[j].conjugate() * (1 / remainder)
    return shift


@kernel
def rates_of_poles(poles: Vector, growth: float) -> Vector:
    rates = new_vector(len(poles))
    for r in range(len(poles)):
        log_radius = 0.5 * math.log(power(poles[r]) + 1e-60)
        rates[r] = complex(min(log_radius, growth), math.atan2(poles[r].imag, poles[r].real))
    return rates


@helper
def reach(rate: complex, n: int) -> float:
    """Return how far a rate can move before its line looks different."""
    return 2 / n - rate.real


@helper
def wrapped(angle: float) -> float:
    return angle - 2 * math.pi * np.floor(angle * (0.5 / math.pi) + 0.5)


@helper
def coupling(a: complex, b: complex, n: int) -> float:
    """Approximate the squared cosine of the angle between two lines."""
    first, second = reach(a, n), reach(b, n)
    return 4 * first * second / ((first + second) ** 2 + wrapped(a.imag - b.imag) ** 2)
