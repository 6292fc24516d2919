"""Denoise one FID: noise, poles, rounds of refit and search, and what is left over."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hankel, svdvals

from .. import _checks, _noise
from .._blas_threads import single_blas_thread
from .._kernels.bands import BAND
from .._kernels.dense import energy
from .._kernels.matched import propose
from .._kernels.pricing import quote
from .._kernels.vandermonde import add_lines
from .._result import Peaks, Result, make_peaks
from .._types import Complex, Real
from .fit import Fit
from .leftover import noise_only
from .poles import Map, find_poles

SHORTEST = 8
_MOST_LINES = 4096
_ROUNDS = 12
_WORTH_PROPOSING = 0.6  # of the price: neighbouring lines hide part of a new line's gain
_SPIKE_DECAY = 0.7  # a component that halves from one point to the next is no line


def denoise_one(samples: NDArray[Any], sigma: float | None, max_lines: int | None, map_tasks: Map = map) -> Result:
    """`samples` is checked already. `map_tasks` may run its tasks on threads."""
    whole, scale = _checks.normalized(samples)
    y = whole[: _acquired_length(whole)]
    if len(y) < SHORTEST:  # too few points to tell signal from noise
        fid = _checks.like_input(whole, scale, samples)
        return Result(fid, make_peaks(y[:0], y[:0]), sigma or 0.0, 0, True, 0.0, fid.copy())
    parts = 2 if samples.dtype.kind == "c" else 1
    given = None if sigma is None else _noise.white(parts * min(sigma / scale, 1e100) ** 2)

    with single_blas_thread():
        fit, noise, rounds, converged = _find_lines(y, given, map_tasks)
        table = noise.table(len(y))
        if max_lines is not None:
            _keep_strongest(fit, table, max_lines, map_tasks)
        peaks, spikes = _peaks(fit, table, scale), fit.rates.real < -_SPIKE_DECAY
        leftover = np.zeros_like(whole)
        removed = noise_only(fit.residual, table)
        np.subtract(fit.residual, removed, out=leftover[: len(y)])
        add_lines(leftover[: len(y)], fit.rates[spikes], fit.amplitudes[spikes], 1.0)
        ratio = math.sqrt(np.vdot(removed, removed).real / len(y) / max(noise.variance, table.min() / 4))
        fid = leftover.copy()
        add_lines(fid[: len(y)], fit.rates[~spikes], fit.amplitudes[~spikes], 1.0)
    return Result(
        fid=_checks.like_input(fid, scale, samples),
        peaks=peaks,
        sigma=sigma or math.sqrt(noise.variance / parts) * scale,
        iterations=rounds,
        converged=converged,
        residual_ratio=ratio,
        leftover=_checks.like_input(leftover, scale, samples),
    )


def _acquired_length(y: Complex) -> int:
    """The length without trailing zeros."""
    if y[-1] != 0:
        return len(y)
    return int(np.flatnonzero(y).max(initial=-1)) + 1


def _first_noise(y: Complex) -> _noise.Noise:
    """Lines fill the whole spectrum of a short tail, but leave the smaller singular values to the noise."""
    n = len(y)
    if n > BAND:
        return _noise.from_tail(y)
    values = svdvals(hankel(y[: n // 2 + 1], y[n // 2 :]))
    return _noise.white(values[2 * len(values) // 3] ** 2 / (0.2 * n))


def _find_lines(y: Complex, given: _noise.Noise | None, map_tasks: Map) -> tuple[Fit, _noise.Noise, int, bool]:
    n, most = len(y), min(len(y) // 3, _MOST_LINES)
    noise = given or _first_noise(y)
    table = noise.table(n)
    rates = find_poles(y, (table, np.empty(0), n), map_tasks)
    fit = Fit(y, rates[:: 1 + len(rates) // (_MOST_LINES + 1)], table.mean() / 4)
    if energy(fit.residual) / n > 8 * table.mean():
        fit.ridge = energy(fit.residual) / n / 4
        fit.restart(fit.rates)
    proposals, tried = rates[:0], dict[complex, float]()
    for rounds in range(1, _ROUNDS + 1):
        before, count = fit.residual, len(fit.rates)
        fit.sweep(fit.prices(table), proposals, most, map_tasks)
        if rounds > 1:
            change = before - fit.residual
            if np.vdot(change, change).real <= table.min() * (1 + 0.05 * count) and count <= len(fit.rates):
                return fit, noise, rounds, True
        noise = given or _noise.from_residual(fit.residual, fit.rates)
        table = noise.table(n)
        fit.ridge = max(table.mean(), energy(fit.residual) / n) / 4
        found, merits = propose(fit.residual, fit.prices(table), _WORTH_PROPOSING)
        fresh = {r: m for r, m in zip(found.tolist(), merits.tolist(), strict=True) if m > 1.2 * tried.get(r, 0)}
        tried.update(fresh)
        proposals = np.array(list(fresh), complex)
    return fit, noise, _ROUNDS, False


def _keep_strongest(fit: Fit, table: Real, count: int, map_tasks: Map) -> None:
    """Drop the lines that matter least, a few at a time, and let the others close the gaps."""
    while (excess := len(fit.rates) - count) > 0:
        worth = np.abs(fit.amplitudes) ** 2 / fit.variances(table.min())[0]
        fit.restart(fit.rates[np.argsort(worth)[1 + excess // 4 :]])
        fit.sweep(fit.prices(table), fit.rates[:0], 0, map_tasks)


def _peaks(fit: Fit, table: Real, scale: float) -> Peaks:
    """Standard errors are the Cramer-Rao bounds at the fit, under the noise at each line."""
    noise, size = quote(fit.prices(table), fit.rates)[0], np.abs(fit.amplitudes)
    _, amplitude, rate = np.sqrt(fit.variances(table.min()) * noise / 2)
    errors = np.array([rate / size / (2 * np.pi), rate / size, amplitude * scale, amplitude / size])
    lines = fit.rates.real >= -_SPIKE_DECAY
    return make_peaks(fit.rates[lines], fit.amplitudes[lines] * scale, errors[:, lines])
