"""Quick signs of echoes in an ordinary fit. Beats can show them too, so they only propose."""

import math
from typing import NamedTuple

import numpy as np

from ..._linalg.dense import energy
from ..._linalg.fourier import fast_length_below
from ..._types import Complex, Real

_EARLIEST_TOP = 8  # points
_LOW_START = 0.35  # of the top's power, over the first quarter of the rise
_BOTH_SIDES = 0.1  # the energy before the top, over that after: a filter's delay that was left in has less
_TOP_RADIUS = 1  # points that count for neither side, so that a glitch has none
_FLANKS = 1e-3  # of the top's power, at least, on either side
_STRAIN = 3.0  # the energy of lines that cancel before the top, over that of their sum,
_UNEXPLAINED = 0.03  # or the share of it that is leftover
_LATE = 0.3  # of the FID: a later echo may have passed for noise instead
_SHARP = 0.2  # of the FID, between the first and the last point of half the top's height
_ABOVE_FLOOR = 5.0  # times the lowest tenth of a spectrum, for a fit that has kept noise
_FEWEST_SPIKELETS = 16.0  # of like strength: multiplets and spinning sidebands beat too, with fewer
_MOST_POINTS = 2**14  # that are correlated
_REVIVAL = 0.4  # of the signal's energy, in its correlation over one period,
_LAPSE = 0.3  # which falls to this share of that in between
_CHANCE = 4.0  # standard errors of the correlation of noise
_AS_HIGH = 0.8  # the first lag that correlates this well is the period, and not a multiple of it
_FINE = 16  # steps to a point
_MULTIPLES = 8  # of the period, which refine it
_AS_GOOD = 0.97  # a whole number of points that scores this well is the period
_SHORTEST_PERIOD = 16  # points
_VALLEY = 0.25  # of the period, over which the lowest power is sought
_DEEP = 0.25  # its mean power over that of the whole period, at most
_FEWEST_ECHOES = 3


class Ordinary(NamedTuple):
    rates: Complex
    amplitudes: Complex
    signal: Complex
    leftover: Complex

    def line_energies(self) -> Real:
        return np.abs(self.amplitudes) ** 2 / (1 / len(self.signal) - 2 * self.rates.real)


def late_top(signal: Complex) -> int | None:
    """The highest point of a denoised signal, if it rises to it and falls from it."""
    top = int(np.abs(signal).argmax())
    if not _EARLIEST_TOP <= top < len(signal) - _EARLIEST_TOP:
        return None
    powers = np.abs(signal[: 2 * top + 1]) ** 2
    before, after = powers[: top - _TOP_RADIUS].sum(), powers[top + _TOP_RADIUS + 1 :].sum()
    has_flanks = min(before, after) > max(_BOTH_SIDES * max(before, after), _FLANKS * powers[top])
    return top if has_flanks and powers[: top // 4].max() < _LOW_START * powers[top] else None


def has_sharp_late_top(y: Complex) -> bool:
    """Whether raw data tower over a short and late span, as no window makes them."""
    sizes = np.abs(y)
    high = np.flatnonzero(sizes > sizes.max() / 2)
    return bool(high[0] > _LATE * len(y) and np.ptp(high) < _SHARP * len(y))


def refocusing(fit: Ordinary, signal: Complex, top: int) -> float:
    """How nearly all frequencies are in phase at the top, up to 1; 0 if lines easily follow it."""
    strain = fit.line_energies().sum() / _STRAIN + energy(fit.leftover) / _UNEXPLAINED
    if strain < energy(signal) and top < _LATE * len(signal):
        return 0.0
    sizes = np.abs(np.fft.fft(signal))
    above_floor = sizes * (sizes > _ABOVE_FLOOR * np.quantile(sizes, 0.1))
    return min(abs(signal[top]) / (above_floor.mean() or np.inf), 1.0)


def has_spikelets(fit: Ordinary) -> bool:
    """Whether there are as many lines of like strength as the spectrum of a train has."""
    if len(fit.rates) < _FEWEST_SPIKELETS:
        return False
    energies = fit.line_energies()
    return bool(energies.sum() ** 2 >= _FEWEST_SPIKELETS * (energies @ energies))


def period_of(y: Complex, signal: Complex) -> float | None:
    """In points, if the FID's correlation with itself lapses and comes back. `signal` is denoised."""
    y = y[:_MOST_POINTS]
    size = 2 * fast_length_below(len(y))
    powers = np.abs(np.fft.fft(y, size)) ** 2
    correlation = np.abs(np.fft.rfft(powers)[: len(y) // _FEWEST_ECHOES + 1]) / size
    lowest = np.minimum.accumulate(correlation)
    revivals = np.where(lowest < _LAPSE * correlation, correlation, 0)
    revivals[:_SHORTEST_PERIOD] = 0
    chance = _CHANCE * energy(y - signal[:_MOST_POINTS]) / math.sqrt(len(y))
    if revivals.max() < max(_REVIVAL * energy(signal[:_MOST_POINTS]), chance):
        return None
    first = int(np.argmax(revivals > _AS_HIGH * revivals.max()))
    lag = first + int(correlation[first : first + first // 2].argmax())
    if valley_of(signal[: _MULTIPLES * lag], lag) is None:
        return None

    fine = np.abs(np.fft.rfft(np.fft.fftshift(powers), _FINE * size)) ** 2
    periods = lag + np.linspace(-2, 2, 16 * _FINE * _MULTIPLES + 1)
    multiples = np.arange(1, min(_MULTIPLES, len(y) // lag - 1) + 1)
    scores = np.interp(np.outer(periods, multiples) * _FINE, np.arange(len(fine)), fine).sum(axis=1)
    best = float(periods[scores.argmax()])
    return round(best) if np.interp(round(best), periods, scores) > _AS_GOOD * scores.max() else best


def valley_of(pilot: Complex, period: float) -> int | None:
    """The middle of the first valley between echoes, if they are deep."""
    length, width = math.ceil(period), math.ceil(_VALLEY * period)
    powers = np.bincount((np.arange(len(pilot)) % period).astype(int), np.abs(pilot) ** 2, length)
    means = np.convolve(np.append(powers, powers[: width - 1]), np.ones(width) / width, "valid")
    if means.min() > _DEEP * powers.mean():
        return None
    return int(powers.argmax() + period / 2) % length
