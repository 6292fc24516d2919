"""The baseline of signals that merge into a broad background, as they do in vivo.

Such a background cannot be told from a curved baseline, so the only faults allowed are those of the first
point and of points that the dead time lost. Their spectrum is laid under the signals by quantile regression,
which is convex, and so has one answer.
"""

import numpy as np

from .._types import Complex, Real
from .baseline import Baseline, coarse_spectra, inverse_root, point_numbers, real_shapes
from .tails import Tails
from .tops import AXIS, BINS, gate
from .transform import Phases, from_time_zero, smoothed, transform

_ROUNDS = 30
_BELOW = 0.15  # of the bins lie under the floor by more than their noise
_FILTER_EDGE = 0.42  # cycles per sample
_ROUGHNESS = 0.1  # of the signals' mean height: smaller ripples count as noise
_DOUBT = 0.3  # of the spectrum's rise over the floor, where it is free of signal


def fit_floor(fids: Complex, sigma: float, tails: Tails, phases: Phases) -> Baseline:
    """Return the floor under the first points of rows that have the same phases."""
    numbers = point_numbers(phases.delay, fids.shape[1])
    spectra = coarse_spectra(fids, phases, tails.window).real
    times = numbers + phases.delay
    shares = from_time_zero(times) * np.clip(max(phases.delay, 0) + 1 - times, 0, 1) ** 4 + 1e-6
    impulses = transform(np.diag(shares), BINS, numbers[0]) * Phases(0.0, phases.slope).factors(AXIS)
    shapes, near = real_shapes(impulses), smoothed(tails.envelope, 16)
    scale = np.hypot(sigma * np.sqrt(BINS / 4), _ROUGHNESS * near.mean()) + 1e-100
    free = gate(_FILTER_EDGE, np.abs(AXIS), 32) * gate(near.mean() + scale, near, 2)
    ridge = np.eye(len(shapes)) / (np.mean(np.abs(fids[:, :4]) ** 2) + scale**2)
    sizes, sign = np.zeros((len(fids), len(shapes))), np.sign(spectra @ tails.envelope)[:, None]
    # Each round takes a step that the loss's greatest curvature makes safe, so all rows share one matrix.
    roots = inverse_root(shapes * free @ shapes.T / scale**2 + ridge)
    for round_ in range(_ROUNDS):
        heights = (spectra - sizes @ shapes) / scale
        pulls = _pulls(heights * sign) * sign if round_ else heights
        sizes += (pulls * free @ shapes.T / scale - sizes @ ridge) @ roots @ roots.T
    rises = np.abs(heights) @ free / free.sum() * scale
    faults = np.zeros((len(fids), fids.shape[1] - numbers[0]), complex)
    faults[:, : len(numbers)] = sizes.view(complex) * shares
    doubts = np.vstack([roots.T @ shapes, np.full(BINS, _DOUBT * rises.mean())])
    return Baseline(faults, int(numbers[0]), np.zeros_like(fids), doubts, rises / (rises.mean() or 1))


def _pulls(heights: Real) -> Real:
    """Return the slope of a loss that is quadratic within the noise, and then steeper below than above."""
    return np.clip(heights, -1.5 * (1 - _BELOW) / _BELOW, 1.5)
