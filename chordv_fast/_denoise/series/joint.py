"""`denoise(data, joint=True)`: from the rows as given to the best model of them."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _checks
from ..._diagnosis.inputs import input_warnings, rounding_step
from ..._noise.bounds import UNBOUNDED, NoiseBounds, noise_bounds
from ..._noise.spectrum import Noise
from ..._result import Result
from ..._t1.layout import Layout, evenly_spaced
from ..._types import Complex, Index
from ..answer import Options
from ..apodisation import Deapodised, under_better_window, under_window, without_window
from ..choice import COSTLY, LINE_FREEDOM, Candidate, choose
from ..detection import log_odds
from ..single import denoise_one, prepare_kernels
from .assembly import Joint, joint_result
from .crowding import by_blocks
from .final_check import peaks_and_ridges
from .model import fit_model
from .parts import Series
from .row_noise import RowNoise, between_peaks, measure_rows
from .tasks import Tasks

_SHORTEST = 32  # points: fewer give no measure of a row's noise
_MOSTLY_SPECIFIC = 0.25  # if more of the rows hold lines that no other does, row by row may be better
_FILLED = 0.6  # of the rows' noise: a plane with less between its peaks has signal in nearly every column
_ROWS_TRIED_ALONE = 4
_POOLED_ROWS = 16  # which bound the noise, and whose residuals show a window


@dataclass(frozen=True)
class _Given:
    """`whole` is the live rows of `samples`, over `scale`."""

    samples: NDArray[Any]
    whole: Complex
    scale: float
    layout: Layout
    options: Options
    tasks: Tasks

    @property
    def parts(self) -> int:
        return 2 if self.samples.dtype.kind == "c" else 1

    @property
    def variance(self) -> float | None:
        return self.options.given_variance(self.scale, self.parts)

    def probe(self, index: int) -> tuple[Complex, float, float]:
        """Return one row at a peak of 1, what it was divided by, and the step to which it is rounded."""
        row, peak = _checks.normalized(self.whole[index])
        given = self.samples[np.unravel_index(self.layout.live[index], self.samples.shape[:-1])]
        return row, peak, rounding_step(given) / self.scale / peak


def denoise_jointly(
    samples: NDArray[Any], increments: Index | None, options: Options, tasks: Tasks
) -> Result | str:
    """Return the result, or the reason why the rows are better denoised alone. Time is on the last axis."""
    prepare_kernels()
    given = _take(samples, increments, options, tasks)
    if len(given.whole) < 2:
        return "no two of them hold data"
    parts = given.whole.view(np.float64)
    energies = np.einsum("ij,ij->i", parts, parts)
    weakest, peak, quantum = given.probe(int(energies.argmin()))  # which shows its noise best
    bare = without_window(weakest)
    first = bare
    if not options.is_raw and (
        found := under_window(bare, given.variance and given.variance / peak**2, quantum)
    ):
        first = found if _holds_for_all(given.whole, found) else bare
    if first.searched < _SHORTEST:
        return "they are too short to compare"
    if not _all_end_with(given.whole, first):
        return "they are zero-filled from different points"
    joint = _best_window(given, first, bare)
    if _is_better_alone(given, joint):
        return "their lines differ too much in position or shape for one fit"
    strongest, peak, quantum = given.probe(row := int(energies.argmax()))
    variance = (joint.series.row_noise.deviations.flat[row] / peak) ** 2
    faults = input_warnings(strongest, variance, quantum, joint.best.kind.has_echoes)
    return joint_result(joint, samples, given.scale, options, faults)


def _take(samples: NDArray[Any], increments: Index | None, options: Options, tasks: Tasks) -> _Given:
    whole, scale = _checks.normalized(samples)
    whole = whole.reshape(-1, samples.shape[-1])
    live = np.flatnonzero(whole.any(axis=1))
    shape = tuple(size for size in samples.shape[:-1] if size > 1)
    layout = Layout(shape, live, None if increments is None else increments[live])
    return _Given(samples, whole if len(live) == len(whole) else whole[live], scale, layout, options, tasks)


def _holds_for_all(whole: Complex, probe: Deapodised) -> bool:
    """Return whether the window of one row makes the noise of a sample of them flatter."""
    assert probe.window is not None
    rows, third = whole[evenly_spaced(len(whole), _POOLED_ROWS), : probe.searched], probe.searched // 3

    def change(signals: Complex) -> float:
        early, late = (noise_bounds(part.copy()).level for part in (signals[:, :third], signals[:, -third:]))
        return abs(math.log(early / late))

    return third < _SHORTEST or change(rows / probe.window[: probe.searched]) < change(rows)


def _all_end_with(whole: Complex, probe: Deapodised) -> bool:
    """Return whether all rows have the same zero-fill.

    Rows that were filled from different points share no one basis.
    """
    recorded, filled = np.split(whole, [len(probe.y)], axis=1)
    reach_the_end = recorded[:, -max(len(probe.y) // 16, 8) :].any(axis=1).all()
    return bool(reach_the_end and (probe.window is not None or np.abs(filled).max(initial=0) < 1e-4))


def _best_window(given: _Given, first: Deapodised, bare: Deapodised) -> Joint:
    """Fit under the likeliest window, and under another only if the residual is not stationary."""
    joint = _fit_under(given, first)
    if given.variance or given.options.is_raw or joint.best.kind.signal in ("crowded", "input"):
        return joint
    sample = evenly_spaced(len(given.whole), _POOLED_ROWS)
    removed = (joint.series.rows[sample] - joint.best.values[sample]) * joint.deviations[sample]
    pooled = np.sqrt(np.mean(np.abs(removed) ** 2, axis=0)) * (1j if given.parts == 2 else 1 + 0j)
    better = under_better_window(first, pooled, np.empty(0, complex))
    if better is None:
        return joint
    n = min(first.searched, better.searched)
    return choose(
        given.whole[:, :n], [fit.in_input_units(n) for fit in (joint, _fit_under(given, better))]
    ).fit


def _fit_under(given: _Given, probe: Deapodised) -> Joint:
    """Fit the model, give back what it missed, and let it compete with the input."""
    series = _whitened(given, probe)
    with fft.set_workers(given.tasks.workers.threads.count):
        model = fit_model(series)
    (signals, leftovers), variance = model.parts(), series.safe_variance(model.noise)
    fitted = Candidate(signals + leftovers, model.freedom, variance, model.kind)
    candidates = [_checked(series, fitted, model.noise)]
    if model.kind.across != "blocks" and candidates[0].freedom > COSTLY * series.rows.size:
        candidates.append(_checked(series, by_blocks(series, series.rows), model.noise))
    unchanged = replace(Candidate.input(series.rows, variance), kind=replace(model.kind, signal="input"))
    return Joint(probe, series, model, signals, choose(series.rows, [*candidates, unchanged]))


def _checked(series: Series, candidate: Candidate, noise: Noise) -> Candidate:
    missed = peaks_and_ridges(series.row_noise.unmix(series.rows - candidate.values), noise, series.layout)
    if missed is None:
        return candidate
    values = candidate.values + series.row_noise.mix(missed[0])
    return replace(candidate, values=values, freedom=candidate.freedom + missed[1])


def _whitened(given: _Given, probe: Deapodised) -> Series:
    rows, layout, options = given.whole[:, : probe.searched], given.layout, given.options
    if probe.window is not None:
        rows = rows / probe.window[: probe.searched]
    shape, bounds = layout.shape if len(rows) == math.prod(layout.shape) else (len(rows),), UNBOUNDED
    if given.variance is None:
        row_noise, sample = (
            measure_rows(rows, shape, layout.increments is None),
            evenly_spaced(len(rows), _POOLED_ROWS),
        )
        bounds = noise_bounds(rows[sample] / row_noise.deviations.reshape(-1, 1)[sample])
        if exceeds := bounds.rules_out(1.0):  # signal has passed for noise, and more so in the stronger rows
            bounds = noise_bounds(rows[sample])
            level = bounds.level
            row_noise, bounds = RowNoise(np.full(shape, math.sqrt(level)), {}), bounds.scaled(1 / level)
        elif (
            layout.increments is not None
            and (level := between_peaks(rows)) < _FILLED * np.median(row_noise.deviations) ** 2
        ):
            row_noise, exceeds = RowNoise(np.full(shape, math.sqrt(level)), {}), True
            bounds = NoiseBounds(1.0, 1.0, 1.0)
    else:
        row_noise, exceeds = RowNoise(np.full(shape, math.sqrt(given.variance)), {}), False
    return Series(
        rows=rows / row_noise.deviations.reshape(-1, 1),
        row_noise=row_noise,
        bounds=bounds,
        exceeds_bounds=exceeds,
        layout=layout,
        is_real=given.parts == 1,
        is_noise_given=given.variance is not None,
        log_odds=log_odds(options.false_lines and options.false_lines / 2),  # half for lines of single rows
        max_lines=options.max_lines,
        tasks=given.tasks,
    )


def _is_better_alone(given: _Given, joint: Joint) -> bool:
    """Return whether the rows are better denoised alone.

    That is tried on a sample, and only where many rows hold lines that no other does.
    """
    model, (count, n) = joint.model, joint.series.rows.shape
    own_rows = {*model.specific, *model.own_rows.values()}
    if joint.best.kind.signal not in ("lines", "input") or len(own_rows) <= max(_MOSTLY_SPECIFIC * count, 1):
        return False
    if len(model.own_rows) == len(model.shared.lines.rates):
        return True
    sample = evenly_spaced(count, _ROWS_TRIED_ALONE)
    options = replace(given.options, sigma=given.variance and math.sqrt(1 / given.parts), is_raw=True)
    rows = joint.series.rows[sample] if given.parts == 2 else joint.series.rows[sample].real
    results = given.tasks(partial(denoise_one, options=options), list(rows))
    freedom = sum(
        LINE_FREEDOM * len(one.peaks)
        + n * (1 - min(one.residual_ratio, 1)) * (np.linalg.norm(one.leftover) > 1.1 * one._faint)
        for one in results
    )
    alone = Candidate(np.array([one.fid for one in results]), freedom, joint.best.variance)
    together = replace(
        joint.best, values=joint.best.values[sample], freedom=joint.best.freedom * len(rows) / count
    )
    return choose(joint.series.rows[sample], [alone, together]) is alone
