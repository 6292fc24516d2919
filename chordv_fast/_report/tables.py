"""What the CSV tables share."""

import numpy as np

from .._files import Recording
from .._types import Index, Real


def row_columns(columns: dict[str, Real], rows: Index, count: int, recording: Recording) -> dict[str, Real]:
    """For a series of `count` FIDs: first `row`, from 0, and last the file's own names for them."""
    return {
        "row": rows.astype(float),
        **columns,
        **{name: values[rows] for name, values in recording.labels.items() if len(values) == count},
    }


def as_csv(columns: dict[str, Real]) -> bytes:
    """NaN is left blank."""
    rows = np.array(list(columns.values())).T.tolist()
    lines = (",".join(f"{value:.10g}" if value == value else "" for value in row) for row in rows)
    return "\n".join([",".join(columns), *lines, ""]).encode()
