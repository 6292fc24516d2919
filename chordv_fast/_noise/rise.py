"""Noise that rises over part of the spectrum, as it does towards zero in FT-ICR and low-field receivers.

The other estimates take such a hump for signal. Two things tell it apart. It fills every bin, so that medians
see it, which lines do not. And it is as strong late in the FID as early, which broad signals are not.
"""

import math

import numpy as np
from scipy import fft

from .._types import FLOOR, Complex, Real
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
_LEAP, _LEAPING = 0.5, 0.15  # in noise, half of all pairs of bins differ by that share of their sum
_HIGHEST = 1e4  # times the typical level


def risen_noise(y: Complex, bounds: NoiseBounds) -> Real | None:
    """Return the noise in equal cells of frequency where it has risen, and 0 elsewhere; None if nowhere."""
    if len(y) < _SHORTEST:
        return None
    cells, taper, _ = cell_layout(min(7 * len(y) // 16, _LONGEST_FRAME), HANN, _BINS_IN_A_CELL)
    late = _medians(y[-len(taper) :], taper, cells)
    typical = max(min(np.partition(late, cells // 2)[cells // 2], bounds.ceiling), bounds.floor, FLOOR)
    if _pooled(late).max() < _RISEN * typical:
        return None
    early = _medians(y[len(y) // 8 :][: len(taper)], taper, cells)
    is_steady = _pooled(early) < _RISEN * _pooled(late)  # the others hold a crowd of lines
    levels, risen = _pooled(np.sqrt(early * late)) * is_steady, np.zeros(cells)
    order = np.roll(np.arange(cells), -int(levels.argmin()))  # so that no hump is cut in two
    is_high = levels[order] > _RISEN * typical
    for run in np.split(order, 1 + np.flatnonzero(np.diff(is_high)))[int(not is_high[0]) :: 2]:
        error = math.sqrt(2 / (_WORTH * len(run) * len(taper) / cells))
        decay = np.median(np.log(early[run] / late[run]))
        decay /= 1 if y[:_SHORTEST].imag.any() else math.sqrt(2)  # a real signal's two sides are one
        is_sure = error < (_UNSURE_AT_CARRIER if 0 in run or cells - 1 in run else _UNSURE)
        if is_sure and abs(decay) < _DECAYED * error and levels[run].max() < _HIGHEST * typical:
            skirted = (run[0] + np.arange(-len(run) // 2, 3 * len(run) // 2)) % cells
            risen[skirted] = np.maximum(levels, np.minimum(early, late) * is_steady)[skirted]
    return risen if risen.any() else None


def _medians(frame: Complex, taper: Real, cells: int) -> Real:
    spectrum = fft.fft(frame * taper, overwrite_x=True)
    powers = (spectrum.real**2 + spectrum.imag**2).reshape(cells, -1)
    # Noise leaps from bin to bin. The skirts of an undecayed line are smooth, and count for nothing.
    leaps = np.abs(powers[:, 3:] - powers[:, :-3]) > _LEAP * (powers[:, 3:] + powers[:, :-3])
    powers.partition(middle := powers.shape[1] // 2)
    return powers[:, middle] * np.where(leaps.mean(axis=1) > _LEAPING, 1 / math.log(2), 0) + FLOOR**2


def _pooled(levels: Real) -> Real:
    padded = np.concatenate([levels[-1:], levels, levels[:1]])
    return np.cbrt(padded[:-2] * padded[1:-1] * padded[2:])
