"""The baseline: what a spectrum holds clear of its signals, carried smoothly on beneath them."""

from typing import NamedTuple

import numpy as np

from .._types import Complex, Real
from .lines import Lines

_BLOCKS = 128  # in which it is measured, by the median of this many
_SAMPLES = 16  # from each
_CLEAR_SHARE = 0.5  # if this much of one is clear of signals,
_CLEARANCE = 0.3  # by this share of their own extent, up to three blocks
_FEWEST_CLEAR = 8  # blocks: a spectrum with fewer shows no baseline
_PASSBAND = 0.46  # cycles per sample: beyond it the baseline follows the digital filter
_SIGNIFICANT = 5.0  # standard errors of one block, for all of them together
_STIFFNESS = 0.02  # against curvature: just enough to bridge the gaps
_TENSION = 2e-3  # against slope, so that a long gap is bridged by a chord and not by a swing
_LONG_GAP = 8  # blocks
_DOUBT = 0.5  # of what it bends away from the chord across a gap


class Baseline(NamedTuple):
    values: Complex
    doubt: Real  # how far another reasonable one would lie from it


class BaselineFinder:
    """For spectra on this axis, with these signals."""

    def __init__(self, axis: Real, signals: Real) -> None:
        self._axis, self._step = axis, len(axis) // (_BLOCKS * _SAMPLES)
        axis = axis[:: self._step]
        clear = np.abs(axis) < _PASSBAND
        for low, high in signals:
            margin = min(_CLEARANCE * (high - low), 3 / _BLOCKS)
            clear[slice(*np.searchsorted(axis, [low - margin, high + margin]))] = False
        self._clear = clear.reshape(_BLOCKS, -1)
        used = self._clear.mean(axis=1) >= _CLEAR_SHARE
        # A narrow gap between two signals holds their tails.
        in_a_run = used & np.roll(used, 1) & np.roll(used, -1)
        self._used = in_a_run | np.roll(in_a_run, 1) | np.roll(in_a_run, -1)

    @property
    def has_room(self) -> bool:
        return bool(self._used.sum() >= _FEWEST_CLEAR)

    def __call__(self, spectrum: Real, narrow: Lines, sigma: float) -> Baseline | None:
        """Without the tails of the phased `narrow` lines. None if noise of this size explains it."""
        distances = 2 * np.sin(np.pi * (self._axis[:: self._step, None] - narrow.frequency))
        spectrum = (
            spectrum[:: self._step]
            - narrow.decay / (narrow.decay**2 + distances**2 + 1e-30) @ narrow.amplitude.real
        )
        blocks = np.where(self._clear, spectrum.reshape(_BLOCKS, -1), np.nan)
        levels = np.zeros(_BLOCKS)
        levels[self._used] = np.nanmedian(blocks[self._used], axis=1)
        if np.linalg.norm(levels) <= _SIGNIFICANT * sigma * np.sqrt(_BLOCKS):
            return None
        centres = self._axis.reshape(_BLOCKS, -1).mean(axis=1)
        values = np.interp(self._axis, centres, self._smoothed(levels))
        chords = np.interp(self._axis, centres[self._used], levels[self._used], period=1)
        # A baseline comes from the first points, so its imaginary part follows from its real one.
        in_time = np.fft.rfft(values).conj() / len(values)
        in_time[1:-1] *= 2
        return Baseline(np.fft.fft(in_time, len(values)), _DOUBT * (values - chords))

    def _smoothed(self, levels: Real) -> Real:
        slopes = np.roll(np.eye(_BLOCKS), 1, axis=1) - np.eye(_BLOCKS)  # the spectrum's ends join up
        curvatures = slopes @ slopes
        penalty = _STIFFNESS * curvatures.T @ curvatures + _TENSION * slopes.T @ slopes
        smooth = np.linalg.solve(np.diag(self._used * 1.0) + penalty, levels)
        known = np.flatnonzero(self._used)
        following = np.searchsorted(known, np.arange(_BLOCKS))
        around = known[(following + np.arange(-2, 2)[:, None]) % len(known)]
        # Across a long gap, a steep edge would make it swing.
        is_long = (around[2] - around[1]) % _BLOCKS > _LONG_GAP
        return np.where(is_long, smooth.clip(levels[around].min(axis=0), levels[around].max(axis=0)), smooth)
