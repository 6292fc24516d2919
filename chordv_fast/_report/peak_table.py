"""The table of lines as CSV."""

import numpy as np

from .._recording import Recording, scale_of
from .._result import Peaks, Result, peaks_by_row
from .._types import Real
from .tables import as_csv, row_columns


def peak_table(result: Result, recording: Recording) -> bytes:
    """Return the lines as CSV, in order of falling shift."""
    rows = peaks_by_row(result)
    parts = [_columns(peaks, recording) for peaks in rows]
    columns = {name: np.concatenate([part[name][::-1] for part in parts]) for name in parts[0]}
    if result.fid.ndim > 1:
        columns = row_columns(columns, list(map(len, rows)), recording)
    return as_csv(columns)


def _columns(peaks: Peaks, recording: Recording) -> dict[str, Real]:
    axes = scale_of(recording).units
    pairs = {}
    for name, (offset, scale) in axes.items():
        pairs[name] = offset + scale * peaks.frequency, scale * peaks.frequency_error
    name, (_, scale) = axes.popitem()
    pairs[f"width_{name}"] = scale * peaks.width, scale * peaks.width_error
    pairs["amplitude"] = np.abs(peaks.amplitude), peaks.amplitude_error
    pairs["phase_deg"] = np.degrees(peaks.phase), np.degrees(peaks.phase_error)
    return {name + end: pair[i] for name, pair in pairs.items() for i, end in enumerate(("", "_error"))}
