"""First estimates of the poles, from CHORD-V by bands."""

import math

import numpy as np
from numpy import fft

from .._kernels.bands import BAND, band_poles, short_poles
from .._kernels.convolution import make_plan
from .._kernels.fourier import fast_length_below
from .._kernels.pricing import Prices
from .._types import Complex
from .crew import SHORTEST_SHARED, Crew

_PLAN = make_plan(BAND)
_MOST_TASKS = 32


def find_poles(y: Complex, prices: Prices, crew: Crew) -> Complex:
    live = y[: _live_length(y, prices)]
    if len(live) <= BAND:
        return short_poles(_PLAN, live, float(prices[0][0].max()))
    spectrum, bands = fft.fft(live), -(-len(live) // (BAND // 2))
    step = bands if len(y) < SHORTEST_SHARED else max(bands // _MOST_TASKS, 4)

    def task(start: int) -> Complex:
        return band_poles(_PLAN, spectrum, prices, start, min(start + step, bands))

    starts, found = range(0, bands, step), []
    for rates in crew.map(task, starts):
        found.append(rates)
        crew.advance(len(found) / len(starts))
    crew.next_stage()
    return np.concatenate(found)


def _live_length(y: Complex, prices: Prices) -> int:
    """Halve the FID while its last three quarters show no line: dead points only bury the live ones."""
    length, levels = len(y), prices[0][0]
    while length > max(BAND, 2 * len(levels)):
        bins = fast_length_below(3 * length // 4 // len(levels))
        late = y[length // 4 :][: bins * len(levels)]
        peaks = np.abs(fft.fft(late)).reshape(len(levels), bins).max(axis=1)
        if (peaks**2 > (math.log(length) + 5) * len(late) * levels).any():
            break
        length //= 2
    return fast_length_below(length)
