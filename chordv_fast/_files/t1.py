"""The quadrature of t1 and its sense, defined once for readers, writers and plots.

The standard sense is Bruker's. For a peak w above the carrier, the rows at time t are cos wt and sin wt in
States, exp(-iwt) and exp(iwt) in echo-antiecho, and exp(-iwt) in QF. TPPI counts its frequencies down from
the high edge of the spectrum. A recording keeps its rows as they were stored, and its reader says whether
they run the other way. Whatever draws or exports them takes them from `in_standard_sense`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._recording import INCREMENT, Indirect, Recording, Scale, scale_of
from .._types import Array, Complex, Index, Real

MODES = ("QF", "TPPI", "States", "States-TPPI", "echo-antiecho")
_SPARSEST = 32  # increments of the grid for each that was recorded; real schedules have under 20
_SAME_NUCLEUS = 1e-3  # of the frequency
_CLEAR_DIAGONAL = 2.0  # times the power on the other diagonal
_SHIFTED_BELL = 0.25  # of its length, by which it starts late
_RISE = 8.0  # times as fast as the lines decay
_CLEAR_MODE = 0.03  # in the correlation of a spectrum with its mirror image


def magnitude(rows: Array, mode: str, lifetime: float | None = None) -> Real:
    """Return the magnitude spectrum of rows in the standard sense, with frequency rising along both axes.

    With the `lifetime` of the lines in t2, the windows give up some resolution to show weak peaks.
    """
    t2, start = np.arange(rows.shape[1]), 0.0 if lifetime is None or mode == "QF" else _SHIFTED_BELL
    if start and lifetime:
        rows = rows * (np.exp(-t2 / lifetime) * -np.expm1(-_RISE * t2 / lifetime))
    direct = _bell_transform(rows, 1, start and 0.5)
    _transform = partial(_bell_transform, start=start)
    if mode == "QF":
        return mirrored(np.abs(_transform(direct, 0)))
    if mode == "TPPI":
        both = np.abs(_transform(direct, 0))
        return np.hypot(both, mirrored(both))[: len(both) // 2]
    first, second = direct[: len(direct) // 2 * 2 : 2], direct[1::2]
    antiecho, echo = second, first
    if mode.startswith("States"):
        signs = (-1.0) ** np.arange(len(first))[:, None] if mode == "States-TPPI" else 1.0
        antiecho, echo = signs * (first + 1j * second), signs * (first - 1j * second)
    return np.hypot(np.abs(_transform(antiecho, 0)), mirrored(np.abs(_transform(echo, 0))))


def _bell_transform(x: Array, axis: int, start: float) -> Complex:
    """Apodise by a squared sine bell, since a step at time zero gives magnitude lines tails that merge."""
    n = x.shape[axis]
    window = np.sin(np.pi * (start + (1 - start) * (np.arange(n) + 0.5) / n)) ** 2
    return np.fft.fftshift(np.fft.fft(x * np.expand_dims(window, 1 - axis), 2 * n, axis), axis)


def mirrored(spectrum: Real) -> Real:
    return np.roll(spectrum[::-1], 1, axis=0)


def on_grid(rows: Array, recording: Recording, t1: Indirect) -> Array:
    """Return sparsely sampled rows in their places, with zeros between."""
    increments = _increments(recording)
    if increments is None:
        return rows
    if _is_too_sparse(recording):
        cause = f"the schedule names increment {increments.max()} for only {len(rows)} rows"
        raise ValueError(f"{cause}, which is too sparse to draw: check nuslist or sampling.sch for damage")
    grid = np.zeros(((increments.max() + 1) * t1.rows_each, rows.shape[1]), rows.dtype)
    grid[increments * t1.rows_each + np.arange(len(rows)) % t1.rows_each] = rows
    return grid


def _increments(recording: Recording) -> Index | None:
    increments = recording.labels.get(INCREMENT, np.empty(0))
    return increments.astype(np.int64) if len(increments) == len(recording.fid) else None


def _is_too_sparse(recording: Recording) -> bool:
    increments = _increments(recording)
    return increments is not None and increments.max() > _SPARSEST * len(increments)


def is_reversed(recording: Recording) -> bool:
    """Return whether t1 runs against the standard. A homonuclear diagonal counts for more than the file."""
    if len(recording.indirect) != 1 or recording.fid.ndim != 2:
        return False
    (t1,), scale = recording.indirect, scale_of(recording)
    is_homonuclear = abs((t1.observe_mhz or 0) / (recording.observe_mhz or 1) - 1) < _SAME_NUCLEUS
    t1_scale = Scale(t1.sw_hz, t1.observe_mhz, t1.carrier_ppm)
    has_axes = scale.unit == t1_scale.unit == "ppm"
    if is_homonuclear and has_axes and t1.mode and len(recording.fid) > 1 and not _is_too_sparse(recording):
        power = magnitude(on_grid(np.nan_to_num(recording.fid), recording, t1), t1.mode) ** 2
        shifts = scale.to_axis(np.fft.fftshift(np.fft.fftfreq(power.shape[1])))
        down = np.rint(len(power) * (t1_scale.to_cycles(shifts) + 0.5)).astype(int)
        inside = np.flatnonzero((down >= 0) & (down < len(power)))
        rising, falling = (spectrum[down[inside], inside].sum() for spectrum in (power, mirrored(power)))
        strongest = power.sum(axis=0).max() / len(power) ** 0.5  # the skirts of cross peaks are no diagonal
        if max(rising, falling) > max(_CLEAR_DIAGONAL * min(rising, falling), strongest):
            return bool(falling > rising)
    return recording._is_t1_reversed


def in_standard_sense(recording: Recording) -> Recording:
    """Return the recording with rows that give the same spectrum by the standard's conventions."""
    if not is_reversed(recording):
        return replace(recording, _is_t1_reversed=False)
    (t1,), origin, labels = recording.indirect, recording._origin, recording.labels
    order, increments = np.arange(len(recording.fid)), _increments(recording)
    signs: Real = np.ones(len(order))
    if t1.mode == "echo-antiecho":
        order = np.minimum(order ^ 1, len(order) - 1)
    elif t1.rows_each == 2:  # the sines
        signs[1::2] = -1
    elif t1.mode == "TPPI":
        signs[(order if increments is None else increments) % 2 == 1] = -1
    elif increments is None:  # QF has no other way than to run backwards, which a magnitude does not see
        order = order[::-1]
    else:
        labels = labels | {INCREMENT: increments.max() - labels[INCREMENT]}
    if origin and origin.head is not None and origin.head.shape[:-1] == order.shape:
        origin = replace(origin, head=origin.head[order] * signs[:, None])
    fid = recording.fid[order] * signs[:, None]
    return replace(recording, fid=fid, labels=labels, _origin=origin, _is_t1_reversed=False)


def as_states(recording: Recording) -> Recording:
    """Return echo-antiecho rows in the standard sense as cosines and sines, and any others as they are."""
    if len(recording.indirect) != 1 or recording.indirect[0].mode != "echo-antiecho":
        return recording

    def converted(rows: Array) -> Complex:
        echo, antiecho = rows[: len(rows) // 2 * 2 : 2], rows[1::2]
        return np.stack([echo + antiecho, 1j * (echo - antiecho)], axis=1).reshape(2 * len(echo), -1)

    fid, origin = converted(recording.fid), recording._origin
    if origin and origin.head is not None and origin.head.size:
        origin = replace(origin, head=converted(origin.head))
    labels = {name: values[: len(fid)] for name, values in recording.labels.items()}
    t1 = recording.indirect[0]._replace(mode="States")
    return replace(recording, fid=fid, indirect=(t1,), labels=labels, _origin=origin)


def mode_of_pairs(rows: Complex) -> str | None:
    """Return the mode of rows in pairs, or None if unclear. The wrong one gives each peak a mirror image."""
    symmetries = {}
    for mode in ("States", "echo-antiecho"):
        power = magnitude(rows, mode) ** 2
        power = (power - power.mean()).clip(0)
        symmetries[mode] = np.vdot(power, mirrored(power)) / (np.vdot(power, power) or 1)
    is_clear = np.ptp(list(symmetries.values())) > _CLEAR_MODE
    return min(symmetries, key=symmetries.__getitem__) if is_clear else None


def with_given_t1(recording: Recording, mode: str | None, is_t1_reversed: bool | None) -> Recording:
    """Return the recording with what the user says of t1 in place of what the file left open."""
    if mode is None and is_t1_reversed is None:
        return recording
    if recording.fid.ndim != 2 or len(recording.indirect) > 1:
        raise ValueError("t1_mode and t1_reversed (--t1-mode, --t1-sense) are for 2-D sets only")
    assert recording._origin is not None
    (t1,) = recording.indirect or [Indirect(None, None, None, None, None, len(recording.fid))]
    faults = tuple(fault for fault in recording._origin.faults if "--t1-" not in fault)
    t1 = t1._replace(mode=mode or t1.mode)
    origin = replace(recording._origin, faults=faults, is_t1_given=True)
    sense = recording._is_t1_reversed if is_t1_reversed is None else bool(is_t1_reversed)
    return replace(recording, indirect=(t1,), _is_t1_reversed=sense, _origin=origin)
