"""The ringing of a probe: one exponential at the start, which dies far sooner than the lines.

The lines are taken as noise with the power spectrum of their peaks, and the ringing is fitted against that by
generalised least squares. It needs no phases.
"""

import numpy as np
from scipy import fft
from scipy.linalg import cholesky, solve_triangular, toeplitz

from .._types import Complex
from .tails import Tails
from .tops import AXIS, BINS, FILTER_EDGE, gate
from .transform import Phases, frequencies

_POINTS = 96  # by which it has died
_SLOWEST = 0.09  # decay per point: what lasts longer is a broad signal
_RATES = (2j * np.pi * frequencies(48)[:, None] - [0.06, 0.12, 0.25, 0.5]).ravel()  # that are tried first
_STEPS = 5  # of Gauss-Newton
_IN_PHASE = 0.25  # radians
_CLEAR = 5.0  # standard errors


def find_ringing(fids: Complex, sigma: float, tails: Tails, phases: Phases) -> tuple[complex, float]:
    """Return the rate, and the mean squared amplitude as far as that is surely no signal."""
    fids, envelope = fids[:, :_POINTS], tails.envelope
    times, size = np.arange(fids.shape[1]), np.mean(np.abs(fids[:, :4]) ** 2)
    powers = envelope**2 / BINS * 4 + size * (AXIS / FILTER_EDGE) ** 32 / 100
    lags = fft.ifft(fft.ifftshift(powers))[: len(times)]
    white = 2 * sigma**2 + 1e-9 * lags[0].real + size * np.exp(-4.0 * times) + 1e-200
    factor = cholesky(toeplitz(lags) + np.diag(white), lower=True)
    whitening = solve_triangular(factor, np.eye(len(times)), lower=True)
    data, tried = whitening @ fids.T, whitening @ np.exp(np.outer(times, _RATES))
    gains = (np.abs(tried.conj().T @ data) ** 2).sum(axis=1) / (np.abs(tried) ** 2).sum(axis=0)
    rate = _RATES[gains.argmax()]
    for _ in range(_STEPS):
        ring, slope = (whitening @ (np.exp(rate * times) * times**power) for power in (0, 1))
        amplitudes, changes = np.linalg.lstsq(np.column_stack([ring, slope]), data)[0]
        step = np.vdot(amplitudes, changes) / (np.vdot(amplitudes, amplitudes) + 1e-300)
        rate += step / max(1, 2 * abs(step / rate.real))
        rate = complex(np.clip(rate.real, -3, -_SLOWEST / 4), rate.imag)
    ring = whitening @ np.exp(rate * times)
    amplitudes = ring.conj() @ data / np.vdot(ring, ring).real
    square = np.mean(np.abs(amplitudes) ** 2)
    misfit = max(np.mean(np.abs(data - np.outer(ring, amplitudes)) ** 2), 1)
    is_clear = gate(square * np.vdot(ring, ring).real / misfit, _CLEAR**2, 4)
    is_brief = gate(-rate.real, max(_SLOWEST, 3 / tails.lifetime), 24)
    # A broad signal is in phase with the others, and is no larger than they are.
    turned = amplitudes * phases.factors(np.array([(rate.imag / (2 * np.pi) + 0.5) % 1 - 0.5]))
    is_real = gate(np.abs(turned.real).sum() * _IN_PHASE, np.abs(turned.imag).sum(), 6)
    is_in_phase = is_real * gate(0.3, -rate.real, 6)
    is_small = gate(2 * envelope.mean(), np.sqrt(square), 4)
    is_signal = is_small * is_in_phase
    return rate, float(square * (is_clear * is_brief * (1 - is_signal)) ** 4)
