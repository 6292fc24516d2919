"""The part of the time-frequency plane that signal fills, where the data are their own best estimate.

A line costs the noise of two values. Where components would be as dense as the plane's cells, keeping those
cells whole costs no more, has no bias, and takes no search.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.fourier import fft_rows, sine_bell
from .._types import Complex, Real

_FRAME_SHARES = (8, 32)  # of the FID, for narrow signals and for wide ones
_SHORTEST_FRAME = 16
_POOLED = 12  # cells, over rows and neighbours, whose mean power is judged
_SIGNIFICANT = 3.0  # standard errors
_BLOCK = 2**18  # points that are transformed at once


class Occupancy(NamedTuple):
    cells: Real  # 1 where occupied, by frame and frequency

    @property
    def share(self) -> float:
        """The first and the last frame cover only half as many points."""
        by_frame = self.cells.mean(axis=1)
        return float((by_frame.sum() - (by_frame[0] + by_frame[-1]) / 2) / (len(by_frame) - 1))

    def part_of(self, rows: Complex) -> Complex:
        return self.in_time(self.plane_of(rows) * self.cells)[:, : rows.shape[1]]

    def plane_of(self, rows: Complex) -> Complex:
        """By row, frame and frequency, scaled so that unit noise stays so."""
        frame = self.cells.shape[1]
        return _plane(rows, frame) / math.sqrt(frame / 2)

    def in_time(self, plane: Complex) -> Complex:
        """Undoes `plane_of`, with some zeros after the end. `plane` is overwritten."""
        frame = self.cells.shape[1]
        fft_rows(plane.reshape(-1, frame), False)
        plane *= sine_bell(frame) / math.sqrt(2 * frame)
        return (plane[:, :-1, frame // 2 :] + plane[:, 1:, : frame // 2]).reshape(len(plane), -1)

    def power_outside(self, rows: Complex) -> Real:
        """For each row, as the variance of white noise."""
        frame, free = self.cells.shape[1], 1 - self.cells
        sums = [(np.abs(_plane(block, frame)) ** 2 * free).sum(axis=(1, 2)) for block in _blocks(rows)]
        return np.concatenate(sums) / (_coverage(rows, frame) * free).sum()


def find_occupied(rows: Complex, noise_levels: Real) -> Occupancy:
    """What any of the rows fills, at the resolution where that is least."""
    found = [_occupied(rows, noise_levels, frame) for frame in _frames(rows.shape[1])]
    return min(found, key=lambda occupancy: occupancy.share)


def cells_above(signal: Complex, variance: float) -> float:
    """How many values it takes to describe the signal down to this noise, at the best resolution."""
    planes = [_plane(signal[None], frame) for frame in _frames(len(signal))]
    return min(np.count_nonzero(np.abs(plane) ** 2 > variance * plane.shape[2] / 2) for plane in planes) / 2


def _frames(n: int) -> list[int]:
    return sorted({max(2 ** round(math.log2(n / share)), _SHORTEST_FRAME) for share in _FRAME_SHARES})


def _occupied(rows: Complex, noise_levels: Real, frame: int) -> Occupancy:
    power = sum((np.abs(_plane(block, frame)) ** 2).sum(axis=0) for block in _blocks(rows)) / len(rows)
    levels = noise_levels[np.arange(frame) * len(noise_levels) // frame]
    noise = np.maximum(_coverage(rows, frame), frame / 4) * levels  # a short stub leaks too widely
    reach = math.ceil((_POOLED / len(rows) - 1) / 2)
    excess = sum(np.roll(power / noise, step, axis=1) for step in range(-reach, reach + 1)) / (2 * reach + 1)
    return Occupancy(np.where(excess > 1 + _SIGNIFICANT / math.sqrt(len(rows) * (2 * reach + 1)), 1.0, 0.0))


def _coverage(rows: Complex, frame: int) -> Real:
    """The power of unit noise in a cell of each frame."""
    return (np.abs(_plane(np.ones_like(rows[:1]), frame)[0]) ** 2).mean(axis=1, keepdims=True)


def _blocks(rows: Complex) -> list[Complex]:
    return np.array_split(rows, min(1 + rows.size // _BLOCK, len(rows)))


def _plane(rows: Complex, frame: int) -> Complex:
    hop = frame // 2
    hops = np.pad(rows, ((0, 0), (hop, hop + -rows.shape[1] % hop))).reshape(len(rows), -1, hop)
    plane = np.concatenate([hops[:, :-1], hops[:, 1:]], axis=2) * sine_bell(frame)
    fft_rows(plane.reshape(-1, frame), True)
    return plane
