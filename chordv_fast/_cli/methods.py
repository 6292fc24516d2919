"""Run the chosen method on every FID of an array."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import chordv_fast

from .._result import Result, stack
from .._runtime.threads import thread_map

Progress = Callable[[int, int], object]

_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Outcome:
    fid: NDArray[Any]
    result: Result | None  # the baselines give none


def settings(arguments: Namespace) -> dict[str, object]:
    names = ("method", "rank", "sigma", "max_lines")
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def apply_method(fid: NDArray[Any], arguments: Namespace, workers: int, progress: Progress | None) -> Outcome:
    if arguments.method == "denoise":
        options = {"sigma": arguments.sigma, "max_lines": arguments.max_lines}
        result = chordv_fast.denoise(fid, **options, workers=workers, progress=progress)
        return Outcome(result.fid, result)

    method: Any = (
        chordv_fast.chordv
        if arguments.method == "chordv"
        else getattr(chordv_fast.baselines, arguments.method)
    )
    if arguments.method == "chordv" and fid.ndim == 1 and progress:
        method = partial(method, callback=lambda iteration, *_: progress(iteration, _MOST_ITERATIONS))
    rows, answers = fid.reshape(-1, fid.shape[-1]), []
    with thread_map(workers) as map_tasks:
        for answer in map_tasks(
            lambda row: method(row, arguments.rank) if arguments.rank else method(row), rows
        ):
            answers.append(answer)
            if progress:
                progress(len(answers), len(rows))
    if arguments.method != "chordv":
        return Outcome(np.reshape(answers, fid.shape), None)
    result = answers[0] if fid.ndim == 1 else stack(answers, fid.shape[:-1], -1)
    return Outcome(result.fid, result)
