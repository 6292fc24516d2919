"""What stands above the noise in the residual, although no line explains it."""

import math
from functools import lru_cache

from .._linalg.fourier import fast_length, sine_bell
from .._noise.spectrum import WIDTH_STEP, Noise
from .._runtime.threads import Threads
from .._types import Complex, Real
from .occupied import find_occupied
from .patches import count_cells, remove_patches, without_spikes

_SHORTEST_FRAME = 16
_FRAME_STEP = 8  # any chirp or burst is within a factor of 3 of some frame
_PATCH_ODDS = 9.0  # against a patch at any one cell; higher than a line's, since there are several planes


def noise_only(
    residual: Complex,
    noise_table: Real,
    threads: Threads | None = None,
    rarer: float = 0.0,
    longest: float = math.inf,
) -> tuple[Complex, float]:
    """Take spikes and patches of the time-frequency plane, at any resolution, out of the residual.

    Returns the rest, and the degrees of freedom of what was taken. Frames are up to `longest` points.
    """
    n = len(residual)
    level = math.log(n) + _PATCH_ODDS + rarer
    rest, spikes = without_spikes(residual, level * sum(noise_table[0].tolist()) / noise_table.shape[1])
    planes = [plane for plane in _planes(n, noise_table, level) if len(plane[0]) <= longest]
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
