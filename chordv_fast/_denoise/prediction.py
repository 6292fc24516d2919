"""A first guess at missing points, by linear prediction from their surroundings.

It is the least-squares interpolation of Janssen, Veldhuis and Vries (IEEE Trans. ASSP 34, 317, 1986), with a
forward and a backward filter, since an FID decays. Where too few runs of points are intact, or many rows
lack the same points, they are completed to a low rank. The fit to the lines then improves on either.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from .._linalg.dense import energy
from .._noise.spikes import without_cusps
from .._types import FIRST_POINTS, NO_POINTS, Complex, Index

_BLOCK = 512  # points whose missing ones are guessed together, from as many on either side
_HIGHEST_ORDER = 96
_EARLY_BLOCKS = 16  # in which signal may be strong enough to hide a spike
_RIDGE = 1e-13  # of their trace, which keeps the normal equations solvable
_AROUND, _EXPLAINED = 16, 0.85  # within so many points, a spike explains this share of the errors' power
_CUSP = 0.5  # of an echo's sharp top: prediction has missed a third of its size,
_CUSP_PHASE = 0.1  # but not its phase, by this many radians
_ABOUT_A_TOP = 24  # points on either side, which are all lower
_OVER_NOISE = 20.0  # times the share that is unknown
_MOST_ROWS = 8  # that give the weights
_MOST_ROUNDS, _FALL = 40, 2.5  # of reweighting, and the factor by which each lowers the smoothing
_EQUATIONS = 3  # for each coefficient of a filter, at least


def predicted(y: Complex, missing: Index) -> Complex:
    """Return a copy of one FID or of many rows, with guesses at the `missing` points, whatever they held."""
    filled, is_missing = y.copy(), np.zeros(y.shape[-1], bool)
    filled[..., missing], is_missing[missing] = 0, True
    for block in np.unique(missing // _BLOCK).tolist():
        part = slice(max(block - 1, 0) * _BLOCK, (block + 2) * _BLOCK)
        guesses = _interpolated(filled[..., part], is_missing[part])
        own = missing[missing // _BLOCK == block]
        filled[..., own] = guesses[..., own - part.start]
    return filled


def _interpolated(y: Complex, is_missing: np.ndarray) -> Complex:
    order = highest = min(_HIGHEST_ORDER, len(is_missing) // (_EQUATIONS + 1))
    while order and np.count_nonzero(_is_intact(is_missing, order)) < _EQUATIONS * order:
        order = order * 3 // 4
    y, unknown = np.where(is_missing, 0, y), np.flatnonzero(is_missing)
    if y.ndim > 1 or order <= highest // 2:
        return _completed(np.atleast_2d(y), unknown, highest + 1).reshape(y.shape)
    frames, is_intact = sliding_window_view(y, order + 1), _is_intact(is_missing, order)
    intact, lags = frames[is_intact], unknown - np.flatnonzero(~is_intact)[:, None]
    forward = np.append(linalg.lstsq(intact[:, :-1], intact[:, -1], lapack_driver="gelsy")[0], -1)
    backward = np.append(-1, linalg.lstsq(intact[:, 1:], intact[:, 0], lapack_driver="gelsy")[0])
    reaches = (lags >= 0) & (lags <= order)
    system = np.vstack([taps[lags.clip(0, order)] * reaches for taps in (forward, backward)])
    errors = np.concatenate([frames[~is_intact] @ taps for taps in (forward, backward)])
    y[unknown] = linalg.lstsq(system, -errors, lapack_driver="gelsy")[0]
    return y


def _completed(rows: Complex, unknown: Index, width: int) -> Complex:
    """Return the rows with the unknown points that give their Hankel matrices the lowest rank.

    This is iteratively reweighted least squares (Mohan and Fazel, JMLR 13, 3441, 2012). It needs no intact
    run.
    """
    n, sample = rows.shape[1], slice(None, None, 1 + len(rows) // _MOST_ROWS)
    # The weights of a pair of points are summed over the frames that hold both, which is along a diagonal.
    others = unknown[:, None] + np.arange(1 - width, width)
    lags, is_inside = np.arange(2 * width - 1), (others >= 0) & (others < n)
    first, last = np.maximum(unknown - (n - width), 0)[:, None], np.minimum(unknown, width - 1)[:, None]
    places, smoothing = np.nonzero(is_inside), np.inf
    for _ in range(_MOST_ROUNDS):
        squares, vectors = np.linalg.eigh(lagged_products(rows[sample], width))
        # With many unknowns, a smoothing under the noise would let them cancel it in part of the spectrum.
        least = max(squares[width // 4] / 4, _OVER_NOISE * len(unknown) / n * squares[width // 2])
        least += _RIDGE * squares[-1] + 1e-300
        smoothing = max(min(smoothing, squares[-1]) / _FALL, least)
        inverse = vectors / (squares.clip(0) + smoothing) @ vectors.conj().T
        weights = np.pad(inverse.conj(), [(0, 0), (width - 1, width - 1)])
        across = np.arange(width)[:, None]
        sums = np.cumsum(np.vstack([0 * lags, weights[across, across + lags]]), axis=0)
        form = np.zeros((len(unknown), n), complex)
        form[places[0], others[places]] = (sums[last + 1, lags] - sums[first, lags])[places]
        steps = np.linalg.solve(form[:, unknown], form @ rows.T).T
        rows[:, unknown] -= steps
        if (change := np.linalg.norm(steps[sample]) ** 2 * width) < least:
            if smoothing == least:
                break
            smoothing = min(smoothing, _FALL * _FALL * change)
    return rows


def lagged_products(rows: Complex, width: int) -> Complex:
    """Return the Gram matrix of all runs of `width` points."""
    frames = sliding_window_view(rows, width, axis=1).reshape(-1, width)
    upper = linalg.blas.zherk(1.0, frames.T).conj()
    return upper + np.triu(upper, 1).conj().T


def backward_filter(rows: Complex, order: int) -> Complex:
    """Return the taps that give the error of predicting a point from those after it."""
    products = lagged_products(rows, order + 1)
    ridge = (_RIDGE * products.trace().real + 1e-300) * np.eye(order)
    return np.append(1, -np.linalg.solve(products[1:, 1:] + ridge, products[1:, 0]))


def _is_intact(is_missing: np.ndarray, order: int) -> np.ndarray:
    """Return, for each run of order + 1 points, whether none is missing."""
    counts = np.append(0, np.cumsum(is_missing))
    return counts[order + 1 :] == counts[: -order - 1]


def spike_by_prediction(y: Complex, level: float) -> Index:
    """Return the early point that those after it predict worst, if it is a spike.

    Its error must have `level` times the mean power. The errors about it must be the filter's response to one
    point, which those of an echo's top or of a signal's onset are not.
    """
    if len(y) < 2 * FIRST_POINTS:
        return NO_POINTS
    taps = backward_filter(y[None, : 2 * _BLOCK], min(_HIGHEST_ORDER, len(y) // (2 * _EQUATIONS)))
    errors = np.convolve(y[: _EARLY_BLOCKS * _BLOCK], taps[::-1], "valid")
    powers = np.abs(errors) ** 2
    point = FIRST_POINTS + int(powers[FIRST_POINTS:].argmax())
    reach = min(_AROUND, len(taps) - 1, point - FIRST_POINTS // 2)
    response = taps[reach::-1]
    explained = abs(np.vdot(response, errors[point - reach : point + 1])) ** 2 / energy(response.copy())
    is_lone = explained > _EXPLAINED * powers[point - reach : point + _AROUND].sum()
    return np.array([point]) if is_lone and powers[point] > level * powers.mean() else NO_POINTS


def confirmed_spikes(found: Index, y: Complex, residual: Complex) -> Index:
    """Return those of the points at which the data are at fault, and not the fit that left this residual.

    Prediction must miss the point by at least half as much as the fit does. Both also miss the sharp top of
    an echo, but prediction gets most of that. It cannot judge the last points, which have nothing after them.
    """
    if not len(found) or not len(found := without_cusps(found[found < len(y) - FIRST_POINTS], y)):
        return found
    guesses = predicted(y, found)
    sizes = np.pad(np.abs(guesses), _ABOUT_A_TOP)
    highest = sliding_window_view(sizes, 2 * _ABOUT_A_TOP + 1)[found].argmax(axis=1) - _ABOUT_A_TOP
    ratios = y[found] / np.where(guesses[found] == 0, np.inf, guesses[found])
    is_predicted = (np.abs(ratios - 1) < _CUSP) & (np.abs(np.angle(ratios)) < _CUSP_PHASE)
    is_missed = 2 * np.abs(y[found] - guesses[found]) > np.abs(residual[found])
    found = found[is_missed & ~(is_predicted & (np.abs(highest) <= 1))]
    return found[np.array([_is_mended(y, guesses, point) for point in found.tolist()], bool)]


def _is_mended(y: Complex, guesses: Complex, point: int) -> bool:
    """Return whether the guess ends the errors of prediction about a point. At a signal's onset none can."""
    first = max(point - _BLOCK, 0)
    y, guesses, point = y[first : point + _BLOCK], guesses[first : point + _BLOCK], point - first
    taps = backward_filter(guesses[None], min(_HIGHEST_ORDER, len(y) // (2 * _EQUATIONS), len(y) - 1 - point))
    before, after = (np.abs(np.convolve(signal, taps[::-1], "valid")) ** 2 for signal in (y, guesses))
    near = slice(max(point - _AROUND, min(point, FIRST_POINTS)), point + _AROUND)
    return bool((after[near] - 2 * after.mean()).sum() < (1 - _EXPLAINED) * before[near].sum())
