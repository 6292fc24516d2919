"""The table of lines, from a finished search."""

import numpy as np

from .._result import Peaks, make_peaks
from .._types import Complex, Real
from .detection import noise_and_thresholds
from .search import Search

SPIKE_DECAY = 0.7  # a component that halves from one point to the next is no line


def line_errors(search: Search, unit: float) -> Real:
    """The Cramer-Rao bounds at the fit, under the noise at each line, as `make_peaks` takes them."""
    fit, size = search.fit, np.abs(search.fit.amplitudes[:, 0])
    noise, _ = noise_and_thresholds(search.detector(), fit.rates)
    _, amplitude, rate = np.sqrt(fit.variances(search.noise_table.min()) * noise / 2)
    return np.array([rate / size / (2 * np.pi), rate / size, amplitude * unit, amplitude / size])


def table_of(rates: Complex, amplitudes: Complex, errors: Real, window_decay_error: float) -> Peaks:
    """Without the spikes."""
    errors[1] = np.hypot(errors[1], window_decay_error)
    lines = rates.real >= -SPIKE_DECAY
    return make_peaks(rates[lines], amplitudes[lines], errors[:, lines])
