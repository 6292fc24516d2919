"""`denoise(data, joint=True)`: from the rows as given to the best model of them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _checks
from ..._diagnosis.inputs import input_warnings, rounding_step
from ..._linalg.dense import row_energies
from ..._noise.bounds import noise_bounds
from ..._result import Result
from ..._t1.layout import Layout, sampled
from ..._types import Array, Complex, Index
from ..answer import Options
from ..apodisation import Deapodised, Fitted, best_window, under_window, without_window
from ..choice import LINE_FREEDOM, Candidate, choose
from ..single import denoise_one
from ..workers import Workers
from .assembly import joint_result
from .model import Model, fit_model
from .whitened import Series, noise_of

_SHORTEST = 32  # points: fewer give no measure of a row's noise
_MOSTLY_SPECIFIC = 0.25  # if more of the rows hold lines that no other does, row by row may be better
_ROWS_TRIED_ALONE = 4


def denoise_jointly(
    samples: Array, increments: Index | None, options: Options, workers: Workers
) -> Result | str:
    """Return the result, or the reason why the rows are better denoised alone. Time is on the last axis."""
    given, parts = samples.reshape(-1, samples.shape[-1]), _checks.parts_of(samples)
    whole, scale = _checks.normalized(given)
    live, variance = np.flatnonzero(whole.any(axis=1)), options.given_variance(scale, parts)
    if len(live) < 2:
        return "no two of them hold data"
    whole = whole if len(live) == len(whole) else whole[live]
    shape = tuple(size for size in samples.shape[:-1] if size > 1)
    layout = Layout(shape, live, None if increments is None else increments[live])

    def probe(index: int) -> tuple[Complex, float, float]:
        """Return one row at a peak of 1, what it was divided by, and the step to which it is rounded."""
        row, peak = _checks.normalized(whole[index])
        return row, peak, rounding_step(given[live[index]]) / scale / peak

    def fit_under(fid: Deapodised) -> Fitted:
        rows = whole[:, : fid.searched]
        rows = rows if fid.window is None else rows / fid.window[: fid.searched]
        row_noise, bounds, exceeds = noise_of(rows, layout, variance)
        deviations = row_noise.deviations.reshape(-1, 1)
        rows = rows * (1 / deviations)
        series = Series(rows, row_noise, bounds, exceeds, layout, parts == 1, options, workers)
        best, *_ = model = fit_model(series)
        powers = np.mean(np.abs((sampled(rows) - sampled(best.values)) * sampled(deviations)) ** 2, 0)
        removed = np.sqrt(powers * (best.kind.signal not in ("crowded", "input"))) * 1j ** (parts - 1)
        gains = deviations if fid.window is None else deviations * fid.window[: fid.searched]
        return Fitted(fid, best, gains, removed, removed[:0], False, (series, model))

    energies = row_energies(whole)
    weakest, peak, quantum = probe(int(energies.argmin()))  # which shows its noise best
    bare = without_window(weakest)
    found = None if options.is_raw else under_window(bare, variance and variance / peak**2, quantum)
    likeliest = found if found and _holds_for_all(whole, found) else bare
    if likeliest.searched < _SHORTEST:
        return "they are too short to compare"
    if not _all_end_with(whole, likeliest):
        return "they are zero-filled from different points"
    joint = best_window(whole, bare, likeliest, fit_under, not (variance or options.is_raw))
    if _is_better_alone(*joint.details):
        return "their lines differ too much in position or shape for one fit"
    strongest, peak, quantum = probe(row := int(energies.argmax()))
    noise = (joint.details[0].row_noise.deviations.flat[row] / peak) ** 2
    faults = input_warnings(strongest, noise, quantum, joint.best.kind.has_echoes)
    return joint_result(joint, samples, scale, faults)


def _holds_for_all(whole: Complex, probe: Deapodised) -> bool:
    """Return whether the window of one row makes the noise of a sample of them flatter."""
    assert probe.window is not None
    rows, third = sampled(whole)[:, : probe.searched], probe.searched // 3

    def change(signals: Array) -> float:
        early, late = (noise_bounds(part.copy()).level for part in (signals[:, :third], signals[:, -third:]))
        return abs(math.log(early / late))

    return third < _SHORTEST or change(rows / probe.window[: probe.searched]) < change(rows)


def _all_end_with(whole: Complex, probe: Deapodised) -> bool:
    """Return whether all rows have the same zero-fill, without which they share no one basis."""
    recorded, filled = np.split(whole, [len(probe.y)], axis=1)
    reach_the_end = recorded[:, -max(len(probe.y) // 16, 8) :].any(axis=1).all()
    return bool(reach_the_end and (probe.window is not None or np.abs(filled).max(initial=0) < 1e-4))


def _is_better_alone(series: Series, model: Model) -> bool:
    """Try a sample of the rows alone, if many rows hold lines that no other does."""
    best, projection, specific, _ = model
    (count, n), own_rows = series.rows.shape, {*specific, *projection.own_rows.tolist()}
    if best.kind.signal not in ("lines", "input") or len(own_rows) <= max(_MOSTLY_SPECIFIC * count, 1):
        return False
    if not projection.coordinates.size:
        return True
    sigma = series.options.sigma and math.sqrt(1 if series.is_real else 0.5)
    task = partial(denoise_one, options=replace(series.options, sigma=sigma, is_raw=True))
    rows = sampled(series.rows, _ROWS_TRIED_ALONE)
    results = series.workers.each(task, list(rows.real if series.is_real else rows))
    has_patches = (one for one in results if np.linalg.norm(one.leftover) > 1.1 * one._faint)
    freedom = sum(n * (1 - min(one.residual_ratio, 1)) for one in has_patches)
    freedom += sum(LINE_FREEDOM * len(one.peaks) for one in results)
    alone = Candidate(np.array([one.fid for one in results]), freedom, best.variance)
    values = sampled(best.values, _ROWS_TRIED_ALONE)
    together = Candidate(values, best.freedom * len(rows) / count, best.variance)
    return choose(rows, [alone, together]) is alone
