"""Denoise one FID, by the steps of docs/method.md."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._diagnosis.inputs import input_warnings, rounding_step, shape_warnings
from .._diagnosis.outcome import TOO_FEW_POINTS
from .._kind import LINES, Kind
from .._linalg.dense import energy
from .._noise.bounds import noise_bounds
from .._noise.spectrum import from_tail, white
from .._noise.spikes import find_spikes, spikes_in_data, without_recurrences
from .._result import Peaks, Result, make_peaks
from .._runtime.blas_threads import single_blas_thread
from .._simulate import sum_of_lines
from .._types import FLOOR, NO_POINTS, Array, Complex, Index, Mask
from .answer import Options, make_result, peaks_of
from .apodisation import Deapodised, Fitted, best_window, under_window, without_window
from .choice import LINE_FREEDOM, Candidate, choose
from .detection import Detector, detection_limit, log_odds
from .echoes import CANCELLING, as_echoes
from .kernels import prepare_kernels
from .leftover import noise_only, noise_peak, without_occupied
from .line_list import Lines, joined
from .long import fit_lines
from .prediction import confirmed_spikes, predicted, spike_by_prediction
from .repair import dropout_warnings, dropouts, extended, mask_warnings, spike_warnings
from .search import LineFit, is_determined
from .workers import Workers

SHORTEST = 8
_FEWEST_FOR_NOISE = 16  # points: in fewer, what two lines miss of a smooth curve passes for noise
_FEWEST_MIMICS = 100  # components; a spike that the fit has absorbed has taken more, unless it is early
_MOST_REPEATS = 4  # of the fit: a large spike may hide smaller ones
_NEAR_FLOOR = 30.0  # in variance: the fit's own errors are then as large as the noise
_ROUNDING = 1e-13  # of the peak: less is the rounding of double precision
_LEAKAGE = 1e-9  # of a smooth rest's power, at most, reaches its quietest band
_START = 128  # points, which hold the peak; fewer give no bound on the noise


class _Task(NamedTuple):
    scale: float  # by which the samples were divided
    quantum: float  # the step to which they were rounded, after that
    variance: float | None  # if it is given
    missing: Index  # points that are not to be trusted
    options: Options
    workers: Workers
    may_repeat: bool  # so that the search can stop at a spike


def denoise_one(samples: Array, options: Options, workers: Workers | None = None) -> Result:
    """Denoise one FID. `samples` is checked already, and is NaN at the points to repair."""
    prepare_kernels()
    zeros = dropouts(samples) if options.may_repair else NO_POINTS
    is_bad = np.isnan(samples)
    is_bad[zeros] = True
    before, after = int(is_bad.argmin()), int(is_bad[::-1].argmin())
    kept = slice(before, len(samples) - after)
    task = partial(_without_spikes, options=options, workers=workers or Workers())
    with single_blas_thread():
        result, spikes = task(samples[kept], is_bad[kept].nonzero()[0])
        if result._repaired is None and options.sigma is None:
            result = under_the_floor(result, lambda rest: task(rest, NO_POINTS)[0])
        result = extended(result, before, after) if before or after else result
    faults = (*dropout_warnings(len(zeros)), *spike_warnings(spikes + before))
    return replace(result, warnings=(*faults, *result.warnings)) if faults else result


def _without_spikes(samples: Array, gaps: Index, options: Options, workers: Workers) -> tuple[Result, Index]:
    """Return the result and the spikes. One that strong signal hides shows in the residual of a first fit."""
    samples, parts = _emptied(samples, gaps), _checks.parts_of(samples)
    whole, scale = _checks.normalized(samples)
    spikes = spikes_in_data(whole) if options.may_repair else NO_POINTS
    for repeats in range(_MOST_REPEATS + 1):
        missing, measured = _union(gaps, spikes), _emptied(samples, spikes)
        if len(spikes):  # a spike must not set the scale
            whole, scale = _checks.normalized(measured)
        bare = without_window(predicted(whole, missing) if len(missing) else whole)
        if len(spikes) and shape_warnings(bare.whole):  # the peaks of a spectrum are no spikes
            return _without_spikes(samples, gaps, replace(options, may_repair=False), workers)
        if bare.searched < SHORTEST:
            return _untouched(samples, gaps, options), NO_POINTS
        may_repeat = options.may_repair and repeats < _MOST_REPEATS
        given = options.given_variance(scale, parts)
        task = _Task(scale, rounding_step(measured) / scale, given, missing, options, workers, may_repeat)
        likeliest = bare if options.is_raw else under_window(bare, given, task.quantum) or bare
        fit = best_window(bare.whole, bare, likeliest, partial(_fit, task), not (given or options.is_raw))
        if not (may_repeat and len(hidden := _hidden_spikes(fit, parts))):
            break
        spikes = _union(spikes, hidden)
    return _result(samples, task, fit), spikes


def _union(first: Index, second: Index) -> Index:
    return np.union1d(first, second) if len(second) else first


def _emptied(samples: Array, points: Index) -> Array:
    if len(points):
        samples = samples.copy()
        samples[points] = 0
    return samples


def _hidden_spikes(fit: Fitted, parts: int) -> Index:
    """Return the spikes that a fit brings to light, in samples that have 1 or 2 `parts`."""
    found, n = fit.details, fit.fid.searched
    spikes, lines = found.spikes, found.lines
    if is_determined(lines.rates, n):
        peak = noise_peak(n, max(found.noise.variance, FLOOR) * 2 / parts)
        spikes = _union(spikes, find_spikes(found.residual, peak))
    # Many components together can mimic a spike, and keep it out of the residual. A short filter cannot.
    if len(lines.rates) > _FEWEST_MIMICS or sum(lines.energies(n).tolist()) > CANCELLING * energy(found.y):
        worst = spike_by_prediction(found.y, noise_peak(n, 2 / parts))
        spikes = _union(spikes, without_recurrences(worst, found.y))
    return confirmed_spikes(spikes, found.y, found.residual)


def _fit(task: _Task, fid: Deapodised) -> Fitted:
    """Find the lines, and let them compete with echoes, with the occupied cells and with the input."""
    y, odds = fid.y[: fid.searched], log_odds(task.options.false_lines)
    noise = fid.bounds if task.variance is None else white(task.variance / fid.scale**2)
    missing = task.missing[task.missing < len(y)]
    found = fit_lines(y, noise, odds, task.workers, missing, task.options.max_lines, task.may_repeat)
    best = Candidate.input(found.y, found.safe_noise.variance)
    if len(y) >= _FEWEST_FOR_NOISE or task.variance is not None:
        candidates = [found.candidate()]
        if found.is_crowded:
            candidates.append(_with_occupied(found, found.residual, len(found.lines.rates)))
            candidates.append(_with_occupied(found, found.y, 0))
        best = choose(found.y, [*candidates, *as_echoes(found, candidates[0], odds), best])
    removed = found.removed if best.kind.signal == "lines" else found.y - best.values
    gains = 1.0 if fid.window is None else fid.scale * fid.window[: len(y)]
    return Fitted(fid, best, gains, removed, found.lines.rates, found.is_crowded, found)


def _with_occupied(found: LineFit, rest: Complex, count: int) -> Candidate:
    """Keep the cells that signal fills in `rest`, which is what `count` lines leave."""
    removed, cells = without_occupied(rest, found.safe_noise, found.noise.table(len(rest)))
    freedom = cells + LINE_FREEDOM * count * (1 - cells / len(rest))
    return Candidate(found.y - removed, freedom, found.safe_noise.variance, Kind("crowded"))


def _untouched(samples: Array, gaps: Index, options: Options) -> Result:
    """Return the result for too few points to tell signal from noise."""
    whole, scale = _checks.normalized(samples)
    fields: dict[str, Any] = {"iterations": 0, "converged": True, "residual_ratio": 0.0}
    fields |= {"warnings": (TOO_FEW_POINTS,) * bool(whole.any()), "_repaired": _mask(gaps, len(whole))}
    fields |= {"peaks": make_peaks(*Lines()), "sigma": options.sigma or 0.0}
    return make_result(samples, whole, whole.copy(), scale, LINES, **fields)


def _mask(points: Index, n: int) -> Mask | None:
    return np.isin(np.arange(n), points) if len(points) else None


def _result(samples: Array, task: _Task, fit: Fitted) -> Result:
    fid, found, best, options = fit.fid, fit.details, fit.best, task.options
    n, unit = fid.searched, task.scale * fid.scale
    recorded = 1 - len(task.missing) / len(samples)  # the other points hold no noise
    variance = best.variance if task.variance is None else from_tail(fid.y[:n]).variance
    power = energy(fit.removed) / n
    faults = input_warnings(fid.whole, variance * fid.scale**2, task.quantum, best.kind.has_echoes)
    faults = mask_warnings(task.missing, fid.whole) or faults or options.outcome(best.kind, power, variance)
    detector = Detector(found.noise.table(n), np.empty(0), n, log_odds(options.false_lines))
    lines, estimate, leftover = _lines_estimate_and_leftover(fit, options)
    return make_result(
        samples,
        estimate,
        leftover,
        task.scale,
        best.kind,
        peaks=peaks_of(lines._replace(errors=lines.errors / recorded), unit, fid.decay_error),
        sigma=options.sigma or math.sqrt(best.variance / _checks.parts_of(samples) / recorded) * unit,
        iterations=found.rounds,
        converged=found.converged,
        residual_ratio=math.sqrt(power / max(best.variance, FLOOR)),
        warnings=faults,
        detection_limit=detection_limit(detector, found.lines.rates) * unit,
        window=fid.window,
        _faint=math.sqrt(found.faint_energy) * (best.kind.signal == "lines") * unit,
        _repaired=_mask(task.missing, len(samples)),
    )


def _lines_estimate_and_leftover(fit: Fitted, options: Options) -> tuple[Lines, Complex, Complex]:
    """List the lines, whichever estimate won. The leftover takes them to it."""
    fid, found, best, removed, n = fit.fid, fit.details, fit.best, fit.removed, fit.fid.searched
    estimate, leftover = best.values, found.residual - removed
    lines = options.listed(found.lines, leftover)
    if best.kind.signal != "lines":  # among many lines, the residual is only good to 0.1% of the noise
        leftover = estimate - lines.signal(n)
    if n < len(fid.y):  # a filter's ringing at the end is no line, but its noise can go
        signal = lines.signal(len(fid.y))[n:]
        tail = fid.y[n:] - signal
        if best.kind.signal != "input":
            tail -= noise_only(np.append(removed, tail), found.noise.table(n))[0][n:]
        estimate, leftover = np.append(estimate, signal + tail), np.append(leftover, tail)
    estimate, leftover = fid.restore(estimate), fid.restore(leftover)
    estimate[len(fid.y) :] = leftover[len(fid.y) :] = fid.whole[len(fid.y) :]  # it holds no noise
    return lines, estimate, leftover


def under_the_floor(result: Result, denoise: Callable[[Array], Result]) -> Result:
    """Denoise what the lines leave again, if that holds noise under their fit's seven digits."""
    residual, peak = result.residual, float(np.abs(result.fid[:_START]).max())
    assert isinstance(result.peaks, Peaks) and residual is not None
    is_near = result.sigma <= (_NEAR_FLOOR * FLOOR) ** 0.5 * peak
    if not (is_near and len(residual) >= _START and len(result.peaks) and result.window is None):
        return result
    first = Lines.of(result.peaks)
    signal = _checks.like_input(sum_of_lines(len(residual), first.rates, first.amplitudes), 1.0, residual)
    rest = result.fid + residual - signal
    end = rest[None, -len(rest) // 2 :] / complex(peak)
    size = float(np.abs(end).max())
    if size < _ROUNDING or noise_bounds(end / size).level < max((_ROUNDING / size) ** 2, _LEAKAGE):
        return result
    again = denoise(rest)
    assert isinstance(again.peaks, Peaks)
    return replace(again, fid=signal + again.fid, peaks=make_peaks(*joined([first, Lines.of(again.peaks)])))
