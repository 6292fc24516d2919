"""A `Result` in one line of words."""

import math
from typing import Any

import numpy as np

from ._types import FIRST_POINTS, Array

_NOTABLE = 0.01  # of the signal's norm: a smaller leftover needs no attention
_BLOCK = 2**20  # points, so that no large copy is made


def summary(result: Any) -> str:
    lines = [len(peaks) for peaks in (result.peaks.flat if result.fid.ndim > 1 else [result.peaks])]
    parts = [f"{_span(lines, '.0f')} line{'' if lines == [1] else 's'}"]
    parts.append(f"noise sigma {_span(result.sigma, '.3g')}")
    parts.append(f"residual {_span(result.residual_ratio, '.2f')} x noise")
    if result.fid.ndim > 1:
        parts.insert(0, f"{len(lines)} FIDs")
    if result.model and result.fid.ndim > 1:
        parts[0] += f" ({result.model})"
    elif result.model:
        parts.insert(0, result.model)
    if np.isfinite(result.detection_limit).any():
        parts.append(f"detection limit {_span(result.detection_limit, '.2g')}")
    is_distinct = not np.array_equal(result.difference_limit, result.detection_limit)
    if is_distinct and np.isfinite(result.difference_limit).any():
        parts.append(f"smallest difference between rows {_span(result.difference_limit, '.2g')}")
    if result.window is not None:
        parts.append("under a window")
    has_leftover = result.leftover is not None and result.leftover.any()
    if has_leftover and (share := _leftover_share(result)) > _NOTABLE:
        parts.append(f"{float(f'{100 * share:.2g}'):g}% of the signal kept as leftover")
    if not np.all(result.converged):
        parts.append("not converged")
    return ", ".join(parts)


def _leftover_share(result: Any) -> float:
    """Return the leftover's share of the signal, without faint lines or a spike in the first points."""
    peak = np.abs(result.fid).max()  # squares of the raw values could overflow

    def size(part: Array) -> float:
        blocks = np.array_split(part, 1 + part.size // _BLOCK)
        return math.hypot(*(float(np.linalg.norm(block / peak)) for block in blocks))

    later = [np.moveaxis(signal, result.axis, 0)[FIRST_POINTS:] for signal in (result.leftover, result.fid)]
    return math.sqrt(max(size(later[0]) ** 2 - (result._faint / peak) ** 2, 0)) / (size(later[1]) or 1)


def _span(values: Any, style: str) -> str:
    low, high = format(np.nanmin(values), style), format(np.nanmax(values), style)
    return low if low == high else f"{low} to {high}"
