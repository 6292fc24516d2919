"""Denoise one FID: its lines, their errors, and what is left over."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._linalg.dense import energy, svd
from .._linalg.vandermonde import add_lines, correlate
from .._noise.levels import estimate_levels, spread_over_lines
from .._noise.spectrum import white
from .._result import Peaks, Result, make_peaks
from .._runtime.blas_threads import single_blas_thread
from .._runtime.jit import prepare
from .._types import Complex, Real
from .bands import band_poles, short_poles
from .detection import noise_and_thresholds
from .fit.grouping import gather, span_edges
from .fit.least_squares import variances
from .fit.selection import improve
from .fit.sweep import Fit
from .leftover import noise_only
from .search import Search
from .workers import Workers

SHORTEST = 8
_SPIKE_DECAY = 0.7  # a component that halves from one point to the next is no line


def denoise_one(
    samples: NDArray[Any], sigma: float | None, max_lines: int | None, workers: Workers | None = None
) -> Result:
    """`samples` is checked already."""
    workers = workers or Workers()
    whole, scale = _checks.normalized(samples)
    y = whole[: _acquired_length(whole)]
    if len(y) < SHORTEST:  # too few points to tell signal from noise
        fid = _checks.like_input(whole, scale, samples)
        return Result(fid, make_peaks(y[:0], y[:0]), sigma or 0.0, 0, True, 0.0, fid.copy())
    parts = 2 if samples.dtype.kind == "c" else 1
    given = None if sigma is None else white(parts * min(sigma / scale, 1e100) ** 2)

    _prepare_kernels()
    with single_blas_thread():
        search = Search(y, given, workers).run()
        fit, noise, table = search.fit, search.noise, search.noise_table
        if max_lines is not None:
            _keep_strongest(fit, table, max_lines, workers)
        removed = _settle_with_leftover(fit, table)
        peaks, spikes = _peaks(fit, table, scale), fit.rates.real < -_SPIKE_DECAY
        leftover = np.zeros_like(whole)
        np.subtract(fit.residual, removed, out=leftover[: len(y)])
        if fit.y is not y:  # glitches were set aside
            leftover[: len(y)] += y - fit.y
        if spikes.any():
            add_lines(leftover[: len(y)], fit.rates[spikes], fit.amplitudes[spikes], 1.0)
        ratio = math.sqrt(energy(removed) / len(y) / max(noise.variance, table.min() / 4))
        fid = leftover.copy()
        add_lines(fid[: len(y)], fit.rates[~spikes], fit.amplitudes[~spikes], 1.0)
    return Result(
        fid=_checks.like_input(fid, scale, samples),
        peaks=peaks,
        sigma=sigma or math.sqrt(noise.variance / parts) * scale,
        iterations=search.rounds,
        converged=search.converged,
        residual_ratio=ratio,
        leftover=_checks.like_input(leftover, scale, samples),
    )


@cache
def _prepare_kernels() -> None:
    """Those that only some FIDs reach, so that the first run is the only one to compile."""
    prepare(band_poles, short_poles, svd, estimate_levels, spread_over_lines)
    prepare(span_edges, gather, improve, correlate, variances)


def _acquired_length(y: Complex) -> int:
    """The length without trailing zeros."""
    if y[-1] != 0:
        return len(y)
    return int(np.flatnonzero(y).max(initial=-1)) + 1


def _keep_strongest(fit: Fit, table: Real, count: int, workers: Workers) -> None:
    """Drop the lines that matter least, a few at a time, and let the others close the gaps."""
    while (excess := len(fit.rates) - count) > 0:
        worth = np.abs(fit.amplitudes) ** 2 / fit.variances(table.min())[0]
        fit.restart(fit.rates[np.argsort(worth)[1 + excess // 4 :]])
        fit.sweep(fit.detector(table), fit.rates[:0], 0, workers)


def _settle_with_leftover(fit: Fit, table: Real) -> Complex:
    """The noise to remove. Lines that strain after the leftover ring elsewhere, so refit them without it."""
    removed = noise_only(fit.residual, table)
    if np.array_equal(removed, fit.residual):
        return removed
    fit.absorb(removed)
    return noise_only(fit.residual, table)


def _peaks(fit: Fit, table: Real, scale: float) -> Peaks:
    """Standard errors are the Cramer-Rao bounds at the fit, under the noise at each line."""
    noise, size = noise_and_thresholds(fit.detector(table), fit.rates)[0], np.abs(fit.amplitudes)
    _, amplitude, rate = np.sqrt(fit.variances(table.min()) * noise / 2)
    errors = np.array([rate / size / (2 * np.pi), rate / size, amplitude * scale, amplitude / size])
    lines = fit.rates.real >= -_SPIKE_DECAY
    return make_peaks(fit.rates[lines], fit.amplitudes[lines] * scale, errors[:, lines])
