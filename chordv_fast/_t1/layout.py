"""How the rows of a series are arranged."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Array, Index

_EMPTIEST_GRID = 16  # cells for each row


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]  # of the caller's rows, without axes of length 1
    live: Index  # the rows that are not all zeros, which are the only ones in the model
    increments: Index | None = None  # a row of t1 indices for each live row, if they are known

    def on_grid(self, values: Array) -> Array:
        """Return the values of the live FIDs in the caller's shape, with zeros for the others."""
        if len(self.live) < math.prod(self.shape):
            filled = np.zeros((math.prod(self.shape), *values.shape[1:]), values.dtype)
            filled[self.live] = values
            values = filled
        return values.reshape(*self.shape, *values.shape[1:])

    def cells(self) -> Index:
        """Return each live row's place among the rows of its increment, and then along each axis of a grid.

        The grid is that of the increments, unless they are unknown or would leave it nearly empty.
        """
        if self.increments is not None:
            cells = np.column_stack([repeats(self.increments), self.increments - self.increments.min(axis=0)])
            if math.prod((cells.max(axis=0) + 1).tolist()) <= _EMPTIEST_GRID * len(cells):
                return cells
        return np.column_stack([np.zeros_like(self.live), self.places])

    @property
    def places(self) -> Index:
        """Return each live row's index along each axis."""
        return np.column_stack(np.unravel_index(self.live, self.shape))


def sampled(rows: Array, most: int = 16) -> Array:
    """Return up to `most` evenly spaced rows, from the first to the last."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


def repeats(keys: Index) -> Index:
    """Return, for each row, how many equal ones come before it."""
    order = np.lexsort(keys.T)
    is_first = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
    places = np.arange(len(keys))
    counts = np.empty(len(keys), np.int64)
    counts[order] = places - np.maximum.accumulate(places * is_first)
    return counts
