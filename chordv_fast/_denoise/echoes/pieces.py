"""Denoise a piece of an echo as an FID, and count what that spends."""

from typing import NamedTuple

import numpy as np

from ..._linalg.dense import energy
from ..._noise.spectrum import Noise
from ..._types import Complex
from ..leftover import noise_only
from ..occupied import cells_above
from ..search import Search
from ..workers import Workers

_LINE_PARAMETERS = 2.5  # complex: an amplitude, a rate, and something for the search
_SHORTEST = 8  # points


class Estimate(NamedTuple):
    values: Complex
    parameters: float  # complex degrees of freedom

    def risk(self, y: Complex, variance: float) -> float:
        """Mallows's Cp, in noise variances."""
        return energy(y - self.values) / variance + 2 * self.parameters


def parameters_of(lines: int, leftover: Complex, variance: float) -> float:
    return _LINE_PARAMETERS * lines + (cells_above(leftover, variance) if leftover.any() else 0)


def denoise_piece(y: Complex, noise: Noise | None, log_odds: float) -> tuple[Estimate, Noise]:
    """With the noise, which is estimated if it is None."""
    peak = float(np.abs(y).max()) or 1.0
    if noise is not None and len(y) < _SHORTEST:
        return Estimate(y, len(y)), noise
    search = Search(
        np.ascontiguousarray(y[None] / peak), noise and noise.scaled(peak**-2), log_odds, Workers()
    )
    residual = search.run().fit.residual[0]
    removed = noise_only(residual, search.noise_table)
    spent = parameters_of(len(search.fit.rates), residual - removed, search.noise.variance)
    return Estimate(y - removed * peak, min(spent, len(y))), search.noise.scaled(peak**2)


def delayed(signals: Complex, points: float | Complex) -> Complex:
    """By a fraction of a point, around the ends, which leaves the noise as it is."""
    turns = np.exp(-2j * np.pi * np.multiply.outer(points, np.fft.fftfreq(signals.shape[-1])))
    return np.fft.ifft(np.fft.fft(signals) * turns)
