"""Input checks, made once at each public entry."""

import math
import numbers
import os
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._types import Array, Complex, Index, Real

MAX_POINTS = 2**24
MAX_BYTES = 2**31  # that a compressed file may unpack to
MOST_GROWTH = 5.0  # a pole of CHORD-V may grow by e to this power over the FID
_MOST_INDIRECT = 3  # dimensions
REPAIR_CURE = "; to predict such points from the others, name them in repair= (--repair)"


def _has_masked_points(values: object) -> bool:
    if isinstance(values, list | tuple):
        return not set(map(type, values)) <= {int, float, complex} and any(map(_has_masked_points, values))
    return type(values) is not np.ndarray and bool(np.ma.is_masked(values))


def numeric_array(values: ArrayLike, name: str) -> Array:
    if _has_masked_points(values):
        raise ValueError(f"{name} has masked points; fill or cut them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "iufc":
        found = array.dtype if isinstance(values, np.ndarray | list | tuple) else type(values).__name__
        raise TypeError(f"{name} must hold real or complex numbers, not {found}")
    return array


def check_length(n: int, name: str, shortest: int, longest: int = MAX_POINTS) -> None:
    if n < shortest:
        found = "is empty" if n == 0 else f"is too short at {n} point{'s' * (n > 1)}"
        raise ValueError(f"{name} {found}; it needs at least {shortest}")
    if n > longest:
        raise ValueError(f"{name} is too long at {n} points; the limit is {longest}")


def check_finite(array: Array, name: str, cure: str = "") -> None:
    finite = np.isfinite(array)
    if not finite.all():
        first = tuple(int(i) for i in np.unravel_index(np.argmin(finite), array.shape))
        kind = "NaN" if np.isnan(array[first]) else "infinity"
        others = finite.size - np.count_nonzero(finite) - 1
        more = f" (and {others} more that {'is' if others == 1 else 'are'} not finite)" if others else ""
        raise ValueError(f"{name} has {kind} at index {first[0] if len(first) == 1 else first}{more}{cure}")


def signal(values: ArrayLike, name: str, shortest: int = 4, longest: int = MAX_POINTS) -> Array:
    """Return a finite 1-D array of a usable length. It may be the caller's, so it must not be written to."""
    array = numeric_array(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    check_length(len(array), name, shortest, longest)
    check_finite(array, name)
    return array


def integer(value: object, name: str, low: int, high: int | None = None, context: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < low or (high is not None and int(value) > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}{context}, not {value}")
    return int(value)


def axis(value: object, shape: tuple[int, ...]) -> int:
    return integer(value, "axis", -len(shape), len(shape) - 1, f" for shape {shape}")


def rank(value: object, n: int) -> int:
    return integer(value, "rank", 1, n // 2, f" for {n} points")


def positive(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def ranges(values: ArrayLike, name: str) -> Real:
    """Return pairs of different numbers, each put in rising order."""
    array = numeric_array(values, name)
    if array.size and (array.dtype.kind == "c" or array.ndim > 2 or array.shape[-1:] != (2,)):
        raise ValueError(f"{name} must be given as (low, high), in real numbers")
    check_finite(array, name)
    pairs = np.sort(array.reshape(-1, 2).astype(float))
    if (pairs[:, 0] == pairs[:, 1]).any():
        raise ValueError(f"{name} has a range of no width")
    return pairs


def pair(values: ArrayLike, name: str, form: str) -> tuple[float, float]:
    array = numeric_array(values, name)
    if array.shape != (2,) or array.dtype.kind == "c" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be two finite numbers, {form}")
    return float(array[0]), float(array[1])


def increments(values: ArrayLike, shape: tuple[int, ...]) -> Index:
    """Return a row of indices for each FID of an array of this shape."""
    array, rows = numeric_array(values, "increments"), math.prod(shape)
    if array.shape in (shape, (rows,)):
        array = array[..., None]
    if array.shape[:-1] not in (shape, (rows,)) or not 1 <= array.shape[-1] <= _MOST_INDIRECT:
        wanted = f"give each of the {rows} rows an index, or up to {_MOST_INDIRECT} of them"
        found = f"has shape {np.shape(values)}; rows in quadrature repeat theirs"
        raise ValueError(f"increments must {wanted}, but {found}")
    check_finite(array, "increments")
    if array.dtype.kind == "c" or (array % 1).any() or array.min() < 0 or array.max() > MAX_POINTS:
        raise ValueError(f"increments must be whole numbers from 0 to {MAX_POINTS}: indices, not times")
    return array.reshape(rows, -1).astype(np.int64)


def _memory_limit() -> float:
    """Return bytes of physical memory, or the container's limit if that is lower."""
    try:
        limit = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, OSError, ValueError):
        limit = 64.0 * 2**30
    try:
        return min(limit, float(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    except (OSError, ValueError):
        return limit


def check_memory(n: int, rank: int, vectors: int) -> None:
    """Refuse a job that holds `vectors` arrays of n points, and square matrices of that order."""
    needed = 16.0 * vectors * (n + min(vectors, n))
    if needed > 2**28 and needed > (limit := _memory_limit()):
        sizes = f"about {needed / 2**30:.0f} GiB of memory, and this machine has {limit / 2**30:.0f} GiB"
        raise ValueError(f"rank {rank} on {n} points needs {sizes}; lower the rank")


def optional_module(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        cure = f"pip install {package}, or install chordv_fast[all]"
        raise ImportError(f"{purpose} needs {package}: {cure}") from error


def normalized(array: Array) -> tuple[Complex, float]:
    """Return a complex128 copy whose largest part is 1, and what it was divided by."""
    copy = np.array(array, dtype=np.complex128, order="C")
    parts = copy.view(np.float64)
    scale = max(float(parts.max()), -float(parts.min())) or 1.0
    parts /= scale
    return copy, scale


def parts_of(samples: Array) -> int:
    """Return the number of real numbers in each sample."""
    return 2 if samples.dtype.kind == "c" else 1


def like_input(x: Complex, scale: float, original: Array) -> Array:
    """Undo `normalized`: real input gives real output."""
    return (x if original.dtype.kind == "c" else x.real) * scale
