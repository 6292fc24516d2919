"""A train of echoes, as a matrix with a row for each. Their shape may change as they decay."""

import math

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex
from .period import valley_of
from .pieces import Estimate, delayed, denoise_piece
from .whole import denoise_echo

_FEWEST_FOR_A_DECAY = 12  # echoes, along which a shape's size is itself denoised as an FID
_MOST_SHAPES = 6
_EDGE_MARGIN = 1.1  # for the largest singular value of noise, which is seldom quite white


def denoise_train(
    y: Complex, pilot: Complex, period: float, noise: Noise | None, log_odds: float
) -> tuple[Estimate, Noise] | None:
    """`pilot` is a rough estimate, which shows the valleys. None if it has none."""
    valley = valley_of(pilot, period)
    if valley is None:
        return None
    length = math.ceil(period)
    starts = valley + period * np.arange(-1, math.ceil((len(y) - valley) / period))
    places = np.floor(starts).astype(int)[:, None] + np.arange(length)
    fractions, recorded = starts % 1, (places >= 0) & (places < len(y))
    echoes = np.where(recorded, y[places.clip(0, len(y) - 1)], 0)
    is_whole = recorded.all(axis=1)
    matrix = delayed(echoes[is_whole], -fractions[is_whole])

    basis, parameters, noise = echo_shapes(matrix, noise, log_odds)
    if not len(basis):
        return None
    sizes = [_sizes(matrix @ shape.conj(), noise.variance, log_odds) for shape in basis]
    fitted = np.zeros_like(echoes)
    fitted[is_whole] = delayed(np.column_stack([size.values for size in sizes]) @ basis, fractions[is_whole])
    for row in np.flatnonzero(~is_whole & recorded.any(axis=1)):  # an echo that the FID's ends cut short
        part = delayed(basis[0], fractions[row]) * recorded[row]
        fitted[row] = part * np.vdot(part, echoes[row]) / (np.vdot(part, part).real + noise.variance)
    values = np.zeros_like(y)
    values[places[recorded]] = fitted[recorded]
    rest, _ = denoise_piece(y - values, noise, log_odds)  # whatever does not repeat
    spent = parameters + sum(part.parameters for part in (rest, *sizes))
    return Estimate(values + rest.values, spent), noise


def echo_shapes(matrix: Complex, noise: Noise | None, log_odds: float) -> tuple[Complex, float, Noise]:
    """Orthonormal signals that span these echoes, the parameters spent on them, and the noise."""
    profiles, variance = _profiles(matrix, noise)
    noise = noise or white(variance)
    combined = profiles.conj().T @ matrix
    pilot = denoise_piece(combined[0], noise, log_odds)[0].values
    shapes = [denoise_echo(echo, pilot, noise, log_odds)[0] for echo in combined]
    found = np.array([shape.values for shape in shapes])[[shape.parameters > 0 for shape in shapes]]
    return np.linalg.qr(found.T)[0].T, sum(shape.parameters for shape in shapes), noise


def _sizes(measured: Complex, variance: float, log_odds: float) -> Estimate:
    """Of one shape in each echo."""
    candidates = [Estimate(measured, len(measured))]
    if len(measured) >= _FEWEST_FOR_A_DECAY:
        candidates.append(denoise_piece(measured, white(variance), log_odds)[0])
    return min(candidates, key=lambda candidate: candidate.risk(measured, variance))


def _profiles(matrix: Complex, noise: Noise | None) -> tuple[Complex, float]:
    """Orthonormal columns along which the echoes hold signal, and the variance of the rest."""
    count, length = matrix.shape
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)

    def variance_beyond(rank: int) -> float:
        return float((values[rank:] ** 2).sum() / ((count - rank) * (length - rank)))

    rank, edge = 1, _EDGE_MARGIN * (math.sqrt(count) + math.sqrt(length))
    while rank < min(_MOST_SHAPES, len(values) - 2):
        if values[rank] < edge * math.sqrt(noise.variance if noise else variance_beyond(rank + 1)):
            break
        rank += 1
    # A change of shape too slight to stand out still follows the echo's number.
    trend = vectors[:, 0] * np.linspace(-1, 1, count)
    return np.linalg.qr(np.column_stack([vectors[:, :rank], trend]))[0], variance_beyond(rank)
