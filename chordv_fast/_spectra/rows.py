"""The phase of each row of a series, against the others.

Rows are compared by the phases of their peaks' tops, which do not change when a line moves. Squared, those
give a row's phase whatever their signs. The phase of a relaxation or diffusion series drifts smoothly, which
carries it through rows that are near their null. That of coils and voxels does not, and they are upright.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._types import Complex, Real
from .tops import AXIS, BINS, away_from_solvent, cubes, gate, pooling, top_window

_DEGREE = 3  # of the drift
_OFF_THE_DRIFT = 4.0  # standard errors, by which a row must miss the drift to get a phase of its own
_ERRATIC = 0.3  # radians: rows that miss it by more, on the whole, follow no drift
_LEAST_ERROR = 0.01  # radians, which the shapes of lines cause at any SNR
_SLIGHT_BEND = 0.03  # radians: a drift that bends less may show only changing shapes, and counts as straight
_MOVED = 4.0  # widths of a signal, over which it is sought in each row
_CLEAR = 0.2  # of the strongest row: the sign of a weaker one says nothing about the kind of series
_FAINTEST = 0.03  # of the tallest signal: lower ones may be its ripples


class RowPhases(NamedTuple):
    """By row."""

    angles: Real  # by which it is ahead of the strongest,
    errors: Real
    sizes: Real  # and its signed size once it is turned back


def find_row_phases(
    fids: Complex, sigma: Real, weights: Real, shape: tuple[int, ...], lifetime: float, reach: float
) -> RowPhases:
    """Compare denoised rows. Those with the larger `weights` say where the signals are."""
    if len(fids) == 1:
        return RowPhases(np.zeros(1), np.zeros(1), np.ones(1))
    window, pool = top_window(fids.shape[1], lifetime), pooling(lifetime, _MOVED)
    turned, sizes = cubes(fids, window)
    mean = weights @ sizes * away_from_solvent(AXIS, reach) ** 3
    totals, pooled = pool @ mean, turned.real @ pool + 1j * (turned.imag @ pool)
    counts = mean / (totals + _FAINTEST**3 * totals.max() + 1e-200)  # these sum to 1 over each signal
    tops = pooled / (np.abs(pooled) ** (2 / 3) + 1e-200) / np.cbrt(min(BINS / lifetime, 1))
    pattern = tops[np.argmax(weights * (np.abs(tops) ** 2 @ counts))]
    for _ in range(3):  # the power method, towards what the rows have in common
        pattern = (weights * (tops @ (counts * pattern.conj())).conj()) @ tops
        pattern /= np.sqrt(counts @ np.abs(pattern) ** 2) + 1e-200
    tops *= np.exp(-1j * np.angle(pattern))
    squares, along = tops**2 @ counts, tops @ (counts * np.abs(pattern))
    angles = np.angle(squares) / 2
    noise = 2 * sigma * np.linalg.norm(window) / np.sqrt(np.abs(squares) + 1e-200)
    errors = np.hypot(noise, _scatter(tops, counts, angles)).clip(1e-9, 1.0)

    precisions = 1 / np.hypot(errors, _LEAST_ERROR)
    drift = _drift(angles, precisions)
    misses = np.angle(np.exp(2j * (angles - drift))) / 2
    beyond_noise = np.maximum(misses**2 - (2 * errors) ** 2, 0)
    if len(shape) > 1 or np.average(beyond_noise, weights=weights * np.abs(squares) + 1e-200) > _ERRATIC**2:
        angles, errors = _with_neighbours(np.angle(along).reshape(shape), errors.reshape(shape))
    else:
        is_own = gate(np.abs(misses) * precisions, _OFF_THE_DRIFT, 4) * gate(_ERRATIC, np.abs(misses), 8)
        rows = np.arange(len(drift))
        bend = drift - np.polyval(np.polyfit(rows, drift, 1), rows)
        ignored = bend * gate(_SLIGHT_BEND, bend.std(), 4)
        angles = drift - ignored + misses * is_own
        errors = np.hypot(np.minimum(errors, np.median(errors)), ignored)
    sizes = (along * np.exp(-1j * angles)).real
    strongest = np.argmax(weights * np.abs(sizes))
    return RowPhases(angles - angles[strongest], errors, sizes / (sizes[strongest] or 1))


def upright_sign(sizes: Real, delays: Real | None) -> float:
    """Return the sign of the rows whose signals are positive. A series that changes it once is a recovery."""
    clear = np.flatnonzero(np.abs(sizes) >= _CLEAR * np.abs(sizes).max())
    if delays is not None and len(delays) == len(sizes):
        return float(np.sign(sizes[clear[np.argmax(delays[clear])]]) or 1)
    return float(np.sign(sizes[clear[-1]])) if np.count_nonzero(np.diff(np.sign(sizes[clear]))) == 1 else 1.0


def _drift(angles: Real, precisions: Real) -> Real:
    """Fit a polynomial to angles that are known modulo pi, unwrapped over the rows that know theirs."""
    rows = np.linspace(-1, 1, len(angles))
    known = precisions >= min(2 / _ERRATIC, np.median(precisions))
    basis = legendre.legvander(rows, min(_DEGREE, max(int(known.sum()) // 3, 1)))
    drift = np.interp(rows, rows[known], np.unwrap(angles[known], period=np.pi))
    for _ in range(2):
        nearest = drift + np.angle(np.exp(2j * (angles - drift))) / 2
        drift = basis @ np.linalg.lstsq(basis * precisions[:, None], nearest * precisions)[0]
    return drift


def _scatter(tops: Complex, counts: Real, angles: Real) -> Real:
    """Return each angle's error by how its signals disagree, which is what limits it at high SNR."""
    misses, powers = np.angle((tops * np.exp(-1j * angles)[:, None]) ** 2) / 2, np.abs(tops) + 1e-100
    shares = powers / (powers @ counts + 1e-200)[:, None]
    concentration = np.minimum(shares**2 @ counts, 0.5)
    return np.sqrt((shares * misses**2) @ counts * concentration / (1 - concentration))


def _with_neighbours(angles: Real, errors: Real) -> tuple[Real, Real]:
    """Draw each angle towards its neighbours', as far as neighbours agree on the whole."""
    own = np.exp(1j * angles) / errors**2
    around = own
    for axis in range(own.ndim):
        widths = [(1, 1) if other == axis else (0, 0) for other in range(own.ndim)]
        padded = np.moveaxis(np.pad(around, widths), axis, 0)
        around = np.moveaxis(padded[:-2] + padded[1:-1] + padded[2:], 0, axis)
    around = around - own
    variances = 1 / (np.abs(around) + 1e-9)
    expected = errors**2 + variances
    excess = np.angle(own * around.conj()) ** 2 - expected
    spread = max(np.average(excess, weights=(expected + _ERRATIC**2) ** -2), _LEAST_ERROR**2)
    both = own + np.exp(1j * np.angle(around)) / (variances + spread)
    return np.angle(both).ravel(), np.minimum(np.abs(both) ** -0.5, errors).ravel()
