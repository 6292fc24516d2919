"""What stands above the noise in the residual, although no line explains it."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from .._kernels.pricing import WIDTH_STEP
from .._types import Complex, Real

_FRAME_STEP = 8


def find_leftover(residual: Complex, noise_table: Real) -> Complex:
    """Spikes, and patches of the time-frequency plane at several resolutions."""
    n = len(residual)
    level = math.log(n) + 9
    rest = np.where(np.abs(residual) ** 2 > level * noise_table[0].mean(), 0, residual)
    frame = 16
    while frame <= n:
        rest = _without_patches(rest, frame, noise_table, level)
        frame *= _FRAME_STEP
    return residual - rest


@lru_cache(maxsize=8)
def _window(frame: int) -> Real:
    """Its squares sum to 1 over half-overlapping frames, so analysis and synthesis share it."""
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame)


def _without_patches(x: Complex, frame: int, noise_table: Real, level: float) -> Complex:
    n, hop, window = len(x), frame // 2, _window(frame)
    halves = np.zeros((-(-n // hop) + 2, hop), complex)
    halves.reshape(-1)[hop : hop + n] = x
    plane = fft.fft(np.concatenate([halves[:-1], halves[1:]], axis=1) * window, overwrite_x=True)
    noise = noise_table[min(math.ceil(math.log(2 * n / frame, WIDTH_STEP)), len(noise_table) - 1)]
    if len(noise) > 1:
        noise = np.interp(np.arange(frame) / frame, (np.arange(len(noise)) + 0.5) / len(noise), noise, period=1)
    excess = np.abs(plane) ** 2 / (hop * noise)
    if excess.max() <= level:
        return x

    # A patch grows from each sure cell for as long as its neighbours are unlikely to be noise.
    patch, likely = excess > level, excess > 3
    for _ in range(8):
        patch |= likely & (np.roll(patch, 1, axis=1) | np.roll(patch, -1, axis=1))
        patch[1:] |= likely[1:] & patch[:-1]
        patch[:-1] |= likely[:-1] & patch[1:]
    frames = fft.ifft(plane * patch * (1 - 1 / np.maximum(excess, 1))) * window
    return x - (frames[1:, :hop] + frames[:-1, hop:]).reshape(-1)[:n]
