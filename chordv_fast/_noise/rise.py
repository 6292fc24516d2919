"""Noise that rises over part of the spectrum, as it does towards zero in FT-ICR and low-field receivers.

The other estimates take such a hump for signal. Three things tell it apart. It fills every bin, so that
medians see it, which a few lines do not. It is as strong late in the FID as early, which broad signals are
not. And its high bins differ from frame to frame, while those of a crowd of lasting lines stay.
"""

import math

import numpy as np
from scipy import fft

from .._types import FLOOR, Complex, Mask, Real
from .bounds import NoiseBounds
from .spectrum import HANN, cell_layout

_SHORTEST = 4096  # points: fewer cannot show that a hump does not decay
_LONGEST_FRAME = 2**16
_BINS_IN_A_CELL = 32  # at least: a hump's median must be surer than a level's
_RISEN = 2.0  # times the typical level, which chance seldom gives over `_POOLED` cells
_POOLED = 3
_WORTH = 0.25  # independent values that a bin adds to a median, under the taper
_DECAYED = 3.3  # standard errors, by which a hump differs between the frames if it is signal
_UNSURE = 0.1  # a larger error in that could hide a crowd of slowly decaying lines,
_UNSURE_AT_CARRIER = 0.25  # but at the carrier noise is the likelier
_STAYING = 0.6  # of the bins stay on one side of their median, at most: a half, and some for a slope
_HIGHEST = 1e4  # times the typical level


def risen_noise(y: Complex, bounds: NoiseBounds) -> Real | None:
    """Return the noise in equal cells of frequency where it has risen, and 0 elsewhere; None if nowhere."""
    if len(y) < _SHORTEST:
        return None
    cells, taper, _ = cell_layout(min(7 * len(y) // 16, _LONGEST_FRAME), HANN, _BINS_IN_A_CELL)
    late, is_high_late = _medians(y[-len(taper) :], taper, cells)
    typical = max(min(np.partition(late, cells // 2)[cells // 2], bounds.ceiling), bounds.floor, FLOOR)
    if _pooled(late).max() < _RISEN * typical:
        return None
    early, is_high_early = _medians(y[len(y) // 8 :][: len(taper)], taper, cells)
    staying = (is_high_early == is_high_late).mean(axis=1)
    is_steady = _pooled(early) < _RISEN * _pooled(late)  # the others hold a crowd of decaying lines
    levels, risen = _pooled(np.sqrt(early * late)) * is_steady, np.zeros(cells)
    order = np.roll(np.arange(cells), -int(levels.argmin()))  # so that no hump is cut in two
    is_high = levels[order] > _RISEN * typical
    for run in np.split(order, 1 + np.flatnonzero(np.diff(is_high)))[int(not is_high[0]) :: 2]:
        error = math.sqrt(2 / (_WORTH * len(run) * len(taper) / cells))
        decay = np.median(np.log(early[run] / late[run]))
        decay /= 1 if y[:_SHORTEST].imag.any() else math.sqrt(2)  # a real signal's two sides are one
        is_sure = error < (_UNSURE_AT_CARRIER if 0 in run or cells - 1 in run else _UNSURE)
        is_fresh = np.average(staying[run], weights=late[run]) < _STAYING + math.sqrt(cells / len(taper))
        if is_sure and is_fresh and abs(decay) < _DECAYED * error and late[run].max() < _HIGHEST * typical:
            skirted = (run[0] + np.arange(-len(run) // 2, 3 * len(run) // 2)) % cells
            risen[skirted] = np.maximum(levels, np.minimum(early, late) * is_steady)[skirted]
    return risen if risen.any() else None


def _medians(frame: Complex, taper: Real, cells: int) -> tuple[Real, Mask]:
    """Return the noise that each cell's median stands for, and which bins lie above that median."""
    spectrum = fft.fft(frame * taper, overwrite_x=True)
    powers = (spectrum.real**2 + spectrum.imag**2).reshape(cells, -1)
    medians = np.partition(powers, middle := powers.shape[1] // 2)[:, middle]
    return medians / math.log(2) + FLOOR**2, powers > medians[:, None]


def _pooled(levels: Real) -> Real:
    padded = np.concatenate([levels[-1:], levels, levels[:1]])
    return np.cbrt(padded[:-2] * padded[1:-1] * padded[2:])
