"""From a `Result` to the arrays that this folder works on, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._kind import LINES, as_changed
from .._recording import Scale
from .._simulate import sum_of_lines
from .._types import Array, Complex, Real
from .analysis import Analysis, Rows
from .removal import removed_from
from .transform import Phases


def by_row(result: Any, signal: Array) -> Array:
    return np.moveaxis(signal, result.axis, -1).reshape(np.size(result.sigma), -1)


def without_ranges(result: Any, ranges: Real) -> Any:
    """Return the result without the signal in these ranges of cycles per sample."""
    if result.fid.dtype.kind != "c":  # a real signal has each line on both sides of the carrier
        ranges = np.vstack([ranges, -ranges[:, ::-1]])
    signals = removed_from(by_row(result, result.fid), ranges, float(np.mean(result.sigma)))
    lines, kept = np.zeros_like(signals), []
    for row, peaks in enumerate(np.asarray(result.peaks, object).ravel()):
        gone = ((ranges[:, :1] <= peaks.frequency) & (peaks.frequency <= ranges[:, 1:])).any(axis=0)
        rates = 2j * np.pi * peaks.frequency[gone] - peaks.decay[gone]
        lines[row] = sum_of_lines(lines.shape[1], rates, peaks.amplitude[gone]) * (signals[row] != 0)
        others = {name: values[~gone] for name, values in vars(peaks).items() if values is not None}
        kept.append(replace(peaks, **others))
    if result.window is not None:
        lines *= by_row(result, result.window)

    def less(array: Array, rows: Complex) -> Array:
        removed = np.moveaxis(rows.reshape(*np.shape(result.sigma), -1), -1, result.axis)
        return array - _checks.like_input(removed, 1.0, array)

    fid, model = less(result.fid, signals), as_changed(result.model)
    leftover = None if result.leftover is None else less(result.leftover, signals - lines)
    peaks = np.fromiter(kept, object).reshape(np.shape(result.sigma))[()]
    return replace(result, fid=fid, model=model, leftover=leftover, peaks=peaks)


def analysed(
    result: Any, scale: Scale, phases: ArrayLike | None = None, gap: float | None = None
) -> Analysis:
    count, kind = np.size(result.sigma), next(iter(result._kinds), LINES)
    rows = Rows(
        denoised=by_row(result, result.fid),
        residual=by_row(result, result._trusted_residual),
        sigma=np.ravel(result.sigma),
        window=None if result.window is None else by_row(result, result.window),
        shifts=np.zeros(count) if result._shifts is None else result._shifts.ravel(),
        has_echoes=np.array([one.has_echoes for one in result._kinds] or [False] * count),
        lines=[peaks.frequency for peaks in np.asarray(result.peaks, object).ravel()],
        shape=np.shape(result.sigma),
        is_plane=kind.dimensions > 1 or (kind.across == "blocks" and result._schedule is not None),
        is_in_vivo=kind.is_image,
    )
    given = None if phases is None else Phases(*np.radians(_checks.pair(phases, "phases", "in degrees")))
    return Analysis(rows, scale, given, None if gap is None else _checks.positive(gap, "gap"))
