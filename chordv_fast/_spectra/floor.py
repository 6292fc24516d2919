"""The baseline of signals that merge into a broad background, as they do in vivo.

Such a background cannot be told from a curved baseline. So lost points are predicted, and the only other
fault allowed is a level, which a wrong first point gives. It is laid under the signals by quantile
regression, which is convex, and so has one answer.
"""

import numpy as np

from .._types import Complex
from .baseline import Baseline, coarse_spectra, curves, point_numbers, real_shapes
from .dead_time import lost_points
from .tails import Tails
from .tops import AXIS, BINS, gate
from .transform import Phases, smoothed, transform

_ROUNDS = 30
_BELOW = 0.15  # of the bins lie under the floor by more than their noise
_FILTER_EDGE = 0.42  # cycles per sample
_ROUGHNESS = 0.1  # of the signals' mean height: smaller ripples count as noise
_DOUBT = 0.3  # of the spectrum's rise over the floor, where it is free of signal


def fit_floor(fids: Complex, sigma: float, tails: Tails, phases: Phases) -> Baseline:
    """Return the floor under the first points of rows that have the same phases."""
    numbers = point_numbers(phases.delay, fids.shape[1])
    lost, variances = lost_points(fids, sigma, numbers, phases.delay)
    lost *= np.exp(1j * phases.zero)
    impulses = transform(np.eye(len(numbers)), BINS, numbers[0]) * Phases(0.0, phases.slope).factors(AXIS)
    spectra = (coarse_spectra(fids, phases, tails.window) + lost @ impulses).real
    near = smoothed(tails.envelope, 16)
    scale = np.hypot(sigma * np.sqrt(BINS / 4), _ROUGHNESS * near.mean()) + 1e-100
    free = gate(_FILTER_EDGE, np.abs(AXIS), 32) * gate(near.mean() + scale, near, 2)
    free /= free.sum()
    levels, sign = spectra @ free, np.sign(spectra @ tails.envelope)
    for _ in range(_ROUNDS):  # the loss is quadratic within the noise, and then steeper below than above
        heights = (spectra - levels[:, None]) * sign[:, None] / scale
        levels += np.clip(heights, -1.5 * (1 - _BELOW) / _BELOW, 1.5) @ free * sign * scale
    rises = np.abs(heights) @ free * scale
    faults = np.pad(-lost, [(0, 0), (0, fids.shape[1] - numbers[-1] - 1)])
    level = np.outer(levels, np.arange(len(curves(1))) == 0)
    errors = np.sqrt(np.minimum(variances, np.mean(np.abs(fids[:, :4]) ** 2)))[:, None]
    doubts = np.vstack([real_shapes(errors * impulses), np.full(BINS, _DOUBT * rises.mean())])
    return Baseline(faults, int(numbers[0]), np.zeros_like(fids), level, doubts, rises / (rises.mean() or 1))
