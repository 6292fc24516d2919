"""The part of the time-frequency plane that signal fills, where the data are their own best estimate.

A line costs the noise of two values. Where components would be as dense as the plane's cells, keeping those
cells whole costs no more, has no bias, and takes no search.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.fourier import fft_rows, short_time_spectra, sine_bell
from .._types import Complex, Mask, Real

_FRAME_SHARES = (8, 32)  # of the FID, for narrow signals and for wide ones
_SHORTEST_FRAME = 16
_POOLED = 13  # neighbouring cells, whose mean power is judged
_OCCUPIED = 3.0  # standard errors


class Occupancy(NamedTuple):
    cells: Mask  # by frame and frequency
    share: float  # of the noise that keeping them keeps

    def part_of(self, y: Complex) -> Complex:
        frame = self.cells.shape[1]
        plane = _plane(y, frame) * self.cells
        fft_rows(plane, False)
        plane *= sine_bell(frame) / frame
        return (plane[:-1, frame // 2 :] + plane[1:, : frame // 2]).ravel()[: len(y)]


def find_occupied(y: Complex, noise_levels: Real) -> Occupancy:
    """Return the cells that signal fills, at the resolution where they are fewest."""
    frames = {max(2 ** round(math.log2(len(y) / share)), _SHORTEST_FRAME) for share in _FRAME_SHARES}
    found = [_occupied(y, noise_levels, frame) for frame in sorted(frames)]
    return min(found, key=lambda occupancy: occupancy.share)


def _occupied(y: Complex, noise_levels: Real, frame: int) -> Occupancy:
    coverage = (np.abs(_plane(np.ones_like(y), frame)) ** 2).mean(axis=1, keepdims=True)
    levels = noise_levels[np.arange(frame) * len(noise_levels) // frame]
    excess = np.abs(_plane(y, frame)) ** 2 / (np.maximum(coverage, frame / 4) * levels)  # a stub leaks widely
    shifted = (np.roll(excess, step - _POOLED // 2, axis=1) for step in range(_POOLED))
    pooled = sum(shifted, np.zeros_like(excess)) / _POOLED
    threshold = 1 + _OCCUPIED / math.sqrt(_POOLED)
    cells = pooled > threshold
    # A cell near the threshold was mostly chosen for its noise, and so holds twice the usual amount.
    by_frame = (cells * (1 + (pooled < 2 * threshold))).mean(axis=1)
    return Occupancy(cells, min(float(np.average(by_frame, weights=coverage[:, 0])), 1.0))


def _plane(y: Complex, frame: int) -> Complex:
    return short_time_spectra(y[None], sine_bell(frame), np.arange(-frame // 2, len(y), frame // 2))
