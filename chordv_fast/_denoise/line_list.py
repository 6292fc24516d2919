"""A list of lines, with their errors."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._linalg.cauchy import add_all
from .._linalg.multiwavelet import NODES, make_basis, synthesise
from .._linalg.vandermonde import add_lines
from .._result import Peaks
from .._types import Complex, Mask, Real
from .fit.sweep import FEW_LINES


class Lines(NamedTuple):
    """The arguments of `make_peaks`."""

    rates: Complex = np.empty(0, complex)
    amplitudes: Complex = np.empty(0, complex)
    errors: Real = np.empty((4, 0))

    @classmethod
    def of(cls, peaks: Peaks) -> "Lines":
        errors = peaks.frequency_error, peaks.decay_error, peaks.amplitude_error, peaks.phase_error
        return cls(2j * np.pi * peaks.frequency - peaks.decay, peaks.amplitude, np.array(errors))

    def only(self, chosen: Mask) -> "Lines":
        return Lines(self.rates[chosen], self.amplitudes[chosen], self.errors[:, chosen])

    def scaled(self, unit: float | Real) -> "Lines":
        errors = self.errors.copy()
        errors[2] *= unit
        return Lines(self.rates, self.amplitudes * unit, errors)

    def energies(self, n: int) -> Real:
        return np.abs(self.amplitudes) ** 2 / (1 / n - 2 * self.rates.real)

    def signal(self, n: int) -> Complex:
        """Return the sum of the lines. Many are summed quickest if they are about in order of frequency."""
        signal = np.zeros((1, -(-n // NODES) * NODES), complex)
        if len(self.rates) <= FEW_LINES:
            add_lines(signal[0, :n], self.rates, self.amplitudes, 1.0)
            return signal[0, :n]
        basis = make_basis.__wrapped__(n)  # too large to cache
        add_all(basis, signal, self.rates, self.amplitudes[:, None].copy(), 1.0)
        return synthesise(basis, signal)[0]


def joined(parts: Iterable[Lines]) -> Lines:
    return Lines(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
