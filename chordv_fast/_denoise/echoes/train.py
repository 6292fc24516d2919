"""A train of echoes, as a matrix with a row for each. Their shape may change as they decay."""

import math

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex
from ..choice import Candidate
from .period import valley_of
from .whole import delayed, denoise_echo, denoise_piece

_MOST_SHAPES = 6
_EDGE_MARGIN = 1.1  # for the largest singular value of noise, which is seldom quite white


def denoise_train(
    y: Complex, pilot: Complex, period: float, noise: Noise, log_odds: float
) -> Candidate | None:
    """Denoise a train of echoes, or return None if the rough estimate `pilot` shows no valleys."""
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

    basis, freedom = echo_shapes(matrix, noise, log_odds)
    if not len(basis):
        return None
    sizes = [denoise_piece(matrix @ shape.conj(), white(noise.variance), log_odds) for shape in basis]
    fitted = np.zeros_like(echoes)
    fitted[is_whole] = delayed(np.column_stack([size.values for size in sizes]) @ basis, fractions[is_whole])
    for row in np.flatnonzero(~is_whole & recorded.any(axis=1)):  # an echo that the FID's ends cut short
        part = delayed(basis[0], fractions[row]) * recorded[row]
        fitted[row] = part * np.vdot(part, echoes[row]) / (np.vdot(part, part).real + noise.variance)
    values = np.zeros_like(y)
    values[places[recorded]] = fitted[recorded]
    rest = denoise_piece(y - values, noise, log_odds)  # whatever does not repeat
    freedom += sum(part.freedom for part in (rest, *sizes))
    return Candidate(values + rest.values, freedom, noise.variance)


def echo_shapes(matrix: Complex, noise: Noise, log_odds: float) -> tuple[Complex, float]:
    """Return orthonormal signals that span these echoes, and their degrees of freedom."""
    combined = _profiles(matrix, noise.variance).conj().T @ matrix
    pilot = denoise_piece(combined[0], noise, log_odds).values
    shapes = [denoise_echo(echo, pilot, noise, log_odds) for echo in combined]
    found = np.array([shape.values for shape in shapes])[[shape.freedom > 0 for shape in shapes]]
    return np.linalg.qr(found.T)[0].T, sum(shape.freedom for shape in shapes)


def _profiles(matrix: Complex, variance: float) -> Complex:
    """Return orthonormal columns along which the echoes hold signal."""
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    edge = _EDGE_MARGIN * np.sqrt(matrix.shape).sum() * math.sqrt(variance)
    rank = max(min(np.count_nonzero(values > edge), _MOST_SHAPES, len(values) - 2), 1)
    # A change of shape too slight to stand out still follows the echo's number.
    trend = vectors[:, 0] * np.linspace(-1, 1, len(matrix))
    return np.linalg.qr(np.column_stack([vectors[:, :rank], trend]))[0]
