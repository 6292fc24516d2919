"""What the CSV tables share."""

import numpy as np

from .._recording import Recording
from .._types import Real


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
