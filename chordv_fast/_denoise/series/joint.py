"""`denoise(data, joint=True)`: from the rows as given to the model, and from the model to a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._diagnosis.inputs import input_faults, rounding_step
from ..._diagnosis.outcome import outcome_faults
from ..._linalg.vandermonde import add_lines
from ..._result import Result
from ..._types import Complex, Index, Real
from ..answer import SPIKE_DECAY, Answer, Options
from ..detection import log_odds
from ..single import denoise_one, prepare_kernels
from ..steady import Steady, make_steady, reconsider
from .layout import Layout, evenly_spaced
from .model import fit_model
from .parts import Model, Series
from .row_noise import RowNoise, measure_rows
from .tasks import Tasks

_SHORTEST = 32  # points: fewer give no measure of a row's noise
_MOSTLY_OWN = 0.25  # if more of the rows hold lines of their own, row by row may be better
_SAMPLED_ROWS = 4
_POOLED_ROWS = 16  # whose residuals show a window
_TIE = 3.0  # noise variances a row, within which the simpler way wins
_PARAMETERS = 2  # complex, for a line that a row has to itself


@dataclass(frozen=True)
class _Given:
    """`whole` is the live rows of `samples`, over `scale`."""

    samples: NDArray[Any]
    whole: Complex
    scale: float
    layout: Layout
    options: Options
    tasks: Tasks

    @property
    def parts(self) -> int:
        return 2 if self.samples.dtype.kind == "c" else 1

    @property
    def variance(self) -> float | None:
        return self.options.given_variance(self.scale, self.parts)

    def row(self, index: int) -> NDArray[Any]:
        return self.samples[np.unravel_index(self.layout.live[index], self.samples.shape[:-1])]


@dataclass(frozen=True)
class Joint:
    """A finished fit."""

    given: _Given
    steady: Steady
    series: Series
    model: Model
    faults: tuple[str, ...] = ()

    def results(self, order: list[int] | None = None) -> Iterator[Result]:
        """One for each row."""
        samples, options = self.given.samples, self.given.options
        places = {row: index for index, row in enumerate(self.given.layout.live.tolist())}
        for row in order or range(math.prod(samples.shape[:-1])):
            if row in places:
                yield self._answer(places[row]).as_result(self.given.row(places[row]), self.steady, options)
            else:
                yield denoise_one(np.zeros(samples.shape[-1], samples.dtype), options)

    def removed(self, index: int) -> Complex:
        return self.series.rows[index] - sum(self.model.parts(index))

    def _answer(self, index: int) -> Answer:
        model, steady, searched = self.model, self.steady, self.steady.searched
        deviation = self.series.row_noise.deviations.flat[index]
        signal, leftover = np.zeros((2, self.given.whole.shape[1]), complex)
        signal[:searched], leftover[:searched] = model.parts(index)
        removed = self.series.rows[index] - signal[:searched] - leftover[:searched]
        power = np.vdot(removed, removed).real / searched

        rates, amplitudes, errors = _lines_of_row(model, index)
        listed = rates.real >= -SPIKE_DECAY  # spikes are leftover, and so are lines beyond `max_lines`
        listed &= np.cumsum(listed) <= (self.given.options.max_lines or len(rates))
        if not listed.all():
            add_lines(leftover[:searched], rates[~listed], amplitudes[~listed], 1.0)
            add_lines(signal[:searched], rates[~listed], amplitudes[~listed], -1.0)
        if steady.window is not None:
            signal *= steady.window
            leftover *= steady.window
        tail = slice(searched, len(steady.y))  # a rising one is kept as it is
        leftover[tail] = self.given.whole[index, tail] / deviation
        return Answer(
            signal=signal,
            leftover=leftover,
            signal_unit=deviation * self.given.scale,
            line_unit=deviation * self.given.scale,
            rates=rates[listed],
            amplitudes=amplitudes[listed],
            errors=errors[:, listed],
            variance=model.variance(index),
            residual_ratio=math.sqrt(power / model.variance(index)),
            detection_limit=model.shared.limits[index],
            difference_limit=model.shared.difference_limits[index],
            rounds=model.rounds,
            converged=model.converged,
            faults=self.faults or outcome_faults(power, model.variance(index)),
        )


def fit_jointly(
    samples: NDArray[Any], increments: Index | None, options: Options, tasks: Tasks
) -> Joint | str:
    """Or else why the rows are better denoised alone. Time is on the last axis."""
    prepare_kernels()
    given = _take(samples, increments, options, tasks)
    if len(given.whole) < 2:
        return "no two of them hold data"
    parts = given.whole.view(np.float64)
    strongest = int(np.argmax(np.einsum("ij,ij->i", parts, parts)))
    probe, peak = _checks.normalized(given.whole[strongest])
    quantum = rounding_step(given.row(strongest)) / given.scale / peak
    steady = make_steady(probe, given.variance and given.variance / peak**2, quantum)
    if steady.searched < _SHORTEST:
        return "they are too short to compare"
    if not _all_end_with(given.whole, steady):
        return "they are zero-filled from different points"
    joint = _fit_under(given, steady)
    is_crowded = joint.model.crowd_variances is not None
    if (
        given.variance is None
        and not is_crowded
        and (better := reconsider(steady, _pooled_residual(joint), np.empty(0, complex)))
    ):
        joint = _fit_under(given, better)
    if not (is_crowded or joint.model.echoes) and _is_better_alone(joint):
        return "their lines differ too much in position or shape for one fit"
    variance = (joint.series.row_noise.deviations.flat[strongest] / peak) ** 2
    return replace(joint, faults=input_faults(probe, variance, quantum, bool(joint.model.echoes)))


def _take(samples: NDArray[Any], increments: Index | None, options: Options, tasks: Tasks) -> _Given:
    whole, scale = _checks.normalized(samples)
    whole = whole.reshape(-1, samples.shape[-1])
    live = np.flatnonzero(whole.any(axis=1))
    shape = tuple(size for size in samples.shape[:-1] if size > 1)
    layout = Layout(shape, live, None if increments is None else increments[live])
    return _Given(samples, whole if len(live) == len(whole) else whole[live], scale, layout, options, tasks)


def _all_end_with(whole: Complex, steady: Steady) -> bool:
    """Rows that were filled from different points share no one basis."""
    recorded, filled = np.split(whole, [len(steady.y)], axis=1)
    reach_the_end = recorded[:, -max(len(steady.y) // 16, 8) :].any(axis=1).all()
    return bool(reach_the_end and (steady.window is not None or np.abs(filled).max(initial=0) < 1e-4))


def _fit_under(given: _Given, steady: Steady) -> Joint:
    rows, layout, options = given.whole[:, : steady.searched], given.layout, given.options
    if steady.window is not None:
        rows = rows / steady.window[: steady.searched]
    shape = layout.shape if len(rows) == math.prod(layout.shape) else (len(rows),)
    if given.variance is None:
        row_noise = measure_rows(rows, shape, may_share=layout.increments is None)
    else:
        row_noise = RowNoise(np.full(shape, math.sqrt(given.variance)), {})
    series = Series(
        rows=rows / row_noise.deviations.reshape(-1, 1),
        row_noise=row_noise,
        layout=layout,
        is_real=given.parts == 1,
        is_noise_given=given.variance is not None,
        log_odds=log_odds(options.false_lines and options.false_lines / 2),  # half each for shared and own
        max_lines=options.max_lines,
        tasks=given.tasks,
    )
    return Joint(given, steady, series, fit_model(series))


def _pooled_residual(joint: Joint) -> Complex:
    """The root mean square over some rows, at a phase that says whether they are complex."""
    deviations = joint.series.row_noise.deviations.ravel()
    sample = evenly_spaced(len(deviations), _POOLED_ROWS)
    powers = np.mean([np.abs(joint.removed(index) * deviations[index]) ** 2 for index in sample], axis=0)
    return np.sqrt(powers) * (1j if joint.given.parts == 2 else 1 + 0j)


def _is_better_alone(joint: Joint) -> bool:
    """By Mallows's Cp on a sample of rows."""
    given, model = joint.given, joint.model
    own_lines = [0 if own is None else len(own.rates) for own in model.own]
    holders = {*np.flatnonzero(own_lines).tolist(), *model.lone.values()}
    if len(holders) <= max(_MOSTLY_OWN * len(own_lines), 1):
        return False
    if len(model.lone) == len(model.shared.lines.rates):
        return True
    sample = evenly_spaced(len(own_lines), _SAMPLED_ROWS)
    options = replace(given.options, sigma=given.variance and math.sqrt(1 / given.parts))
    rows = joint.series.rows[sample] if given.parts == 2 else joint.series.rows[sample].real
    advantage = 0.0
    for index, alone in zip(
        sample, given.tasks(partial(denoise_one, options=options), list(rows)), strict=True
    ):
        spent = model.shared.lines.parameters[index] + _PARAMETERS * own_lines[index]
        advantage += np.linalg.norm(joint.removed(index)) ** 2 - np.linalg.norm(alone.residual) ** 2
        advantage += 2 * (spent - _PARAMETERS * len(alone.peaks))
    return advantage > -_TIE * len(sample)


def _lines_of_row(model: Model, index: int) -> tuple[Complex, Complex, Real]:
    """The shared lines that this row holds, and those found in its residual."""
    lines, own = model.shared.lines, model.own[index]
    present = lines.amplitude_errors[index] > 0
    present[[line for line, holder in model.lone.items() if holder != index]] = False
    rates, turn = lines.rates[present], 0 if model.shifts is None else 1j * model.shifts[index]
    amplitudes = lines.amplitudes[index, present]
    rate, amplitude = lines.rate_errors[present], lines.amplitude_errors[index, present]
    errors = np.array([rate / (2 * np.pi), rate, amplitude, amplitude / (np.abs(amplitudes) + 1e-300)])
    if own is None:
        return rates + turn, amplitudes, errors
    return (
        np.append(rates, own.rates) + turn,
        np.append(amplitudes, own.amplitudes),
        np.hstack([errors, own.errors]),
    )
