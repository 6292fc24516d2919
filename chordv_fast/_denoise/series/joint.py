"""`denoise(data, joint=True)`: from the rows as given to the model, and from the model to a result."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._diagnosis.inputs import input_faults, rounding_step
from ..._diagnosis.outcome import outcome_faults
from ..._linalg.vandermonde import add_lines
from ..._result import Result
from ..._types import Complex, Real
from ..detection import log_odds
from ..single import Options, denoise_one, prepare_kernels
from ..steady import Steady, make_steady, reconsider
from ..summary import SPIKE_DECAY, table_of
from .model import Model, fit_model
from .row_noise import RowNoise, measure_rows
from .tasks import Tasks

EACH = "each row alone, since they share too little"

_SHORTEST = 32  # points: fewer give no measure of a row's noise
_MOSTLY_OWN = 0.25  # if more of the rows hold lines of their own, row by row may be better
_SAMPLED_ROWS = 4
_TIE = 3.0  # noise variances a row, within which the simpler way wins
_PARAMETERS = 2  # complex, for a line that a row has to itself


class Joint:
    """The joint fit of the rows of `samples` that are not all zeros. Time is on its last axis."""

    def __init__(self, samples: NDArray[Any], options: Options, tasks: Tasks) -> None:
        prepare_kernels()
        self._samples, self._options, self._tasks = samples, options, tasks
        whole, self._scale = _checks.normalized(samples)
        whole = whole.reshape(-1, samples.shape[-1])
        self._live = np.flatnonzero(whole.any(axis=1))
        self._shape = samples.shape[:-1] if len(self._live) == len(whole) else (len(self._live),)
        self._whole = whole if len(self._live) == len(whole) else whole[self._live]
        self._parts = 2 if samples.dtype.kind == "c" else 1
        self._given = options.given_variance(self._scale, self._parts)

    def fit(self) -> bool:
        """Returns whether the model serves; if not, the rows are better denoised alone."""
        if len(self._whole) < 2:
            return False
        parts = self._whole.view(np.float64)
        strongest = int(np.argmax(np.einsum("ij,ij->i", parts, parts)))
        probe, peak = _checks.normalized(self._whole[strongest])
        self._quantum = rounding_step(self._row(strongest)) / self._scale / peak
        steady = make_steady(probe, self._given and self._given / peak**2, self._quantum)
        if steady.searched < _SHORTEST or not self._all_end_with(steady):
            return False
        self._fit_under(steady)
        if self._given is None and (
            better := reconsider(steady, self._pooled_residual(), self._model.rates[:0])
        ):
            self._fit_under(better)
        self._faults = input_faults(probe, (self._deviations[strongest] / peak) ** 2, self._quantum)
        return not self._better_alone()

    def results(self) -> Iterator[Result]:
        """One for each row."""
        n, places = self._whole.shape[1], {row: index for index, row in enumerate(self._live.tolist())}
        for row in range(math.prod(self._samples.shape[:-1])):
            yield (
                self._result(places[row])
                if row in places
                else denoise_one(np.zeros(n, self._samples.dtype), self._options)
            )

    @property
    def name(self) -> str:
        return self._model.name

    def _row(self, index: int) -> NDArray[Any]:
        return self._samples[np.unravel_index(self._live[index], self._samples.shape[:-1])]

    def _all_end_with(self, steady: Steady) -> bool:
        """Rows that were filled from different points share no one basis."""
        recorded = self._whole[:, : len(steady.y)]
        return bool(recorded[:, -max(len(steady.y) // 16, 8) :].any(axis=1).all()) and (
            steady.window is not None or np.abs(self._whole[:, len(steady.y) :]).max(initial=0) < 1e-4
        )

    def _fit_under(self, steady: Steady) -> None:
        self._steady, rows = steady, self._whole[:, : steady.searched]
        if steady.window is not None:
            rows = rows / steady.window[: steady.searched]
        if self._given is None:
            row_noise = measure_rows(rows, self._shape)
        else:
            row_noise = RowNoise(np.full(self._shape, math.sqrt(self._given)), {})
        self._deviations = row_noise.deviations.ravel()
        self._rows = rows / self._deviations[:, None]
        options = self._options
        odds = log_odds(options.false_lines and options.false_lines / 2)  # half each for shared and own lines
        self._model: Model = fit_model(
            self._rows, row_noise, self._given is not None, odds, options.max_lines, self._tasks
        )

    def _removed(self, index: int) -> Complex:
        removed, own = self._rows[index] - self._model.signals[index], self._model.own[index]
        return removed if own is None else removed - own.signal - own.leftover

    def _pooled_residual(self) -> Complex:
        """The root mean square over some rows, at a phase that says whether they are complex."""
        sample = np.unique(np.linspace(0, len(self._rows) - 1, 16).astype(int))
        powers = np.mean(
            [np.abs(self._removed(index) * self._deviations[index]) ** 2 for index in sample], axis=0
        )
        return np.sqrt(powers) * (1j if self._parts == 2 else 1 + 0j)

    def _better_alone(self) -> bool:
        """By Mallows's Cp on a sample of rows."""
        model = self._model
        with_own = {index for index, own in enumerate(model.own) if own is not None and len(own.rates)}
        if len(with_own.union(model.lone.values())) <= max(_MOSTLY_OWN * len(model.own), 1):
            return False
        if len(model.lone) == len(model.rates):
            return True
        sample = np.unique(np.linspace(0, len(model.own) - 1, _SAMPLED_ROWS).astype(int)).tolist()
        options = replace(self._options, sigma=self._given and math.sqrt(1 / self._parts))
        rows = [self._rows[index] if self._parts == 2 else self._rows[index].real for index in sample]
        advantage = 0.0
        for index, row, alone in zip(
            sample, rows, self._tasks(partial(denoise_one, options=options), rows), strict=True
        ):
            own = model.own[index]
            spent = model.parameters[index] + (0 if own is None else _PARAMETERS * len(own.rates))
            advantage += np.linalg.norm(self._removed(index)) ** 2 - np.linalg.norm(row - alone.fid) ** 2
            advantage += 2 * (spent - _PARAMETERS * len(alone.peaks))
        return advantage > -_TIE * len(sample)

    def _result(self, index: int) -> Result:
        model, steady, own = self._model, self._steady, self._model.own[index]
        n, unit = self._whole.shape[1], self._deviations[index] * self._scale
        fid, leftover, searched = np.zeros(n, complex), np.zeros(n, complex), steady.searched
        fid[:searched] = model.signals[index]
        if own is not None:
            fid[:searched] += own.signal + own.leftover
            leftover[:searched] = own.leftover
        rates, amplitudes, errors = self._lines(index)
        kept = self._in_table(rates)
        if not kept.all():
            add_lines(leftover[:searched], rates[~kept], amplitudes[~kept], 1.0)
        if steady.window is not None:
            fid, leftover = fid * steady.window, leftover * steady.window
        if searched < len(steady.y):  # a rising tail is kept as it is
            tail = slice(searched, len(steady.y))
            fid[tail] = leftover[tail] = self._whole[index, tail] / self._deviations[index]
        errors[2] *= unit
        removed = self._removed(index)
        power = np.vdot(removed, removed).real / searched
        denoised = _checks.like_input(fid, unit, self._samples)
        return Result(
            fid=denoised,
            residual=self._row(index) - denoised,
            peaks=table_of(rates[kept], amplitudes[kept] * unit, errors[:, kept], steady.decay_error),
            sigma=self._options.sigma or math.sqrt(model.noise.variance / self._parts) * unit,
            iterations=model.rounds,
            converged=model.converged,
            residual_ratio=math.sqrt(power / model.noise.variance),
            leftover=_checks.like_input(leftover, unit, self._samples),
            warnings=self._faults or outcome_faults(power, model.noise.variance),
            detection_limit=model.limit * unit,
            window=steady.window,
        )

    def _lines(self, index: int) -> tuple[Complex, Complex, Real]:
        """The shared lines, the lone ones that this row holds, and those found in its residual."""
        model, own = self._model, self._model.own[index]
        present = np.ones(len(model.rates), bool)
        present[[line for line, holder in model.lone.items() if holder != index]] = False
        rates, amplitudes = model.rates[present] + 1j * model.shifts[index], model.amplitudes[index, present]
        rate, amplitude = model.rate_errors[present], model.amplitude_errors[index, present]
        errors = np.array([rate / (2 * np.pi), rate, amplitude, amplitude / (np.abs(amplitudes) + 1e-300)])
        if own is None:
            return rates, amplitudes, errors
        return (
            np.append(rates, own.rates),
            np.append(amplitudes, own.amplitudes),
            np.hstack([errors, own.errors]),
        )

    def _in_table(self, rates: Complex) -> NDArray[np.bool_]:
        """Spikes are leftover, and so are a row's own lines beyond `max_lines`."""
        kept = rates.real >= -SPIKE_DECAY
        return kept & (np.cumsum(kept) <= (self._options.max_lines or len(rates)))
