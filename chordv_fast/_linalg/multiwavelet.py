"""An orthonormal basis for spectra, in which a few lines touch O(log N) coefficients.

A line's spectrum is smooth at a distance from its pole. So the spectrum is cut into *panels* of 8 x 2^level
bins, wider the further they lie from any line, and on each a polynomial of degree 7 stands for it. That
polynomial is held as its values at the panel's 8 Gauss nodes, times the roots of their weights; at level 0
the nodes are the bins. Two neighbouring panels *merge*, by a rotation, into their parent's 8 values and 8
details (Alpert's multiwavelets). The values take the left child's place, and the details the right's.
See Alpert, SIAM J. Math. Anal. 24, 246 (1993).

A *view* is one such cut. Its panels' values depend only on the coefficients at the panels' own places, so
reading or changing the spectrum through a view costs nothing that grows faster than log N.
"""

import cmath
import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .._runtime.jit import helper, kernel
from .._runtime.lanes import LANES, by_parts, load, store
from .._types import IndexMatrix, Matrix, Real, RealMatrix, Vector
from .dense import new_index_matrix, new_matrix, new_real_matrix, unfilled_matrix
from .fourier import fft_along
from .vandermonde import add_lines, reach, wrapped

NODES = 8
# Bin k lies at frequency (k + OFFSET) / N. The spectrum of an undamped line is 0 / 0 on its own bin, and
# lines at round frequencies are common.
OFFSET = 0.3819660112501051

# A pole at least m half-widths from a panel's centre leaves an error there of about (2 m)^-8.
EXACT = 12.0
ROOMY = 1.8  # for a fit, where only the change that it makes has that error; lines then have room to move
_RESOLVED = 1.5
_SIDEWAYS = 1.5  # the room: this many times a line's reach in frequency,
_NARROWING = 0.5  # and down to this share of its width

PLACE, LEVEL, PARENT, BIRTH = range(4)  # the columns of View.panels
CENTRE, HALF_WIDTH = range(2)  # of View.extents
REAL, IMAGINARY, WEIGHT = range(3)  # the rows of View.nodes


class Basis(NamedTuple):
    n: int
    ramp: Vector  # exp(-2 pi i OFFSET t / N)
    phases: Matrix  # by level, exp(-i angle) of the first panel's nodes
    weights: RealMatrix  # by level
    merging: Matrix  # by the children's level, a real 16 x 16 rotation, in both parts
    splitting: Matrix  # its inverse


class View(NamedTuple):
    """Panels in the order of their making. Each but the roots was split off its PARENT at level BIRTH."""

    n: int
    panels: IndexMatrix
    extents: RealMatrix  # in radians
    nodes: RealMatrix  # exp(-i angle), and the number of bins that each stands for


@lru_cache(maxsize=4)
def make_basis(n: int) -> Basis:
    levels = range(max(n // NODES, 1).bit_length())
    nodes, weights = (np.array(column) for column in zip(*map(_gauss_rule, levels), strict=True))
    rotations = np.array([_rotation(level) for level in levels]) * (1 + 1j)
    ramp = np.zeros(n, complex)
    add_lines(ramp, np.array([-2j * np.pi * OFFSET / n]), np.ones(1, complex), 1.0)
    merging = rotations.transpose(0, 2, 1).reshape(len(levels), -1)
    splitting = rotations.reshape(len(levels), -1)
    return Basis(n, ramp, np.exp(-2j * np.pi * (nodes + OFFSET) / n), weights, merging, splitting)


@cache
def _gauss_rule(level: int) -> tuple[Real, Real]:
    """Return Gauss's quadrature rule for a sum over a panel's bins, by Golub and Welsch's method."""
    bins, degree = float(NODES << level), np.arange(1.0, NODES)
    recurrence = degree * np.sqrt((bins**2 - degree**2) / (16 * degree**2 - 4))
    nodes, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    if level == 0:
        return np.arange(bins), np.ones(NODES)
    return nodes + (bins - 1) / 2, bins * vectors[0] ** 2


@cache
def _rotation(level: int) -> Real:
    """Return the rotation from two panels of this level to their parent's values and their details."""
    (child, child_weights), (parent, parent_weights) = _gauss_rule(level), _gauss_rule(level + 1)
    both = np.concatenate([child, child + (NODES << level)])
    others = np.array([np.delete(parent, j) for j in range(NODES)])[:, :, None]
    lagrange = np.prod((both - others) / (parent[:, None, None] - others), axis=1)
    values = lagrange * np.sqrt(np.tile(child_weights, 2) / parent_weights[:, None])
    return np.vstack([values, np.linalg.svd(values)[2][NODES:]])


@kernel
def _rotate(rotations: Matrix, level: int, x: Matrix, left: int, right: int) -> None:
    """Mix the 8 entries of x[0] at each of two positions."""
    column = level * rotations.shape[1]
    a = b = c = d = by_parts(load(rotations, column), 0j)
    for j in range(2 * NODES):
        value = x[0, left + j if j < NODES else right + j - NODES]
        a = a + by_parts(load(rotations, column), value)
        b = b + by_parts(load(rotations, column + LANES), value)
        c = c + by_parts(load(rotations, column + 2 * LANES), value)
        d = d + by_parts(load(rotations, column + 3 * LANES), value)
        column += 2 * NODES
    store(x, left, a)
    store(x, left + LANES, b)
    store(x, right, c)
    store(x, right + LANES, d)


@kernel
def _rotate_all(basis: Basis, x: Matrix, merge: bool) -> None:
    levels = len(basis.merging) - 1
    for row in range(len(x)):
        one = x[row : row + 1]
        for step in range(levels):
            level = step if merge else levels - 1 - step
            size, rotations = NODES << level, basis.merging if merge else basis.splitting
            for pair in range(basis.n // (2 * size)):
                _rotate(rotations, level, one, 2 * size * pair, 2 * size * pair + size)


@kernel
def analyse(basis: Basis, signals: Matrix) -> Matrix:
    """Return the coefficients of each row, padded with zeros to whole panels."""
    rows, n = signals.shape
    spectra, ramp, scale = unfilled_matrix(rows, n), basis.ramp, 1 / math.sqrt(n)
    for row in range(rows):
        for t in range(n):
            spectra[row, t] = signals[row, t] * ramp[t] * scale
    fft_along(spectra, 1, True)
    coefficients = _resized(spectra, (n + NODES - 1) // NODES * NODES)
    _rotate_all(basis, coefficients, True)
    return coefficients


@kernel
def synthesise(basis: Basis, coefficients: Matrix) -> Matrix:
    """Undo `analyse`. Overwrites `coefficients`."""
    _rotate_all(basis, coefficients, False)
    signals, ramp, scale = _resized(coefficients, basis.n), basis.ramp, 1 / math.sqrt(basis.n)
    fft_along(signals, 1, False)
    for row in range(len(signals)):
        for t in range(basis.n):
            signals[row, t] *= ramp[t].conjugate() * scale
    return signals


@kernel
def _resized(x: Matrix, columns: int) -> Matrix:
    if columns == x.shape[1]:
        return x
    out = new_matrix(len(x), columns)
    for row in range(len(x)):
        for k in range(min(columns, x.shape[1])):
            out[row, k] = x[row, k]
    return out


@kernel
def _comes_within(limit: float, centre: float, rates: Vector, n: int, room: float, narrowing: float) -> bool:
    """Return whether any of the poles may move to within `limit` of a frequency."""
    count = 0
    for i in range(len(rates)):
        along = max(abs(wrapped(rates[i].imag - centre)) - room * reach(rates[i], n), 0.0)
        count += along * along + (narrowing * rates[i].real) ** 2 < limit * limit
    return count > 0


@kernel
def make_view(basis: Basis, rates: Vector, margin: float) -> View:
    """Return the widest panels that keep `margin` half-widths clear of every line."""
    n, levels, bin_width = basis.n, len(basis.weights), 2 * math.pi / basis.n
    places = (n + NODES - 1) // NODES
    capacity = min(places, levels * (2 + len(rates) * int(2 * margin + 16)))
    made, count, start = new_index_matrix(capacity, 4), 0, 0
    while start < places:  # the roots; a last, short panel is one of them
        level = levels - 1
        while level and start + (1 << level) > n // NODES:
            level -= 1
        made[count, PLACE], made[count, LEVEL], made[count, PARENT] = start, level, -1
        count, start = count + 1, start + (1 << level)
    p = 0
    while p < count:
        level = made[p, LEVEL]
        half = (NODES << level) * bin_width / 2
        centre = made[p, PLACE] * NODES * bin_width + half
        may_split = level > 0 and count < capacity
        if may_split and _comes_within(margin * half, centre, rates, n, _SIDEWAYS, _NARROWING):
            made[p, LEVEL] = made[count, LEVEL] = made[count, BIRTH] = level - 1
            made[count, PLACE], made[count, PARENT] = made[p, PLACE] + (1 << level - 1), p
            count += 1
        else:
            p += 1
    extents, nodes = new_real_matrix(count, 2), new_real_matrix(3, count * NODES)
    for p in range(count):
        level, first = made[p, LEVEL], made[p, PLACE] * NODES
        extents[p, HALF_WIDTH] = (NODES << level) * bin_width / 2
        extents[p, CENTRE] = first * bin_width + extents[p, HALF_WIDTH]
        turn = cmath.exp(-1j * (first * bin_width))
        for j in range(NODES):
            node = turn * basis.phases[level, j]
            nodes[REAL, p * NODES + j], nodes[IMAGINARY, p * NODES + j] = node.real, node.imag
            nodes[WEIGHT, p * NODES + j] = basis.weights[level, j] * (first + j < n)
    return View(n, made[:count], extents, nodes)


@kernel
def resolves(view: View, rates: Vector) -> bool:
    """Return whether the view still serves lines that have moved here."""
    for p in range(len(view.panels)):
        limit, centre = _RESOLVED * view.extents[p, HALF_WIDTH], view.extents[p, CENTRE]
        if view.panels[p, LEVEL] and _comes_within(limit, centre, rates, view.n, 0.0, 1.0):
            return False
    return True


@kernel
def read(basis: Basis, view: View, coefficients: Matrix) -> RealMatrix:
    """Return the spectra at the view's nodes: for each row, the real part and then the imaginary."""
    panels, size = view.panels, view.nodes.shape[1]
    local, values = unfilled_matrix(1, size), new_real_matrix(2 * len(coefficients), size)
    for row in range(len(coefficients)):
        for p in range(len(panels)):
            for j in range(NODES):
                local[0, p * NODES + j] = coefficients[row, panels[p, PLACE] * NODES + j]
            if panels[p, PARENT] >= 0:
                _rotate(basis.splitting, panels[p, BIRTH], local, panels[p, PARENT] * NODES, p * NODES)
        for k in range(size):
            scale = 1 / math.sqrt(max(view.nodes[WEIGHT, k], 1e-9))
            values[2 * row, k], values[2 * row + 1, k] = local[0, k].real * scale, local[0, k].imag * scale
    return values


@kernel
def add_values(basis: Basis, view: View, values: RealMatrix, coefficients: Matrix) -> None:
    """Add spectra that are given as `read` gives them."""
    panels, size = view.panels, view.nodes.shape[1]
    local = unfilled_matrix(1, size)
    for row in range(len(coefficients)):
        for k in range(size):
            scale = math.sqrt(view.nodes[WEIGHT, k])
            local[0, k] = complex(values[2 * row, k] * scale, values[2 * row + 1, k] * scale)
        for p in range(len(panels) - 1, -1, -1):
            if panels[p, PARENT] >= 0:
                _rotate(basis.merging, panels[p, BIRTH], local, panels[p, PARENT] * NODES, p * NODES)
            for j in range(NODES):
                coefficients[row, panels[p, PLACE] * NODES + j] += local[0, p * NODES + j]


@kernel
def inner_in(view: View, first: RealMatrix, second: RealMatrix) -> float:
    """Return the real part of the inner product of two spectra."""
    total, weights = 0.0, view.nodes[WEIGHT]
    for row in range(len(first)):
        for k in range(len(weights)):
            total += weights[k] * first[row, k] * second[row, k]
    return total


@helper
def energy_in(view: View, values: RealMatrix) -> float:
    return inner_in(view, values, values)
