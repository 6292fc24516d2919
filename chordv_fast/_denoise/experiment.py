"""What a recording knows about its rows, in the terms of the joint model."""

from typing import NamedTuple

import numpy as np

from .._recording import Recording, schedule_of
from .._types import Index


class Experiment(NamedTuple):
    increments: Index | None = None  # by row and indirect dimension
    order: Index | None = None  # of the rows by their delays or gradients, if they were not taken so
    extents: Index | None = None  # the increments of a sparsely sampled grid, in each dimension


def experiment_of(recording: Recording) -> Experiment:
    shape = recording.fid.shape[:-1]
    rows = int(np.prod(shape))
    labels = {name: values for name, values in recording.labels.items() if len(values) == rows}
    if (schedule := schedule_of(recording)) is not None:
        return Experiment(schedule[0], extents=schedule[1])
    if recording.indirect:
        faster = [dimension.size or 1 for dimension in recording.indirect[1:]]
        places = np.unravel_index(np.arange(rows), (rows, *faster))
        each = np.array([dimension.rows_each for dimension in recording.indirect], np.int64)
        return Experiment(np.column_stack(places) // each)
    if len(shape) == 1 and labels:
        steps = np.diff(values := next(iter(labels.values())))
        if (steps < 0).any() and (steps > 0).any():
            return Experiment(order=np.argsort(values, kind="stable"))
    return Experiment()
