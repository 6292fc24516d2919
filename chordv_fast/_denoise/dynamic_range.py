"""Noise that lies under the precision of a fit, which is seven digits of the FID's peak."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import like_input
from .._noise.bounds import FLOOR, noise_bounds
from .._result import Peaks, Result
from .._simulate import sum_of_lines

_NEAR_FLOOR = 30.0  # in variance: the fit's own errors are then as large as the noise
_ROUNDING = 1e-13  # of the peak: less is the rounding of double precision
_LEAKAGE = 1e-9  # of a smooth rest's power, at most, reaches its quietest band
_SHORTEST = 128


def under_the_floor(result: Result, denoise: Callable[[NDArray[Any]], Result]) -> Result:
    """Denoise what the lines leave again, if that holds noise which their fit could not see."""
    first, residual = result.peaks, result.residual
    assert isinstance(first, Peaks) and residual is not None
    peak = float(np.abs(result.fid[:_SHORTEST]).max())
    if result.sigma > (_NEAR_FLOOR * FLOOR) ** 0.5 * peak or len(residual) < _SHORTEST or not len(first):
        return result
    lines = like_input(
        sum_of_lines(len(residual), 2j * np.pi * first.frequency - first.decay, first.amplitude),
        1.0,
        residual,
    )
    rest = result.fid + residual - lines
    end = rest[None, -len(rest) // 2 :] / complex(peak)
    size = float(np.abs(end).max())
    if np.finfo(rest.dtype).eps > _ROUNDING or result.window is not None or size < _ROUNDING:
        return result
    if noise_bounds(end / size).level < max((_ROUNDING / size) ** 2, _LEAKAGE):
        return result
    again = denoise(rest)
    assert isinstance(again.peaks, Peaks)
    order = np.argsort(np.append(first.frequency, again.peaks.frequency))
    fields = zip(vars(first).values(), vars(again.peaks).values(), strict=True)
    peaks = Peaks(*(np.append(old, new)[order] for old, new in fields if old is not None))
    return replace(again, fid=lines + again.fid, peaks=peaks)
