"""Bounds on the noise that rest on no model of the signal.

A receiver's noise is stationary in time and nearly flat in frequency, and signal only adds to it. So it is no
higher than the quietest part of the time-frequency plane. A short FID has no quiet part, since every line
leaks over all of it. There the bound is what linear prediction cannot predict: the smallest singular value
of the Hankel matrix, as in Pisarenko's method.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._linalg.dense import new_real_matrix, new_reals, power
from .._linalg.fourier import fast_length_below, short_time_spectra
from .._runtime.jit import helper, kernel
from .._types import FLOOR, Array, Complex, Index, Matrix, Real, RealVector
from .levels import ranked

_MARGIN = 1.4  # the noise of real receivers is not quite as flat as the ceiling takes it to be
LONGEST_PREDICTED = 256  # points: a longer FID shows its quiet parts, and its SVD is slow
_LONGEST_FRAME = 2048  # which, with the shorter ones, bounds the noise to about 20%
_SHORTEST_FRAME = 32
_MOST_FRAMES = 16  # or twice as many short ones
_KAISER = 13.0  # side lobes of -100 dB
_INDEPENDENT = 0.33  # of the bins under that taper, in frames that overlap by two thirds
_PASSBAND = 0.4  # cycles per sample: beyond it a digital filter may take the noise away altogether,
_EDGE_GAIN = 0.15  # and within it no receiver falls faster than a squared cosine that ends at this
_QUIET_ODDS = 5.0  # against noise being so quiet anywhere, by Chernoff's bound, which is itself cautious
_LAGS = 0.4  # of the points: the columns of the Hankel matrix
_LOWER_THIRD = 0.5  # for noise: the squared singular value a third of the way up, over the matrix's rows
_LOWER_THIRD_SPREAD = 3.0  # over the root of the columns: how far its logarithm falls in 1% of runs
_SMALLEST_BY_CHANCE = 0.3  # of the Marchenko-Pastur lower edge, which noise falls under in 0.1% of runs
_SMALLEST_WITH_SIGNAL = 100.0  # of that edge, when signal takes all singular values but the last
_PLATEAU = 6.0  # in noise, the squared values at a third and at two thirds seldom differ by this factor


class NoiseBounds(NamedTuple):
    """Variances. Noise as high as `ceiling` is possible, and as much as `floor` can be removed safely."""

    floor: float
    level: float  # the best guess between them
    ceiling: float

    def rules_out(self, variance: float) -> bool:
        return variance > max(_MARGIN * self.ceiling, FLOOR)

    def scaled(self, factor: float) -> "NoiseBounds":
        return NoiseBounds(*(max(bound, FLOOR**2) * factor for bound in self))


UNBOUNDED = NoiseBounds(0.0, math.inf, math.inf)


def noise_bounds(rows: Array) -> NoiseBounds:
    """Bound the noise of FIDs that all have the same."""
    n = rows.shape[1]
    best = _unpredictable(rows) if n <= LONGEST_PREDICTED else UNBOUNDED
    for taper, starts in _frames(n):
        spectra = short_time_spectra(rows, taper, starts)
        found = NoiseBounds(*quietest_band(spectra, len(starts), best.ceiling))
        best = found if found.ceiling < best.ceiling else best
    return best.scaled(1.0)


def _unpredictable(rows: Complex) -> NoiseBounds:
    n = rows.shape[1]
    columns = int(_LAGS * n)
    hankel = rows[:, np.add.outer(np.arange(n - columns + 1), np.arange(columns))].reshape(-1, columns)
    squares = np.linalg.svd(hankel, compute_uv=False)[::-1] ** 2
    edge = (math.sqrt(len(hankel)) - math.sqrt(columns)) ** 2
    low, middle = squares[columns // 3], squares[2 * columns // 3]
    level = low / len(hankel) / _LOWER_THIRD
    allowance = math.exp(_LOWER_THIRD_SPREAD / math.sqrt(columns * len(rows)))
    # Under a plateau of noise, the smallest values may be those of a digital filter's stop band.
    smallest = math.inf if middle < _PLATEAU * low else squares[0] / edge
    ceiling = min(level * allowance, smallest / _SMALLEST_BY_CHANCE)
    return NoiseBounds(min(level / allowance, smallest / _SMALLEST_WITH_SIGNAL), min(level, ceiling), ceiling)


@lru_cache(maxsize=8)
def _frames(n: int) -> list[tuple[Real, Index]]:
    """Return a taper and the starts of its frames, for each length of frame."""
    frame, found = fast_length_below(min(n, _LONGEST_FRAME)), []
    while frame >= _SHORTEST_FRAME:
        most = _MOST_FRAMES * (1 if frame > _LONGEST_FRAME // 8 else 2)
        taper, count = np.kaiser(frame, _KAISER), min(3 * (n - frame) // frame + 1, most)
        places = np.linspace(1, 0, count)
        if count == most:  # evenly spaced frames could all fall in the gaps of a train
            places = (np.arange(count) + np.random.default_rng(0).random(count)) / count
        found.append((taper / np.linalg.norm(taper), (places * (n - frame)).astype(np.int64)))
        # The shortest always takes part, since only it fits between the echoes of a train.
        frame = max(fast_length_below(frame // 4), _SHORTEST_FRAME * (frame > _SHORTEST_FRAME))
    return found


@helper
def _shortfall(values: float, tests: float) -> float:
    """Return the log of the factor by which a mean of this many powers may fall short in any test."""
    excess = (_QUIET_ODDS + math.log(tests)) / values
    return excess + math.sqrt(-math.expm1(-2 * excess))


@helper
def _mean_gain(low: float, high: float) -> float:
    """Return the mean gain of the steepest receiver, between two frequencies."""
    swing = (math.sin(2 * math.pi * high) - math.sin(2 * math.pi * low)) / (2 * math.pi * (high - low))
    return _EDGE_GAIN + (1 - _EDGE_GAIN) * (1 + swing) / 2


@kernel
def quietest_band(spectra: Matrix, frames: int, highest: float) -> tuple[float, float, float]:
    """Return the bounds from the band, of any width, that gives the lowest ceiling under `highest`.

    A band counts by its 40th percentile over time, since a receiver may be gated off for a while.
    """
    rows, frame = len(spectra) // frames, spectra.shape[1]
    half, rank = int(_PASSBAND * frame), 2 * frames // 5
    cells, width, best = half, 2, (0.0, math.inf, highest)
    powers, band = new_real_matrix(cells, frames), new_reals(frames)
    for row in range(len(spectra)):
        for cell in range(cells):
            pair = power(spectra[row, 2 * cell - half]) + power(spectra[row, 2 * cell + 1 - half])
            powers[cell, row % frames] += pair / (2 * rows)
    while cells > 1:
        values = max(_INDEPENDENT * 2 * width, 1.0) * rows
        percentile = math.exp(-0.25 / math.sqrt(values) - 0.42 / values) if frames > 1 else 1.0  # gamma's
        allowance = math.exp(_shortfall(values * (rank + 1), cells))
        for cell in range(cells - 1):
            if _count_below(powers[cell], powers[cell + 1], best[2] * percentile / allowance, band) > rank:
                level, low = ranked(band, rank) / percentile, (cell * width - half) / frame
                ceiling = level * allowance / _mean_gain(low, low + 2 * width / frame)
                if ceiling < best[2]:
                    best = level / math.sqrt(allowance), level, ceiling
            for f in range(frames if cell % 2 == 0 else 0):
                powers[cell // 2, f] = band[f]
        cells, width = cells // 2, 2 * width
    return best


@helper
def _count_below(first: RealVector, second: RealVector, limit: float, means: RealVector) -> int:
    """Fill `means` from two neighbouring bands, and count those under the limit."""
    count = 0
    for f in range(len(means)):
        means[f] = (first[f] + second[f]) / 2
        count += means[f] < limit
    return count
