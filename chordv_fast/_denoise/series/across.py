"""Denoise the lines' coordinates across the rows: a matrix of rows by lines, in unit noise."""

import numpy as np
from numpy.polynomial import legendre

from ..._types import Complex
from .low_rank import Estimate, shrink, truncate

# Neighbouring lines mostly belong to one multiplet, and so vary alike. Shrinkage in windows of these many
# lines gives the least error, and truncation of the whole the least bias; each has its weight.
_WINDOWS = {6: 0.15, 16: 0.15}
_SMOOTH_DEGREE = 7  # polynomials up to this degree follow a decay or a recovery,
_SMOOTH_SHARE = 0.95  # and so hold at least this share of its signal
_TRENDS = 3  # the leading profile, times polynomials of up to this many terms, spans nearby rates
_LINES_FOR_A_ROW = 2  # with more, the rank shows their differences, and trends would mostly add noise


def low_rank_estimate(coordinates: Complex) -> Estimate:
    whole, weight = truncate(coordinates), 1 - sum(_WINDOWS.values())
    values, leverage = weight * whole.values, weight * whole.leverage
    for width, weight in _WINDOWS.items():
        local = _in_windows(coordinates, width)
        values, leverage = values + weight * local.values, leverage + weight * local.leverage
    return Estimate(values, leverage)


def _in_windows(coordinates: Complex, width: int) -> Estimate:
    count = coordinates.shape[1]
    if count <= width:
        return shrink(coordinates)
    starts = sorted({*range(0, count - width, width // 3), count - width})
    windows = shrink(np.array([coordinates[:, start : start + width] for start in starts]))
    values, leverage, covers = np.zeros_like(coordinates), np.zeros(coordinates.shape), np.zeros(count)
    for start, window_values, window_leverage in zip(starts, *windows, strict=True):
        values[:, start : start + width] += window_values
        leverage[:, start : start + width] += window_leverage
        covers[start : start + width] += 1
    return Estimate(values / covers, leverage / covers)


def _polynomials(rows: int, terms: int) -> Complex:
    return legendre.legvander(np.linspace(-1, 1, rows), terms - 1).astype(complex)


def is_smooth(coordinates: Complex) -> bool:
    """Whether the lines change gradually from row to row, as in relaxation, diffusion or a reaction."""
    rows, count = coordinates.shape
    terms = min(_SMOOTH_DEGREE + 1, (rows + 1) // 2)
    inside = np.linalg.norm(np.linalg.qr(_polynomials(rows, terms))[0].conj().T @ coordinates) ** 2
    outside = np.linalg.norm(coordinates) ** 2 - inside
    chance = (rows - terms) * count
    return bool(outside - chance - 3 * np.sqrt(chance) < (1 - _SMOOTH_SHARE) * (inside - terms * count))


def trends(coordinates: Complex) -> Complex:
    """Orthonormal profiles that span decays near the leading one; none if there are too many lines."""
    rows, count = coordinates.shape
    if count > _LINES_FOR_A_ROW * rows:
        return coordinates[:, :0]
    polynomials = _polynomials(rows, min(_TRENDS, rows))
    smooth = np.linalg.qr(_polynomials(rows, min(_SMOOTH_DEGREE + 1, rows)))[0]
    profile = smooth @ np.linalg.svd(smooth.conj().T @ coordinates, full_matrices=False)[0][:, :1]
    # Where the profile has faded, slower lines have not: the last vector serves them.
    return np.linalg.qr(np.hstack([profile * polynomials, polynomials[:, :1]]))[0]


def with_own_trends(coordinates: Complex, estimate: Estimate) -> Estimate:
    """Give each line back its own size and rate. A low rank pulls a weak line's towards the others'."""
    profiles = trends(coordinates)
    restored = profiles @ (profiles.conj().T @ (coordinates - estimate.values))
    share = (np.abs(profiles) ** 2).sum(axis=1, keepdims=True)
    return Estimate(estimate.values + restored, np.maximum(share, estimate.leverage))
