"""What `denoise` was asked, and how what it found in one FID or in a series becomes a `Result`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._diagnosis.outcome import NOISE_NOT_SEEN, outcome_warnings
from .._kind import Kind, sentence
from .._result import Peaks, Result, make_peaks
from .._types import Array, Complex, Real
from .line_list import Lines

SPIKE_DECAY = 0.7  # a component that halves from one point to the next is no line


@dataclass(frozen=True)
class Options:
    sigma: float | None = None
    max_lines: int | None = None
    false_lines: float | None = None
    is_raw: bool = False  # as the receiver gave it, and so under no window
    may_repair: bool = True  # spikes and dropouts, which the caller did not name

    def given_variance(self, scale: float, parts: int) -> float | None:
        """Return the given noise variance, for samples divided by `scale` that have 1 or 2 `parts`."""
        return None if self.sigma is None else parts * min(self.sigma / scale, 1e100) ** 2

    def listed(self, lines: Lines, leftover: Complex) -> Lines:
        """Return the lines to list. Spikes, and the weakest beyond `max_lines`, are added to `leftover`."""
        is_listed = lines.rates.real >= -SPIKE_DECAY
        if self.max_lines is not None:
            is_listed[np.argsort(-lines.energies(len(leftover)))[self.max_lines :]] = False
        if np.count_nonzero(is_listed) == len(is_listed):
            return lines
        leftover += lines.only(~is_listed).signal(len(leftover))
        return lines.only(is_listed)

    def outcome(self, kind: Kind, removed: float, variance: float) -> tuple[str, ...]:
        """Return the warnings about an FID from which this mean power was removed."""
        if kind.signal == "input" and self.sigma is None:
            return (NOISE_NOT_SEEN,)
        return outcome_warnings(removed, variance, self.sigma is not None)


def peaks_of(lines: Lines, unit: float | Real, decay_error: float) -> Peaks:
    """Return the lines in the input's units. `decay_error` is what a window's uncertainty adds to each."""
    lines = lines.scaled(unit)
    if decay_error:
        lines.errors[1] = np.hypot(lines.errors[1], decay_error)
    return make_peaks(*lines)


def make_result(
    samples: Array, estimate: Complex, leftover: Complex, unit: float, kind: Kind, **fields: Any
) -> Result:
    """Return the result for these samples. The two signals are in this unit, and are overwritten."""
    if samples.dtype.kind == "c":
        estimate *= unit
        leftover *= unit
    fid, rest = (part if samples.dtype.kind == "c" else part.real * unit for part in (estimate, leftover))
    model, kinds = sentence([kind], samples.ndim > 1), (kind,) * (samples.size // samples.shape[-1])
    return Result(fid=fid, leftover=rest, residual=samples - fid, model=model, _kinds=kinds, **fields)
