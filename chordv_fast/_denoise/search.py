"""Find the lines of one FID: first poles, then rounds of refit and search until nothing changes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _noise
from .._kernels.bands import BAND
from .._kernels.dense import energy, svd
from .._kernels.matched import scan, separate
from .._kernels.patches import blank_glitches
from .._kernels.pricing import WIDTH_STEP, Prices
from .._types import Complex, Index, Real
from .crew import SHORTEST_SHARED, Crew
from .fit import Fit
from .poles import find_poles

_MOST_LINES = 4096
_MOST_GLITCHES = 6
_ROUNDS = 24
_WORTH_PROPOSING = 0.6  # of the price: neighbouring lines hide part of a new line's gain


@dataclass(frozen=True)
class Search:
    fit: Fit
    noise: _noise.Noise
    noise_table: Real
    rounds: int
    converged: bool


def find_lines(y: Complex, given: _noise.Noise | None, crew: Crew) -> Search:
    """A misfit that dwarfs the noise is priced as noise, so that strong lines settle before weak ones."""
    n, most = len(y), min(len(y) // 3, _MOST_LINES)
    noise = given or _first_noise(y)
    table = noise.table(n)
    y, glitches = _without_glitches(y, noise)
    rates = find_poles(y, (table, np.empty(0), n), crew)
    fit = Fit(y, rates[:: 1 + len(rates) // (_MOST_LINES + 1)], _ridge(noise, 0.0))
    if misfit := _misfit(fit, noise, np.inf):
        fit.ridge = _ridge(noise, misfit)
        fit.restart(fit.rates)
    raised, proposals, tried = table + 3 * misfit, rates[:0], dict[complex, float]()
    for rounds in range(1, _ROUNDS + 1):
        before, count = energy(fit.residual), len(fit.rates)
        fit.sweep(fit.prices(raised), proposals, most, crew)
        if len(glitches):  # missing points take the lines' values
            y[glitches] -= fit.residual[glitches]
            fit.residual[glitches] = 0
        gain = before - energy(fit.residual)
        if rounds > 1 and not misfit and count <= len(fit.rates) and gain <= table.min() * (1 + 0.05 * count):
            return Search(fit, noise, table, rounds, True)
        noise = given or _noise.from_residual(fit.residual, fit.rates)
        table, misfit = noise.table(n), misfit and _misfit(fit, noise, misfit / 8)
        raised, fit.ridge = table + 3 * misfit, _ridge(noise, misfit)
        found, merits = _propose(fit.residual, fit.prices(raised), crew)
        offers = zip(found.tolist(), merits.tolist(), strict=True)
        fresh = {rate: merit for rate, merit in offers if merit > 1.2 * tried.get(rate, 0)}
        tried.update(fresh)
        proposals = np.array(list(fresh), complex)
    return Search(fit, noise, table, _ROUNDS, False)


def _propose(residual: Complex, prices: Prices, crew: Crew) -> tuple[Complex, Real]:
    """The narrowest filter costs as much as all the others, so it is a task of its own."""
    n, task = len(residual), partial(scan, residual, prices, _WORTH_PROPOSING)
    if n < SHORTEST_SHARED:
        return separate(*task(1 / n, WIDTH_STEP), n)
    found = crew.map(lambda decays: task(*decays), [(1 / n, 2 / n), (WIDTH_STEP / n, WIDTH_STEP)])
    rates, merits = map(np.concatenate, zip(*found, strict=True))
    return separate(rates, merits, n)


def _first_noise(y: Complex) -> _noise.Noise:
    """Lines fill the whole spectrum of a short tail, but leave the smaller singular values to the noise."""
    n = len(y)
    if n > BAND:
        return _noise.from_tail(y)
    values = svd(y[np.add.outer(np.arange(n // 2 + 1), np.arange(n - n // 2))])[1]
    return _noise.white(values[2 * len(values) // 3] ** 2 / (0.2 * n))


def _without_glitches(y: Complex, noise: _noise.Noise) -> tuple[Complex, Index]:
    """Hundreds of lines could mimic one glitch, so it is treated as missing. Many glitches are echoes."""
    blanked = y.copy()
    if 0 < blank_glitches(blanked, 100 * noise.variance) <= _MOST_GLITCHES:
        return blanked, np.flatnonzero(blanked != y)
    return y, np.empty(0, np.int64)


def _misfit(fit: Fit, noise: _noise.Noise, most: float) -> float:
    """The residual's mean power, up to `most`, or 0 once that is comparable with the noise."""
    power = min(energy(fit.residual) / len(fit.y), most)
    return power if power > 4 * max(noise.variance, _noise.FLOOR) else 0.0


def _ridge(noise: _noise.Noise, misfit: float) -> float:
    """Says that no amplitude is much over twice the FID's peak."""
    return max(noise.variance, misfit, _noise.FLOOR) / 4
