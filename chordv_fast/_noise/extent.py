"""Where the recorded part of an FID ends: before its zero-fill, and before a filter's ringing."""

import numpy as np

from .._linalg.dense import energy, new_reals, power
from .._runtime.jit import brief_kernel
from .._types import Complex, Vector
from .levels import median

# The largest error, in power, that single-precision FFTs leave, with a margin. Part of it is spread evenly,
# and part echoes the FID's start.
_ROUNDING_OF_MEAN = 4e-12
_ROUNDING_OF_PEAK = 2e-13
_DOUBLE_PRECISION = 1e-20  # an end this faint has not been through single precision,
_ABOVE_FAINTEST = 1e5  # and its rounding errors are at most this many times its mean power
_STEP = 1e5  # no FID falls by this factor in power from one point to the next and stays there
_BEFORE_STEP = 16  # points, most of which must be that high, so that a spike is no step
_RISE = 12.0  # in power, of the last points over the level before; noise does that once in 10^15
_SETTLED = 1.5  # the rise begins where a block is within this factor of that level
_LAST_POINTS = 4
_SAMPLE = 47


def nonzero_length(y: Complex) -> int:
    """Return the length without trailing zeros."""
    return len(y) if y[-1] != 0 else int(np.flatnonzero(y).max(initial=-1)) + 1


@brief_kernel
def rounding_power(y: Vector) -> float:
    """Return the power of the rounding errors at a peak of 1: single precision's, unless the end is lower."""
    end = len(y)
    while end and y[end - 1] == 0:
        end -= 1
    last = end // 32 + 1
    faintest = energy(y[max(end - last, 0) : end]) / last
    if faintest < _DOUBLE_PRECISION:
        return _ABOVE_FAINTEST * faintest
    return max(_ROUNDING_OF_MEAN * energy(y) / max(len(y), 1), _ROUNDING_OF_PEAK)


@brief_kernel
def filled_from(y: Vector) -> int:
    """Return where zero-fill begins. An FFT turns its zeros into rounding errors, as does a steep window."""
    rounding, end = rounding_power(y), len(y)
    while end and power(y[end - 1]) <= rounding:
        end -= 1
    loudest = 0.0  # from t on
    for t in range(end - 1, 2 * _BEFORE_STEP, -1):
        loudest = max(loudest, power(y[t]))
        if power(y[t - 1]) > _STEP * loudest and end - t >= _BEFORE_STEP:
            high = 0
            for before in range(t - _BEFORE_STEP, t):
                high += power(y[before]) > _STEP * loudest
            if 2 * high > _BEFORE_STEP:
                return t
    return end


@brief_kernel
def rising_from(y: Vector) -> int:
    """Return where a scanner's FFT has wrapped the ringing of the start around to the end, or len(y)."""
    n = len(y)
    if n < 4 * _SAMPLE:
        return n
    sample = new_reals(_SAMPLE)
    for i in range(_SAMPLE):
        sample[i] = power(y[n // 2 + i * (n // 3) // _SAMPLE])
    level = 1.44 * median(sample)  # the mean of noise, 1 / ln 2 times its median
    if energy(y[n - _LAST_POINTS :]) <= _RISE * _LAST_POINTS * level:
        return n
    length = _LAST_POINTS
    while 2 * length <= n // 4:
        if energy(y[n - 2 * length : n - length]) <= _SETTLED * length * level:
            return n - length
        length += length // 2
    return n - n // 8 if energy(y[n - n // 4 : n - n // 8]) <= _RISE * (n // 8) * level else n
