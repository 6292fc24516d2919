"""What is wrong with the first points: those that the dead time lost, and the ringing of the probe.

Ringing is one exponential, which dies far sooner than the lines. It is fitted by generalised least squares,
with the lines taken as noise that has the power spectrum of their peaks. That needs no phases.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import cholesky, solve, solve_triangular, toeplitz

from .._t1.layout import sampled
from .._types import Complex, Index, Real
from .tails import Tails
from .tops import AXIS, BINS, FILTER_EDGE, gate
from .transform import Phases, frequencies, from_time_zero

_POINTS = 96  # by which it has died
_SLOWEST = 0.09  # decay per point: what lasts longer is a broad signal
_RATES = (2j * np.pi * frequencies(48)[:, None] - [0.06, 0.12, 0.25, 0.5]).ravel()  # that are tried first
_STEPS = 5  # of Gauss-Newton
_IN_PHASE = 0.25  # radians
_CLEAR = 5.0  # standard errors
_ORDER = 96
_CHECKS = 8  # known points that are predicted from as far away, to measure the error
_ROUNDING = 1e-9  # of the mean power: the least ridge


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


def lost_points(fids: Complex, sigma: float, numbers: Index, delay: float) -> tuple[Complex, Real]:
    """Return what the points with these numbers lack from time zero on, and the variance of that."""
    count, order = max(math.ceil(delay - 0.5), 0), min(_ORDER, fids.shape[1] // 4)
    lost, variances = np.zeros((len(fids), len(numbers)), complex), np.zeros(len(numbers))
    if not count or fids.shape[1] < order + count + _CHECKS:
        return lost, variances + 1e100 * (numbers < 0) * bool(count)
    learners = sampled(fids)
    windows = sliding_window_view(learners, order + 1, axis=1).reshape(-1, order + 1)
    products = windows.conj().T @ windows
    ridge = _ROUNDING * products.trace().real / order + 2 * sigma**2 * len(windows) + 1e-200
    predictor = solve(products[1:, 1:] + ridge * np.eye(order), products[1:, 0], assume_a="pos")
    starts = np.append(0, count + np.arange(_CHECKS))
    runs = sliding_window_view(fids, order, axis=1)[:, starts]
    for step in range(1, count + 1):
        runs = np.concatenate([(runs @ predictor)[..., None], runs[..., :-1]], axis=-1)
        place = -step - int(numbers[0])
        misses = np.abs(runs[:, 1:, 0] - fids[:, starts[1:] - step]) ** 2
        lost[:, place], variances[place] = runs[:, 0, 0], misses.mean()
    weights = from_time_zero(numbers + delay)
    lost *= weights
    return lost, variances * weights**2
