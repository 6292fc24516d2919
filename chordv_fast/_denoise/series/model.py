"""The model of whitened rows with stationary noise. The folder's docstring derives it."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..._t1.sampling import Sampling, best_sampling
from ..._types import Complex, Real
from ..choice import COSTLY, Candidate, choose
from ..line_list import Lines
from .drift import SHIFT_COST, find_shifts, shifted
from .estimators import by_blocks, by_echoes, by_lines, by_plane, echoes_in, listing_of_data
from .giving_back import give_back, with_peaks_and_ridges
from .poles import crowded_poles, may_be_crowded, shared_poles
from .projection import Projection
from .whitened import Series


class Model(NamedTuple):
    best: Candidate  # of the rows as they were given
    projection: Projection
    specific: dict[int, Lines]  # by row: the lines that were found in its residual
    shifts: Real | None  # the angle per sample by which each row's lines are moved


def fit_model(series: Series) -> Model:
    """Choose among the estimators, give back what the best removed wrongly, and rule out harm."""
    # Rows that share their noise are coils, and those see one field.
    is_image = len(series.layout.shape) > 1
    shifts = None if series.row_noise.mixings else find_shifts(series.rows, series.is_t1, is_image)
    rows = series.rows if shifts is None else shifted(series.rows, -shifts)
    series.workers.next_stage()

    projection, candidates, sampling = _candidates(series, rows, may_be_t1=shifts is None or series.is_t1)
    chosen = choose(rows, candidates)
    series.workers.next_stage()
    series.workers.advance(0.0)
    best, specific = give_back(series, rows, projection, chosen, sampling)

    if shifts is not None:
        kind, freedom = replace(best.kind, is_shifted=True), best.freedom + SHIFT_COST / 2 * len(rows)
        best = replace(best, values=shifted(best.values, shifts), freedom=freedom, kind=kind)
    # Where signal has passed for noise, no more may be removed than the bounds allow.
    variance = min(projection.noise.variance, series.bounds.floor**0.5 if series.exceeds_bounds else math.inf)
    finished = [with_peaks_and_ridges(series, replace(best, variance=variance), projection.noise)]
    if best.kind.across != "blocks" and finished[0].freedom > COSTLY * rows.size:
        finished.append(with_peaks_and_ridges(series, by_blocks(series, series.rows), projection.noise))
    finished.append(replace(Candidate.input(series.rows, variance), kind=replace(best.kind, signal="input")))
    return Model(replace(choose(series.rows, finished), fit=best.fit), projection, specific, shifts)


def _candidates(
    series: Series, rows: Complex, may_be_t1: bool
) -> tuple[Projection, list[Candidate], Sampling | None]:
    """Return the shared lines, the candidates that apply, and the rows' places in t1 if they are a plane."""
    blocks = by_blocks(series, rows) if may_be_crowded(series, rows) else None
    if blocks and (search := crowded_poles(series, rows, blocks.freedom)):
        projection = Projection(series, rows, search)
        candidates = [first := replace(blocks, fit=listing_of_data(projection))]
        sampling = best_sampling(projection.coordinates, series.layout) if series.is_t1 else None
    else:
        projection = Projection(series, rows, *shared_poles(series, rows))
        candidates, sampling = [first := by_lines(series, projection)], None
        is_t1_like = first.kind.across == "low rank" if projection.coordinates.size else series.is_t1
        if may_be_t1 and is_t1_like and not series.row_noise.mixings:
            sampling = best_sampling(projection.coordinates, series.layout)
        if sampling and (plane := by_plane(rows, projection, sampling, first)):
            candidates = [replace(first, kind=replace(sampling.kind, across=first.kind.across)), plane]
        elif not series.is_t1:
            sampling = None
    is_plane = sampling is not None or first.kind.dimensions > 1 or first.kind.across == "blocks"
    if echo := echoes_in(rows, projection, candidates[-1], is_plane):
        if echo.signal == "echo" and first.kind.across != "blocks" and not series.row_noise.mixings:
            candidates.append(by_echoes(series, rows, projection, candidates[0]))
        kinds = [replace(one.kind, signal=echo.signal, echoes=echo.echoes) for one in candidates]
        candidates = [replace(one, kind=kind) for one, kind in zip(candidates, kinds, strict=True)]
    return projection, candidates, sampling
