"""Offer an echo or a train as a candidate, where the fit of lines shows the signs of one."""

from collections.abc import Iterator
from dataclasses import replace

from ..._kind import Kind
from ..._linalg.dense import energy
from ..choice import Candidate
from ..search import LineFit
from .period import period_of
from .signs import has_spikelets, is_refocused, late_top
from .train import denoise_train
from .whole import denoise_echo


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
