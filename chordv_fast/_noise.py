"""The noise of an FID by frequency, estimated from its later part."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ._kernels.pricing import WIDTH_STEP
from ._types import Complex, Real

_MOST_CELLS = 256
_BINS_IN_A_CELL = 16  # at least
_CENSOR = 7.0  # a bin this far above the noise is taken for signal
_CENSORED_MEAN = 1 - _CENSOR / math.expm1(_CENSOR)
_FLOOR = 1e-14  # variance against a peak of 1: single-precision rounding is noise too


@dataclass(frozen=True)
class Noise:
    """E|n|^2 in equal cells of frequency from 0 to 1, and how many independent values each rests on."""

    levels: Real
    support: Real

    @property
    def variance(self) -> float:
        return float(self.levels.sum()) / len(self.levels)

    def table(self, n: int) -> Real:
        """The noise along a line, by width and frequency, raised by as much as the estimate is uncertain."""
        # Against an estimated variance the gain of a false line follows F, not the exponential law.
        doubt = (math.log(n) + 6) / self.support
        levels = np.maximum(self.levels * np.expm1(doubt) / doubt, _FLOOR)
        if len(levels) == 1:
            return levels.reshape(1, 1)
        return np.maximum(fft.irfft(fft.rfft(levels) * _line_shapes(n, len(levels))), levels.min())


def white(variance: float, support: float = 1e12) -> Noise:
    return Noise(np.array([variance]), np.array([support]))


def from_tail(y: Complex) -> Noise:
    """From the last half, under a window whose leakage is low enough for lines that have not decayed."""
    return _from_segment(y[len(y) // 2 :], 0.5, np.empty(0), np.empty(0))


def from_residual(residual: Complex, rates: Complex) -> Noise:
    """From the last three quarters, allowing for the noise that long-lived lines have absorbed."""
    n = len(residual)
    if n < 16 * _BINS_IN_A_CELL // 2:
        freedom = max(n - 2 * len(rates), 1)
        return white(np.vdot(residual, residual).real / freedom, freedom)
    segment = residual[n // 4 :]
    size = np.abs(segment)
    spikes = size > 6 * np.sort(size[:: 1 + n // 1024])[len(size[:: 1 + n // 1024]) * 3 // 5]
    if 0 < np.count_nonzero(spikes) < len(size) // 100 + 3:
        segment = np.where(spikes, 0, segment)
    absorbed = 1.5 / (1 + (-rates.real * n / 6) ** 3)
    return _from_segment(segment, 0.15, rates.imag / (2 * np.pi) % 1, absorbed)


@lru_cache(maxsize=4)
def _window(length: int, ramp: float) -> tuple[Real, float]:
    """A Tukey window of unit energy, and the share of its periodogram's bins that are independent."""
    middles = (np.arange(length) + 0.5) / length
    window = np.sin(np.pi / 2 * np.minimum(np.minimum(middles, 1 - middles) / ramp, 1)) ** 2
    window /= np.linalg.norm(window)
    return window, 1 / (length * float(np.sum(window**4)))


@lru_cache(maxsize=4)
def _line_shapes(n: int, cells: int) -> Complex:
    """Transforms of the share of a line's power that falls in each cell, for each row of the noise table."""
    decays = WIDTH_STEP ** np.arange(math.ceil(math.log(n, WIDTH_STEP)) + 1) / n
    edges = np.pi * (np.arange(cells + 1) - 0.5) / cells
    below = np.arctan2(np.sin(edges), np.tanh(decays / 2)[:, None] * np.cos(edges))
    return fft.rfft(np.diff(below) / np.pi % 1)


def _from_segment(segment: Complex, ramp: float, frequencies: Real, absorbed: Real) -> Noise:
    """`absorbed` is how many bins' worth of noise is missing at each of `frequencies`."""
    cells = min(2 ** int(math.log2(max(len(segment) // _BINS_IN_A_CELL, 1))), _MOST_CELLS)
    bins = fft.prev_fast_len(len(segment) // cells)
    window, independent = _window(cells * bins, ramp)
    power = (np.abs(fft.fft(segment[-len(window) :] * window, overwrite_x=True)) ** 2).reshape(cells, bins)

    rough = np.sort(power)[:, bins // 2] / math.log(2)
    rough = np.maximum(np.minimum(rough, 3 * _running_median(rough, cells // 8)), _running_median(rough, 2))
    quiet = power <= _CENSOR * rough[:, None]
    sums, counts = (power * quiet).sum(axis=1) / _CENSORED_MEAN, quiet.sum(axis=1)
    missing = np.bincount((frequencies * cells).astype(int) % cells, absorbed, cells)
    counts = np.maximum(counts - missing, 0.3 * counts + 0.1)

    # A receiver shapes noise broadly. A narrow hump is signal that has not decayed.
    humps = sums > (1 + 5 / np.sqrt(counts * independent)) * counts * _running_median(sums / counts, cells // 8)
    sums[humps], counts[humps] = 1e-6 * counts[humps] * (sums / counts)[~humps].max(), 1e-6 * counts[humps]
    return _smoothed(sums * independent, counts * independent)


def _running_median(values: Real, radius: int) -> Real:
    return np.sort(values[_circular_windows(len(values), radius)])[:, radius]


@lru_cache(maxsize=16)
def _circular_windows(cells: int, radius: int) -> np.ndarray:
    return np.add.outer(np.arange(cells), np.arange(-radius, radius + 1)) % cells


def _smoothed(sums: Real, counts: Real) -> Noise:
    """White if the cells allow it; else each is the mean over the widest span that agrees with the narrower."""
    cells, total = len(sums), float(counts.sum())
    mean = float(sums.sum()) / total
    if cells < 4 or mean == 0:
        return white(mean, total)
    radii = (2 ** np.arange(int(math.log2(cells))) - 1)[:, None]
    running = np.zeros((2, 3 * cells + 1))
    np.cumsum(np.concatenate([(sums, counts)] * 3, axis=1), axis=1, out=running[:, 1:])
    centres = cells + np.arange(cells)
    span_sums, span_counts = running[:, centres + radii + 1] - running[:, centres - radii]
    span_sums[0], span_counts[0] = sums, counts
    means = np.maximum(span_sums / span_counts, 1e-13 * mean)
    # A cube root makes a mean of exponentials nearly normal.
    roots, errors = np.cbrt(means / mean), 1 / (3 * np.sqrt(span_counts))
    if (np.abs(roots - 1 + errors**2) < 3.7 * errors).all():
        return white(mean, total)
    low = np.maximum.accumulate(roots / (1 + 1.5 * errors))
    high = np.minimum.accumulate(np.where(errors < 0.5, roots / (1 - 1.5 * np.minimum(errors, 0.5)), np.inf))
    widest = np.count_nonzero(low <= high, axis=0) - 1, np.arange(cells)
    return Noise(means[widest], np.maximum(span_counts[widest], 4))
