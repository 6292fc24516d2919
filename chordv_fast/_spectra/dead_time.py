"""The points that the dead time lost, by backward linear prediction."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve

from .._t1.layout import sampled
from .._types import Complex, Index, Real
from .transform import from_time_zero

_ORDER = 96
_CHECKS = 8  # known points that are predicted from as far away, to measure the error
_ROUNDING = 1e-9  # of the mean power: the least ridge


def lost_points(fids: Complex, sigma: float, numbers: Index, delay: float) -> tuple[Complex, Real]:
    """Return what the points with these numbers lack from time zero on, and the variance of that."""
    count, order = max(math.ceil(delay - 0.5), 0), min(_ORDER, fids.shape[1] // 4)
    lost, variances = np.zeros((len(fids), len(numbers)), complex), np.zeros(len(numbers))
    if not count or fids.shape[1] < order + count + _CHECKS:
        return lost, variances + 1e100 * (numbers < 0) * bool(count)
    learners = sampled(fids)
    windows = sliding_window_view(learners, order + 1, axis=1).reshape(-1, order + 1)
    products = windows.conj().T @ windows
    ridge = _ROUNDING * products.trace().real / order + 2 * sigma**2 * len(windows) + 1e-200
    predictor = solve(products[1:, 1:] + ridge * np.eye(order), products[1:, 0], assume_a="pos")
    starts = np.append(0, count + np.arange(_CHECKS))
    runs = sliding_window_view(fids, order, axis=1)[:, starts]
    for step in range(1, count + 1):
        runs = np.concatenate([(runs @ predictor)[..., None], runs[..., :-1]], axis=-1)
        place = -step - int(numbers[0])
        misses = np.abs(runs[:, 1:, 0] - fids[:, starts[1:] - step]) ** 2
        lost[:, place], variances[place] = runs[:, 0, 0], misses.mean()
    weights = from_time_zero(numbers + delay)
    lost *= weights
    return lost, variances * weights**2
