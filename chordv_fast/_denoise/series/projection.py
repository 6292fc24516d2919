"""From the rows to their coordinates along the shared lines, and from an estimate of those back to lines."""

from typing import NamedTuple

import numpy as np

from ..._types import Complex, Real
from ..choice import LINE_FREEDOM
from ..detection import Detector, noise_and_thresholds
from ..fit.least_squares import FREE, HELD, RATE
from ..search import Search
from .line_basis import LineBasis
from .low_rank import Estimate
from .row_lines import row_specific_lines
from .row_noise import RowNoise


class Lines(NamedTuple):
    """Lines with an amplitude in every row."""

    rates: Complex
    amplitudes: Complex  # by row and line
    amplitude_errors: Real
    rate_errors: Real
    freedom: Real  # complex degrees of freedom that each row uses for them


class Projection:
    """`coordinates` are unmixed and in unit noise. A *lone* line, which only one row holds, has none."""

    def __init__(self, rows: Complex, search: Search | None, row_noise: RowNoise, detector: Detector) -> None:
        self.row_noise = row_noise
        self.rates = search.fit.rates if search else np.empty(0, complex)
        self._line_noise = noise_and_thresholds(detector, self.rates)[0]
        self._spread = search.fit.variances(search.noise_table.min()) if search else np.empty((3, 0))
        self._all = LineBasis(self.rates, detector.n)
        coordinates = self._all.coordinates(rows)
        fitted = self._all.amplitudes(coordinates)

        lone, own_rows = row_specific_lines(self._all, fitted, self._line_noise)
        self.own_rows = dict(zip(lone.tolist(), own_rows.tolist(), strict=True))
        self._row_amplitudes = np.zeros_like(fitted)
        self._row_amplitudes[own_rows, lone] = fitted[own_rows, lone]
        self._shared = np.setdiff1d(np.arange(len(self.rates)), lone)
        self._basis = LineBasis(self.rates[self._shared], detector.n) if len(lone) else self._all
        self._sizes = np.sqrt(self._line_noise[self._shared])
        if len(lone):
            coordinates = self._basis.coordinates(rows - self._all.signals(self._row_amplitudes))
        self.coordinates = row_noise.unmix(coordinates) / self._sizes

    def coordinates_of(self, rows: Complex, unmixed: bool = False) -> Complex:
        coordinates = self._basis.coordinates(rows) / self._sizes
        return coordinates if unmixed else self.row_noise.unmix(coordinates)

    def signals_of(self, coordinates: Complex) -> Complex:
        """Return the signals of any combinations of the rows, with the noise still unmixed."""
        return self._basis.signals(self._basis.amplitudes(coordinates * self._sizes))

    def add_signals(self, rows: Complex, coordinates: Complex) -> None:
        self._basis.add_signals(rows, self._basis.amplitudes(coordinates * self._sizes))

    def lines_and_signals(self, estimate: Estimate) -> tuple[Lines, Complex]:
        """Return the lines and the signals of each row, with those that only that row holds."""
        amplitudes = self._row_amplitudes.copy()
        variances = (amplitudes != 0) * (np.abs(self._all.weights) ** 2).sum(axis=1)
        freedom = LINE_FREEDOM * np.count_nonzero(amplitudes, axis=1) + estimate.leverage.sum(axis=1)
        amplitudes[:, self._shared] = self._basis.amplitudes(
            self.row_noise.mix(estimate.values) * self._sizes
        )
        variances[:, self._shared] = estimate.leverage @ (np.abs(self._basis.weights) ** 2).T

        # A rate is known from all rows together, and its error moves each amplitude in proportion.
        spread = self._spread * self._line_noise
        powers = np.abs(amplitudes) ** 2
        total = powers.sum(axis=0) + 1e-300
        variances = variances * self._line_noise + powers / total * np.maximum(spread[FREE] - spread[HELD], 0)
        freedom += (LINE_FREEDOM - 1) * np.count_nonzero(estimate.leverage.any(axis=0)) / len(amplitudes)
        rate_errors = np.sqrt(spread[RATE] / 2) / np.sqrt(total)
        lines = Lines(self.rates, amplitudes, np.sqrt(variances / 2), rate_errors, freedom)
        return lines, self._all.signals(amplitudes)
