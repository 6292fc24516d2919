"""A series to be fitted, and the model of it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._kind import Kind
from ..._noise.bounds import NoiseBounds
from ..._noise.spectrum import Noise
from ..._t1.layout import Layout
from ..._types import Complex, Real
from ..choice import Candidate
from ..detection import Detector
from .drift import SHIFT_COST, shifted
from .projection import Lines
from .row_lines import RowLines
from .row_noise import RowNoise
from .tasks import Tasks


@dataclass(frozen=True)
class Series:
    """What is to be fitted. The rows are scaled by their noise, but not unmixed."""

    rows: Complex
    row_noise: RowNoise
    bounds: NoiseBounds
    exceeds_bounds: bool  # the first estimate of the noise did
    layout: Layout
    is_real: bool
    is_noise_given: bool  # then it is white
    log_odds: float
    max_lines: int | None
    tasks: Tasks

    def detector(self, noise: Noise) -> Detector:
        """Return the detector for one row, with no line known."""
        n = self.rows.shape[1]
        return Detector(noise.table(n), np.empty(0), n, self.log_odds)

    def safe_variance(self, noise: Noise) -> float:
        """Return the variance that may be removed, if a model claims this noise. The rows' own is 1."""
        return min(math.sqrt(self.bounds.floor), noise.variance) if self.exceeds_bounds else noise.variance


class Shared(NamedTuple):
    """What the rows have in common, once they are aligned."""

    kind: Kind
    lines: Lines
    signals: Complex
    limits: Real  # by row: the amplitude at which half of all typical lines are kept,
    difference_limits: Real  # and half of all differences
    leftovers: Complex | None = None
    leftover_freedom: float = 0.0

    def candidate(self) -> Candidate:
        values = self.signals if self.leftovers is None else self.signals + self.leftovers
        return Candidate(values, self.freedom, 1.0, self.kind, fit=self)

    @property
    def freedom(self) -> float:
        return float(self.lines.freedom.sum()) + self.leftover_freedom


@dataclass(frozen=True)
class Model:
    """Row i is exp(1j shifts[i] t) times the sum of its shared signal, leftover and specific part."""

    shared: Shared
    noise: Noise
    shifts: Real | None
    own_rows: dict[int, int]  # the row of each shared line that only one holds
    specific: dict[int, RowLines]  # by row: what was found in its residual
    rounds: int
    converged: bool

    @property
    def kind(self) -> Kind:
        return replace(self.shared.kind, is_shifted=self.shifts is not None)

    @property
    def freedom(self) -> float:
        shifts = 0 if self.shifts is None else SHIFT_COST / 2 * len(self.shifts)
        return self.shared.freedom + shifts + sum(found.freedom for found in self.specific.values())

    def parts(self) -> tuple[Complex, Complex]:
        """Return the signal of each row's lines, and its leftover."""
        signals, leftovers = self.shared.signals.copy(), np.zeros(self.shared.signals.shape, complex)
        if self.shared.leftovers is not None:
            leftovers += self.shared.leftovers
        for row, found in self.specific.items():
            signals[row] += found.signal
            leftovers[row] += found.leftover
        if self.shifts is None:
            return signals, leftovers
        return shifted(signals, self.shifts), shifted(leftovers, self.shifts)
