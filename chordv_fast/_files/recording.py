"""What the readers and writers share. Pickles of 0.4.0 and before look for a `Recording` here."""

import math
from pathlib import Path

import numpy as np

from .._recording import Indirect, Origin, Recording
from .._types import Array

__all__ = ["BadFileError", "Indirect", "Origin", "Recording", "lost_schedule", "missing_rows", "with_head"]
SPECTRUM = "this is a spectrum, not an FID"


class BadFileError(ValueError):
    """Says which file cannot be used, and why, in one line."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)

    def __str__(self) -> str:
        return f"{self.args[0]}: {' '.join(self.args[1].split())}"


def missing_rows(found: int, planned: float | None) -> tuple[str, ...]:
    if planned is None or found >= planned:
        return ()
    cause = f"the series has {found} of the {planned:.0f} FIDs that were planned"
    return (f"{cause}, so it was stopped early or copied in part: copy it again, or process that many rows",)


def lost_schedule(name: str) -> str:
    cause = f"it is sparsely sampled, but its {name} is missing, short or damaged"
    return f"{cause}, so the rows have no t1 axis: copy that file again"


def with_head(recording: Recording) -> tuple[Array, float]:
    """Return the whole record and its delay, for formats that can state one. The head holds signal too."""
    head, delay = recording._origin.head if recording._origin else None, recording.group_delay or 0.0
    if head is None or not delay or head.shape != (*recording.fid.shape[:-1], math.ceil(delay)):
        return recording.fid, 0.0
    return np.concatenate([head, recording.fid], axis=-1), delay
