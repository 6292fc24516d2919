"""Denoise the lines' coordinates across the rows: a matrix of rows by lines, in unit noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._kind import Kind
from ..._t1.layout import Layout
from ..._types import Complex
from .low_rank import Estimate, edge, left_singular, shrink, significant_vectors, truncate
from .row_noise import RowNoise

# Neighbouring lines mostly belong to one multiplet, and so vary alike. Shrinkage in windows of these many
# lines gives the least error, and truncation of the whole the least bias; each has its weight.
_WINDOWS = {6: 0.2, 16: 0.2}
_SMOOTH_DEGREE = 7  # polynomials up to this degree follow a decay or a recovery,
_SMOOTH_SHARE = 0.95  # and so hold at least this share of its signal
_TRENDS = 3  # the leading profile, times polynomials of up to this many terms, spans nearby rates
_LINES_FOR_A_ROW = 2  # with more, the rank shows their differences, and trends would mostly add noise
_KEPT_WHOLE = 2.7  # times sqrt(rows x lines): a squared value this far over the edge keeps 95% of its signal
_FLAT = 0.9  # a profile with this much of its energy along a constant needs no second look as one


class Across(NamedTuple):
    kind: Kind
    estimate: Estimate
    strong: Complex  # orthonormal columns along which the estimate is the data, the leading profile first
    fitted: int  # how many of those were taken from the data, and so follow each line's own changes a little
    profiles: list[Complex]  # to which differences between rows may be proportional


def across_rows(coordinates: Complex, row_noise: RowNoise, layout: Layout) -> Across:
    """Return the simplest structure that the coordinates do not contradict."""
    level = row_noise.unmix(1 / row_noise.deviations.reshape(-1, 1).astype(complex))
    level /= np.linalg.norm(level)
    equal = Estimate.nothing(coordinates).restored(level, coordinates)
    if not coordinates.size or not significant_vectors(coordinates - equal.values, 1).size:
        return Across(Kind(across="equal" if coordinates.size else "nothing"), equal, level, 0, [level[:, 0]])

    vectors, values = left_singular(coordinates)
    whole = edge(*coordinates.shape) ** 2 + _KEPT_WHOLE * math.sqrt(coordinates.size)
    strong = vectors[:, : max(np.count_nonzero(values**2 > whole), 1)]
    estimate = low_rank_estimate(coordinates).restored(strong[:, :1], coordinates)
    profiles = [strong[:, 0]]
    if len(layout.shape) > 1 or row_noise.mixings or not is_smooth(coordinates):
        dimensions = 1 if layout.increments is None else 1 + layout.increments.shape[1]
        kind = Kind(across="low rank", dimensions=dimensions, shares_noise=bool(row_noise.mixings))
        return Across(kind, estimate, strong, strong.shape[1], profiles)
    if abs(np.vdot(level, strong[:, 0])) ** 2 < _FLAT:  # a product grows where the rest has faded
        profiles.append(level[:, 0])
    # A low rank pulls a weak line's size and rate towards the others', so each gets its own back.
    estimate = estimate.restored(trends(coordinates), coordinates)
    return Across(Kind(across="smooth"), estimate, strong, strong.shape[1], profiles)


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
    """Return whether the lines change gradually from row to row, as in relaxation or a reaction."""
    rows, count = coordinates.shape
    terms = min(_SMOOTH_DEGREE + 1, (rows + 1) // 2)
    inside = np.linalg.norm(np.linalg.qr(_polynomials(rows, terms))[0].conj().T @ coordinates) ** 2
    outside = np.linalg.norm(coordinates) ** 2 - inside
    chance = (rows - terms) * count
    return bool(outside - chance - 3 * np.sqrt(chance) < (1 - _SMOOTH_SHARE) * (inside - terms * count))


def trends(coordinates: Complex) -> Complex:
    """Return orthonormal profiles that span decays near the leading one; none if there are too many lines."""
    rows, count = coordinates.shape
    if count > _LINES_FOR_A_ROW * rows:
        return coordinates[:, :0]
    polynomials = _polynomials(rows, min(_TRENDS, rows))
    smooth = np.linalg.qr(_polynomials(rows, min(_SMOOTH_DEGREE + 1, rows)))[0]
    profile = smooth @ np.linalg.svd(smooth.conj().T @ coordinates, full_matrices=False)[0][:, :1]
    # Where the profile has faded, slower lines have not: the last vector serves them.
    return np.linalg.qr(np.hstack([profile * polynomials, polynomials[:, :1]]))[0]
