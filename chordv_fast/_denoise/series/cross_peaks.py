"""Peaks in all dimensions at once, at the increments that were sampled.

A matched filter over t2 and every t1 makes a cross peak one test, however its energy is spread over the
rows. Rounds of search, refit and pruning follow, as for the lines of one FID.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Complex, Real
from ..detection import Detector, for_rows, noise_and_thresholds, significance
from .lines import Lines
from .peak_fit import PeakFit, believed, direct_waves, fit_at, improved
from .sampling import Sampling
from .templates import lorentzian_sums

_MOST_PEAKS = 256  # a step costs the cube of their number
_MOST_ROUNDS = 24  # each finds one peak at each shift in t2
_STEPS = 3  # in a round, which bring a proposal from the grid to its optimum
_WORTH_PROPOSING = 0.7  # of the threshold: a peak lies off the grid, and has its own widths
_FAINTEST_PROPOSAL = 1e-3  # of the best, whose misfit it may be
_SEARCH_ODDS = 1.0  # added for each dimension in t1, over whose frequency and decay the fit searches too
_AT_A_KNOWN_PLACE = 7.0  # the significance needed where the model holds part of a peak already
_BLOCK = 2**21  # cells of the spectrum that are held at once


class CrossPeaks(NamedTuple):
    lines: Lines
    decays: Real  # the typical one in each dimension, t2 first


def find_cross_peaks(
    residual: Complex, known: Complex | None, sampling: Sampling, detector: Detector, decays: Real, crowd: int
) -> CrossPeaks:
    """`known` is the signal that `crowd` lines explain already, and `decays` the first guess of the widths."""
    data = sampling.components(residual)
    model = None if known is None else sampling.components(known)
    n, count = residual.shape[1], len(sampling.mixing)
    fit, rest = None, data
    rates = np.empty((0, len(decays)), complex)
    for _ in range(_MOST_ROUNDS):
        needed = threshold(sampling, detector, decays, crowd + len(rates))
        lowered = min(for_rows(_AT_A_KNOWN_PLACE, count), needed)
        proposals = _propose(rest, model, sampling, detector, decays, needed, lowered)
        proposals = proposals[: _MOST_PEAKS - len(rates)]
        if not len(proposals):
            break
        trial = fit_at(np.vstack([rates, proposals]), data, sampling)
        for _ in range(_STEPS):
            trial = improved(trial, data, sampling)
        noise = noise_and_thresholds(detector, trial.rates[:, 0].copy())[0]
        levels = np.full(len(noise), needed)
        if model is not None:
            levels[_energies(trial.rates, model, sampling) > noise * needed / 2] = lowered
        kept = believed(trial, noise * levels)
        if not kept:
            break
        if len(kept) < len(noise):
            trial = improved(fit_at(trial.rates[kept], data, sampling), data, sampling)
        is_settled = fit is not None and trial.explained - fit.explained < lowered * noise.min()
        fit, rates = trial, trial.rates
        if is_settled:
            break
        if model is None:
            decays = np.maximum(np.median(-rates.real, axis=0), 1 / np.append(n, 4 * sampling.extents))
        waves = sampling.waves(rates[:, 1:], sampling.group_times) * fit.amplitudes[:, None]
        rest = data - waves @ direct_waves(rates, n)
    return CrossPeaks(
        Lines.none(len(residual)) if fit is None else _as_lines(fit, sampling, detector), decays
    )


def threshold(sampling: Sampling, detector: Detector, decays: Real, peaks: int) -> float:
    """What a peak must explain, in noise variances."""
    places = sampling.extents / np.sqrt(1 + decays[1:] * sampling.extents / 4)
    log_odds = detector.log_odds + float((np.log(places) + _SEARCH_ODDS).sum())
    return for_rows(significance(log_odds, detector.n, decays[0], peaks / 2), len(sampling.mixing))


def limit(sampling: Sampling, detector: Detector, decays: Real, peaks: int) -> float:
    """The amplitude at time zero, in the first row, at which half of all typical peaks are kept."""
    chance = len(sampling.mixing) + len(decays)  # what its amplitudes and rates take from the noise
    needed = (threshold(sampling, detector, decays, peaks) - chance) * np.median(detector.noise_table[0])
    direct = math.expm1(-2 * decays[0] * detector.n) / math.expm1(-2 * decays[0])
    indirect = np.exp(-2 * sampling.group_times @ decays[1:]).sum()
    rows_at_full_height = len(sampling.mixing) / np.count_nonzero(sampling.mixing[0])
    return math.sqrt(needed / (direct * indirect * rows_at_full_height))


def _propose(
    rest: Complex,
    model: Complex | None,
    sampling: Sampling,
    detector: Detector,
    decays: Real,
    needed: float,
    lowered: float,
) -> Complex:
    """The best place in t1 at each shift in t2 that is better than its neighbours, best first."""
    scores, cells = [], []
    spectra = _spectra(rest, sampling, detector, decays)
    known_spectra = None if model is None else _spectra(model, sampling, detector, decays)
    for powers in spectra:
        if known_spectra is not None:
            powers[next(known_spectra) > needed / 2] *= needed / lowered
        cells.append(powers.argmax(axis=1))
        scores.append(powers[np.arange(len(powers)), cells[-1]] / needed)
    score, cell = np.concatenate(scores), np.concatenate(cells)
    is_top = (score > np.roll(score, 1)) & (score >= np.roll(score, -1))
    tops = np.flatnonzero(is_top & (score > max(_WORTH_PROPOSING, _FAINTEST_PROPOSAL * score.max())))
    tops = tops[np.argsort(-score[tops])]
    turns = np.column_stack([tops, *np.unravel_index(cell[tops], sampling.grid)]) / [
        len(score),
        *sampling.grid,
    ]
    return 2j * np.pi * turns - decays


def _spectra(components: Complex, sampling: Sampling, detector: Detector, decays: Real) -> Iterator[Real]:
    """The matched filter's power over the noise, by shift in t2 and cell in t1, a block of shifts at a time."""
    sums = lorentzian_sums(components, decays[0], detector)
    step = max(_BLOCK // math.prod(sampling.grid), 1)
    for first in range(0, sums.shape[-1], step):
        yield sampling.matched_power(sums[..., first : first + step], decays[1:])


def _energies(rates: Complex, components: Complex, sampling: Sampling) -> Real:
    """Of the components along each peak alone."""
    direct = direct_waves(rates, components.shape[-1])
    waves = sampling.waves(rates[:, 1:], sampling.group_times)
    sums = (waves.conj() * (components @ direct.conj().T)).sum(axis=1)
    norms = np.linalg.norm(direct, axis=1) * np.linalg.norm(waves[0], axis=0)
    return (np.abs(sums / norms) ** 2).sum(axis=0)


def _as_lines(fit: PeakFit, sampling: Sampling, detector: Detector) -> Lines:
    rates = fit.rates[:, 0].copy()
    noise = noise_and_thresholds(detector, rates)[0]
    shares = np.abs(
        sampling.mixing[:, sampling.members, None] * sampling.waves(fit.rates[:, 1:], sampling.times)
    )
    variances = (shares**2 * fit.covariances.diagonal(axis1=1, axis2=2).real[:, None]).sum(axis=0)
    curvature = fit.curvature + np.diag(1e-9 * np.abs(fit.curvature.diagonal()) + 1e-30)
    rate_variances = np.abs(np.linalg.inv(curvature).diagonal()[: len(rates)])
    parameters = len(rates) * (len(sampling.mixing) + 2 * fit.rates.shape[1])  # a search doubles a rate's
    return Lines(
        rates=rates,
        amplitudes=sampling.in_rows(fit.rates[:, 1:], fit.amplitudes),
        amplitude_errors=np.sqrt(variances * noise),  # half of it comes from the rates
        rate_errors=np.sqrt(rate_variances * noise / 2),
        parameters=np.full(len(sampling.times), parameters / len(sampling.times)),
    )
