"""Search a residual for lines with matched filters of every width."""

import math

from rocket_fft import good_size

from .._linalg.dense import new_matrix, new_reals, new_vector, power
from .._linalg.fourier import fft_rows
from .._noise.spectrum import WIDTH_STEP
from .._runtime.jit import kernel
from .._types import RealVector, Vector
from .detection import LOWEST_THRESHOLD, Detector, coupling, threshold

_CAPACITY = 4096  # proposals in a round
_LIFETIMES = 5  # after which a filter has e^-10 of its energy left
_SHADOW = 0.2  # a peak is not separate if a stronger one accounts for this share of its score


@kernel
def matched_power(residual: Vector, decay: float) -> RealVector:
    """|z^H residual|^2 / |z|^2 for lines z of one decay, on a grid of frequencies finer than their width."""
    size = good_size(min(2 * len(residual), int(_LIFETIMES / decay) + 8), False)
    grid = new_matrix(1, size)
    row, weight, factor, total = grid[0], 1.0, math.exp(-decay), 0.0
    for t in range(min(size, len(residual))):
        row[t] = complex(residual[t].real * weight, residual[t].imag * weight)
        total += weight * weight
        weight *= factor
    fft_rows(grid, True)
    out = new_reals(size)
    for k in range(size):
        out[k] = power(row[k]) * (1 / total)
    return out


@kernel
def scan(
    residual: Vector, detector: Detector, least: float, narrowest: float, widest: float
) -> tuple[Vector, RealVector]:
    """Peaks, of decays in this range, that explain more than `least` of their threshold; and those shares."""
    table = detector.noise_table
    rates, scores, count = new_vector(_CAPACITY), new_reals(_CAPACITY), 0
    quietest = math.inf
    for cell in range(table.shape[1]):
        quietest = min(quietest, table[0, cell])
    decay = narrowest
    while decay < widest:
        gains = matched_power(residual, decay)
        size = len(gains)
        for k in range(size):
            gain = gains[k]
            if (
                gain < least * LOWEST_THRESHOLD * quietest
                or gain <= gains[k - 1]
                or gain < gains[k + 1 - size]
            ):
                continue
            rate = complex(-decay, 2 * math.pi * k / size)
            rates[count], scores[count] = rate, gain / threshold(detector, rate)
            count += scores[count] > least
            while count == _CAPACITY:  # the weaker can wait for the next round
                least, count = 2 * least, 0
                for i in range(_CAPACITY):
                    rates[count], scores[count] = rates[i], scores[i]
                    count += scores[i] > least
        decay *= WIDTH_STEP
    return rates[:count], scores[:count]


@kernel
def separate(rates: Vector, scores: RealVector, n: int) -> tuple[Vector, RealVector]:
    """Without the peaks that owe their score to a stronger one."""
    count = len(rates)
    separate_rates, separate_scores, kept = new_vector(count), new_reals(count), 0
    for i in range(count):
        explained = 0
        for j in range(count):
            explained += (scores[j] > scores[i]) & (
                coupling(rates[i], rates[j], n) * scores[j] > _SHADOW * scores[i]
            )
        if not explained:
            separate_rates[kept], separate_scores[kept], kept = rates[i], scores[i], kept + 1
    return separate_rates[:kept], separate_scores[:kept]
