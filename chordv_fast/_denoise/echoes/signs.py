"""Quick signs of echoes in an ordinary fit. Beats can show them too, so they only propose."""

from typing import NamedTuple

import numpy as np

from ..._linalg.dense import energy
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
