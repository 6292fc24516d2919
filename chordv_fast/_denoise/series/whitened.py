"""The rows that are to be fitted, in unit noise."""

import math
from dataclasses import dataclass

import numpy as np

from ..._noise.bounds import UNBOUNDED, NoiseBounds, noise_bounds
from ..._noise.spectrum import Noise
from ..._t1.layout import Layout, sampled
from ..._types import Complex
from ..answer import Options
from ..detection import Detector, log_odds
from ..workers import Workers
from .row_noise import RowNoise, between_peaks, measure_rows

_FILLED = 0.6  # of the rows' noise: a plane with less between its peaks has signal in nearly every column


@dataclass(frozen=True)
class Series:
    """The rows are scaled by their noise, but not unmixed."""

    rows: Complex
    row_noise: RowNoise
    bounds: NoiseBounds
    exceeds_bounds: bool  # the first estimate of the noise did
    layout: Layout
    is_real: bool
    options: Options
    workers: Workers

    @property
    def is_t1(self) -> bool:
        """Return whether the rows are stated to be increments of t1."""
        return self.layout.increments is not None

    @property
    def log_odds(self) -> float:
        """Return the odds against a shared line. Half of the false lines are left for single rows."""
        return log_odds(self.options.false_lines and self.options.false_lines / 2)

    def detector(self, noise: Noise) -> Detector:
        """Return the detector for one row, with no line known."""
        n = self.rows.shape[1]
        return Detector(noise.table(n), np.empty(0), n, self.log_odds)


def noise_of(rows: Complex, layout: Layout, variance: float | None) -> tuple[RowNoise, NoiseBounds, bool]:
    """Return the fields of a `Series` that describe the noise of these rows, whose variance may be given."""
    shape = layout.shape if len(rows) == math.prod(layout.shape) else (len(rows),)

    def even(level: float) -> RowNoise:
        return RowNoise(np.full(shape, math.sqrt(level)), {})

    if variance is not None:
        return even(variance), UNBOUNDED, False
    row_noise = measure_rows(rows, shape, may_share=layout.increments is None)
    bounds = noise_bounds(sampled(rows) / sampled(row_noise.deviations.reshape(-1, 1)))
    if bounds.rules_out(1.0):  # signal has passed for noise, and more so in the stronger rows
        bounds = noise_bounds(sampled(rows))
        return even(bounds.level), bounds.scaled(1 / bounds.level), True
    level = math.inf if layout.increments is None else between_peaks(rows)
    if level < _FILLED * np.median(row_noise.deviations) ** 2:
        return even(level), NoiseBounds(1.0, 1.0, 1.0), True
    return row_noise, bounds, False
