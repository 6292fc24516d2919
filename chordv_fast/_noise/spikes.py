"""Spikes: lone points that tower over their neighbours, as interference or a faulty converter leaves them."""

import math

import numpy as np

from .._checks import normalized
from .._linalg.dense import new_index_matrix, new_reals, power
from .._runtime.jit import brief_kernel, kernel
from .._types import FIRST_POINTS, FLOOR, Array, Complex, Index, IndexVector, Mask, Vector
from .levels import median

_NEIGHBOURS = 6  # on either side, but for the nearest, which a spike may spill into
_TOWERING = 30.0  # in power over each of those, which the top of an echo is not,
_ORDINARY = 10.0  # unless they are within this of the local level, as all but a thousandth of noise is
_SURROUNDINGS = 24  # points on either side, whose median power is the local level
_ABOVE_SURROUNDINGS = 200.0  # in power: noise, even real noise, gets there once in a billion points
_PEER = 3.0  # over its neighbours: a point that stands out this far is like a spike
_FLANK = 1e-3  # of its top, in power
_RUN = 16  # points
_MOST = 32  # more are the signal


def find_spikes(y: Complex, noise_peak: float = 0.0, in_pairs: bool = False) -> Index:
    """Return the spikes after the first points.

    In a finished fit's residual, `noise_peak` is the power that noise does not reach, and smaller spikes are
    found too. The tops of a train are none: they are evenly spaced, or many like them just fail the test.
    With `in_pairs`, a spike may have another close by. A residual has such pairs about an echo's top.
    """
    above = 2 * _ORDINARY if noise_peak else _ABOVE_SURROUNDINGS
    least = max(noise_peak, _ABOVE_SURROUNDINGS * FLOOR)  # the rounding errors of a zero-fill are spiky too
    found = lone_points(y, _TOWERING, above, least, in_pairs)
    if not len(found):
        return found
    steps = np.diff(found)[np.diff(found) > 1]
    is_even = len(steps) > 2 and np.abs(steps - np.round(steps / steps.min()) * np.median(steps)).max() < 3
    peers = lone_points(y, _PEER, above, least, in_pairs)
    return found[:0] if is_even or len(peers) > min(2 * len(found) + 2, _MOST) else without_cusps(found, y)


def spikes_in_data(y: Complex) -> Index:
    """Return the spikes that show without a fit."""
    return without_recurrences(find_spikes(y, in_pairs=True), y)


def without_recurrences(found: Index, y: Complex) -> Index:
    """Return those of the points that cannot be lines coming back into phase.

    Evenly spaced lines start with a sharp top, which holds more energy than the whole gap until the next,
    lower one. Only a finished fit can tell those tops from spikes.
    """
    if not len(found):
        return found
    top, gap = np.abs(y[:2]).max(), np.median(np.abs(y[2 : 2 + _SURROUNDINGS]) ** 2) * found[0]
    return found[np.abs(y[found]) > 2 * top] if top**2 > gap else found


def spikes_by_row(rows: Array) -> Mask:
    """Mark the spikes of a series. A point that stands out in many rows is part of the signal."""
    is_spike, is_nan = np.zeros(rows.shape, bool), np.isnan(rows)
    whole, _ = normalized(np.where(is_nan, 0, rows) if is_nan.any() else rows)
    for row, marks in zip(whole, is_spike, strict=True):
        if len(lone_points(row, _TOWERING, _ABOVE_SURROUNDINGS, 0.0, True)):
            marks[spikes_in_data(normalized(row)[0])] = True
    for point in np.flatnonzero(is_spike.any(axis=0)) if len(rows) > 2 else ():
        powers = np.abs(np.nan_to_num(rows[:, max(point - _SURROUNDINGS, 0) : point + _SURROUNDINGS])) ** 2
        stands_out = np.abs(rows[:, point]) ** 2 > _ORDINARY * np.median(powers, axis=1)
        is_spike[:, point] &= stands_out.sum() <= max(len(rows) // 4, 1)
    return is_spike


def without_cusps(found: Index, y: Complex) -> Index:
    """Return the points but those by a top to which the signal rises as it falls, as an echo's does."""
    kept = []
    for near in found.tolist():
        powers = np.abs(np.pad(y[max(near - _SURROUNDINGS, 0) : near + _SURROUNDINGS], (0, 2))) ** 2
        first = min(near, _SURROUNDINGS) - 1
        top = first + int(powers[first : first + 3].argmax())
        lower, upper = sorted(powers[[top - 1, top + 1]])
        least = max(_ORDINARY * np.median(powers), _FLANK * powers[top], upper / 2)
        kept.append(not least < lower <= upper < powers[top])
    return found[np.array(kept, bool)]


@brief_kernel
def lone_points(y: Vector, towering: float, above: float, least: float, in_pairs: bool) -> IndexVector:
    found, count = new_index_matrix(1, _MOST + 1)[0], 0
    for start in range(FIRST_POINTS, len(y), _RUN):
        run, tallest = y[start : start + _RUN], 0.0
        for i in range(len(run)):
            tallest = max(tallest, power(run[i]))
        # The points of a run share most of their surroundings, and so are mostly ruled out together.
        shared = y[max(start + _RUN - 1 - _SURROUNDINGS, 0) : start + _SURROUNDINGS + 1]
        if tallest > least and _count_above(shared, tallest / above) <= _SURROUNDINGS + 1:
            for t in range(start, start + len(run)):
                if count < len(found) and power(y[t]) > least and _is_lone(y, t, towering, above, in_pairs):
                    found[count], count = t, count + 1
    return found[:count]


@kernel
def _count_above(y: Vector, level: float) -> int:
    count = 0
    for t in range(len(y)):
        count += power(y[t]) >= level
    return count


@kernel
def _is_lone(y: Vector, t: int, towering: float, above: float, in_pairs: bool) -> bool:
    height, first, stop = power(y[t]), max(t - _SURROUNDINGS, 0), min(t + _SURROUNDINGS + 1, len(y))
    if 2 * _count_above(y[first:stop], height / above) > stop - first + 1:  # and so is their median
        return False
    around, highest, second = new_reals(stop - first), 0.0, 0.0
    for near in range(first, stop):
        around[near - first] = power(y[near])
        neighbour = power(y[near]) * (1 < abs(near - t) <= _NEIGHBOURS)
        highest, second = max(highest, neighbour), max(second, min(highest, neighbour))
    highest, level = second if in_pairs else highest, median(around) or math.inf
    return height > above * level and highest < max(height / towering, _ORDINARY * level)
