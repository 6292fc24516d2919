"""From a finished joint fit to a `Result`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._diagnosis.outcome import NOISE_NOT_SEEN, outcome_warnings
from ..._kind import sentence
from ..._linalg.vandermonde import add_lines
from ..._result import Peaks, Result, make_peaks
from ..._stacking import merged_warnings
from ..._types import Complex, Real
from ..answer import SPIKE_DECAY, Options
from ..apodisation import Deapodised
from ..choice import Candidate
from .parts import Model, Series


class Joint(NamedTuple):
    """A finished fit under one window. Its signals are whitened, as `series.rows` are."""

    probe: Deapodised  # one row, with the window and the extent that all share
    series: Series
    model: Model
    signals: Complex  # of the lines
    best: Candidate

    @property
    def deviations(self) -> Real:
        return self.series.row_noise.deviations.reshape(-1, 1)

    def restore(self, whitened: Complex) -> Complex:
        window = self.probe.window
        return whitened * (
            self.deviations if window is None else self.deviations * window[: whitened.shape[1]]
        )

    def in_input_units(self, n: int) -> Candidate:
        return replace(
            self.best, values=self.restore(self.best.values)[:, :n], window=self.probe.window, fit=self
        )


def joint_result(
    joint: Joint, samples: NDArray[Any], scale: float, options: Options, faults: tuple[str, ...]
) -> Result:
    """Assemble the result of a series.

    `samples` were divided by `scale`. Rows of zeros, which took no part, stay zeros.
    """
    model, shape, live, searched = (
        joint.model,
        samples.shape[:-1],
        joint.series.layout.live,
        joint.probe.searched,
    )
    units, parts = joint.deviations[:, 0] * scale, 2 if samples.dtype.kind == "c" else 1

    def by_row(values: Any, blank: Any) -> Any:
        filled = np.full(math.prod(shape), blank)
        filled[live] = values
        return filled.reshape(shape)

    def in_place(whitened: Complex) -> NDArray[Any]:
        """Return the rows in the caller's shape. Beyond the points that were searched, the input stands."""
        rows = _checks.like_input(joint.restore(whitened), scale, samples)
        if rows.size == samples.size:
            return rows.reshape(samples.shape)
        filled = samples.reshape(-1, samples.shape[-1]).astype(complex if parts == 2 else float)
        filled[live, :searched] = rows
        return filled.reshape(samples.shape)

    leftover = joint.best.values - joint.signals
    peaks = np.full(math.prod(shape), make_peaks(np.empty(0, complex), np.empty(0, complex)), object)
    peaks[live] = np.fromiter(_peaks_by_row(joint, leftover, units, options.max_lines), object)
    removed = (joint.series.rows - joint.best.values).view(np.float64)
    powers, variance = np.einsum("ij,ij->i", removed, removed) / searched, model.noise.variance
    if joint.best.kind.signal == "input" and options.sigma is None:
        faults = faults or (NOISE_NOT_SEEN,)
    by_fid: list[tuple[str, ...]] = [()] * math.prod(shape)
    for row, power in zip(live.tolist(), powers.tolist(), strict=True):
        by_fid[row] = faults or outcome_warnings(power, variance, options.sigma is not None)
    fid, window = in_place(joint.best.values), joint.probe.window
    return Result(
        fid=fid,
        residual=samples - fid,
        leftover=in_place(leftover),
        peaks=peaks.reshape(shape),
        sigma=np.full(shape, options.sigma)
        if options.sigma
        else by_row(np.sqrt(variance / parts) * units, 0.0),
        iterations=by_row(model.rounds, 0),
        converged=by_row(model.converged, True),
        residual_ratio=by_row(np.sqrt(powers / variance), 0.0),
        warnings=merged_warnings(by_fid),
        detection_limit=by_row(model.shared.limits * units, math.nan),
        difference_limit=by_row(model.shared.difference_limits * units, math.nan),
        window=None if window is None else np.tile(window, (*shape, 1)),
        model=sentence([joint.best.kind], is_array=True),
        _shifts=None
        if model.shifts is None
        else by_row((model.shifts - model.shifts.mean()) / (2 * np.pi), 0.0),
        _kinds=(joint.best.kind,) * math.prod(shape),
    )


def _peaks_by_row(joint: Joint, leftover: Complex, units: Real, max_lines: int | None) -> Iterator[Peaks]:
    """List the lines of each row. Spikes, and lines beyond `max_lines`, are added to `leftover` instead."""
    model, lines = joint.model, joint.model.shared.lines
    present = lines.amplitude_errors > 0
    for line, own_row in model.own_rows.items():
        present[:, line] &= np.arange(len(present)) == own_row
    rate_errors = np.broadcast_to(lines.rate_errors, present.shape)
    phase_errors = lines.amplitude_errors / (np.abs(lines.amplitudes) + 1e-300)
    all_errors = np.stack([rate_errors / (2 * np.pi), rate_errors, lines.amplitude_errors, phase_errors], 1)
    for row, held in enumerate(present):
        rates, amplitudes, errors = lines.rates[held], lines.amplitudes[row, held], all_errors[row][:, held]
        if (specific := model.specific.get(row)) is not None:
            rates, amplitudes = np.append(rates, specific.rates), np.append(amplitudes, specific.amplitudes)
            errors = np.hstack([errors, specific.errors])
        if model.shifts is not None:
            rates = rates + 1j * model.shifts[row]
        listed = rates.real >= -SPIKE_DECAY
        if max_lines is not None:
            listed &= np.cumsum(listed) <= max_lines
        if not listed.all():
            add_lines(leftover[row], rates[~listed], amplitudes[~listed], 1.0)
            rates, amplitudes, errors = rates[listed], amplitudes[listed], errors[:, listed]
        errors[2] *= units[row]
        if joint.probe.decay_error:
            errors[1] = np.hypot(errors[1], joint.probe.decay_error)
        yield make_peaks(rates, amplitudes * units[row], errors)
