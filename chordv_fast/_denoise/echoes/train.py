"""A train of echoes, as a matrix with a row for each. Their shape may change as they decay."""

import math

import numpy as np

from ..._linalg.dense import energy
from ..._linalg.fourier import fast_length_below
from ..._noise.spectrum import Noise, white
from ..._types import Complex
from ..choice import Candidate
from .whole import delayed, denoise_echo, denoise_piece

_MOST_SHAPES = 6
_EDGE_MARGIN = 1.1  # for the largest singular value of noise, which is seldom quite white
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


def period_of(y: Complex, signal: Complex) -> float | None:
    """Return the period in points, if the denoised `signal`'s autocorrelation lapses and comes back."""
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
    """Return the middle of the first valley between echoes, if they are deep."""
    length, width = math.ceil(period), math.ceil(_VALLEY * period)
    powers = np.bincount((np.arange(len(pilot)) % period).astype(int), np.abs(pilot) ** 2, length)
    means = np.convolve(np.append(powers, powers[: width - 1]), np.ones(width) / width, "valid")
    if means.min() > _DEEP * powers.mean():
        return None
    return int(powers.argmax() + period / 2) % length
