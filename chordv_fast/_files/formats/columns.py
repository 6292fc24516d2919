"""Text and CSV columns: real, imaginary; or time, real, imaginary."""

import io
import re
from pathlib import Path

import numpy as np

from ..._types import Real
from .. import record
from ..recording import BadFileError, Origin, Recording
from ..table import numbered_lines, parse_table

_REAL, _IMAGINARY, _TIME = "re|real", "im|imag|imaginary", "t|time|s|sec|seconds|ms|us"
_SECONDS = {"ms|msec|milliseconds?": 1e-3, "[uµμ]s|usec|microseconds?": 1e-6, "ns": 1e-9}


def read(path: Path, text: str) -> Recording:
    table, heading = parse_table(path, numbered_lines(text))
    origin, (fields, shape) = Origin(path, "text"), record.decode(text)
    if shape is not None:
        if 2 * np.prod(shape) != table[:, 1:].size:
            raise BadFileError(path, f"it is cut off or edited: its first line says shape {tuple(shape)}")
        fid = table[:, 1::2] + 1j * table[:, 2::2]
        return Recording(fid.T.reshape(shape), **fields, _origin=origin)

    if not np.isfinite(table).all():
        raise BadFileError(
            path, f"data row {np.argmin(np.isfinite(table).all(axis=1)) + 1} holds NaN or infinity"
        )
    frequency = heading and re.search(r"(?<![a-z])(ppm|k?hz|freq(uency)?|shift)(?![a-z])", heading[0])
    if frequency and len(heading) >= table.shape[1] and _step(table[:, 0]):
        raise BadFileError(path, f"this is a spectrum, not an FID: its first column is {heading[0]!r}")
    table, heading = _without_other_columns(table, heading)
    if table.shape[1] not in (2, 3):
        raise BadFileError(
            path,
            f"it has {table.shape[1]} column(s), but needs real, imaginary or time, real, imaginary "
            "(decimal commas need semicolons or tabs between the columns)",
        )
    names = heading if len(heading) == table.shape[1] else []
    order = _column_order(names, table.shape[1])
    real, imaginary = table[:, order[-2]], table[:, order[-1]]
    if table.shape[1] == 2 and len(table) > 4 and _step(table[:, 0]) and not _step(table[:, 1]):
        raise BadFileError(
            path, "its first column is an axis, so this is a spectrum or lacks the imaginary part"
        )
    time_name = names[order[0]] if names else " ".join(heading)
    sw_hz = _width(path, table[:, order[0]], time_name) if table.shape[1] == 3 else None
    return Recording(real + 1j * imaginary, sw_hz, _origin=origin)


def encode(recording: Recording) -> bytes:
    rows = recording.fid.reshape(-1, recording.fid.shape[-1])
    table = np.empty((rows.shape[1], 1 + 2 * len(rows)))
    table[:, 0] = np.arange(len(table)) / (recording.sw_hz or 1)
    table[:, 1::2], table[:, 2::2] = rows.real.T, rows.imag.T
    pairs = ["real,imag"] if len(rows) == 1 else [f"real_{i},imag_{i}" for i in range(len(rows))]
    heading = record.encode(recording).decode() + ",".join(["time_s" if recording.sw_hz else "point", *pairs])
    out = io.BytesIO()
    np.savetxt(out, table, "%.17g", ",", header=heading)
    return out.getvalue()


def _named(names: list[str], pattern: str) -> list[int]:
    return [i for i, name in enumerate(names) if re.search(rf"(?<![a-z])({pattern})(?![a-z])", name)]


def _without_other_columns(table: Real, names: list[str]) -> tuple[Real, list[str]]:
    """Such as an index or a magnitude, where the heading says which columns are the FID."""
    real, imaginary, time = (_named(names, pattern) for pattern in (_REAL, _IMAGINARY, _TIME))
    if len(names) != table.shape[1] or len(real) != 1 or len(imaginary) != 1 or real == imaginary:
        return table, names
    time = [column for column in time if column not in real + imaginary][:1]
    if len(names) == 3 and not time and _step(table[:, 3 - real[0] - imaginary[0]]):
        return table, names
    kept = sorted(time + real + imaginary)
    return table[:, kept], [names[column] for column in kept]


def _column_order(names: list[str], count: int) -> list[int]:
    """Time if any, real, imaginary: as the heading names them, else as they stand."""
    real, imaginary = _named(names, _REAL), _named(names, _IMAGINARY)
    if len(real) != 1 or len(imaginary) != 1 or real == imaginary:
        return list(range(count))
    return [i for i in range(count) if i not in real + imaginary] + real + imaginary


def _step(column: Real) -> float:
    """The step of an evenly spaced column, allowing for few printed digits; else 0."""
    step = (column[-1] - column[0]) / max(len(column) - 1, 1)
    error = np.abs(column - column[0] - step * np.arange(len(column))).max()
    slack = max(0.3 * abs(step), 1e-5 * np.abs(column).max())
    return float(step) if error <= slack else 0.0


def _width(path: Path, times: Real, name: str) -> float | None:
    step = _step(times)
    if not step:
        raise BadFileError(path, "of three columns one must be time, but it is not evenly spaced")
    if step < 0 or (times[0] < -0.1 * times[-1] and "time" not in name):
        raise BadFileError(
            path, "this is a spectrum, not an FID: its first column falls or starts below zero"
        )
    for words, seconds in _SECONDS.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", name):
            return 1 / (step * seconds)
    return None if step == 1 else 1 / step  # steps of 1 count points
