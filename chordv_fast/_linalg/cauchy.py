"""Products with the Vandermonde matrix in the spectrum, where it is a Cauchy matrix.

At the angle w, the orthonormal DFT of a line z^t is (1 - e) C / sqrt(N), with C = 1 / (1 - z exp(-i w)) and
e = (z exp(-i w))^N, which is the same at every bin. That of t z^t is ((1 - e) (C^2 - C) - N e C) / sqrt(N).

Amplitudes have a row for each line and a column for each FID.
"""

import cmath
import math
from typing import NamedTuple

from .._runtime.jit import kernel
from .._types import Matrix, RealMatrix, Vector
from .dense import new_matrix, new_real_matrix, unfilled_real_matrix
from .multiwavelet import EXACT, IMAGINARY, OFFSET, REAL, WEIGHT, Basis, View, add_values, make_view, read
from .vandermonde import exponentials

_TURN = cmath.exp(-2j * math.pi * OFFSET)  # e over z^N
_TOGETHER = 16  # lines that share a view, whose far panels are most of its cost


class Table(NamedTuple):
    """Lines at the nodes of a view."""

    cauchy: RealMatrix  # for each line, the real part of C and then the imaginary
    powers: Matrix  # the `exponentials`


@kernel
def tabulate(view: View, rates: Vector) -> Table:
    node_real, node_imaginary = view.nodes[REAL], view.nodes[IMAGINARY]
    cauchy, powers = unfilled_real_matrix(2 * len(rates), len(node_real)), exponentials(rates, view.n)
    for i in range(len(rates)):
        z, real, imaginary = powers[0, i], cauchy[2 * i], cauchy[2 * i + 1]
        for k in range(len(real)):
            a = 1 - z.real * node_real[k] + z.imag * node_imaginary[k]
            b = z.real * node_imaginary[k] + z.imag * node_real[k]
            scale = 1 / (a * a + b * b + 1e-40)
            real[k], imaginary[k] = a * scale, b * scale
    return Table(cauchy, powers)


@kernel
def plus_lines(view: View, values: RealMatrix, table: Table, amplitudes: Matrix, sign: float) -> RealMatrix:
    """Return values + sign Z amplitudes."""
    out, scale = unfilled_real_matrix(len(values), values.shape[1]), sign / math.sqrt(view.n)
    for row in range(len(values) // 2):
        real, imaginary = out[2 * row], out[2 * row + 1]
        for k in range(len(real)):
            real[k], imaginary[k] = values[2 * row, k], values[2 * row + 1, k]
        for i in range(len(amplitudes)):
            c = amplitudes[i, row] * (1 - table.powers[1, i] * _TURN) * scale
            a, b = table.cauchy[2 * i], table.cauchy[2 * i + 1]
            for k in range(len(real)):
                real[k] += c.real * a[k] - c.imag * b[k]
                imaginary[k] += c.real * b[k] + c.imag * a[k]
    return out


@kernel
def correlations(view: View, values: RealMatrix, table: Table) -> Matrix:
    """Return Z^H values, and beneath it (tZ)^H values."""
    count, weights, scale = len(table.cauchy) // 2, view.nodes[WEIGHT], 1 / math.sqrt(view.n)
    out, weighted = new_matrix(2 * count, len(values) // 2), unfilled_real_matrix(2, len(weights))
    x, y = weighted[0], weighted[1]
    for row in range(len(values) // 2):
        for k in range(len(weights)):
            x[k], y[k] = weights[k] * values[2 * row, k], weights[k] * values[2 * row + 1, k]
        for i in range(count):
            a, b = table.cauchy[2 * i], table.cauchy[2 * i + 1]
            once_real = once_imaginary = twice_real = twice_imaginary = 0.0
            for k in range(len(weights)):
                real, imaginary = a[k] * x[k] + b[k] * y[k], a[k] * y[k] - b[k] * x[k]
                once_real, once_imaginary = once_real + real, once_imaginary + imaginary
                twice_real += a[k] * real + b[k] * imaginary
                twice_imaginary += a[k] * imaginary - b[k] * real
            once, twice = complex(once_real, once_imaginary), complex(twice_real, twice_imaginary)
            end = (table.powers[1, i] * _TURN).conjugate()
            out[i, row] = (1 - end) * once * scale
            out[count + i, row] = ((1 - end) * (twice - once) - view.n * end * once) * scale
    return out


@kernel
def add_all(basis: Basis, coefficients: Matrix, rates: Vector, amplitudes: Matrix, sign: float) -> None:
    """Set coefficients += sign Z amplitudes, to about 1e-11, and quickest in order of frequency."""
    for first in range(0, len(rates), _TOGETHER):
        part = rates[first : first + _TOGETHER]
        view = make_view(basis, part, EXACT)
        nothing = new_real_matrix(2 * len(coefficients), view.nodes.shape[1])
        lines = plus_lines(view, nothing, tabulate(view, part), amplitudes[first : first + _TOGETHER], sign)
        add_values(basis, view, lines, coefficients)


@kernel
def correlate_all(basis: Basis, coefficients: Matrix, rates: Vector, margin: float) -> Matrix:
    """Return Z^H x, for the x of these coefficients, through views of this margin."""
    out = new_matrix(len(rates), len(coefficients))
    for first in range(0, len(rates), _TOGETHER):
        part = rates[first : first + _TOGETHER]
        view = make_view(basis, part, margin)
        sums = correlations(view, read(basis, view, coefficients), tabulate(view, part))
        for i in range(len(part)):
            for row in range(len(coefficients)):
                out[first + i, row] = sums[i, row]
    return out
