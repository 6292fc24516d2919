"""Search a residual for lines with matched filters of every width.

The residual is apodised by a line's own decay and transformed, which gives that line the best SNR (Ernst,
Adv. Magn. Reson. 2, 1, 1966). That is done for a ladder of widths, and the peaks are proposed to the fit.
"""

import math
from functools import partial

import numpy as np

from .._linalg.dense import new_reals, power, unfilled_vector
from .._linalg.fourier import fast_length, fft_single
from .._linalg.vandermonde import coupling
from .._noise.levels import ranked
from .._noise.spectrum import WIDTH_STEP
from .._runtime.jit import kernel
from .._types import Complex, Matrix, Real, RealVector, Vector
from .detection import Detector, lowest_threshold, noise_between, noise_row, score
from .workers import SHORTEST_SHARED, Workers

_CAPACITY = 4096  # proposals in a round
WIDEST = 3.0  # decay per sample: beyond it, filters are all one point
_RUN = 256
_LIFETIMES = 5  # after which a filter has e^-10 of its energy left
_WORTH_ALONE = 0.78  # of the threshold, with what known lines hide counted in: a fit tries none under 0.8
_SHADOW = 0.2  # a peak is not separate if a stronger one accounts for this share of its score


def scan_all_widths(
    residual: Complex, detector: Detector, least: float, workers: Workers
) -> tuple[Complex, Real]:
    """Scan with matched filters of every width. The narrowest costs as much as the rest, so it runs apart."""
    n, task = detector.n, partial(scan, residual, detector, least)
    if residual.size < SHORTEST_SHARED:
        rates, scores = task(1 / n, WIDEST)
    else:
        found = workers.threads.map(lambda decays: task(*decays), [(1 / n, 2 / n), (WIDTH_STEP / n, WIDEST)])
        rates, scores = map(np.concatenate, zip(*found, strict=True))
    order = scores.argsort(kind="stable")[::-1]
    return separate(rates[order], scores[order], detector)


@kernel
def matched_power(residual: Matrix, decay: float) -> RealVector:
    """Return the rows' sum of |z^H residual|^2 / |z|^2 for lines z of one decay, on a fine grid."""
    rows, n = residual.shape
    size = fast_length(min(2 * n, int(_LIFETIMES / decay) + 8))
    grid, out = np.empty(size, np.complex64), new_reals(size)
    weights = new_reals(min(size, n, _RUN))  # each run of points repeats these at a lower scale
    for t in range(len(weights)):
        weights[t] = weights[t - 1] * math.exp(-decay) if t else 1.0
    norm = math.expm1(-2 * decay * min(size, n)) / math.expm1(-2 * decay)
    for row in range(rows):
        for start in range(0, size, _RUN):
            part, run = residual[row, start : start + _RUN], grid[start : start + _RUN]
            scale, filled = math.exp(-decay * start), min(len(part), len(run))
            for t in range(filled):
                run[t] = complex(part[t].real * (scale * weights[t]), part[t].imag * (scale * weights[t]))
            for t in range(filled, len(run)):
                run[t] = 0
        fft_single(grid)
        for k in range(size):
            out[k] += power(complex(grid[k])) * (1 / norm)
    return out


@kernel
def scan(
    residual: Matrix, detector: Detector, least: float, narrowest: float, widest: float
) -> tuple[Vector, RealVector]:
    """Return the peaks in a range of decays that pass `least` of their threshold, and their shares of it."""
    rates, scores, count, decay = unfilled_vector(_CAPACITY), new_reals(_CAPACITY), 0, narrowest
    while decay < widest:
        gains, noise = matched_power(residual, decay), noise_row(detector, decay)
        size, lowest = len(gains), least * lowest_threshold(detector, decay) + detector.rows - 1
        floor = lowest * ranked(noise, 0)
        for k in range(size):
            gain = gains[k]
            if gain < floor or gain <= gains[k - 1] or gain < gains[k + 1 - size]:
                continue
            if gain < lowest * noise_between(noise, k / size):
                continue
            rate = complex(-decay, 2 * math.pi * k / size)
            rates[count], scores[count] = rate, score(detector, rate, gain)
            count += scores[count] > least
            while count == _CAPACITY:  # the weaker can wait for the next round
                least, count = 2 * least, 0
                for i in range(_CAPACITY):
                    rates[count], scores[count] = rates[i], scores[i]
                    count += scores[i] > least
        decay *= WIDTH_STEP
    return rates[:count], scores[:count]


@kernel
def separate(rates: Vector, scores: RealVector, detector: Detector) -> tuple[Vector, RealVector]:
    """Of peaks by falling score, keep in place those that may pass, and owe nothing to a stronger one."""
    kept, n, known = 0, detector.n, detector.rates
    for i in range(len(rates)):
        rate, own, shadows, unhidden = rates[i], scores[i], 0, 1.0
        for j in range(kept):
            shadows += coupling(rate, rates[j], n) * scores[j] > _SHADOW * own
        for j in range(0 if shadows or own > _WORTH_ALONE else len(known)):
            unhidden *= (1 - coupling(rate, known[j], n)) ** 2  # by a line whose amplitude and rate are free
        rates[kept], scores[kept], kept = rate, own, kept + (shadows == 0 and own > _WORTH_ALONE * unhidden)
    return rates[:kept], scores[:kept]
