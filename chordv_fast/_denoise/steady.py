"""Turn what was given into an ordinary FID, whose noise is steady, and turn the answer back.

A window multiplies signal and noise alike, so dividing by it undoes it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._noise.envelope import SHORTEST, from_quiet_bands, from_residual_power
from .._noise.extent import filled_from, nonzero_length, rising_from, rounding_power
from .._noise.windows import Window, fit_window
from .._types import Complex, Real

_CHANCE = 3.0  # standard errors by which a window's decay may have been overestimated
_FLAT = 1.25  # a window that changes by less than this factor was signal after all
_CONSISTENT = 4.0  # a given variance rules out a window whose noise is more than this many times as high
_QUANTUM = 2.0  # noise variance, in steps squared, under which rounding to integers takes over


@dataclass(frozen=True)
class Steady:
    """`y` is the recorded part of `whole`, over `window` and `scale`. Lines are sought in `y[:searched]`."""

    whole: Complex
    y: Complex
    searched: int
    window: Real | None = None  # over all of `whole`
    scale: float = 1.0
    decay_error: float = 0.0  # what the window's uncertainty adds to each line's

    def divide(self, signal: Complex) -> Complex:
        """From the units of `whole` to those of `y`, for any number of first points."""
        return signal if self.window is None else signal / (self.scale * self.window[: len(signal)])

    def restore(self, signal: Complex) -> Complex:
        """From the units of `y`, for any number of first points, to those and the length of `whole`."""
        if self.window is not None:
            signal = signal * (self.scale * self.window[: len(signal)])
        return (
            signal if len(signal) == len(self.whole) else np.pad(signal, (0, len(self.whole) - len(signal)))
        )


def without_window(whole: Complex) -> Steady:
    y = whole[: filled_from(whole)]
    return Steady(whole, y, rising_from(y))


def make_steady(whole: Complex, given_variance: float | None, quantum: float) -> Steady:
    """`quantum` is the step to which the samples were rounded, or 0."""
    bare = without_window(whole)
    envelope = from_quiet_bands(bare.y[: bare.searched])
    if envelope is None:
        return bare
    rounding = max(_QUANTUM * quantum**2, rounding_power(bare.y))
    length = int(envelope.times[2 * envelope.levels > math.log(rounding + 1e-300)].max(initial=0))
    if SHORTEST <= length < envelope.times.max() - 1:  # a steep window sinks under the rounding
        envelope = from_quiet_bands(bare.y[:length]) or envelope
    else:
        length = len(bare.y)
    window = fit_window(envelope, length, _likely_ends(bare))
    if given_variance is not None and window.variance > _CONSISTENT * given_variance:
        return bare
    return _divided(bare, window, rounding)


def reconsider(steady: Steady, residual: Complex, rates: Complex) -> Steady | None:
    """A better one, if a fit to this one shows that its window was wrong."""
    envelope = from_residual_power(residual, either_way=steady.window is not None)
    if envelope is not None:
        bare = without_window(steady.whole)
        if steady.window is not None:
            undone = steady.scale * steady.window[envelope.times[:, 0].astype(int)]
            envelope = envelope._replace(levels=envelope.levels + np.log(undone))
        window = fit_window(envelope, len(steady.y), _likely_ends(bare))
        better = _divided(replace(bare, y=bare.y[: len(steady.y)]), window, 0.0)
        values = window.values(len(steady.y))
        return bare if steady.window is not None and values.max() < _FLAT * values.min() else better
    if (
        steady.window is not None and steady.decay_error and (rates.real == 0).any()
    ):  # a line that does not decay may now seem to grow
        milder = steady.window * np.exp(_CHANCE * steady.decay_error * np.arange(len(steady.whole)))
        return _with_window(steady, milder, len(steady.y))
    return None


def _likely_ends(bare: Steady) -> set[int]:
    """A window is applied before zero-filling or after it, and rounding may hide its last points."""
    return {len(bare.y), nonzero_length(bare.whole), len(bare.whole)}


def _divided(bare: Steady, window: Window, rounding: float) -> Steady:
    """Up to where the noise sinks under `rounding`, if it does."""
    values = window.values(len(bare.whole))
    clear = np.flatnonzero(window.variance * values[: len(bare.y)] ** 2 > rounding)
    length = int(clear[-1]) + 1 if len(clear) >= SHORTEST else len(bare.y)
    return replace(_with_window(bare, values, length), decay_error=window.decay_error)


def _with_window(steady: Steady, window: Real, length: int) -> Steady:
    y = steady.whole[:length] / window[:length]
    searched = rising_from(y)
    scale = float(np.abs(y[:searched].view(np.float64)).max())
    return replace(steady, y=y / scale, searched=searched, window=window, scale=scale)
