"""The tables of integrals, of lines and of the spectrum, as CSV and for the terminal."""

import numpy as np

from .._recording import Recording, scale_of
from .._result import Integrals, Peaks, Result, Spectrum, peaks_by_row
from .._types import Real


def peak_table(result: Result, recording: Recording) -> bytes:
    """Return the lines as CSV, in order of falling shift."""
    rows = peaks_by_row(result)
    parts = [_peak_columns(peaks, recording) for peaks in rows]
    columns = {name: np.concatenate([part[name][::-1] for part in parts]) for name in parts[0]}
    if result.fid.ndim > 1:
        columns = row_columns(columns, list(map(len, rows)), recording)
    return as_csv(columns)


def _peak_columns(peaks: Peaks, recording: Recording) -> dict[str, Real]:
    axes = scale_of(recording).units
    pairs = {}
    for name, (offset, scale) in axes.items():
        pairs[name] = offset + scale * peaks.frequency, scale * peaks.frequency_error
    name, (_, scale) = axes.popitem()
    pairs[f"width_{name}"] = scale * peaks.width, scale * peaks.width_error
    pairs["amplitude"] = np.abs(peaks.amplitude), peaks.amplitude_error
    pairs["phase_deg"] = np.degrees(peaks.phase), np.degrees(peaks.phase_error)
    return {name + end: pair[i] for name, pair in pairs.items() for i, end in enumerate(("", "_error"))}


def integral_columns(integrals: Integrals, recording: Recording) -> dict[str, Real]:
    """Return a table with a row for each FID and region, by falling shift."""
    scale = scale_of(recording)
    unit = scale.unit
    order, fids = np.argsort(-integrals.position), int(np.prod(integrals.value.shape[:-1]))
    table = {
        unit: scale.to_axis(integrals.position),
        f"from_{unit}": scale.to_axis(integrals.low),
        f"to_{unit}": scale.to_axis(integrals.high),
        "integral": integrals.value,
        "integral_error": integrals.error,
        "relative": integrals.relative,
        "upper_limit": np.where(integrals.detected, np.nan, integrals.upper_limit),
    }
    shape = integrals.value.shape
    table = {name: np.broadcast_to(values, shape)[..., order].ravel() for name, values in table.items()}
    return table if len(shape) == 1 else row_columns(table, [len(order)] * fids, recording)


def spectrum_table(spectrum: Spectrum, recording: Recording) -> bytes:
    """Return the spectrum as CSV, by falling shift, with four columns for each FID."""
    scale, points = scale_of(recording), len(spectrum.frequency)
    table = {scale.unit: scale.to_axis(spectrum.frequency)}
    rows = zip(spectrum.values.reshape(-1, points), spectrum.denoised.reshape(-1, points), strict=True)
    for row, (values, denoised) in enumerate(rows):
        end = f"_{row}" * (spectrum.values.ndim > 1)
        table |= {f"real{end}": values.real, f"imag{end}": values.imag}
        table |= {f"denoised_real{end}": denoised.real, f"denoised_imag{end}": denoised.imag}
    return as_csv({name: column[::-1] for name, column in table.items()})


def printed(integrals: Integrals, recording: Recording) -> str:
    """Return the integrals of one FID as a table for the terminal."""
    table = integral_columns(integrals, recording)
    unit = next(iter(table)).partition("_")[0]
    lines = [f"  {unit:>9}{'from':>10}{'to':>10}{'integral':>12}{'error':>10}{'relative':>10}"]
    for at, low, high, value, error, relative, limit in zip(*table.values(), strict=True):
        note = "" if np.isnan(limit) else f"  nothing detected: under {limit:.3g}"
        lines.append(f"  {at:9.3f}{low:10.3f}{high:10.3f}{value:12.4g}{error:10.2g}{relative:10.3f}{note}")
    return "\n".join(lines)


def row_columns(columns: dict[str, Real], lengths: list[int], recording: Recording) -> dict[str, Real]:
    """Return the columns of FIDs with so many rows each: first `row`, from 0, and last the file's labels."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    table = {"row": rows.astype(float), **columns}
    for name, values in recording.labels.items():
        # A spreadsheet runs a cell that starts like a formula, and a label must not replace a column of ours.
        name = " ".join(name.split())
        while name in table or name.startswith(("=", "+", "-", "@")):
            name = f"label_{name}"
        if len(values) == len(lengths):
            table[name] = values[rows]
    return table


def as_csv(columns: dict[str, Real]) -> bytes:
    """Return the columns as CSV, with NaN left blank."""
    rows = np.array(list(columns.values())).T.tolist()
    lines = (",".join(f"{value:.10g}" if value == value else "" for value in row) for row in rows)
    names = ('"{}"'.format(name.replace('"', '""')) if set(name) & set(',;"') else name for name in columns)
    return "\n".join([",".join(names), *lines, ""]).encode()
