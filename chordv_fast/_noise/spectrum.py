"""The noise of an FID by frequency, estimated from its later part."""

import math
from functools import lru_cache

import numpy as np

from .._linalg.dense import energy
from .._linalg.fourier import fast_length_below
from .._types import FLOOR, LINE_ODDS, Complex, Real
from .bounds import NoiseBounds
from .levels import estimate_levels, spread_over_lines

WIDTH_STEP = 3.0  # row j of the noise table is for a decay of WIDTH_STEP^j / N
_MOST_CELLS = 256  # enough to trace a digital filter's edge
_BINS_IN_A_CELL = 16  # at least, so that a cell's median means something
_FEWEST_CELLS = 8  # a shorter residual is taken as white
HANN = 0.5  # the ramp of a Tukey window that leaks little from lines that have not decayed
_LIGHT_TAPER = 0.15  # a residual has no such lines, so more of its points can count
_RISEN_SUPPORT = 20.0  # independent values
_BUMP = 3.0  # no part of a real receiver's noise is this many times its mean


class Noise:
    """E|n|^2 in equal cells of frequency from 0 to 1, and how many independent values each rests on."""

    def __init__(self, levels: Real, support: Real) -> None:
        self.levels, self.support = levels, support
        rising = sorted(levels.tolist())
        self.variance, self.typical = sum(rising) / len(rising), rising[len(rising) // 2]

    def scaled(self, factor: float) -> "Noise":
        return Noise(self.levels * factor, self.support)

    def exceeds(self, bounds: NoiseBounds) -> bool:
        return bounds.rules_out(max(self.variance, max(self.levels.tolist()) / _BUMP))

    def within(self, bounds: NoiseBounds) -> "Noise":
        """Hold an estimate under the ceiling, if signal has passed for part of it."""
        if not self.exceeds(bounds):
            return self
        return Noise(np.minimum(self.levels, max(bounds.ceiling, FLOOR)), self.support)

    def raised_to(self, risen: Real | None) -> "Noise":
        """Return it with the levels of `risen_noise` wherever those are higher."""
        if risen is None:
            return self
        cells = max(len(risen), len(self.levels))
        parts = risen, self.levels, self.support
        risen, levels, support = (np.repeat(part, cells // len(part)) for part in parts)
        return Noise(np.maximum(levels, risen), np.where(risen > levels, _RISEN_SUPPORT, support))

    def apart_from(self, risen: Real | None) -> "Noise":
        """Return it with no noise where that has risen, since the bounds know nothing of that."""
        if risen is None:
            return self
        both = self.raised_to(risen)
        is_risen = np.repeat(risen > 0, len(both.levels) // len(risen))
        return Noise(np.where(is_risen, FLOOR, both.levels), both.support)

    def on_grid(self, size: int) -> Real:
        """Interpolate the levels at this many frequencies from 0 to 1."""
        centres = (np.arange(len(self.levels)) + 0.5) / len(self.levels)
        return np.interp(np.arange(size) / size, centres, self.levels, period=1)

    def table(self, n: int) -> Real:
        """Return the noise along a line, by width and frequency, raised by its uncertainty."""
        shapes = _line_shapes(n, len(self.levels))
        return spread_over_lines(self.levels, self.support, math.log(n) + LINE_ODDS, shapes)


def white(variance: float, support: float = 1e12) -> Noise:
    return Noise(np.array([variance]), np.array([support], float))


def from_tail(y: Complex) -> Noise:
    """Estimate the noise from the last half, under a window that keeps undecayed lines from leaking."""
    return _from_end(y, len(y) - len(y) // 2, HANN, y[:0], 0.0)


def from_residual(residual: Complex, rates: Complex, rows: int = 1) -> Noise:
    """Estimate the noise from the last three quarters, allowing for what long-lived lines absorbed.

    Each absorbs a degree of freedom with its amplitude, and half of one with a rate that `rows` FIDs share.
    """
    n = len(residual)
    if n < _FEWEST_CELLS * _BINS_IN_A_CELL:
        freedom = max(n - 2 * len(rates), 1)
        return white(energy(residual) / freedom, freedom)
    return _from_end(residual, n - n // 4, _LIGHT_TAPER, rates, 1 + 0.5 / rows)


def _from_end(x: Complex, length: int, ramp: float, rates: Complex, absorbing: float) -> Noise:
    cells, window, independent = cell_layout(length, ramp, _BINS_IN_A_CELL)
    return Noise(*estimate_levels(x, window, cells, independent, rates, absorbing))


@lru_cache(maxsize=8)
def cell_layout(length: int, ramp: float, fewest_bins: int) -> tuple[int, Real, float]:
    """Return the number of cells, a Tukey window of unit energy, and its share of independent bins."""
    cells = min(2 ** int(math.log2(max(length // fewest_bins, 1))), _MOST_CELLS)
    length = cells * fast_length_below(length // cells)
    middles = (np.arange(length) + 0.5) / length
    window = np.sin(np.pi / 2 * np.minimum(np.minimum(middles, 1 - middles) / ramp, 1)) ** 2
    window /= np.linalg.norm(window)
    return cells, window, 1 / (length * float(np.sum(window**4)))


@lru_cache(maxsize=4)
def _line_shapes(n: int, cells: int) -> Real:
    """Return the share of a line's power that falls in each cell, for each row of the noise table."""
    if cells == 1:
        return np.ones((1, 1))
    decays = WIDTH_STEP ** np.arange(math.ceil(math.log(n, WIDTH_STEP)) + 1) / n
    edges = np.pi * (np.arange(cells + 1) - 0.5) / cells
    below = np.arctan2(np.sin(edges), np.tanh(decays / 2)[:, None] * np.cos(edges))
    return np.diff(below) / np.pi % 1
