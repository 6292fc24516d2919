"""Noise that lies under the precision of a fit, which is seven digits of the FID's peak."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._checks import like_input
from .._noise.bounds import noise_bounds
from .._result import Peaks, Result, make_peaks
from .._simulate import sum_of_lines
from .._types import FLOOR, Array
from .line_list import Lines, joined

_NEAR_FLOOR = 30.0  # in variance: the fit's own errors are then as large as the noise
_ROUNDING = 1e-13  # of the peak: less is the rounding of double precision
_LEAKAGE = 1e-9  # of a smooth rest's power, at most, reaches its quietest band
_SHORTEST = 128


def under_the_floor(result: Result, denoise: Callable[[Array], Result]) -> Result:
    """Denoise what the lines leave again, if that holds noise which their fit could not see."""
    residual, peak = result.residual, float(np.abs(result.fid[:_SHORTEST]).max())
    assert isinstance(result.peaks, Peaks) and residual is not None
    is_near = result.sigma <= (_NEAR_FLOOR * FLOOR) ** 0.5 * peak
    if not (is_near and len(residual) >= _SHORTEST and len(result.peaks) and result.window is None):
        return result
    first = Lines.of(result.peaks)
    signal = like_input(sum_of_lines(len(residual), first.rates, first.amplitudes), 1.0, residual)
    rest = result.fid + residual - signal
    end = rest[None, -len(rest) // 2 :] / complex(peak)
    size = float(np.abs(end).max())
    if size < _ROUNDING or noise_bounds(end / size).level < max((_ROUNDING / size) ** 2, _LEAKAGE):
        return result
    again = denoise(rest)
    assert isinstance(again.peaks, Peaks)
    return replace(again, fid=signal + again.fid, peaks=make_peaks(*joined([first, Lines.of(again.peaks)])))
