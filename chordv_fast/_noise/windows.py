"""The window behind a noise envelope.

An error in the window's shape distorts every line, so it is taken from the few families that people use, with
as few free parameters as the envelope allows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._types import Real
from .envelope import Envelope

_PARAMETER_COST = 11.0  # in chi-square: chance gains that much once in a thousand
_SKIP_COST = 3.0  # for each first frame that is left out because signal still fills every band
_GOOD_FIT = 1.5  # chi-square for each frame, under which no richer family is tried
_CONVEX = 0.4  # how far a window's logarithm may sag under a chord; Hamming's sags by 0.25
_SMALLEST = 1e-9  # keeps a window's zeros finite

LogShape = Callable[[Real], Real]


class _Family(NamedTuple):
    """exp(a polynomial in time, of these powers), times a fixed shape."""

    powers: tuple[int, ...]
    shape: LogShape = np.zeros_like
    parameters: int = 0  # that went into choosing the shape


@dataclass(frozen=True)
class Window:
    family: _Family
    coefficients: Real
    variance: float  # of the noise where the window is 1
    length: int  # the unit of time
    decay_error: float  # of its exponential part, per sample
    cost: float

    def values(self, n: int) -> Real:
        t = np.arange(n) / self.length
        exponent = self.family.shape(t)
        for coefficient, power in zip(self.coefficients, self.family.powers, strict=True):
            exponent = exponent + coefficient * np.minimum(t, 1 if power > 2 else np.inf) ** power
        return np.exp(np.clip(exponent, 4 * math.log(_SMALLEST), -math.log(_SMALLEST)))


def fit_window(envelope: Envelope, length: int, ends: set[int]) -> Window:
    """Fit a window to the envelope of `length` points. A cosine would reach zero at one of `ends`."""
    fit = partial(_fit, envelope, length)
    best = min(map(fit, _usual_families(length, ends)), key=attrgetter("cost"))
    if best.cost > _GOOD_FIT * len(envelope.levels) + 2 * _PARAMETER_COST:
        others = [_Family((1, 2, 3)), _Family((1, 2, 3, 4, 5)), *_sine_bells(envelope, length)]
        best = min(best, *map(fit, others), key=attrgetter("cost"))
    return best


def _is_concave(log_window: Real) -> bool:
    """Return whether it may be a window: none falls and then levels off, as signal in noise does."""
    steps = range(1, (len(log_window) + 1) // 2)
    chords = [(log_window[2 * k :] + log_window[: -2 * k]) / 2 - log_window[k:-k] for k in steps]
    return bool(np.concatenate(chords).max() < _CONVEX)


def _usual_families(length: int, ends: set[int]) -> Iterator[_Family]:
    yield from (_Family((1,)), _Family((2,)), _Family((1, 2)))
    for end in sorted(ends):
        for exponent in (1, 2):
            yield _Family((), partial(_sine_bell, exponent, np.pi / 2, end / length), 1)


def _sine_bell(exponent: int, start: float | Real, end: float | Real, t: Real) -> Real:
    """Return a sine bell from the angle `start` at time 0 to pi at `end`."""
    return exponent * np.log(np.maximum(np.sin(start + (np.pi - start) * np.minimum(t / end, 1)), _SMALLEST))


def _sine_bells(envelope: Envelope, length: int) -> Iterator[_Family]:
    """Return for each exponent the best sine bell on a grid, alone and times an exponential."""
    starts = np.radians([0.5, 10, 18, 22.5, 30, 36, 45, 54, 60, 63, 72, 81, 90])[:, None, None, None]
    ends = np.append(1, 1 + np.geomspace(0.005, 1, 24))[:, None, None]
    later = slice(len(envelope.levels) // 12, None)
    for exponent in (1, 2):
        shapes = _in_frames(_sine_bell(exponent, starts, ends, envelope.times[later] / length), envelope)
        misfits = (envelope.levels[later] - shapes).var(axis=-1)
        start, end = np.unravel_index(np.argmin(misfits), misfits.shape)
        yield _Family((), partial(_sine_bell, exponent, starts.flat[start], ends.flat[end]), 2)
        yield _Family((1,), partial(_sine_bell, exponent, np.pi / 2, 1.0))


def _in_frames(log_window: Real, envelope: Envelope) -> Real:
    return np.log(np.exp(2 * log_window) @ envelope.weights) / 2


def _fit(envelope: Envelope, length: int, family: _Family) -> Window:
    """Fit by least squares, without as many of the first frames as it pays to leave out."""
    t, count = envelope.times / length, len(envelope.levels)
    target = (envelope.levels - _in_frames(family.shape(t), envelope)) / envelope.error
    basis = (t @ envelope.weights)[:, None] ** np.array([0, *family.powers]) / envelope.error
    skips = np.array([0, 1, 2, count // 6, count // 4])
    used = np.arange(count) >= skips[:, None]
    weighted = basis.T * used[:, None]
    covariances = np.linalg.inv(weighted @ basis)
    solutions = (covariances @ (weighted @ target)[..., None])[..., 0]
    misfits = target - solutions @ basis.T
    # Signal only adds, so a frame below the window still counts against it.
    costs = (misfits**2 * (used | (misfits < 0))).sum(axis=1) + _SKIP_COST * skips
    best = int(np.argmin(costs))
    decay_error = math.sqrt(covariances[best, 1, 1]) / length if family.powers[:1] == (1,) else 0.0
    cost = costs[best] + _PARAMETER_COST * (len(family.powers) + family.parameters)
    if max(family.powers, default=0) > 1:
        polynomial = np.linspace(0, 1, 9)[:, None] ** family.powers @ solutions[best, 1:]
        cost = cost if _is_concave(polynomial) else math.inf
    variance = math.exp(min(2 * solutions[best, 0], 600))
    return Window(family, solutions[best, 1:], variance, length, decay_error, float(cost))
