"""Run the chosen method on every FID of an array."""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import chordv_fast

from .. import _checks
from .._result import Result
from .._runtime.threads import Progress, Threads, counted
from .._stacking import merged_warnings, stack

_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Outcome:
    fid: NDArray[Any]
    result: Result | None  # the baselines give none
    warnings: tuple[str, ...]


def settings(arguments: Namespace, outcome: Outcome) -> dict[str, object]:
    names = ("method", "rank", "sigma", "max_lines", "false_lines", "axis")
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    return given | ({"joint": True} if outcome.result and outcome.result.model else {})


def apply_method(fid: NDArray[Any], arguments: Namespace, workers: int, progress: Progress | None) -> Outcome:
    axis = _checks.axis(-1 if arguments.axis is None else arguments.axis, fid.shape)
    if arguments.method != "denoise":
        return _apply_to_rows(fid, axis, arguments, workers, progress)
    options = {name: getattr(arguments, name) for name in ("sigma", "max_lines", "false_lines")}
    result = chordv_fast.denoise(
        fid, **options, joint=not arguments.each, axis=axis, workers=workers, progress=progress
    )
    return Outcome(result.fid, result, result.warnings)


def _apply_to_rows(
    fid: NDArray[Any], axis: int, arguments: Namespace, workers: int, progress: Progress | None
) -> Outcome:
    from .._diagnosis.inputs import axis_faults
    from .._diagnosis.outcome import ranked_faults

    is_chordv = arguments.method == "chordv"
    method: Any = chordv_fast.chordv if is_chordv else getattr(chordv_fast.baselines, arguments.method)
    if arguments.rank:
        method = partial(method, rank=arguments.rank)
    if is_chordv and fid.ndim == 1 and progress:
        method = partial(method, callback=lambda iteration, *_: progress(iteration, _MOST_ITERATIONS))
    moved = np.moveaxis(fid, axis, -1)
    rows = moved.reshape(-1, moved.shape[-1])
    with Threads(workers) as threads:
        answers = list(counted(threads.stream(method, rows), len(rows), progress))
    if is_chordv:
        result = answers[0] if fid.ndim == 1 else stack(answers, moved.shape[:-1], axis)
        return Outcome(result.fid, result, axis_faults(fid, axis) or result.warnings)
    pairs = zip(map(_checks.normalized, rows), answers, strict=True)
    by_row = [ranked_faults(y, answer / scale) for (y, scale), answer in pairs]
    faults = by_row[0] if fid.ndim == 1 else axis_faults(fid, axis) or merged_warnings(by_row)
    return Outcome(np.moveaxis(np.reshape(answers, moved.shape), -1, axis), None, faults)
