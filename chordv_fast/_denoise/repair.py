"""Points that cannot be trusted: they are left out of the fit, and predicted from the lines.

They are marked as NaN on their way here. Those at either end are cut off, and the lines are then extended
over them. The others start from a guess by linear prediction, and each round of the fit replaces them with
the lines' values, which is the EM algorithm for missing data (Dempster, Laird and Rubin, J. R. Stat. Soc. B
39, 1, 1977).
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._kind import sentence
from .._noise.extent import filled_from
from .._result import Peaks, Result, make_peaks
from .._simulate import sum_of_lines
from .._types import NO_POINTS, Array, Complex, Index, Mask
from .line_list import Lines
from .prediction import predicted

_LIFETIMES_BACK = 2.0  # a component that would grow by more has too little in the data to say where it began
_NAMED_SPIKES = 5
_FEWEST_AROUND_ZEROS = 24  # points: fewer are no recording
_FEW_ZEROS = 4  # do no harm among noise, and are spikes among signal
_SHORTEST_GATE = 3  # points
_ALIAS = 0.7  # of a line's height: a taller alias may be taken for it
_LEAST_LEFT, _SPARE_POINTS = 0.35, 24  # of the signal, and points besides


def marked(samples: Array, repair: ArrayLike, axis: int, fewest: int) -> Array:
    """Return a copy of the samples with NaN at the points that `repair` names, or the samples if none."""
    is_bad = _as_mask(np.asarray(repair), samples.shape, axis)
    _checks.check_finite(np.where(is_bad, 0, samples), "fid", _checks.REPAIR_CURE)
    n, moved = samples.shape[axis], np.moveaxis(np.where(is_bad, np.nan, samples), axis, -1)
    # A point within the zero-fill was never measured, and stays zero.
    is_late = np.cumsum((np.nan_to_num(moved) != 0)[..., ::-1], axis=-1)[..., ::-1] == 0
    is_fill = np.moveaxis(is_late & (np.cumsum(is_late & (moved == 0), axis=-1) > 0), -1, axis)
    if (is_fill & is_bad).any():
        samples, is_bad = np.where(is_fill, 0, samples), is_bad & ~is_fill
    if (left := n - int(is_bad.sum(axis=axis).max())) < fewest:
        raise ValueError(f"repair leaves {left} of the {n} points, which is too few: a fit needs {fewest}")
    return np.where(is_bad, np.nan, samples) if is_bad.any() else samples


def _as_mask(repair: Array, shape: tuple[int, ...], axis: int) -> Mask:
    n = shape[axis]
    if repair.dtype.kind in "iu" and repair.shape in (shape, (n,)) and np.isin(repair, (0, 1)).all():
        repair = repair.astype(bool)  # as indices, these would name two points over and over
    if repair.dtype.kind == "b" and repair.shape == shape:
        return repair
    along_time = np.zeros(n, bool)
    if repair.dtype.kind == "b" and repair.ndim:
        if repair.shape != (n,):
            raise ValueError(f"repair is a mask of shape {repair.shape}, but the FID has {n} points")
        along_time = repair
    elif repair.ndim == 0:
        along_time[: _checks.integer(repair.item(), "repair, as a count of first points,", 0)] = True
    elif repair.size:
        if repair.dtype.kind not in "iu" or repair.size != max(repair.shape):
            raise TypeError("repair must be a count of first points, a mask, or a list of whole indices")
        if len(outside := repair[(repair < -n) | (repair >= n)]):
            raise ValueError(f"repair names point {outside[0]}, but the FID has {n} points")
        along_time[repair] = True
    return np.broadcast_to(along_time.reshape(-1, *[1] * (~axis % len(shape))), shape)


def dropouts(samples: Array) -> Index:
    """Return the inner points that are exactly zero, unless rounding or a gated receiver explains them."""
    if np.count_nonzero(samples.real) == len(samples):
        return NO_POINTS
    recorded = samples[: filled_from(_checks.normalized(np.nan_to_num(samples))[0])]
    used = np.flatnonzero(recorded)
    if len(used) < _FEWEST_AROUND_ZEROS or len(used) > used[-1] - used[0]:
        return NO_POINTS
    zeros, kept = used[0] + np.flatnonzero(recorded[used[0] : used[-1]] == 0), recorded[used]
    # Rounding also gives points with one part that is zero, or real ones another value that is as common.
    if samples.dtype.kind == "c" and kept.imag.any():
        by_chance = 3 * int(np.count_nonzero((kept.real == 0) | (kept.imag == 0)))
    else:
        by_chance = 2 * int(np.unique(np.abs(kept), return_counts=True)[1].max())
    starts = used[:-1][np.diff(used) > _SHORTEST_GATE]
    is_gated = len(starts) > 2 and np.ptp(np.diff(starts)) <= 2
    return zeros if max(by_chance, _FEW_ZEROS) < len(zeros) <= 2 * len(used) and not is_gated else NO_POINTS


def mask_warnings(missing: Index, estimate: Complex) -> tuple[str, ...]:
    """Return a warning if the points that are left under the signal cannot tell a line from its aliases."""
    if not len(missing):
        return ()
    powers = np.cumsum(np.abs(estimate[::-1]) ** 2)[::-1] + 1e-300  # which falls smoothly
    is_left = ~np.isin(np.arange(len(powers)), missing)
    left, whole = np.fft.rfft([powers * is_left, powers], 4 * len(powers))
    response = np.abs(left - powers @ is_left / powers.sum() * whole)
    least = _LEAST_LEFT + _SPARE_POINTS / len(powers)
    if response.max() < _ALIAS * (powers @ is_left) and powers @ is_left > min(least, 0.75) * powers.sum():
        return ()
    return ("the points that are left do not settle the others, so lines may be false: leave out fewer",)


def extended(result: Result, before: int, after: int) -> Result:
    """Return the result of one FID with this many points predicted before its start and after its end."""
    assert isinstance(result.peaks, Peaks) and result.leftover is not None and result.residual is not None
    n, widths = len(result.fid), (before, after)
    rates, amplitudes, errors = Lines.of(result.peaks).only(result.peaks.decay * before < _LIFETIMES_BACK)
    growth = np.exp(-rates * before)
    errors[2] = (errors[2] + before * errors[1] * np.abs(amplitudes)) * np.abs(growth)
    errors[3] += 2 * np.pi * before * errors[0]
    window = None if result.window is None else np.pad(result.window, widths, "edge")
    lines = sum_of_lines(before + n + after, rates, amplitudes * growth) * (1 if window is None else window)
    lines = _checks.like_input(lines, 1.0, result.fid)
    leftover = np.pad(result.fid - lines[before : before + n], widths)
    is_outside = np.pad(np.zeros(n, bool), widths, constant_values=True)
    (kind,) = result._kinds
    if kind.signal != "lines":  # most of the signal may then be leftover
        guesses = predicted(leftover.astype(complex), np.flatnonzero(is_outside))
        leftover = _checks.like_input(guesses, 1.0, result.fid)
    kind = replace(kind, top=kind.top + before) if kind.has_echoes else kind
    peaks, model = make_peaks(rates, amplitudes * growth, errors), sentence([kind], is_array=False)
    repaired = is_outside | (False if result._repaired is None else np.pad(result._repaired, widths))
    residual = np.pad(result.residual, widths)
    result = replace(result, fid=lines + leftover, leftover=leftover, residual=residual)
    return replace(result, window=window, peaks=peaks, model=model, _kinds=(kind,), _repaired=repaired)


def dropout_warnings(count: int) -> tuple[str, ...]:
    if not count:
        return ()
    cure = "check the receiver, or give repair=False (--repair none) if they are true"
    return (f"{count} points that are exactly zero were taken as missing, and predicted: {cure}",)


def spike_warnings(spikes: Index) -> tuple[str, ...]:
    if not len(spikes):
        return ()
    points = ", ".join(map(str, spikes[:_NAMED_SPIKES])) + " and more" * (len(spikes) > _NAMED_SPIKES)
    found = f"a spike at point {points} was" if len(spikes) == 1 else f"spikes at points {points} were"
    return (f"{found} left out and predicted from the lines: check the receiver if this happens often",)
