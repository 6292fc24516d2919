"""Decide between an ordinary fit and echoes."""

import math
from typing import NamedTuple

from ..._linalg.dense import energy
from ..._noise.spectrum import Noise, white
from ..._types import Complex
from .period import period_of
from .pieces import Estimate, parameters_of
from .signs import Ordinary, has_sharp_late_top, has_spikelets, late_top, refocusing
from .train import denoise_train
from .whole import denoise_echo

_CHANCE = 3.0  # standard errors of the energy of noise
_IN_PHASE = 0.6  # at the top, at least
_CLEAR_GAIN = 0.3  # of what the ordinary fit spends, for a train; for an echo, the share that is out of phase


class Echoes(NamedTuple):
    name: str
    values: Complex
    noise: Noise


def as_echoes(y: Complex, ordinary: Ordinary, variance: float | None, log_odds: float) -> Echoes | None:
    """None if the ordinary fit is as good."""
    fitted, given = ordinary.signal + ordinary.leftover, None if variance is None else white(variance)
    has_failed = energy(ordinary.leftover) >= energy(ordinary.signal)
    pilot = y if has_failed and has_sharp_late_top(y) else fitted  # most of such an echo passed for noise
    top = late_top(pilot)
    period = (top is not None or has_spikelets(ordinary)) and period_of(y, pilot)
    if period and (found := denoise_train(y, pilot, period, given, log_odds)):
        name = f"a train of {round(len(y) / period)} echoes, {period:.4g} points apart"
        margin = _CLEAR_GAIN
    elif top is not None and (in_phase := refocusing(ordinary, pilot, top)) > _IN_PHASE:
        found, name = denoise_echo(y, pilot, given, log_odds), f"a whole echo, with its top at point {top}"
        margin = 1 - in_phase
    else:
        return None
    estimate, noise = found
    spent = parameters_of(len(ordinary.rates), ordinary.leftover, noise.variance)
    kept_noise = len(y) - _CHANCE * math.sqrt(len(y)) - energy(y - fitted) / noise.variance
    spent = max(spent, kept_noise)  # a fit that misjudged the noise keeps much that is too faint to count
    rival = Estimate(fitted, spent).risk(y, noise.variance) - margin * spent
    return Echoes(name, estimate.values, noise) if estimate.risk(y, noise.variance) < rival else None
