"""One shift of frequency for each row, where the field drifts or differs between voxels.

Each row is matched to a template that the rows make together, at a range of shifts. The template is then made
again from the aligned rows. The shifts are kept only if they lower the rank by more than they cost.
"""

import numpy as np
from scipy import fft

from ..._linalg.vandermonde import fill_powers
from ..._types import Complex, Index, Real
from .low_rank import EDGE_MARGIN, edge, left_singular, penalised_gain, strongest_bins

_ROUNDS = 3  # the template sharpens as the rows come into line
_SETTLED = 0.3  # noise variances a row: a round that changes the gain by less was the last
_FURTHEST = 0.03  # cycles per sample: a larger shift would lay one line on another
SHIFT_COST = 1.5  # in noise variances: a real parameter absorbs a half, and more when it is searched for
_COST_IN_AN_IMAGE = 0.5  # where the field surely differs, and a low rank would blur that
_HOPELESS = 0.9  # shifts that keep less of what the rows had in common are wrong
_ONE_SPECTRUM = 0.8  # of the signal lies along one vector
_CLEAR = 20.0  # noise variances: a row that matches the template this well needs no prior
_SIGNAL_BIN = 1.5  # noise variances, which are taken from each bin of the template
_LIVE = 0.995  # of the template's energy lies in the points that are used
_BLOCK = 2**17  # bins, which stay in cache


def shifted(rows: Complex, shifts: Real) -> Complex:
    """Return each row moved up by its angle per sample."""
    turns = np.zeros(rows.shape, complex)
    fill_powers(shifts.astype(complex) * 1j, 1, turns)
    turns *= rows
    return turns


def find_shifts(rows: Complex, is_t1: bool = False, is_image: bool = False) -> Real | None:
    """Return the rows' shifts, if they pay. As t1 can pass for drift, its rows must become one spectrum."""
    bins = strongest_bins(rows)
    values = left_singular(bins, 0)[1]
    if np.count_nonzero(values > edge(*bins.shape) + EDGE_MARGIN) < 2:
        return None
    template = rows[np.argmax(np.linalg.norm(bins, axis=1))]  # a mean of shifted rows would be blurred
    unshifted = gain = penalised_gain(values, bins.shape)
    for _ in range(_ROUNDS):
        shifts = _best_shifts(rows, template)
        aligned = shifted(rows, -shifts)
        vectors, values = left_singular(strongest_bins(aligned), 1)
        gain, last_gain = penalised_gain(values, bins.shape), gain
        if gain < _HOPELESS * unshifted or (is_t1 and values[0] ** 2 < _ONE_SPECTRUM * gain):
            return None
        if abs(gain - last_gain) < _SETTLED * len(rows):
            break
        template = vectors[:, 0].conj() @ aligned
    return shifts if gain - (_COST_IN_AN_IMAGE if is_image else SHIFT_COST) * len(rows) > unshifted else None


def _best_shifts(rows: Complex, template: Complex) -> Real:
    """Return the shifts' posterior means under a prior from the other rows, which steadies a weak row."""
    n = len(template)
    spectrum = np.fft.fft(template, 2 * n, norm="ortho")
    spectrum *= np.maximum(1 - _SIGNAL_BIN / (np.abs(spectrum) ** 2 + 1e-300), 0)
    template = np.fft.ifft(spectrum, norm="ortho")[:n]
    powers = np.cumsum(np.abs(template) ** 2)
    if not powers[-1]:
        return np.zeros(len(rows))
    live = max(int(np.searchsorted(powers, _LIVE * powers[-1])), 8)
    template = template[:live] / np.sqrt(powers[-1])
    size = 1 << (2 * live).bit_length()
    steps = np.arange(-int(_FURTHEST * size) - 2, int(_FURTHEST * size) + 3)
    blocks = np.array_split(rows[:, :live], 1 + len(rows) * size // _BLOCK)
    products = ((block * template.conj()).astype(np.complex64) for block in blocks)
    gains = np.abs(np.vstack([fft.fft(block, size)[:, steps] for block in products], dtype=complex)) ** 2
    return _peak_positions(gains, steps) * 2 * np.pi / size


def _peak_positions(gains: Real, steps: Index) -> Real:
    """Return the position of each row's maximum, from log likelihoods `gains` on a grid of `steps`."""
    tops = np.clip(gains.argmax(axis=1), 1, len(steps) - 2)
    before, top, after = (np.sqrt(gains[np.arange(len(gains)), tops + side]) for side in (-1, 0, 1))
    peaks = steps[tops] + np.clip((after - before) / (2 * (2 * top - before - after) + 1e-300), -1, 1)
    clear = top**2 > _CLEAR
    if not clear.any():
        return np.zeros(len(gains))
    prior = (steps - peaks[clear].mean()) ** 2 / (2 * peaks[clear].var() + 1)
    weights = np.exp(gains - prior - (gains - prior).max(axis=1, keepdims=True))
    return np.where(clear, peaks, weights @ steps / weights.sum(axis=1))
