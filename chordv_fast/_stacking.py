"""One result for an array of FIDs, from one for each."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ._kind import sentence
from ._result import Result
from ._types import Array, Mask

_SIGNALS = ("fid", "leftover", "residual", "window", "_repaired")
_NUMBERS = ("sigma", "iterations", "converged", "residual_ratio", "detection_limit", "difference_limit")


def stack(results: Iterable[Result], shape: tuple[int, ...]) -> Result:
    """Make one result for an array of this shape of FIDs. None is held for long."""
    signals, rest = dict[str, Array](), list[Any]()
    for row, result in enumerate(results):
        for name in _SIGNALS:
            if (values := getattr(result, name)) is not None:
                if name not in signals:
                    blank = np.ones if name == "window" else np.zeros
                    signals[name] = blank((math.prod(shape), len(values)), values.dtype)
                if name != "leftover" or values.any():  # pages that are never written take no memory
                    signals[name][row] = values
        rest.append(SimpleNamespace(**vars(result) | dict.fromkeys(_SIGNALS)))
    fields: dict[str, Any] = {name: rows.reshape(*shape, -1) for name, rows in signals.items()}
    for name in _NUMBERS:
        fields[name] = np.reshape([getattr(result, name) for result in rest], shape)
    peaks = np.fromiter((result.peaks for result in rest), object).reshape(shape)
    fields["_kinds"] = kinds = tuple(kind for result in rest for kind in result._kinds)
    fields["_faint"] = math.hypot(*(result._faint for result in rest))
    fields["model"] = sentence(kinds, is_array=True)
    return Result(peaks=peaks, warnings=merged_warnings([result.warnings for result in rest]), **fields)


def with_time_on(result: Result, axis: int) -> Result:
    """Move time from the last axis of an array's result to this one."""
    present = {name: rows for name in _SIGNALS if (rows := getattr(result, name)) is not None}
    moved: dict[str, Any] = {name: np.moveaxis(rows, -1, axis) for name, rows in present.items()}
    return replace(result, axis=axis, **moved)


def reordered(result: Result, order: Any) -> Result:
    """Take the rows of a joint result at this index."""
    fields = {name: getattr(result, name) for name in (*_SIGNALS, *_NUMBERS, "peaks", "_shifts")}
    return replace(result, **{name: rows[order] for name, rows in fields.items() if rows is not None})


def either(mask: Mask, first: Result, second: Result) -> Result:
    """Return the first joint result's rows where the mask is set, and the second's elsewhere."""
    fields: dict[str, Any] = {}
    for name in (*_SIGNALS, *_NUMBERS, "peaks", "_shifts"):
        values = [getattr(result, name) for result in (first, second)]
        if any(value is not None for value in values):
            chosen, other = (int(name == "window") if value is None else value for value in values)
            fields[name] = np.where(mask[..., None] if name in _SIGNALS else mask, chosen, other)
    return replace(second, **fields, warnings=tuple(dict.fromkeys(second.warnings + first.warnings)))


def merged_warnings(by_row: list[tuple[str, ...]]) -> tuple[str, ...]:
    """Return one line for each kind of fault, in the words of the first FID that has it."""
    counts, first = Counter[str](), dict[str, tuple[int, str]]()
    for row, faults in enumerate(by_row):
        for fault in faults:
            kind = fault.rpartition(": ")[2]  # the cure, which holds no figures
            counts[kind] += 1
            first.setdefault(kind, (row, fault))
    form = f"in {{}} of {len(by_row)} FIDs (the first is row {{}}), {{}}"
    return tuple(form.format(counts[kind], row, fault) for kind, (row, fault) in first.items())
