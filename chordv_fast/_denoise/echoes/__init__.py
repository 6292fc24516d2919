"""Whole echoes and trains of them, which are no sums of decaying lines.

Cut at its top, an echo is two FIDs, one of them reversed (`whole`). Cut at its valleys, a train is a matrix
of low rank, whose few combinations are whole echoes (`train`). Either is tried only where the ordinary fit
shows its signs, and replaces that fit only if it has the lower risk.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._kind import Kind
from ..._linalg.dense import energy
from ..._types import Complex, Real
from ..choice import Candidate
from ..search import LineFit
from .train import denoise_train, period_of
from .whole import denoise_echo

_EARLIEST_TOP = 8  # points
_LOW_START = 0.35  # of the top's power, over the first quarter of the rise
_BOTH_SIDES = 0.1  # the energy before the top, over that after: a filter's delay that was left in has less
_TOP_RADIUS = 1  # points that count for neither side, so that a glitch has none
_FLANKS = 1e-3  # of the top's power, at least, on either side
CANCELLING = 3.0  # the energy of lines that cancel before the top, over that of their sum,
_UNEXPLAINED = 0.03  # or the share of it that is leftover
_LATE = 0.3  # of the FID: a later echo may have passed for noise instead
_IN_PHASE = 0.6  # of the sum of all frequencies' sizes, at the top
_ABOVE_FLOOR = 5.0  # times the lowest tenth of a spectrum, for a fit that has kept noise
_FEWEST_SPIKELETS = 16.0  # of like strength: multiplets and spinning sidebands beat too, with fewer


def as_echoes(fit: LineFit, lines: Candidate, log_odds: float) -> Iterator[Candidate]:
    """Yield one candidate or none. `lines` is the estimate of that fit."""
    y, pilot, noise = fit.y, lines.values, fit.noise
    top, energies = late_top(pilot), fit.lines.energies(len(y))
    period = (top is not None or has_spikelets(energies)) and period_of(y, pilot)
    if period and (found := denoise_train(y, pilot, period, noise, log_odds)):
        kind = Kind("train", echoes=round(len(y) / period), period=period)
    elif top is not None and is_refocused(pilot, top, energies, fit.residual - fit.removed):
        found, kind = denoise_echo(y, pilot, noise, log_odds), Kind("echo", top=top)
    else:
        return
    # Lines take part of a late echo for noise, so this fit's own residual may show less.
    variance = energy(y - found.values) / max(len(y) - found.freedom, 1)
    yield replace(found, kind=kind, variance=variance if 2 * found.freedom < len(y) else noise.variance)


def late_top(signal: Complex) -> int | None:
    """Return the highest point of a denoised signal, if it rises to it and falls from it."""
    top = int(np.abs(signal).argmax())
    if not _EARLIEST_TOP <= top < len(signal) - _EARLIEST_TOP:
        return None
    powers = np.abs(signal[: 2 * top + 1]) ** 2
    before, after = powers[: top - _TOP_RADIUS].sum(), powers[top + _TOP_RADIUS + 1 :].sum()
    has_flanks = min(before, after) > max(_BOTH_SIDES * max(before, after), _FLANKS * powers[top])
    return top if has_flanks and powers[: top // 4].max() < _LOW_START * powers[top] else None


def is_refocused(signal: Complex, top: int, energies: Real, leftover: Complex) -> bool:
    """Return whether most frequencies are in phase at the top, and the lines there cancel heavily."""
    strain = energies.sum() / CANCELLING + energy(leftover) / _UNEXPLAINED
    if strain < energy(signal) and top < _LATE * len(signal):
        return False
    sizes = np.abs(np.fft.fft(signal))
    above_floor = sizes * (sizes > _ABOVE_FLOOR * np.quantile(sizes, 0.1))
    return bool(abs(signal[top]) > _IN_PHASE * above_floor.mean() > 0)


def has_spikelets(energies: Real) -> bool:
    """Return whether there are as many lines of like energy as the spectrum of a train has."""
    return bool(energies.sum() ** 2 > _FEWEST_SPIKELETS * (energies @ energies))
