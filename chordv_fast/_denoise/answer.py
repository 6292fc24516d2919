"""What `denoise` was asked, and the one place where what it found becomes a `Result`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._kind import LINES, Kind, sentence
from .._result import Result, make_peaks
from .._types import NO_POINTS, Complex, Index, Real
from .apodisation import Deapodised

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


@dataclass(frozen=True)
class Answer:
    """For one FID. The two signals are under any window, and everything else describes the FID without it."""

    estimate: Complex
    leftover: Complex  # the part of it that the lines lack
    signal_unit: float  # what 1 in those two is, in the input's units,
    line_unit: float  # and in amplitudes, noise and limits
    rates: Complex
    amplitudes: Complex
    errors: Real  # as `make_peaks` takes them
    variance: float
    residual_ratio: float
    detection_limit: float
    rounds: int
    converged: bool
    faults: tuple[str, ...]
    kind: Kind = LINES
    faint: float = 0.0  # the norm of the lines under the threshold, which are part of the leftover

    @classmethod
    def untouched(cls, whole: Complex, unit: float, faults: tuple[str, ...]) -> "Answer":
        """Return the answer in which all of the FID is leftover."""
        nothing = whole[:0]
        return cls(
            whole, whole, unit, unit, nothing, nothing, np.empty((4, 0)), 0, 0, math.nan, 0, True, faults
        )

    def as_result(
        self, samples: NDArray[Any], given: Deapodised, options: Options, repaired: Index = NO_POINTS
    ) -> Result:
        fid = _checks.like_input(self.estimate, self.signal_unit, samples)
        parts = 2 if samples.dtype.kind == "c" else 1
        recorded = 1 - len(repaired) / len(fid)  # the other points hold no noise
        errors = self.errors * [[1], [1], [self.line_unit], [1]] / recorded
        errors[1] = np.hypot(errors[1], given.decay_error)
        return Result(
            fid=fid,
            residual=samples - fid,
            leftover=_checks.like_input(self.leftover, self.signal_unit, samples),
            peaks=make_peaks(self.rates, self.amplitudes * self.line_unit, errors),
            sigma=options.sigma or math.sqrt(self.variance / parts / recorded) * self.line_unit,
            iterations=self.rounds,
            converged=self.converged,
            residual_ratio=float(self.residual_ratio),
            warnings=self.faults,
            detection_limit=self.detection_limit * self.line_unit,
            window=given.window,
            model=sentence([self.kind], is_array=False),
            _faint=self.faint * self.line_unit,
            _kinds=(self.kind,),
            _repaired=np.isin(np.arange(len(fid)), repaired) if len(repaired) else None,
        )
