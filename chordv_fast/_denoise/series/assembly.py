"""From a finished joint fit to a `Result`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._checks import parts_of
from ..._linalg.dense import row_energies
from ..._result import Peaks, Result
from ..._stacking import merged_warnings
from ..._types import Array, Complex, Real
from ..answer import SPIKE_DECAY, make_result, peaks_of
from ..apodisation import Fitted
from ..line_list import Lines, joined
from .drift import shifted


def joint_result(joint: Fitted, samples: Array, scale: float, faults: tuple[str, ...]) -> Result:
    """Assemble the result of `samples`, which were divided by `scale`. Rows of zeros stay zeros."""
    series, (best, projection, _, shifts) = joint.details
    shape, live, options = samples.shape[:-1], series.layout.live, series.options
    units, variance = series.row_noise.deviations.ravel() * scale, projection.noise.variance

    def by_row(values: Any, blank: Any) -> Any:
        filled = np.full(math.prod(shape), blank)
        filled[live] = values
        return filled.reshape(shape)

    def in_place(whitened: Complex) -> Complex:
        """Return the rows in the caller's shape. Beyond the points that were searched, the input stands."""
        whitened *= joint.gains
        if whitened.size == samples.size:
            return whitened.reshape(samples.shape)
        filled = samples.reshape(-1, samples.shape[-1]) / complex(scale)
        filled[live, : whitened.shape[1]] = whitened
        return filled.reshape(samples.shape)

    leftover = series.rows - best.values
    powers = row_energies(leftover) / leftover.shape[1]
    signals = projection.signals(best.fit.estimate)
    np.subtract(best.values, signals if shifts is None else shifted(signals, shifts), out=leftover)
    peaks = by_row(np.fromiter(_peaks_by_row(joint, leftover, units), object), peaks_of(Lines(), 1.0, 0.0))
    by_fid: list[tuple[str, ...]] = [()] * math.prod(shape)
    for row, power in zip(live.tolist(), powers.tolist(), strict=True):
        by_fid[row] = faults or options.outcome(best.kind, power, variance)
    sigma = by_row(np.sqrt(variance / parts_of(samples)) * units, 0.0)
    return make_result(
        samples,
        in_place(best.values),
        in_place(leftover),
        scale,
        best.kind,
        peaks=peaks,
        sigma=np.full(shape, options.sigma) if options.sigma else sigma,
        iterations=by_row(projection.rounds, 0),
        converged=by_row(projection.converged, True),
        residual_ratio=by_row(np.sqrt(powers / variance), 0.0),
        warnings=merged_warnings(by_fid),
        detection_limit=by_row(best.fit.limits * units, math.nan),
        difference_limit=by_row(best.fit.difference_limits * units, math.nan),
        window=None if joint.fid.window is None else np.tile(joint.fid.window, (*shape, 1)),
        _shifts=None if shifts is None else by_row((shifts - shifts.mean()) / (2 * np.pi), 0.0),
    )


def _peaks_by_row(joint: Fitted, leftover: Complex, units: Real) -> Iterator[Peaks]:
    """List each row's lines. `leftover` is what the shared ones leave, and becomes what the listed do."""
    series, (best, projection, specific, shifts) = joint.details
    (rates, amplitudes, errors), is_held = projection.lines(best.fit.estimate)
    turns = np.zeros(len(rates)) if shifts is None else 1j * shifts
    rates += turns[:, None]
    options, decay_error = series.options, joint.fid.decay_error
    is_plain = np.asarray((is_held & (rates.real >= -SPIKE_DECAY)).all(axis=1))
    together = peaks_of(Lines(rates, amplitudes, errors), units[:, None], decay_error)
    for row, fields in enumerate(zip(*list(vars(together).values())[:-1], strict=True)):
        if is_plain[row] and row not in specific:
            yield Peaks(*fields)
            continue
        lines = Lines(rates[row], amplitudes[row], errors[:, row]).only(is_held[row])
        if own := specific.get(row):
            own = own._replace(rates=own.rates + turns[row])
            leftover[row] -= own.signal(leftover.shape[1])
            lines = joined([lines, own])
        yield peaks_of(options.listed(lines, leftover[row]), units[row], decay_error)
