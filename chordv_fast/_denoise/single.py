"""Denoise one FID, by the steps of docs/method.md."""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._diagnosis.inputs import input_warnings, rounding_step, shape_warnings
from .._diagnosis.outcome import NOISE_NOT_SEEN, TOO_FEW_POINTS, outcome_warnings
from .._kind import Kind
from .._linalg.cauchy import add_all, correlate_all
from .._linalg.dense import cholesky, cholesky_solve, energy
from .._linalg.fourier import fft_rows, short_time_spectra
from .._linalg.multiwavelet import synthesise
from .._linalg.vandermonde import add_lines, fit_amplitudes, gram
from .._noise.bounds import quietest_band
from .._noise.envelope import quiet_levels
from .._noise.levels import estimate_levels, spread_over_lines
from .._noise.spectrum import FLOOR, from_tail, white
from .._noise.spikes import find_spikes, lone_points, spikes_in_data, without_recurrences
from .._result import Result
from .._runtime.blas_threads import single_blas_thread
from .._runtime.first_run import compile_together
from .._types import NO_POINTS, Complex, Index
from .answer import SPIKE_DECAY, Answer, Options
from .apodisation import Deapodised, under_better_window, under_window, without_window
from .bands import band_poles, short_poles
from .choice import COSTLY, LINE_FREEDOM, Candidate, choose
from .detection import Detector, detection_limit, log_odds
from .dynamic_range import under_the_floor
from .echoes.candidates import as_echoes
from .echoes.signs import CANCELLING, line_energies
from .faint import take_faint_lines
from .fit.amplitudes import sum_of_lines
from .fit.grouping import all_variances
from .fit.independent_sets import improve_set, merge_set, plan_set, waiting_spans
from .leftover import noise_only, noise_peak, without_occupied
from .long import fit_lines
from .matched import scan, separate
from .patches import remove_patches
from .prediction import confirmed_spikes, predicted, spike_by_prediction
from .repair import dropout_warnings, dropouts, extended, mask_warnings, spike_warnings
from .search import LineFit
from .workers import Workers

SHORTEST = 8
_FEWEST_FOR_NOISE = 16  # points: in fewer, what two lines miss of a smooth curve passes for noise
_FEWEST_MIMICS = 100  # components; a spike that the fit has absorbed has taken more, unless it is early
_MOST_REPEATS = 4  # of the fit: a large spike may hide smaller ones


class _Task(NamedTuple):
    scale: float  # by which the samples were divided
    quantum: float  # the step to which they were rounded, after that
    variance: float | None  # if it is given
    missing: Index  # points that are not to be trusted
    options: Options
    workers: Workers
    may_repeat: bool = False  # so that the search can stop at a spike


class _Fit(NamedTuple):
    """The lines under one window, and the best estimate there, which need not be theirs."""

    fid: Deapodised
    lines: LineFit
    best: Candidate

    @property
    def removed(self) -> Complex:
        return self.lines.removed if self.best.kind.signal == "lines" else self.lines.y - self.best.values

    @property
    def is_strained(self) -> bool:
        """Return whether the fit is poor enough that a wrong window may be the cause."""
        return self.lines.is_crowded or self.best.freedom > COSTLY * self.fid.searched

    def in_input_units(self, n: int) -> Candidate:
        values = self.fid.restore(self.best.values)[:n]
        return replace(self.best, values=values, window=self.fid.window, fit=self)


def denoise_one(samples: NDArray[Any], options: Options, workers: Workers | None = None) -> Result:
    """Denoise one FID. `samples` is checked already, and is NaN at the points to repair."""
    prepare_kernels()
    zeros = dropouts(samples) if options.may_repair else NO_POINTS
    is_bad = np.isnan(samples)
    is_bad[zeros] = True
    before, after = int(is_bad.argmin()), int(is_bad[::-1].argmin())
    kept, workers = slice(before, len(samples) - after), workers or Workers()
    with single_blas_thread():
        result, spikes = _without_spikes(samples[kept], np.flatnonzero(is_bad[kept]), options, workers)
        if result._repaired is None and options.sigma is None:
            result = under_the_floor(
                result, lambda rest: _without_spikes(rest, NO_POINTS, options, workers)[0]
            )
        result = extended(result, before, after) if before or after else result
    faults = (*dropout_warnings(len(zeros)), *spike_warnings(spikes + before))
    return replace(result, warnings=(*faults, *result.warnings)) if faults else result


def _without_spikes(
    samples: NDArray[Any], gaps: Index, options: Options, workers: Workers
) -> tuple[Result, Index]:
    """Return the result and the spikes. One that strong signal hides shows in the residual of a first fit."""
    samples = _emptied(samples, gaps)
    whole, scale = _checks.normalized(samples)
    parts, spikes = (
        2 if samples.dtype.kind == "c" else 1,
        spikes_in_data(whole) if options.may_repair else NO_POINTS,
    )
    for repeats in range(_MOST_REPEATS + 1):
        missing = np.union1d(gaps, spikes) if len(gaps) + len(spikes) else NO_POINTS
        measured = _emptied(samples, spikes)
        if len(spikes):  # a spike must not set the scale
            whole, scale = _checks.normalized(measured)
        fid = without_window(predicted(whole, missing) if len(missing) else whole)
        if len(spikes) and shape_warnings(fid.whole):  # the peaks of a spectrum are no spikes
            return _without_spikes(samples, gaps, replace(options, may_repair=False), workers)
        if fid.searched < SHORTEST:  # too few points to tell signal from noise
            whole, scale = _checks.normalized(samples)
            untouched = Answer.untouched(whole, scale, (TOO_FEW_POINTS,) * bool(whole.any()))
            return untouched.as_result(samples, fid, options, gaps), NO_POINTS
        may_repeat, given = (
            options.may_repair and repeats < _MOST_REPEATS,
            options.given_variance(scale, parts),
        )
        task = _Task(scale, rounding_step(measured) / scale, given, missing, options, workers, may_repeat)
        fit = _best_window(task, fid)
        if not (may_repeat and len(hidden := _hidden_spikes(fit, parts))):
            break
        spikes = np.union1d(spikes, hidden)
    answer, fid = _answer(task, fit), fit.fid
    del fit  # at the longest, each of its arrays is a quarter of a gibibyte
    return answer.as_result(samples, fid, options, missing), spikes


def _emptied(samples: NDArray[Any], points: Index) -> NDArray[Any]:
    if len(points):
        samples = samples.copy()
        samples[points] = 0
    return samples


def _hidden_spikes(fit: _Fit, parts: int) -> Index:
    """Return the spikes that a fit brings to light, in samples that have 1 or 2 `parts`."""
    lines, n = fit.lines, fit.fid.searched
    found = lines.spikes
    if lines.is_determined:
        peak = noise_peak(n, max(lines.noise.variance, FLOOR) * 2 / parts)
        found = np.union1d(found, find_spikes(lines.residual, peak))
    # Many components together can mimic a spike, and keep it out of the residual. A short filter cannot.
    cancels = line_energies(lines.rates, lines.amplitudes, n).sum() > CANCELLING * energy(lines.y)
    if cancels or len(lines.rates) > _FEWEST_MIMICS:
        worst = spike_by_prediction(lines.y, noise_peak(n, 2 / parts))
        found = np.union1d(found, without_recurrences(worst, lines.y))
    return confirmed_spikes(found, lines.y, lines.residual)


def _best_window(task: _Task, bare: Deapodised) -> _Fit:
    """Fit under the likeliest window, and under others only where that fit casts doubt on it."""
    if task.options.is_raw:
        return _fit(task, bare)
    fits = [first := _fit(task, under_window(bare, task.variance, task.quantum) or bare)]
    if task.variance is None and (better := under_better_window(first.fid, first.removed, first.lines.rates)):
        fits.append(_fit(task, better))
    if all(fit.fid.window is not None and fit.is_strained for fit in fits):
        fits.append(_fit(task, bare))
    if len(fits) == 1:
        return first
    n = min(fit.fid.searched for fit in fits)
    return choose(bare.whole[:n], [fit.in_input_units(n) for fit in fits]).fit


def _fit(task: _Task, fid: Deapodised) -> _Fit:
    """Find the lines, and let them compete with echoes, with the occupied cells and with the input."""
    y, odds = fid.y[: fid.searched], log_odds(task.options.false_lines)
    noise = fid.bounds if task.variance is None else white(task.variance / fid.scale**2)
    missing = task.missing[task.missing < len(y)]
    lines = fit_lines(y, noise, odds, task.workers, missing, task.options.max_lines, task.may_repeat)
    unchanged = Candidate.input(lines.y, lines.safe_noise.variance)
    if len(y) < _FEWEST_FOR_NOISE and task.variance is None:
        return _Fit(fid, lines, unchanged)
    candidates = [lines.candidate()]
    if lines.is_crowded:
        candidates += [
            _with_occupied(lines, lines.residual, len(lines.rates)),
            _with_occupied(lines, lines.y, 0),
        ]
    candidates += [*as_echoes(lines, candidates[0], odds), unchanged]
    return _Fit(fid, lines, choose(lines.y, candidates))


def _with_occupied(lines: LineFit, rest: Complex, count: int) -> Candidate:
    """Keep the cells that signal fills in `rest`, which is what `count` lines leave."""
    removed, cells = without_occupied(rest, lines.safe_noise, lines.noise.table(len(rest)))
    freedom = cells + LINE_FREEDOM * count * (1 - cells / len(rest))
    return Candidate(lines.y - removed, freedom, lines.safe_noise.variance, Kind("crowded"))


def _answer(task: _Task, fit: _Fit) -> Answer:
    """List the lines, whichever estimate won. The leftover takes them to that estimate."""
    (fid, lines, best), removed = fit, fit.removed
    listed, n = lines.rates.real >= -SPIKE_DECAY, fid.searched
    if task.options.max_lines is not None:
        listed[np.argsort(-line_energies(lines.rates, lines.amplitudes, n))[task.options.max_lines :]] = False
    variance = best.variance if task.variance is None else from_tail(fid.y[:n]).variance
    power = energy(removed) / n
    faults = input_warnings(fid.whole, variance * fid.scale**2, task.quantum, best.kind.has_echoes)
    if best.kind.signal == "input" and task.variance is None:
        faults = faults or (NOISE_NOT_SEEN,)
    detector = Detector(lines.noise.table(n), np.empty(0), n, log_odds(task.options.false_lines))
    return Answer(
        *_estimate_and_leftover(fit, removed, listed),
        signal_unit=task.scale,
        line_unit=task.scale * fid.scale,
        rates=lines.rates[listed],
        amplitudes=lines.amplitudes[listed],
        errors=lines.errors[:, listed],
        variance=best.variance,
        residual_ratio=math.sqrt(power / max(best.variance, FLOOR)),
        detection_limit=detection_limit(detector, lines.rates),
        rounds=lines.rounds,
        converged=lines.converged,
        faults=mask_warnings(task.missing, fid.whole)
        or faults
        or outcome_warnings(power, variance, task.variance is not None),
        kind=best.kind,
        faint=math.sqrt(lines.faint_energy) * (best.kind.signal == "lines"),
    )


def _estimate_and_leftover(fit: _Fit, removed: Complex, listed: NDArray[np.bool_]) -> tuple[Complex, Complex]:
    """Return both like `fid.whole`. Where no noise was recorded, the input stands."""
    (fid, lines, best), n = fit, fit.fid.searched
    estimate, leftover = best.values, lines.residual - removed
    add_lines(leftover, lines.rates[~listed], lines.amplitudes[~listed], 1.0)
    if (
        best.kind.signal != "lines"
    ):  # among many lines, the fit's residual is only good to a thousandth of the noise
        leftover = estimate - sum_of_lines(n, lines.rates[listed], lines.amplitudes[listed])
    if n < len(fid.y):  # a filter's ringing at the end is no line, but its noise can go
        signal = sum_of_lines(len(fid.y), lines.rates[listed], lines.amplitudes[listed])[n:]
        tail = fid.y[n:] - signal
        if best.kind.signal != "input":
            tail -= noise_only(np.append(removed, tail), lines.noise.table(n))[0][n:]
        estimate, leftover = np.append(estimate, signal + tail), np.append(leftover, tail)
    estimate, leftover = fid.restore(estimate), fid.restore(leftover)
    estimate[len(fid.y) :] = leftover[len(fid.y) :] = fid.whole[len(fid.y) :]
    return estimate, leftover


@cache
def prepare_kernels() -> None:
    """Compile or load the kernels that Python calls, in two halves of about equal cost."""
    bands = [band_poles, short_poles, remove_patches, scan, take_faint_lines]
    noise = [estimate_levels, quiet_levels, quietest_band, lone_points, short_time_spectra, spread_over_lines]
    only_some_reach = [gram, cholesky, cholesky_solve, fit_amplitudes, synthesise, fft_rows]
    fit = [add_all, correlate_all, all_variances, waiting_spans, plan_set, merge_set, improve_set]
    compile_together([*bands, *noise, *only_some_reach, *fit, separate])  # `chordv` does not use the last
