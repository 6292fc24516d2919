"""What stands above the noise in the residual, although no line explains it."""

import math
from functools import lru_cache

import numpy as np

from .._kernels.patches import remove_patches, without_spikes
from .._kernels.pricing import WIDTH_STEP
from .._types import Complex, Real

_FRAME_STEP = 8


def noise_only(residual: Complex, noise_table: Real) -> Complex:
    """The residual without its spikes, and without patches of the time-frequency plane at any resolution."""
    n = len(residual)
    level = math.log(n) + 9
    rest = without_spikes(residual, level * noise_table[0].sum() / noise_table.shape[1])
    frame = 16
    while frame <= n:
        row = min(math.ceil(math.log(2 * n / frame, WIDTH_STEP)), len(noise_table) - 1)
        remove_patches(rest, _window(frame), noise_table[row], level)
        frame *= _FRAME_STEP
    return rest


@lru_cache(maxsize=8)
def _window(frame: int) -> Real:
    return np.sin(np.pi * (np.arange(frame) + 0.5) / frame)
