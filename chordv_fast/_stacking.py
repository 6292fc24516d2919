"""One result for an array of FIDs, from one for each."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._result import Result

_SIGNALS = {
    "fid": np.zeros,
    "leftover": np.zeros,
    "residual": np.zeros,
    "window": np.ones,
}  # and their blanks
_NUMBERS = ("sigma", "iterations", "converged", "residual_ratio", "detection_limit", "difference_limit")


def stack(results: Iterable[Result], shape: tuple[int, ...], axis: int) -> Result:
    """One result for an array of this shape of FIDs, with time along `axis`. None is held for long."""
    signals, rest = dict[str, NDArray[Any]](), list[Result]()
    for row, result in enumerate(results):
        for name, blank in _SIGNALS.items():
            if (values := getattr(result, name)) is not None:
                if name not in signals:
                    signals[name] = blank((math.prod(shape), len(values)), values.dtype)
                if name != "leftover" or values.any():  # pages that are never written take no memory
                    signals[name][row] = values
        rest.append(replace(result, fid=np.empty(0), leftover=None, residual=None, window=None))
    fields: dict[str, Any] = {
        name: np.moveaxis(rows.reshape(*shape, -1), -1, axis) for name, rows in signals.items()
    }
    for name in _NUMBERS:
        fields[name] = np.reshape([getattr(result, name) for result in rest], shape)
    peaks = np.fromiter((result.peaks for result in rest), object).reshape(shape)
    shapes = Counter(result.model.partition(",")[0] for result in rest if result.model)
    fields["model"] = " and ".join(f"{shape} in {count} of them" for shape, count in shapes.items()) or None
    return Result(
        peaks=peaks, warnings=merged_warnings([result.warnings for result in rest]), axis=axis, **fields
    )


def merged_warnings(by_row: list[tuple[str, ...]]) -> tuple[str, ...]:
    """One line for each kind of fault, in the words of the first FID that has it."""
    counts, first = Counter[str](), dict[str, tuple[int, str]]()
    for row, faults in enumerate(by_row):
        for fault in faults:
            kind = fault.rpartition(": ")[2]  # the cure, which holds no figures
            counts[kind] += 1
            first.setdefault(kind, (row, fault))
    return tuple(
        f"in {counts[kind]} of {len(by_row)} FIDs (the first is row {row}), {fault}"
        for kind, (row, fault) in first.items()
    )
