"""The table of lines as CSV."""

import numpy as np

from .._files import Recording
from .._result import Peaks, Result, peaks_by_row
from .._types import Real
from .axis import units


def peak_table(result: Result, recording: Recording) -> bytes:
    """Lines in order of falling shift. An array of FIDs gets a first column that counts them from 0.

    Last come the columns by which the file names them.
    """
    single = result.fid.ndim == 1
    lines, rows = [], len(peaks_by_row(result))
    for row, peaks in enumerate(peaks_by_row(result)):
        columns = ({} if single else {"row": np.full(len(peaks), row)}) | _columns(peaks, recording)
        labels = (recording._origin and recording._origin.labels) or {}
        columns |= {
            name: np.full(len(peaks), values[row])
            for name, values in labels.items()
            if len(values) == rows > 1
        }
        for values in np.array(list(columns.values())).T[::-1]:
            lines.append(",".join("" if np.isnan(value) else f"{value:.10g}" for value in values))
    return "\n".join([",".join(columns), *lines, ""]).encode()


def _columns(peaks: Peaks, recording: Recording) -> dict[str, Real]:
    axes = units(recording)
    pairs = {
        name: (offset + scale * peaks.frequency, scale * peaks.frequency_error)
        for name, (offset, scale) in axes.items()
    }
    name, (_, scale) = axes.popitem()
    pairs[f"width_{name}"] = scale * peaks.width, scale * peaks.width_error
    pairs["amplitude"] = np.abs(peaks.amplitude), peaks.amplitude_error
    pairs["phase_deg"] = np.degrees(peaks.phase), np.degrees(peaks.phase_error)
    return {
        name + end: column
        for name, pair in pairs.items()
        for end, column in zip(("", "_error"), pair, strict=True)
    }
