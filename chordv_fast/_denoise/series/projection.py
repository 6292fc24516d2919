"""From the rows to their coordinates along the shared lines, and from an estimate of those back to lines."""

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex, Mask
from ..choice import LINE_FREEDOM
from ..detection import noise_and_thresholds
from ..fit.least_squares import FREE, HELD, RATE
from ..line_list import Lines
from ..search import Search
from .line_basis import LineBasis
from .low_rank import Estimate
from .row_lines import row_specific_lines
from .whitened import Series


class Projection:
    """`coordinates` are unmixed and in unit noise. A line that only one row holds has none."""

    def __init__(
        self, series: Series, rows: Complex, search: Search | None, noise: Noise | None = None
    ) -> None:
        self.row_noise, self.noise = series.row_noise, noise or white(1.0)
        self.detector = series.detector(self.noise)
        self.rates = search.fit.rates if search else np.empty(0, complex)
        self.rounds, self.converged = (search.rounds, search.converged) if search else (0, True)
        self._line_noise = noise_and_thresholds(self.detector, self.rates)[0]
        self._spread = search.fit.variances(search.noise_table.min()) if search else np.empty((3, 0))
        self._all = LineBasis(self.rates, rows.shape[1])
        coordinates = self._all.coordinates(rows)
        fitted = self._all.amplitudes(coordinates)
        unshared, self.own_rows = row_specific_lines(self._all, fitted, self._line_noise)
        self._own = np.zeros_like(fitted)
        self._own[self.own_rows, unshared] = fitted[self.own_rows, unshared]
        self._shared = np.setdiff1d(np.arange(len(self.rates)), unshared)
        self._basis, self._sizes = self._all, np.sqrt(self._line_noise[self._shared])
        if len(unshared):
            self._basis = LineBasis(self.rates[self._shared], rows.shape[1])
            coordinates = self._basis.coordinates(rows - self._all.signals(self._own))
        self.coordinates = self.row_noise.unmix(coordinates) / self._sizes

    def coordinates_of(self, rows: Complex, unmixed: bool = False) -> Complex:
        coordinates = self._basis.coordinates(rows) / self._sizes
        return coordinates if unmixed else self.row_noise.unmix(coordinates)

    def unmixed_signals(self, coordinates: Complex) -> Complex:
        """Return the signals of any combinations of the rows."""
        return self._basis.signals(self._basis.amplitudes(coordinates * self._sizes))

    def add_signals(self, rows: Complex, coordinates: Complex) -> None:
        self._basis.add_signals(rows, self._basis.amplitudes(coordinates * self._sizes))

    def signals(self, estimate: Estimate) -> Complex:
        """Return each row's signal, with the lines that only it holds."""
        return self._all.signals(self._amplitudes(estimate))

    def freedom(self, estimate: Estimate) -> float:
        rates = (LINE_FREEDOM - 1) * np.count_nonzero(estimate.leverage.any(axis=0))
        return float(estimate.leverage.sum() + rates + LINE_FREEDOM * len(self.own_rows))

    def combined(self, weights: Complex, estimate: Estimate) -> Lines:
        """Return the lines of a combination of the rows, without their errors."""
        return Lines(self.rates, weights @ self._amplitudes(estimate))

    def lines(self, estimate: Estimate) -> tuple[Lines, Mask]:
        """Return the lines with an axis for the rows, and which of them each row holds."""
        amplitudes = self._amplitudes(estimate)
        variances = (self._own != 0) * (np.abs(self._all.weights) ** 2).sum(axis=1)
        is_held = self._own != 0
        variances[:, self._shared] = estimate.leverage @ (np.abs(self._basis.weights) ** 2).T
        # A rate is known from all rows together, and its error moves each amplitude in proportion.
        spread, powers = self._spread * self._line_noise, np.abs(amplitudes) ** 2
        total = powers.sum(axis=0) + 1e-300
        variances = variances * self._line_noise + powers / total * np.maximum(spread[FREE] - spread[HELD], 0)
        is_held[:, self._shared] = variances[:, self._shared] > 0
        rate, size = np.sqrt(spread[RATE] / 2) / np.sqrt(total) + 0 * powers, np.sqrt(variances / 2)
        errors = np.array([rate / (2 * np.pi), rate, size, size / (np.abs(amplitudes) + 1e-300)])
        return Lines(np.tile(self.rates, (len(amplitudes), 1)), amplitudes, errors), is_held

    def _amplitudes(self, estimate: Estimate) -> Complex:
        amplitudes, mixed = self._own.copy(), self.row_noise.mix(estimate.values)
        amplitudes[:, self._shared] = self._basis.amplitudes(mixed * self._sizes)
        return amplitudes
