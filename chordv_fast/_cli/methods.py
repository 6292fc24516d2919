"""Run the chosen method on every FID of an array."""

from argparse import Namespace
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import chordv_fast

from .. import _checks
from .._recording import Recording, scale_of, schedule_of
from .._result import Result, peaks_by_row
from .._runtime.threads import Progress, Threads, counted
from .._stacking import merged_warnings, stack, with_time_on
from .._types import Array, Index

_MOST_ITERATIONS = 200
_USUAL_ITERATIONS = 80
_LONGEST_WAIT = 120.0  # seconds, for a rank that the user did not ask for
# An iteration's seconds on two cores, for each N R, N R^2 and R^3.
_TRANSFORMS, _PRODUCTS, _FACTORISATIONS = 4e-9, 8e-11, 1e-8


@dataclass(frozen=True)
class Outcome:
    fid: Array
    result: Result | None  # the baselines give none
    warnings: tuple[str, ...]
    chosen_rank: int | None = None


def time_axis(arguments: Namespace) -> int:
    return -1 if arguments.axis is None else int(arguments.axis)


def settings(arguments: Namespace, outcome: Outcome) -> dict[str, object]:
    names = ("method", "rank", "sigma", "max_lines", "false_lines", "axis")
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    given |= {"rank": outcome.chosen_rank} if outcome.chosen_rank else {}
    # Some formats keep the settings as words, so no value may hold a space.
    if outcome.result is not None and (repaired := outcome.result._repaired) is not None:
        times = np.moveaxis(repaired, outcome.result.axis, -1)
        ends = np.flatnonzero(np.diff(times.reshape(-1, times.shape[-1]).any(axis=0), prepend=0, append=0))
        given["repair"] = ",".join(f"{first}:{stop}" for first, stop in ends.reshape(-1, 2))
    given |= {"remove": ",".join(f"{a:g}:{b:g}" for a, b in arguments.remove)} if arguments.remove else {}
    given |= {"keep_noise": True} if arguments.keep_noise else {}
    given |= {"fill": True} if arguments.fill else {}
    has_rows = outcome.fid.size > outcome.fid.shape[time_axis(arguments)]
    is_joint = has_rows and arguments.method == "denoise" and not arguments.each
    return given | ({"joint": True} if is_joint else {})


def apply_method(
    recording: Recording, arguments: Namespace, workers: int, progress: Progress | None
) -> Outcome:
    from .._spectra.results import without_ranges

    fid = recording.fid
    axis = _checks.axis(time_axis(arguments), fid.shape)
    removed = scale_of(recording).regions_in_cycles(np.array(arguments.remove)) if arguments.remove else None
    if arguments.method == "denoise":
        options = {name: getattr(arguments, name) for name in ("sigma", "max_lines", "false_lines")}
        if arguments.repair is not None:
            options["repair"] = bool(arguments.repair) and _indices(arguments.repair, fid.shape[axis])
        options["joint"] = not arguments.each
        result = chordv_fast.denoise(recording, **options, axis=axis, workers=workers, progress=progress)
        outcome = Outcome(result.fid, result, result.warnings)
    else:
        outcome = _apply_to_rows(fid, axis, arguments, workers, progress)
    if outcome.result is None:
        return outcome
    result = outcome.result if removed is None else without_ranges(outcome.result, removed)
    written = result.fid + result._trusted_residual if arguments.keep_noise else result.fid
    if arguments.fill and schedule_of(recording) is not None:
        written = result.filled()
    return replace(outcome, fid=written, result=result)


def _indices(ranges: list[slice], n: int) -> Index:
    for points in ranges:
        if max(abs(points.start or 0), abs(points.stop or 0)) > n or (points.start and not range(n)[points]):
            raise ValueError(f"--repair names a range that is empty, or lies beyond the FID's {n} points")
    return np.concatenate([np.arange(*points.indices(n)) for points in ranges])


def _choose_rank(fid: Array, axis: int, workers: int) -> int:
    """Return twice the lines that `denoise` finds, which is about as good as the best rank."""
    n = fid.shape[axis]
    lines = max(map(len, peaks_by_row(chordv_fast.denoise(fid, axis=axis, workers=workers))))
    rank = min(max(2 * lines, 1), n // 2)
    each = fid.size * rank * (_TRANSFORMS + _PRODUCTS * rank + _FACTORISATIONS * rank**2 / n)
    seconds = _USUAL_ITERATIONS * each
    if seconds > _LONGEST_WAIT:
        chosen = f"rank {rank}, twice the {lines} lines that denoise finds,"
        raise ValueError(f"{chosen} would take about {seconds / 60:.0f} minutes: give --rank, or no --method")
    return rank


def _apply_to_rows(
    fid: Array, axis: int, arguments: Namespace, workers: int, progress: Progress | None
) -> Outcome:
    from .._diagnosis.inputs import axis_warnings
    from .._diagnosis.outcome import ranked_warnings

    is_chordv = arguments.method == "chordv"
    method: Any = chordv_fast.chordv if is_chordv else getattr(chordv_fast.baselines, arguments.method)
    chosen = _choose_rank(fid, axis, workers) if is_chordv and not arguments.rank else None
    if rank := arguments.rank or chosen:
        method = partial(method, rank=rank)
    if is_chordv:
        method = partial(method, workers=workers if fid.size == fid.shape[axis] else 1)
    if is_chordv and fid.ndim == 1 and progress:
        method = partial(method, callback=lambda iteration, *_: progress(iteration, _MOST_ITERATIONS))
    moved = np.moveaxis(fid, axis, -1)
    rows = moved.reshape(-1, moved.shape[-1])
    with Threads(workers) as threads:
        answers = list(counted(threads.stream(method, rows), len(rows), progress))
    if is_chordv:
        result = answers[0] if fid.ndim == 1 else with_time_on(stack(answers, moved.shape[:-1]), axis)
        return Outcome(result.fid, result, axis_warnings(fid, axis) or result.warnings, chosen)
    pairs = zip(map(_checks.normalized, rows), answers, strict=True)
    by_row = [ranked_warnings(y, answer / scale) for (y, scale), answer in pairs]
    faults = by_row[0] if fid.ndim == 1 else axis_warnings(fid, axis) or merged_warnings(by_row)
    return Outcome(np.moveaxis(np.reshape(answers, moved.shape), -1, axis), None, faults)
