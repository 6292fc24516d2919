"""Denoise one FID: its lines, their errors, and what is left over."""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._diagnosis.inputs import input_faults, rounding_step
from .._diagnosis.outcome import TOO_FEW_POINTS, outcome_faults
from .._linalg.cauchy import add_all, correlate_all
from .._linalg.dense import cholesky, cholesky_solve, energy, svd
from .._linalg.fourier import fft_rows
from .._linalg.multiwavelet import synthesise
from .._linalg.vandermonde import add_lines, fit_amplitudes, gram
from .._noise.envelope import quiet_levels
from .._noise.extent import nonzero_length
from .._noise.levels import estimate_levels, spread_over_lines
from .._noise.spectrum import FLOOR, from_tail, white
from .._result import Result
from .._runtime.blas_threads import single_blas_thread
from .._runtime.first_run import compile_together
from .._types import Complex
from .answer import SPIKE_DECAY, Answer, Options
from .bands import band_poles, short_poles
from .detection import detection_limit, log_odds
from .echoes.choice import as_echoes
from .echoes.signs import Ordinary, has_sharp_late_top
from .fit.grouping import all_variances
from .fit.waves import improve_wave, merge_wave, plan_wave, waiting_spans
from .leftover import noise_only
from .matched import scan, separate
from .occupied import find_occupied
from .patches import remove_patches
from .search import Search
from .steady import Steady, make_steady, reconsider, without_window
from .workers import Workers

SHORTEST = 8
_LONG_SUM = 2**27  # terms, beyond which the lines are taken from the fit's residual
_MISJUDGED = 1.5  # in variance


class _Task(NamedTuple):
    scale: float  # by which the samples were divided
    quantum: float  # the step to which they were rounded, after that
    variance: float | None  # if it is given
    options: Options
    workers: Workers


def denoise_one(samples: NDArray[Any], options: Options, workers: Workers | None = None) -> Result:
    """`samples` is checked already."""
    whole, scale = _checks.normalized(samples)
    given = options.given_variance(scale, 2 if samples.dtype.kind == "c" else 1)
    quantum = rounding_step(samples) / scale
    prepare_kernels()
    with single_blas_thread():
        steady = make_steady(whole, given, quantum)
        if steady.window is not None and has_sharp_late_top(whole):
            steady = without_window(whole)
        if steady.searched < SHORTEST:  # too few points to tell signal from noise
            faults = (TOO_FEW_POINTS,) * bool(whole.any())
            return Answer.untouched(whole, scale, faults).as_result(samples, steady, options)
        task = _Task(scale, quantum, given, options, workers or Workers())
        answer, steady = _as_lines(task, steady)
        return _with_echoes(task, answer, steady).as_result(samples, steady, options)


def _as_lines(task: _Task, steady: Steady) -> tuple[Answer, Steady]:
    search, removed = _fit(steady, task)
    if task.variance is None and (better := reconsider(steady, removed, search.fit.rates)):
        steady = better
        search, removed = _fit(steady, task)
    lines, leftover = _lines_and_leftover(steady, search, removed)
    variance = (search.noise if task.variance is None else from_tail(steady.y[: steady.searched])).variance
    power = energy(removed) / len(removed)
    listed = search.fit.rates.real >= -SPIKE_DECAY
    return Answer(
        signal=lines,
        leftover=leftover,
        signal_unit=task.scale,
        line_unit=task.scale * steady.scale,
        rates=search.fit.rates[listed],
        amplitudes=search.fit.amplitudes[listed, 0],
        errors=search.line_errors()[:, listed],
        variance=search.noise.variance,
        residual_ratio=math.sqrt(power / max(search.noise.variance, search.noise_table.min() / 4)),
        detection_limit=detection_limit(search.detector(), search.fit.rates),
        rounds=search.rounds,
        converged=search.converged,
        faults=input_faults(steady.whole, variance * steady.scale**2, task.quantum)
        or outcome_faults(power, variance),
    ), steady


def _with_echoes(task: _Task, answer: Answer, steady: Steady) -> Answer:
    """The lines stay, and the leftover becomes what the echoes add to them."""
    n, unit = steady.searched, steady.scale**2
    y, parts = steady.y[:n], (steady.divide(part[:n]) for part in (answer.signal, answer.leftover))
    ordinary = Ordinary(answer.rates, answer.amplitudes, *parts)
    odds = log_odds(task.options.false_lines)
    echoes = as_echoes(y, ordinary, task.variance and task.variance / unit, odds)
    if echoes and echoes.noise.variance > _MISJUDGED * answer.variance:  # signal fills its longer half
        echoes = as_echoes(y, ordinary, max(answer.variance, FLOOR), odds)
    if echoes is None:
        return answer
    if steady.window is not None:  # a false one, as clean echoes can suggest, hides any misfit under it
        fits = steady.restore(echoes.values), answer.signal + answer.leftover
        misfit, rival = (energy((steady.whole - fit)[:n]) for fit in fits)
        if misfit > _MISJUDGED * rival:
            return answer
    variance = echoes.noise.variance
    if answer.variance > _MISJUDGED * variance:  # a late echo passes for noise
        answer, _ = _as_lines(task._replace(variance=variance * unit), steady)
    leftover = np.append((steady.restore(echoes.values) - answer.signal)[:n], answer.leftover[n:])
    power = energy(y - echoes.values) / n
    return replace(
        answer,
        leftover=leftover,
        variance=variance,
        residual_ratio=math.sqrt(power / max(variance, FLOOR)),
        faults=input_faults(steady.whole, variance * unit, task.quantum, fits_echoes=True)
        or outcome_faults(power, variance),
        model=echoes.name,
    )


@cache
def prepare_kernels() -> None:
    """Two halves of about equal cost, with the kernels that Python calls. The last is for `denoise` alone."""
    bands_and_noise = [band_poles, short_poles, estimate_levels, quiet_levels, remove_patches, scan]
    only_some_reach = [
        svd,
        spread_over_lines,
        gram,
        cholesky,
        cholesky_solve,
        fit_amplitudes,
        synthesise,
        fft_rows,
    ]
    fit = [add_all, correlate_all, all_variances, waiting_spans, plan_wave, merge_wave, improve_wave]
    compile_together([*bands_and_noise, *only_some_reach, *fit, separate])


def _fit(steady: Steady, task: _Task) -> tuple[Search, Complex]:
    """The finished search, and the noise to remove from the points that it covers."""
    given, options, workers = task.variance, task.options, task.workers
    y, noise = steady.y[: steady.searched], None if given is None else white(given / steady.scale**2)
    search = Search(y[None], noise, log_odds(options.false_lines), workers).run(until_crowded=True)
    if options.max_lines is not None:
        search.keep_strongest(options.max_lines)
    fit = search.fit
    if search.is_crowded:
        kept = find_occupied(fit.residual, search.noise_table[0]).part_of(fit.residual)
        return search, noise_only(fit.residual[0] - kept[0], search.noise_table, workers.threads)
    removed = noise_only(fit.residual[0], search.noise_table, workers.threads)
    if not np.array_equal(removed, fit.residual[0]):
        # Lines that strain after the leftover ring elsewhere, so they are refitted without it.
        fit.absorb(removed[None])
        removed = noise_only(fit.residual[0], search.noise_table)
    return search, removed


def _lines_and_leftover(steady: Steady, search: Search, removed: Complex) -> tuple[Complex, Complex]:
    """The two parts of the answer, like `steady.whole`."""
    fit, searched, recorded = search.fit, steady.searched, len(steady.y)
    kept = fit.rates.real >= -SPIKE_DECAY
    lines = np.zeros(max(nonzero_length(steady.whole), recorded), complex)
    if len(lines) == searched and len(kept) * searched > _LONG_SUM and kept.all():
        np.subtract(fit.y[0], fit.residual[0], out=lines)
    else:
        add_lines(lines, fit.rates[kept], fit.amplitudes[kept, 0], 1.0)

    leftover = np.zeros(recorded, complex)
    np.subtract(fit.residual[0], removed, out=leftover[:searched])
    leftover[search.glitches] += steady.y[search.glitches] - fit.y[0, search.glitches]
    if not kept.all():
        add_lines(leftover, fit.rates[~kept], fit.amplitudes[~kept, 0], 1.0)
    if searched < recorded:
        rest = np.concatenate([removed, steady.y[searched:] - lines[searched:recorded]])
        leftover[searched:] = (rest - noise_only(rest, search.noise_table))[searched:]

    lines, faint = steady.restore(lines), steady.whole[recorded:]
    if len(faint) and energy(faint - lines[recorded:]) > 2 * energy(faint):  # zero-fill, not a faded signal
        lines[recorded:] = 0
    return lines, steady.restore(leftover)
