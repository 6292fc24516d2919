"""What stands above the noise in the residual, although no line explains it.

Signal that is no sum of a few lines, such as a chirp or a burst, is still compact in a short-time Fourier
transform. A cell that noise would not reach marks a patch, which is taken out of the residual whole.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._linalg.dense import new_index_matrix, new_matrix, new_reals, power, unfilled_real_matrix
from .._linalg.fourier import even_starts, fast_length, fft_along, short_time_spectra, sine_bell
from .._noise.spectrum import WIDTH_STEP, Noise
from .._runtime.jit import helper, kernel
from .._runtime.threads import Threads
from .._types import Complex, IndexVector, Mask, Matrix, Real, RealMatrix, RealVector, Vector

_SHORTEST_FRAME = 16
_FRAME_STEP = 8  # any chirp or burst is within a factor of 3 of some frame
_PATCH_ODDS = 9.0  # against a patch at any one cell; higher than a line's, since there are several planes
_LIKELY = 3.0  # a patch grows from each sure cell through neighbours this far above the noise
_FRAME_SHARES = (8, 32)  # of the FID, for narrow signals and for wide ones
_POOLED = 13  # neighbouring cells, whose mean power is judged
_OCCUPIED = 3.0  # standard errors


def noise_only(
    residual: Complex, table: Real, threads: Threads | None = None, rarer: float = 0, longest: int = 2**30
) -> tuple[Complex, float]:
    """Return the residual without spikes or patches in frames up to `longest`, and their freedom."""
    n = len(residual)
    level = math.log(n) + _PATCH_ODDS + rarer
    is_spike = np.abs(residual) > math.sqrt(level * sum(table[0].tolist()) / table.shape[1])
    rest, spikes = np.where(is_spike, 0, residual), int(np.count_nonzero(is_spike))
    planes = [plane for plane in _planes(n, table, level) if len(plane[0]) <= longest]
    # Most residuals hold no patch, and threads can see that side by side.
    counts = (threads or Threads()).map(lambda plane: count_cells(rest[None], *plane)[0], planes[::-1])
    first = [*map(bool, counts[::-1]), True].index(True)
    # Half-overlapping frames have two cells for each point.
    return rest, spikes + sum(remove_patches(rest, *plane) / 2 for plane in planes[first:])


def patch_counts(rows: Complex, noise_table: Real, rarer: float) -> Real:
    """Return for each row a count that is 0 if `noise_only` would take nothing from it."""
    level = math.log(rows.shape[1]) + _PATCH_ODDS + rarer
    spikes = (rows.real**2 + rows.imag**2 > level * noise_table[0].mean()).sum(axis=1)
    return spikes + sum(count_cells(rows, *plane) for plane in _planes(rows.shape[1], noise_table, level))


def _planes(n: int, noise_table: Real, level: float) -> list[tuple[Real, Real, float]]:
    return [(window, noise_table[min(row, len(noise_table) - 1)], level) for window, row in _resolutions(n)]


def noise_peak(n: int, variance: float) -> float:
    """Return the power above which a lone point of the residual is a spike. Real noise has some outliers."""
    return (math.log(n) + 2 * _PATCH_ODDS) * variance


def without_occupied(rest: Complex, noise: Noise, noise_table: Real) -> tuple[Complex, float]:
    """Do as `noise_only`, after taking out every cell that signal fills."""
    occupied = find_occupied(rest, noise.levels)
    removed, patches = noise_only(rest - occupied.part_of(rest), noise_table)
    return removed, occupied.share * len(rest) + patches


@lru_cache(maxsize=4)
def _resolutions(n: int) -> list[tuple[Real, int]]:
    """Return windows, each with its row of the noise table. The last spans the FID twice, for what grows."""
    frames = [frame for frame in (_SHORTEST_FRAME * _FRAME_STEP**i for i in range(7)) if frame <= n // 3]
    frames.append(2 * fast_length(n))
    return [(sine_bell(frame), max(math.ceil(math.log(2 * n / frame, WIDTH_STEP)), 0)) for frame in frames]


@kernel
def _excess(plane: Matrix, n: int, window: RealVector, noise: RealVector) -> RealMatrix:
    """Return the power of each cell of a short-time spectrum of n points, over that of the noise."""
    (frames, frame), hop = plane.shape, len(window) // 2
    excess, scales = unfilled_real_matrix(frames, frame), new_reals(frame)
    for cell in range(len(noise)):
        for k in range(-(-cell * frame // len(noise)), -(-(cell + 1) * frame // len(noise))):
            scales[k] = 1 / (hop * noise[cell])
    for row in range(frames):
        covered = float(hop) if 0 < row < frames - 2 else 0.0
        for t in range(hop * (row == 0), 0 if covered else min(frame, n - (row - 1) * hop)):
            covered += window[t] * window[t]
        share = max(covered / hop, 0.5)  # of the noise, at the ends; a shorter stub leaks too widely
        for k in range(frame):
            excess[row, k] = power(plane[row, k]) * scales[k] * (1 / share)
    return excess


@helper
def _frame_starts(n: int, hop: int) -> IndexVector:
    frames = (n - 1) // hop + 2
    return even_starts(-hop, hop * (frames - 2), frames)


@kernel
def count_cells(rows: Matrix, window: RealVector, noise: RealVector, level: float) -> RealVector:
    """Return how many cells of each row's short-time spectrum are above `level` times the noise."""
    n, counts = rows.shape[1], new_reals(len(rows))
    starts = _frame_starts(n, len(window) // 2)
    planes = short_time_spectra(rows, window, starts)
    for row in range(len(rows)):
        excess = _excess(planes[row * len(starts) : (row + 1) * len(starts)], n, window, noise)
        cells, count = excess.reshape(excess.size), 0
        for k in range(len(cells)):
            count += cells[k] > level
        counts[row] = count
    return counts


@kernel
def remove_patches(x: Vector, window: RealVector, noise: RealVector, level: float) -> int:
    """Take the patches around those cells out of x, and return the number of their cells."""
    n, frame, hop = len(x), len(window), len(window) // 2
    plane = short_time_spectra(x.reshape(1, n), window, _frame_starts(n, hop))
    excess = _excess(plane, n, window, noise)
    patches, stack, taken = new_matrix(len(plane), frame), new_index_matrix(1, 4 * plane.size + 1)[0], 0
    seeds = excess.reshape(excess.size)
    for seed in range(len(seeds)):
        stack[0], depth = seed, int(seeds[seed] > level)
        while depth:
            depth -= 1
            row, k = stack[depth] // frame, stack[depth] % frame
            if 0 <= row < len(plane) and excess[row, k] > _LIKELY:
                patches[row, k], excess[row, k] = plane[row, k] * ((1 - 1 / excess[row, k]) / frame), 0.0
                stack[depth], stack[depth + 1] = (row - 1) * frame + k, (row + 1) * frame + k
                stack[depth + 2] = row * frame + (k + 1) % frame
                stack[depth + 3] = row * frame + (k - 1) % frame
                depth, taken = depth + 4, taken + 1
    fft_along(patches, 1, False)
    for t in range(n):
        row, k = t // hop, t % hop
        x[t] -= patches[row + 1, k] * window[k] + patches[row, hop + k] * window[hop + k]
    return taken


class Occupancy(NamedTuple):
    """The cells that signal fills. Where lines would be as dense, keeping these costs no more noise."""

    cells: Mask  # by frame and frequency
    share: float  # of the noise that keeping them keeps

    def part_of(self, y: Complex) -> Complex:
        frame = self.cells.shape[1]
        plane = _overlapping(y, frame) * self.cells
        fft_along(plane, 1, False)
        plane *= sine_bell(frame) / frame
        return (plane[:-1, frame // 2 :] + plane[1:, : frame // 2]).ravel()[: len(y)]


def find_occupied(y: Complex, noise_levels: Real) -> Occupancy:
    """Return the cells that signal fills, at the resolution where they are fewest."""
    frames = {max(2 ** round(math.log2(len(y) / share)), _SHORTEST_FRAME) for share in _FRAME_SHARES}
    found = [_occupied(y, noise_levels, frame) for frame in sorted(frames)]
    return min(found, key=lambda occupancy: occupancy.share)


def _occupied(y: Complex, noise_levels: Real, frame: int) -> Occupancy:
    coverage = (np.abs(_overlapping(np.ones_like(y), frame)) ** 2).mean(axis=1, keepdims=True)
    levels = noise_levels[np.arange(frame) * len(noise_levels) // frame]
    excess = np.abs(_overlapping(y, frame)) ** 2 / (np.maximum(coverage, frame / 4) * levels)  # stubs leak
    shifted = (np.roll(excess, step - _POOLED // 2, axis=1) for step in range(_POOLED))
    pooled = sum(shifted, np.zeros_like(excess)) / _POOLED
    threshold = 1 + _OCCUPIED / math.sqrt(_POOLED)
    cells = pooled > threshold
    # A cell near the threshold was mostly chosen for its noise, and so holds twice the usual amount.
    by_frame = (cells * (1 + (pooled < 2 * threshold))).mean(axis=1)
    return Occupancy(cells, min(float(np.average(by_frame, weights=coverage[:, 0])), 1.0))


def _overlapping(y: Complex, frame: int) -> Complex:
    return short_time_spectra(y[None], sine_bell(frame), np.arange(-frame // 2, len(y), frame // 2))
