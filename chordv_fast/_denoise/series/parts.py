"""A series to be fitted, and the model of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._noise.spectrum import Noise
from ..._types import Complex, Real
from ..detection import Detector
from .drift import shifted
from .layout import Layout
from .lines import Lines
from .own_lines import Own
from .row_noise import RowNoise
from .tasks import Tasks


@dataclass(frozen=True)
class Series:
    """What is to be fitted. The rows are scaled by their noise, but not unmixed."""

    rows: Complex
    row_noise: RowNoise
    layout: Layout
    is_real: bool
    is_noise_given: bool  # then it is white
    log_odds: float
    max_lines: int | None
    tasks: Tasks

    def detector(self, noise: Noise) -> Detector:
        """For one row, with no line known."""
        n = self.rows.shape[1]
        return Detector(noise.table(n), np.empty(0), n, self.log_odds)


class Shared(NamedTuple):
    """What the rows have in common, once they are aligned."""

    name: str
    lines: Lines
    signals: Complex
    limits: Real  # by row: the amplitude at which half of all typical lines are kept,
    difference_limits: Real  # and half of all differences
    leftovers: Complex | None = None
    is_t1: bool = False

    def risk(self, rows: Complex) -> float:
        """Mallows's Cp of the lines."""
        return float(np.linalg.norm(rows - self.signals) ** 2 + 2 * self.lines.parameters.sum())


@dataclass(frozen=True)
class Model:
    """Row i is exp(1j shifts[i] t) times the sum of its shared signal, its leftover and what is its own."""

    shared: Shared
    noise: Noise
    shifts: Real | None
    lone: dict[int, int]  # the row of each shared line that only one holds
    own: list[Own | None]
    rounds: int
    converged: bool
    crowd_variances: Real | None = None  # of each row's noise, where the series is crowded
    echoes: str | None = None  # what each row holds

    def variance(self, row: int) -> float:
        return self.noise.variance if self.crowd_variances is None else self.crowd_variances[row]

    @property
    def name(self) -> str:
        name = self.shared.name + ", with a shift for each row" * (self.shifts is not None)
        return name if self.echoes is None else f"{name}; {self.echoes} in each row"

    def parts(self, row: int) -> tuple[Complex, Complex]:
        """The row's lines and its leftover."""
        shared, own = self.shared, self.own[row]
        parts = np.zeros((2, shared.signals.shape[1]), complex)
        parts[0] = shared.signals[row]
        if shared.leftovers is not None:
            parts[1] = shared.leftovers[row]
        if own is not None:
            parts += own.signal, own.leftover
        if self.shifts is not None:
            parts = shifted(parts, self.shifts[[row, row]])
        return parts[0], parts[1]
