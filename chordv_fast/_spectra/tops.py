"""What the tops of the peaks say about the phase.

With its start weighted down, an FID has a spectrum of sharp peaks alone, with no baseline and no tails. The
cube of that spectrum, summed over a signal, has the signal's phase to a tenth of a radian, wherever its lines
lie. That is rough, but it needs no first guess and works at any SNR. So it finds the few time zeros that may
be right, and `baseline` refines them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import expit

from .._types import SIGNIFICANT, Array, Complex, Real
from .transform import Phases, frequencies, phasors, transform

BINS = 512  # in which the phases and the baseline are judged
AXIS = frequencies(BINS)
AT_CARRIER = 0.008  # cycles per sample, within which presaturation puts the solvent
_RINGING = 40.0  # points, after which a probe has stopped ringing
_PER_MEAN_TIME = 1.31  # an exponential's lifetime over its geometric mean time, weighted by time and power
_RISE = 150.0  # points over which the start is weighted down, or a third of a lifetime
_LIFETIMES = 6.0  # that are transformed
LONGEST = 2**17  # points
_SIGNAL_WIDTH = 0.005  # cycles per sample, or four line widths: closer peaks count as one signal
_FAINTEST = 0.1  # of the third tallest signal; the two tallest may be solvent
_SOLVENT_WEIGHT = 0.1  # for a signal at the carrier, which so decides only where no other does
PASSBAND, FILTER_EDGE = 0.42, 0.46  # cycles per sample, beyond which humps and then peaks are the filter's
_SCATTER = 0.15  # radians, by which neighbours and line shapes turn the top of a peak
_OUTLIERS = 0.04  # of all signals have a phase of their own
_MIXED_SIGNS = 0.03  # of all spectra have negative signals,
_NEGATIVE = 0.35  # and then this share of theirs are
_EARLIEST, _LATEST = -14.0, 26.0  # points by which an FID may start after time zero
_DELAYS = np.array([0.1, 0.7, 6.0])  # points by which it misses the expected start: the scales of a mixture,
_UNSTATED, _STATED = np.array([[0.3, 0.3, 0.4], [0.996, 0.002, 0.002]])  # and their shares
_MERGED = 0.11  # of their tops: signals with higher valleys between them lie on a broad background
_EARLY = 0.3  # times as likely as a start that is as far late
_LOWEST_TOP = 0.5  # of the third tallest: among merged signals, a lower one is turned too far
_GUESSES = 3  # with all signs alike, and as many with any
_HOPELESS = 25.0  # log odds under the best guess
_SETTLING_STEPS = 6
_UNSURE = 0.1  # a share within this of 0 or 1 is taken as that


class Start(NamedTuple):
    """When the first point is expected, in points after time zero."""

    delay: float = 0.0
    sureness: float = 0.0  # 1 if the file states it

    def prior(self, delay: Real | float) -> tuple[Real, Real]:
        """Return the log density of these delays, and the precision with which they are drawn back."""
        misses = (np.asarray(delay)[..., None] - self.delay) / _DELAYS
        shares = _UNSTATED + self.sureness * (_STATED - _UNSTATED)
        densities = shares / _DELAYS * np.exp(-np.minimum(misses**2, 1000) / 2)
        densities[..., -1] *= np.where(misses[..., -1] < 0, _EARLY, 1)
        return np.log(densities.sum(axis=-1)), densities @ _DELAYS**-2 / densities.sum(axis=-1)


class Guess(NamedTuple):
    phases: Phases
    is_mixed: bool  # some signals are negative

    def moved(self, step: Array) -> "Guess":
        return Guess(Phases.at(self.phases.zero + step[0], self.phases.delay + step[1]), self.is_mixed)


class Agreement(NamedTuple):
    """Of the tops and the prior with a guess. The equations are for a step in its zero phase and delay."""

    log_odds: float
    precision: Real
    slope: Real
    trust: Real  # for each bin, the chance that its signal has no phase of its own
    signs: Real


class Tops(NamedTuple):
    """By bin."""

    frequency: Real  # of the signal that the bin is part of
    direction: Complex  # of that signal, of unit size
    weight: Real  # which sums to about 1 over a clear signal
    variance: Real  # of its phase
    start: Start
    merging: float  # 1 where the signals lie on a broad background, as in vivo

    def agreement(self, guess: Guess, widening: float = 0.0) -> Agreement:
        turned, variance = self.direction * guess.phases.factors(self.frequency), self.variance + widening**2
        signs = np.where((turned.real < 0) & guess.is_mixed, -1.0, 1.0)
        misses = np.angle(signs * turned)
        chance = (1 - _OUTLIERS) * np.where(signs < 0, _NEGATIVE, 1 - _NEGATIVE * guess.is_mixed)
        fitting = chance * np.exp(-(misses**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        densities = fitting + _OUTLIERS / (2 * np.pi)
        trust, (log_prior, pull) = fitting / densities, self.start.prior(guess.phases.delay)
        design = np.array([np.ones(BINS), -2 * np.pi * self.frequency])
        weighted = design * self.weight * trust / variance
        log_odds = self.weight @ np.log(densities) + log_prior + np.log(_MIXED_SIGNS) * guess.is_mixed
        slope = -weighted @ misses - [0, pull * (guess.phases.delay - self.start.delay)]
        return Agreement(log_odds, weighted @ design.T + np.diag([0.3, pull]), slope, trust, signs)

    def guesses(self) -> list[Guess]:
        """Return the phases at which the signals agree best, each settled so that no grid shows in it."""
        delays = self.start.delay + np.arange(_EARLIEST, _LATEST, 0.25)
        weights, found = self.weight / (1 + self.variance / _SCATTER**2) * 2, []
        kept = weights >= 1e-3 * weights.max()
        turned = self.direction[kept] * phasors(-2 * np.pi * np.outer(delays, self.frequency[kept]))
        for power in (1, 2):  # squares do not see signs
            totals = turned**power @ weights[kept]
            scores = np.abs(totals) / (power * _SCATTER) ** 2 + self.start.prior(delays)[0]
            best = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores > np.roll(scores, -1)))
            best = best[scores[best] > scores.max() - _HOPELESS]
            for index in best[np.argsort(-scores[best])[:_GUESSES]]:
                zero = -np.angle(totals[index]) / power
                zero += np.pi * ((turned[index] * np.exp(1j * zero)).real @ weights[kept] < 0)
                found.append(self._settled(Guess(Phases.at(zero, delays[index]), power == 2)))
        return found

    def _settled(self, guess: Guess) -> Guess:
        for step in range(_SETTLING_STEPS):
            agreement = self.agreement(guess, 2 * _SCATTER / 2**step)
            guess = guess.moved(np.linalg.solve(agreement.precision, agreement.slope))
        return guess


def gate(size: Any, limit: Any, sharpness: int) -> Any:
    """Return a smooth stand-in for `size > limit`, which is a half where they are equal."""
    return expit(sharpness * (np.log(size + 1e-300) - np.log(limit + 1e-290)))


def settled(share: Any) -> Any:
    """Return a gate's value with its tails cut off, for where a hundredth of the alternative is large."""
    return np.clip((share - _UNSURE) / (1 - 2 * _UNSURE), 0, 1)


def lifetime_of(fids: Complex, weights: Real) -> float:
    """Return the time in which a typical line falls by e, in denoised rows that have these weights."""
    powers = weights @ np.abs(fids[:, :LONGEST]) ** 2
    powers *= 1 - (np.arange(len(powers)) / len(powers)) ** 2  # the last points may ring too
    powers *= gate(0.8 * len(powers), np.arange(len(powers)), 32)
    times = np.arange(len(powers)) + 0.5
    lifetime, moments = float(len(powers)), powers * times
    for _ in range(3):  # the points in which a probe may ring are left out, unless the signal is all there
        later, first = moments.copy(), times[: 20 * round(_RINGING)]
        later[: len(first)] *= gate(first, min(_RINGING, lifetime), 4)
        if later.any():
            lifetime = _PER_MEAN_TIME * math.exp(later @ np.log(times) / later.sum())
    return lifetime


def without_start(n: int, lifetime: float, longest_rise: float = _RISE) -> Real:
    """Return weights for n points that suppress the baseline and the tails of lines."""
    return np.expm1(-((np.arange(n) / min(lifetime / 3, longest_rise)) ** 2)) ** 2


def top_window(n: int, lifetime: float) -> Real:
    n = min(n, LONGEST, max(round(_LIFETIMES * lifetime), 16))
    return without_start(n, lifetime) * np.cos(np.pi / 2 * np.arange(n) / n) ** 2


def cubes(fids: Complex, window: Real) -> tuple[Complex, Real]:
    """Return the mean in each bin of the cubed sharp spectrum, with its phase kept, and of its size."""
    bins = max(2 * BINS, 1 << (2 * len(window) - 1).bit_length())
    spectra = transform(fids[..., : len(window)] * window, bins)
    spectra = np.roll(spectra, bins // BINS // 2, axis=-1).reshape(*fids.shape[:-1], BINS, -1)
    powers = spectra.real**2 + spectra.imag**2
    return (spectra * powers).mean(axis=-1), (powers * np.sqrt(powers)).mean(axis=-1)


def pooling(lifetime: float, widths: float = 1.0) -> Real:
    """Return the matrix that sums a function of the bins over the width of a signal."""
    gaps = np.arange(BINS) / BINS / widths / max(4 / (np.pi * lifetime), _SIGNAL_WIDTH)
    return toeplitz((1 + gaps**2) ** -4)


def away_from_solvent(frequency: Real, reach: float) -> Real:
    """Return a weight that is low for the solvent, for its remains within `reach`, and for the filter."""
    offsets = np.abs(frequency)
    usual = _SOLVENT_WEIGHT + (1 - _SOLVENT_WEIGHT) * gate(offsets, AT_CARRIER, 8)
    return usual * gate(FILTER_EDGE, offsets, 64) * gate(offsets + 1e-9, 2 * reach, 8)


def find_tops(
    fid: Complex, denoised: Complex, sigma: float, lifetime: float, start: Start, reach: float, in_vivo: bool
) -> Tops:
    """Return the tops beyond the solvent's `reach`. The denoised copy shows the valleys between them."""
    window, pool = top_window(len(fid), lifetime), pooling(lifetime)
    turned, sizes = cubes(fid, window)
    is_signal = gate(sizes, (3 * sigma * np.linalg.norm(window)) ** 3, 2)
    turned, sizes = turned * is_signal, sizes * is_signal
    pooled, totals = pool @ turned.real + 1j * (pool @ turned.imag), pool @ sizes + 1e-300
    frequency, noise = pool @ (sizes * AXIS) / totals, sigma * np.linalg.norm(window)
    away, width = away_from_solvent(frequency, reach), pool[BINS // 2].sum()
    filled = min(BINS / (np.pi * lifetime) + BINS / len(window), width)  # bins, by the cube of one line
    third = np.sort(totals * away**3)[-min(round(5 * width), BINS)]
    clear = sizes / (totals + _FAINTEST**3 * third + filled * (SIGNIFICANT / 2 * noise) ** 3)
    weight, around = clear * away, pooling(lifetime, 6)
    neighbours = np.maximum(around @ clear - 1, 0)
    valleys = np.exp(around @ np.log(cubes(denoised, window)[1] + 1e-60) / around.sum(axis=1) / 3)
    peaks = np.cbrt(around @ (weight * sizes) / (around @ weight + 1e-300)) + valleys
    is_merged = gate(weight @ (valleys / peaks), _MERGED * weight.sum(), 12)
    merging = 1.0 if in_vivo else float(settled(is_merged))
    weight *= gate(totals, _LOWEST_TOP**3 * merging * third, 1)
    by_noise = (2 * noise / np.cbrt(totals / filled)).clip(max=3) ** 2
    variance = _SCATTER**2 * (1 + neighbours * (1 - merging)) + by_noise
    start = start._replace(sureness=max(start.sureness, merging))  # merged tops are too rough to find it
    return Tops(frequency, phasors(np.angle(pooled)), weight, variance, start, merging)
