"""Undo apodisation and zero-fill, so that the noise is stationary, and put them back on the answer.

A window multiplies signal and noise alike, so dividing by it undoes it. A window is only ever a hypothesis:
the fit under it competes with the fit under none.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._noise.bounds import NoiseBounds, noise_bounds
from .._noise.envelope import SHORTEST, from_quiet_bands, from_residual_power
from .._noise.extent import filled_from, nonzero_length, rising_from, rounding_power
from .._noise.windows import Window, fit_window
from .._types import FLOOR, Complex, Real
from .choice import COSTLY, Candidate, choose

_CHANCE = 3.0  # standard errors by which a window's decay may have been overestimated
_FLAT = 1.25  # a window that changes by less than this factor does no harm, and may be drift
_CONSISTENT = 4.0  # a window is ruled out if its noise is more than this many times what is possible
_ROUGH = 8.0  # and a first estimate of a window may be off by this much more, which the fit then corrects
_QUANTUM = 2.0  # noise variance, in steps squared, under which rounding to integers takes over


@dataclass(frozen=True)
class Deapodised:
    """`y` is the recorded part of `whole`, over `window` and `scale`. Lines are sought in `y[:searched]`."""

    whole: Complex
    y: Complex
    searched: int
    window: Real | None = None  # over all of `whole`
    scale: float = 1.0
    decay_error: float = 0.0  # what the window's uncertainty adds to each line's

    @cached_property
    def bounds(self) -> NoiseBounds:
        """Return the bounds on the noise of `y`."""
        return noise_bounds(self.y[None, : self.searched])

    def restore(self, signal: Complex) -> Complex:
        """Take any number of first points from the units of `y` to the units and length of `whole`."""
        if self.window is not None:
            signal = signal * (self.scale * self.window[: len(signal)])
        missing = len(self.whole) - len(signal)
        return np.pad(signal, (0, missing)) if missing else signal


def without_window(whole: Complex) -> Deapodised:
    y = whole[: filled_from(whole)]
    return Deapodised(whole, y, rising_from(y))


def under_window(bare: Deapodised, given_variance: float | None, quantum: float) -> Deapodised | None:
    """Divide by the window that the quiet bands show, if any. Samples were rounded to `quantum`, or 0."""
    envelope = from_quiet_bands(bare.y[: bare.searched])
    if envelope is None:
        return None
    rounding = max(_QUANTUM * quantum**2, rounding_power(bare.y))
    length = int(envelope.times[2 * envelope.levels > math.log(rounding + 1e-300)].max(initial=0))
    if SHORTEST <= length < envelope.times.max() - 1:  # a steep window sinks under the rounding
        envelope = from_quiet_bands(bare.y[:length]) or envelope
    else:
        length = len(bare.y)
    window = fit_window(envelope, length, _likely_ends(bare))
    return _divided(bare, window, rounding, given_variance)


def under_better_window(fitted: Deapodised, residual: Complex, rates: Complex) -> Deapodised | None:
    """Divide by another window, if the residual of a fit is not stationary or its lines seem to grow."""
    envelope = from_residual_power(residual, either_way=fitted.window is not None)
    if envelope is not None:
        bare = without_window(fitted.whole)
        if fitted.window is not None:
            undone = fitted.scale * fitted.window[envelope.times[:, 0].astype(int)]
            envelope = envelope._replace(levels=envelope.levels + np.log(undone))
        window = fit_window(envelope, len(fitted.y), _likely_ends(bare))
        values = window.values(len(fitted.y))
        if values.max() < _FLAT * values.min():
            return None if fitted.window is None else bare
        return _divided(replace(bare, y=bare.y[: len(fitted.y)]), window, 0.0, None)
    if fitted.window is not None and fitted.decay_error and (rates.real == 0).any():
        milder = fitted.window * np.exp(_CHANCE * fitted.decay_error * np.arange(len(fitted.whole)))
        return _with_window(fitted, milder, len(fitted.y), fitted.decay_error)
    return None


def _likely_ends(bare: Deapodised) -> set[int]:
    """Return where a window may reach zero: before or after zero-fill, or where rounding hides it."""
    return {len(bare.y), nonzero_length(bare.whole), len(bare.whole)}


def _divided(bare: Deapodised, window: Window, rounding: float, variance: float | None) -> Deapodised | None:
    """Divide up to where the noise sinks under `rounding`. None if the window's noise is not possible."""
    values = window.values(len(bare.whole))
    clear = np.flatnonzero(window.variance * values[: len(bare.y)] ** 2 > rounding)
    length = int(clear[-1]) + 1 if len(clear) >= SHORTEST else len(bare.y)
    divided = _with_window(bare, values, length, window.decay_error)
    claimed, ceiling = window.variance / divided.scale**2, _ROUGH * divided.bounds.ceiling
    is_possible = FLOOR < claimed <= _CONSISTENT * (variance / divided.scale**2 if variance else ceiling)
    return divided if is_possible else None


def _with_window(fid: Deapodised, window: Real, length: int, decay_error: float) -> Deapodised:
    y = fid.whole[:length] / window[:length]
    searched = rising_from(y)
    scale = float(np.abs(y[:searched].view(np.float64)).max())
    return Deapodised(fid.whole, y / scale, searched, window, scale, decay_error)


class Fitted(NamedTuple):
    """A finished fit under one window."""

    fid: Deapodised  # the FID, or in a series the row that shows the window
    best: Candidate  # the estimate, without the window
    gains: float | Real  # which put it back under the window
    removed: Complex  # one FID that has the power of what was removed,
    rates: Complex  # and any lines that it had
    is_crowded: bool  # the residual holds signal that lines could not take
    details: Any  # for the caller

    def candidate(self, n: int) -> Candidate:
        values = (self.best.values * self.gains)[..., :n]
        return replace(self.best, values=values, window=self.fid.window, fit=self)

    @property
    def doubts_window(self) -> bool:
        """Return whether the fit is poor enough that a wrong window may be the cause."""
        is_poor = self.is_crowded or self.best.freedom > COSTLY * self.best.values.size
        return is_poor and self.fid.window is not None


def best_window(
    data: Complex, bare: Deapodised, first: Deapodised, fit: Callable[[Deapodised], Fitted], may_learn: bool
) -> Fitted:
    """Fit under the `first` window, and under others only where that fit casts doubt on it."""
    fits = [fit(first)]
    # A residual that is not stationary shows another window.
    if may_learn and (better := under_better_window(first, fits[0].removed, fits[0].rates)):
        fits.append(fit(better))
    if all(one.doubts_window for one in fits):
        fits.append(fit(bare))
    n = min(one.fid.searched for one in fits)
    return fits[0] if len(fits) == 1 else choose(data[..., :n], [one.candidate(n) for one in fits]).fit
