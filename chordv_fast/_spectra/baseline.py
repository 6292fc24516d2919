"""The baseline and the phases, from what the real spectrum does between its signals.

A phased spectrum is nearly zero between its signals. What it has there is a sum of known shapes:

- the transforms of *faults*: points that the dead time lost or the receiver spoiled, and ringing;
- the absorptive tail of each signal, and a dispersive one if it has a phase of its own;
- the tails of the solvent, which may have any shape;
- the dispersive tails of all signals, if the phases are wrong.

These are fitted to a coarse spectrum by Bayesian least squares. A bin counts for less the more signal it
holds, and each shape's prior is learnt from the data (MacKay, Neural Comput. 4, 415, 1992), so a term that
the data do not pay for fades out. The number of rounds is fixed, so the outcome is a smooth function of the
data. All but the signals' own tails are then subtracted.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import lapack

from .._types import FIRST_POINTS, Complex, Index, Real
from .first_points import find_ringing, lost_points
from .tails import MULTIPOLES, Tails
from .tops import AXIS, BINS, PASSBAND, Guess, Tops, gate
from .transform import Phases, frequencies, from_time_zero, smoothed, transform, weighted

_ROUNDS = 8
_SPOILED = 10  # first points that may be wrong, each by less than the one before
_FILTER_DECAYS = np.array([0.5, 0.25, 0.12])  # of a digital filter's ringing, at the edge of the spectrum,
_EDGES = (AXIS / 0.44) ** 32  # where it bends the baseline
_TAIL = 10.0  # times the absorptive tail of a typical line: a wider one shows less in the envelope
_CURVES = np.array([1, 1, 0.3, 0.3, 0.1]) ** 2  # variances of Legendre terms, over that of the first points
_OWN_PHASE = 0.005  # radians, by which a signal usually misses the common phases
_ROUGHNESS = 0.025  # of the signals' mean height: a closer fit would be bought with swings under the signals
_MISFIT = 8.0  # bins over which the shapes' misfit runs alike, so that it does not average out
_AGAINST = 9.0  # times as much is charged for a spectrum on the wrong side of its baseline
_UNFORESEEN = 4.0  # times the variance of predictions that can be checked, for those that cannot
_CLEAR = 3.0  # standard errors, by which a signal at the carrier must be out of phase to count as solvent
_FLOOR_ROUNDS = 30
_BELOW = 0.15  # of the bins lie under the floor by more than their noise
_RIPPLES = 0.1  # of the signals' mean height: smaller ripples count as noise
_DOUBT = 0.3  # of the spectrum's rise over the floor, where it is free of signal


class Baseline(NamedTuple):
    faults: Complex  # by row, to subtract from the points that are numbered from `first`
    first: int
    tails: Complex  # by row, the FID from time zero of the tails that are no part of other signals
    curves: Real  # by row, the sizes of `curves`
    doubts: Real  # coarse spectra, whose integrals add in squares to the variance of an integral,
    misfits: Real  # and the factor on them for each row


class Refined(NamedTuple):
    guess: Guess
    log_odds: float
    covariance: Real  # of the zero phase and the delay
    corrected: Real  # the coarse spectrum, less its baseline,
    doubts: Real  # and its changes by one standard error of the phases


class _Priors(NamedTuple):
    """The variance of each shape's size."""

    points: Real
    filter_rings: Real
    probe_ring: float
    cells: Real  # for their absorptive tails, and then for their dispersive ones
    solvent: float

    def by_shape(self) -> Real:
        faults = np.repeat([*self.points, *self.filter_rings, self.probe_ring, self.probe_ring / 10], 2)
        return np.concatenate([faults, self.cells, np.full(MULTIPOLES, self.solvent)]) + 1e-200


def curves(bins: int) -> Real:
    """Return polynomials over the spectrum, which a time zero between two points leaves as baseline."""
    return legendre.legvander(2 * frequencies(bins), len(_CURVES) - 1).T.astype(float)


def point_numbers(delay: float, n: int) -> Index:
    """Return the points that may be faulty, from just before time zero."""
    first = min(math.floor(-delay - 3), -1)
    return np.arange(first, max(min(max(math.ceil(-delay), 0) + _SPOILED, n // 4), 1))


def coarse_spectra(fids: Complex, phases: Phases, window: Real) -> Complex:
    return transform(weighted(fids, phases.delay, False) * window, BINS) * phases.factors(AXIS)


def real_shapes(spectra: Complex) -> Real:
    """Return the real parts that each spectrum has for a real amplitude, and for an imaginary one."""
    return np.stack([spectra.real, -spectra.imag], 1).reshape(-1, BINS)


class _Fit:
    """The state of the fit to the first points of some rows, which have the same phases."""

    def __init__(self, fids: Complex, sigma: float, tails: Tails, phases: Phases) -> None:
        self.fids, self.tails, self.numbers = fids, tails, point_numbers(phases.delay, fids.shape[1])
        height = np.mean(tails.envelope * (1 - tails.solvent * gate(0.03, np.abs(AXIS), 8)))
        rounding = 1e-12 * np.abs(fids).max() ** 2
        self.noise = sigma**2 * BINS / 2 + (_ROUGHNESS * height) ** 2 + rounding + 1e-200
        self.size = np.mean(np.abs(fids[:, :FIRST_POINTS]) ** 2) + sigma**2 + 1e-200
        times = self.numbers + phases.delay
        falling = np.exp(-2 * np.maximum(times - max(phases.delay, 0), 0))
        self.profile = falling * np.clip(1 + times / 2, 0, 1) ** 4
        rate, ringing = find_ringing(fids, sigma, tails, phases)
        steps = np.arange(fids.shape[1])
        rates = np.array([*(1j * np.pi - _FILTER_DECAYS), rate, rate])
        self.rings: Any = np.exp(np.outer(rates, steps)) * from_time_zero(steps + phases.delay)
        self.rings[-1] *= -rate.real * steps  # this lets the rate change a little
        impulses = transform(np.eye(len(self.numbers)), BINS, self.numbers[0])
        self.faults = np.vstack([impulses, transform(self.rings * tails.window, BINS)])
        self.usual = np.repeat([_TAIL**2, _OWN_PHASE**2], tails.cells)
        # A prediction counts as far as it does better than none. Ringing spoils it.
        lost, errors = lost_points(fids, sigma, self.numbers, phases.delay)
        errors = _UNFORESEEN * errors + ringing * (errors > 0)
        trust = self.size / (self.size + errors)
        self.lost = np.pad(lost * trust, [(0, 0), (0, len(self.rings))])
        self.least, is_lost = errors * trust, errors > 0
        points = np.where(is_lost, self.least, self.size * self.profile)
        self.priors = _Priors(points, np.full(3, self.size / 100), ringing, self.usual, 1.0)
        self.variances = self.noise * (1 + 100 * _EDGES) + tails.envelope**2 + self.size * (_EDGES + 1e-3)
        self.amplitudes = np.zeros((len(fids), len(self.faults)), complex)

    def step(self, guess: Guess, tops: Tops | None) -> None:
        """Fit the shapes, and then learn the priors and the bins' variances. `tops` frees the phases."""
        phases, priors = guess.phases, np.append(self.priors.by_shape(), self.size * _CURVES)
        spectra = coarse_spectra(self.fids, phases, self.tails.window)
        faults = self.faults * Phases(0.0, phases.slope).factors(AXIS)
        spectra += np.exp(1j * phases.zero) * self.lost @ faults
        self.spectra = spectra.real
        self.shapes = np.vstack([real_shapes(faults), self.tails.spectra, curves(BINS)])
        precision, slopes = np.diag(np.append(1 / priors, [0, 0] if tops else [])), np.zeros((1, 1))
        if tops:
            agreement = tops.agreement(guess)
            turning = turning_shapes(self.fids[0], spectra[0] - self.amplitudes[0] @ faults, phases)
            self.shapes = np.vstack([self.shapes, turning])
            precision[-2:, -2:] = agreement.precision
            slopes = np.append(np.zeros(len(precision) - 2), agreement.slope)[:, None]
        whitened = self.shapes / np.sqrt(self.variances)
        self.roots = inverse_root(precision + whitened @ whitened.T)
        overlaps = whitened @ (self.spectra / np.sqrt(self.variances)).T
        self.sizes = self.roots @ (self.roots.T @ (overlaps + slopes))
        self.amplitudes = np.ascontiguousarray(self.sizes[: 2 * len(faults)].T).view(complex)
        residuals = self.spectra - self.sizes.T @ self.shapes
        self.misfits = (residuals**2 / self.variances).sum(axis=1) + 1e-200
        self.priors, self.variances = self._learnt(self.priors.by_shape()), self._variances(residuals)

    def _learnt(self, priors: Real) -> _Priors:
        count, points = 2 * len(self.faults), len(self.numbers)
        squares, spreads = np.array([np.mean(self.sizes**2, 1), np.sum(self.roots**2, 1)])[:, : len(priors)]
        determined = np.maximum(1 - spreads / priors, 1e-9)
        faults = squares[:count].reshape(-1, 2).sum(axis=1) / determined[:count].reshape(-1, 2).sum(axis=1)
        dispersive = squares[-MULTIPOLES] * gate(squares[-MULTIPOLES], _CLEAR**2 * spreads[-MULTIPOLES], 1)
        return _Priors(
            np.maximum(np.minimum(faults[:points], 10 * self.size * self.profile), self.least),
            np.minimum(faults[points:-2], self.size),
            self.priors.probe_ring,
            (self.usual + (squares + spreads)[count:-MULTIPOLES]) / 2,  # which makes it a Cauchy prior
            min(max(self.tails.solvent, dispersive), 1.0),
        )

    def _variances(self, residuals: Real) -> Real:
        """Return how far each bin may be from the baseline: by noise, signal and the misfit near it."""
        envelope = self.tails.envelope
        sign = np.tanh(3 * residuals @ envelope / (np.abs(residuals) @ envelope + 1e-200))[:, None]
        is_against = np.maximum(-sign * np.sign(residuals), 0)
        squares = smoothed(np.mean(residuals**2 * (1 - (1 - 1 / _AGAINST) * is_against), axis=0), 2)
        signal = squares * gate(squares, 2 * self.noise, 1)
        nearby = np.exp(smoothed(np.log(self.noise + signal), 16)) - self.noise
        return (self.noise + _MISFIT * (signal + nearby)) * (1 + 100 * _EDGES) + envelope**2

    def removed(self) -> Real:
        """Return 1 for each shape that is baseline, and 0 for those that are signal."""
        first, removed = 2 * len(self.faults), np.ones(len(self.shapes))
        removed[first : first + self.tails.cells * 2] = 0
        return removed


def inverse_root(precision: Real) -> Real:
    """Return the upper triangular R for which R R^T is the inverse. Its last columns span the last terms."""
    scales = np.diag(precision) ** -0.5
    factor, _ = lapack.dpotrf(precision * np.outer(scales, scales) + 1e-12 * np.eye(len(scales)))
    return scales[:, None] * lapack.dtrtri(factor)[0]


def turning_shapes(fid: Complex, spectrum: Complex, phases: Phases) -> Real:
    """Return what the real spectrum loses for a step in the zero phase, and for one in the delay."""
    weights = from_time_zero(np.arange(len(fid)) + phases.delay)
    entering = transform(fid * (weights > 0) * (weights < 1), BINS) * phases.factors(AXIS)
    return np.array([spectrum.imag, -2 * np.pi * AXIS * spectrum.imag - entering.real])


def refine_phases(fid: Complex, sigma: float, tails: Tails, guess: Guess, tops: Tops) -> Refined:
    fit = _Fit(fid[None], sigma, tails, guess.phases)
    for _ in range(_ROUNDS):
        fit.step(guess, tops)
        zero, delay = step = fit.sizes[-2:, 0]
        guess = guess.moved(step / max(1, 2 * abs(zero), abs(delay)))
    # The evidence of the whole fit would favour an early start, which drops points, so only phases count.
    own_phases = -np.log(fit.priors.cells / fit.usual)[tails.cells :].sum()
    removed = fit.shapes * fit.removed()[:, None]
    log_odds, covariance = own_phases + tops.agreement(guess).log_odds, fit.roots[-2:] @ fit.roots[-2:].T
    corrected = fit.spectra[0] - fit.sizes[:, 0] @ removed
    return Refined(guess, log_odds, covariance, corrected, fit.roots[:, -2:].T @ removed)


def fit_baseline(fids: Complex, sigma: float, tails: Tails, phases: Phases) -> Baseline:
    """Return the baseline under these phases."""
    fit = _Fit(fids, sigma, tails, phases)
    for _ in range(_ROUNDS):
        fit.step(Guess(phases, False), None)
    first, points, removed = int(fit.numbers[0]), len(fit.numbers), fit.removed()[:, None]
    faults = np.pad(fit.amplitudes[:, points:] @ fit.rings, [(0, 0), (-first, 0)])
    faults[:, :points] += (fit.amplitudes - np.exp(1j * phases.zero) * fit.lost)[:, :points]
    foreign = (fit.sizes * removed)[2 * len(fit.faults) : -len(_CURVES)].T @ tails.fids
    doubts, misfits = fit.roots.T @ (fit.shapes * removed), np.sqrt(fit.misfits / fit.misfits.mean())
    return Baseline(faults, first, foreign, fit.sizes[-len(_CURVES) :].T, doubts, misfits)


def fit_floor(fids: Complex, sigma: float, tails: Tails, phases: Phases) -> Baseline:
    """Return the baseline of signals that merge into a background, which no curve could be told from.

    Only lost points and a level are allowed. Quantile regression lays that under the signals, in one way.
    """
    numbers = point_numbers(phases.delay, fids.shape[1])
    lost, variances = lost_points(fids, sigma, numbers, phases.delay)
    lost *= np.exp(1j * phases.zero)
    impulses = transform(np.eye(len(numbers)), BINS, numbers[0]) * Phases(0.0, phases.slope).factors(AXIS)
    spectra = (coarse_spectra(fids, phases, tails.window) + lost @ impulses).real
    near = smoothed(tails.envelope, 16)
    scale = np.hypot(sigma * np.sqrt(BINS / 4), _RIPPLES * near.mean()) + 1e-100
    free = gate(PASSBAND, np.abs(AXIS), 32) * gate(near.mean() + scale, near, 2)
    free /= free.sum()
    levels, sign = spectra @ free, np.sign(spectra @ tails.envelope)
    for _ in range(_FLOOR_ROUNDS):  # the loss is quadratic within the noise, then steeper below than above
        heights = (spectra - levels[:, None]) * sign[:, None] / scale
        levels += np.clip(heights, -1.5 * (1 - _BELOW) / _BELOW, 1.5) @ free * sign * scale
    rises = np.abs(heights) @ free * scale
    faults = np.pad(-lost, [(0, 0), (0, fids.shape[1] - numbers[-1] - 1)])
    level = np.outer(levels, np.arange(len(curves(1))) == 0)
    errors = np.sqrt(np.minimum(variances, np.mean(np.abs(fids[:, :4]) ** 2)))[:, None]
    doubts = np.vstack([real_shapes(errors * impulses), np.full(BINS, _DOUBT * rises.mean())])
    return Baseline(faults, int(numbers[0]), np.zeros_like(fids), level, doubts, rises / (rises.mean() or 1))
