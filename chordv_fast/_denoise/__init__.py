"""`denoise`: its arguments, and how its work is shared out."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .. import _checks
from .._diagnosis.inputs import axis_warnings
from .._kind import as_changed, sentence
from .._noise.spikes import spikes_by_row
from .._recording import Recording, is_raw, scale_of
from .._result import Result, emit, with_scale
from .._runtime.blas_threads import single_blas_thread
from .._runtime.forking import first_use
from .._runtime.threads import Threads, counted, thread_count
from .._stacking import merged_warnings, reordered, stack, with_time_on
from .._types import Array, Mask
from .answer import Options
from .experiment import Experiment, experiment_of
from .kernels import prepare_kernels
from .prediction import predicted
from .repair import dropout_warnings, dropouts, marked, spike_warnings
from .single import SHORTEST, denoise_one
from .workers import SHORTEST_SHARED, Workers

_MOST_FITTED = 4  # rows of a series that are fitted alone for their bad points; more are predicted together


class _UnlessRecording(int):
    """The default of `joint`, which is False for an array, but can be told from a False that is given."""

    def __repr__(self) -> str:
        return "False"


_UNLESS_RECORDING: Any = _UnlessRecording()


def denoise(
    fid: ArrayLike | Recording,
    *,
    sigma: float | None = None,
    max_lines: int | None = None,
    false_lines: float | None = None,
    repair: ArrayLike | None = None,
    joint: bool = _UNLESS_RECORDING,
    increments: ArrayLike | None = None,
    axis: int = -1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Denoise an FID, or each FID of an array, with nothing to tune.

    Parameters
    ----------
    fid : array_like or Recording
        Real or complex, 8 to 2^24 points along `axis`, with the digital filter's delay cut off. A window
        and zero-fill are found, and kept in the result. What a `Recording` knows of its rows is used where
        the data bear it out, and its result takes and gives ppm.
    sigma : float, optional
        Standard deviation of the real part of white noise. By default the noise is estimated, by frequency.
    max_lines : int, optional
        Fit at most this many lines. Whatever else stands above the noise is kept as `Result.leftover`.
    false_lines : float, optional
        The number of false lines to expect from pure noise. Raising it keeps weaker lines. The default
        is about 0.015.
    repair : int, mask, indices or False, optional
        Points to leave out of the fit and predict from the lines: so many first ones, or those that a mask
        or a list names along time. A mask may also have the shape of `fid`. They may hold NaN.
        Spikes and dropouts are repaired too, unless this is False.
    joint : bool
        Let the FIDs of an array share their lines: for relaxation and diffusion series, reactions, coils,
        transients, MRSI and 2-D NMR. How the rows are related is found from the data. By default
        those of a `Recording` do, and those of an array do not.
    increments : array_like of int, optional
        With `joint`, the t1 index of each row, for non-uniform sampling; a column for each indirect
        dimension. Rows in quadrature have the same index. The rows keep their number and order.
    axis : int
        The time axis.
    workers : int, optional
        Threads to use; by default one for each core. The result does not depend on it.
    executor : concurrent.futures.Executor, optional
        Run each FID as a task here instead, as on a process pool or a Dask client's ``get_executor()``.
    progress : callable, optional
        Called as ``progress(done, total)`` as FIDs finish, or in percent within a single FID.
    """
    recording = fid if isinstance(fid, Recording) else None
    samples = _checks.numeric_array(fid.fid if isinstance(fid, Recording) else fid, "fid")
    if joint is _UNLESS_RECORDING:
        joint = recording is not None
    if samples.ndim == 0:
        raise ValueError("fid must be an array of points, not one number")
    axis = _checks.axis(axis, samples.shape)
    if samples.size and samples.shape[axis] < SHORTEST <= max(samples.shape):
        longest = int(np.argmax(samples.shape))
        cure = "if"
        if samples.dtype.kind != "c" and samples.shape[axis] in (2, 3):
            cure = "if its last two columns are the real and imaginary parts, make them one complex array, "
            cure += "a[..., -2] + 1j * a[..., -1]; only if they are real signals of their own and"
        cause = f"fid is too short at {samples.shape[axis]} points along axis {axis % samples.ndim}"
        raise ValueError(f"{cause}; {cure} time is on axis {longest}, give axis={longest} (--axis {longest})")
    _checks.check_length(samples.shape[axis] if samples.size else 0, "fid", SHORTEST)
    given = samples
    may_repair = not (isinstance(repair, bool | np.bool_) and not repair)
    if repair is None or not may_repair:
        _checks.check_finite(samples, "fid", _checks.REPAIR_CURE)
    else:
        samples = marked(samples, repair, axis, SHORTEST)
    options = Options(
        None if sigma is None else _checks.positive(sigma, "sigma"),
        None if max_lines is None else _checks.integer(max_lines, "max_lines", 1),
        None if false_lines is None else _checks.positive(false_lines, "false_lines"),
        is_raw=recording is not None and is_raw(recording),
        may_repair=may_repair,
    )
    workers = thread_count(workers)
    if not isinstance(joint, bool | np.bool_):
        raise TypeError(f"joint must be True or False, not {joint!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {progress!r}")

    moved = np.moveaxis(samples, axis, -1)
    if increments is not None and not joint:
        raise ValueError("increments relate the rows to each other, so they need joint=True")
    experiment = Experiment()
    if increments is not None:
        experiment = Experiment(_checks.increments(increments, moved.shape[:-1]))
    elif recording is not None and axis % samples.ndim == samples.ndim - 1:
        experiment = experiment_of(recording)
    with single_blas_thread(), Threads(workers if samples.size >= SHORTEST_SHARED else 1) as threads:
        team = Workers(threads, progress, executor)
        if joint and moved[..., 0].size > 1:
            with fft.set_workers(threads.count):
                result = _jointly(moved, experiment, options, team)
        else:
            results = _row_by_row(moved, options, team)
            (result,) = results if samples.ndim == 1 else [stack(results, moved.shape[:-1])]
    result = with_time_on(result, axis) if samples.ndim > 1 else result
    if result._repaired is not None:
        samples = np.where(result._repaired, result.fid, samples)
        result = replace(result, residual=given - result.fid, model=as_changed(result.model))
    result = replace(result, warnings=axis_warnings(samples, axis) or result.warnings)
    emit(result.warnings, stacklevel=2)
    return result if recording is None else with_scale(result, scale_of(recording))


def _row_by_row(moved: Array, options: Options, workers: Workers) -> Iterable[Result]:
    rows = [moved[index] for index in np.ndindex(moved.shape[:-1])]
    task = partial(denoise_one, options=options)
    if workers.executor is None and len(rows) == 1:
        result = task(rows[0], workers=workers)
        workers.finish()
        return [result]
    results = workers.executor.map(task, rows) if workers.executor else workers.threads.stream(task, rows)
    return counted(results, len(rows), workers.progress)


def _jointly(moved: Array, experiment: Experiment, options: Options, workers: Workers) -> Result:
    with first_use:
        from .series.images import denoise_image, is_image
        from .series.joint import denoise_jointly  # a single FID should not wait for these

    increments, order, extents = experiment
    rows, repaired, spikes = _with_rows_repaired(moved, options)
    fit = partial(denoise_jointly, increments=increments, options=options, workers=workers)
    if increments is None and options.sigma is None and is_image(rows):
        result = denoise_image(rows, fit)
    else:
        result = fit(rows if order is None else rows[order])
    if isinstance(result, str):
        in_percent = replace(workers, progress=lambda done, total: workers.advance(done / total))
        reason, result = result, stack(_row_by_row(moved, options, in_percent), moved.shape[:-1])
        kinds = tuple(replace(kind, why_alone=reason) for kind in result._kinds)
        result = replace(result, model=sentence(kinds, is_array=True), _kinds=kinds)
    else:
        result = result if order is None else reordered(result, np.argsort(order))
        result = replace(result, warnings=(*result.warnings, *spikes), _repaired=repaired)
    workers.finish()
    if increments is None:
        return result
    return replace(result, _schedule=(increments, increments.max(axis=0) + 1 if extents is None else extents))


def _with_rows_repaired(moved: Array, options: Options) -> tuple[Array, Mask | None, tuple[str, ...]]:
    """Return a series with its bad points predicted, those points, and any warnings."""
    prepare_kernels()
    rows = moved.reshape(-1, moved.shape[-1])
    spikes, zeros = np.zeros((2, *rows.shape), bool)
    if options.may_repair:
        spikes = spikes_by_row(rows)
        for row in np.flatnonzero((rows[:, 1:-1] == 0).any(axis=1)).tolist():
            zeros[row, dropouts(rows[row])] = True
    is_bad = np.isnan(rows) | spikes | zeros
    if not is_bad.any():
        return moved, None, ()
    rows, alike = np.where(is_bad, np.nan, rows), defaultdict[bytes, list[int]](list)
    for row in np.flatnonzero(is_bad.any(axis=1)).tolist():
        alike[is_bad[row].tobytes()].append(row)
    for group in alike.values():
        points = np.flatnonzero(is_bad[group[0]])
        if sum(map(len, alike.values())) <= _MOST_FITTED:
            guesses = np.array([denoise_one(rows[row], options).fid for row in group])
        else:
            whole, scale = _checks.normalized(np.nan_to_num(rows[group]))
            guesses = _checks.like_input(predicted(whole, points), scale, rows)
        rows[np.array(group)[:, None], points] = guesses[:, points]
    by_row = zip(spikes, zeros.sum(axis=1).tolist(), strict=True)
    each = [spike_warnings(np.flatnonzero(row)) + dropout_warnings(count) for row, count in by_row]
    faults = merged_warnings(each)
    return rows.reshape(moved.shape), is_bad.reshape(moved.shape), faults
