"""Text and CSV columns. Every word of the heading is understood, or else reported."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from ..._recording import Origin, Recording
from .. import record
from ..axes import disagreement
from ..heading import read_heading
from ..recording import BadFileError
from ..roles import Column, fids_in
from ..table import Table, numbered_lines, parse_table
from ..vocabulary import Name

_MOST_PARTS = 3  # rows of a real table that lies on its side: time, real, imaginary


def read(path: Path, text: str) -> Recording:
    lines = numbered_lines(text)
    ours = next((line for _, line in lines[:3] if "chordv_record" in line), "")
    fields, shape = _record_in(ours)
    table = parse_table(path, [line for line in lines if line[1] != ours])
    table, faults = _without_pandas_heading(table)
    heading = read_heading(table)
    columns = list(map(Column, heading.names, table.columns))
    labels = dict[str, Any]()
    if not any(name.words for name in heading.names):
        columns, labels = _upright(columns, table)
    found = fids_in(path, columns, heading.title, has_record=shape is not None)
    fid, stated = found.fid, fields or heading.values
    if shape is not None and np.prod(shape) != fid.size:
        raise BadFileError(path, f"it is cut off or edited: its first line says shape {tuple(shape)}")
    faults += [*heading.faults, *found.faults, *disagreement("width in Hz", stated.get("sw_hz"), found.sw_hz)]
    origin = Origin(path, "text", faults=tuple(faults), title=heading.title)
    stated.setdefault("sw_hz", found.sw_hz)
    stated.setdefault("labels", labels if fid.ndim > 1 else {})
    return Recording(fid if shape is None else fid.reshape(shape), **stated, _origin=origin)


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


def _record_in(line: str) -> tuple[dict[str, Any], list[int] | None]:
    """Return the record in this line, which a spreadsheet may have cut into quoted cells."""
    if '""chordv_record""' in line:
        separator = max(";\t,", key=lambda separator: line.count(f'"{separator}"'))
        line = ",".join(next(csv.reader([line], delimiter=separator)))
    return record.decode(line)


def _without_pandas_heading(table: Table) -> tuple[Table, list[str]]:
    """Drop a first row of 0, 1, and so on, which is how pandas heads columns that have no names."""
    is_numbering = table.first_row == list(map(str, range(len(table.columns))))
    if table.above or not is_numbering or len(table.columns[0]) < 3:
        return table, []
    rest = table._replace(columns=[column[1:] for column in table.columns])
    second = [column[0] for column in rest.columns]
    if len(second) > 2 and second[0].imag == 0:  # a time column starts again
        return (rest if second[0] == 0 or len(second) > _MOST_PARTS else table), []
    sizes = np.abs(rest.columns)
    if np.iscomplexobj(second) or sizes.max() < 0.3 or (sizes[:, 0].max() > max(3, sizes.max() / 10)):
        return rest, []
    is_heading = bool((sizes % 1).any())
    taken = "the numbers that pandas gives its columns" if is_heading else "the first point"
    fault = f"its first row, 0 and 1, was taken as {taken}: if not, put real,imag above the points"
    return rest if is_heading else table, [fault]


def _upright(columns: list[Column], table: Table) -> tuple[list[Column], dict[str, Any]]:
    """Return the columns, and any labels. A table with more columns than rows has its FIDs in the rows."""
    signals = [column.values for column in columns if column.values.dtype.kind != "U"]
    rows = len(signals[0])
    has_fids_in_rows = rows <= _MOST_PARTS or np.iscomplexobj(signals[-1])
    if len(signals) <= max(rows, 2 * _MOST_PARTS) or not has_fids_in_rows:
        return columns, {}
    is_real, is_count = signals[0].dtype.kind == "f", np.array_equal(signals[0], np.arange(rows))
    # pandas numbers the points in its heading, and puts its index before them.
    heading = table.split(table.above[-1]) if table.above else []
    is_headed = heading[1 - len(signals) :] == list(map(str, range(len(signals) - 1)))
    are_others_complex = all(values.dtype.kind == "c" for values in signals[1:])
    has_index = is_real and (is_headed or (rows > 1 and (is_count or are_others_complex)))
    name = heading[0] if is_headed and len(heading) == len(signals) else ""
    labels = {name or "index": signals[0]} if has_index and not is_count else {}
    return [Column(Name.of(""), row) for row in np.column_stack(signals[has_index:])], labels
