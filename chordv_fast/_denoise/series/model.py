"""The joint model of whitened rows with stationary noise. The folder's docstring derives it."""

from dataclasses import replace

import numpy as np

from ..._types import Complex
from ..detection import Detector, detection_limit, typical_decay
from .across import Across, across_rows
from .crowding import crowded_model
from .differences import find_differences, given_back
from .drift import find_shifts, shifted
from .echo_rows import with_echoes
from .low_rank import Estimate
from .parts import Model, Series, Shared
from .poles import shared_poles
from .projection import Projection
from .remainder import search_rows
from .t1 import in_t1
from .templates import Templates


def fit_model(series: Series) -> Model:
    # Rows that share their noise are coils, and those see one field.
    is_t1, is_image = series.layout.increments is not None, len(series.layout.shape) > 1
    shifts = None if series.row_noise.mixings else find_shifts(series.rows, is_t1, is_image)
    rows = series.rows if shifts is None else shifted(series.rows, -shifts)
    workers = series.tasks.workers
    workers.next_stage()
    if series.max_lines is None and (crowded := crowded_model(series, rows, shifts)):
        return with_echoes(series, rows, crowded)
    search, noise = shared_poles(series, rows)
    if search is not None and series.max_lines is not None:
        search.keep_strongest(series.max_lines)
    detector = series.detector(noise)
    projection = Projection(rows, search, series.row_noise, detector)

    across = across_rows(projection.coordinates, series.row_noise, series.layout)
    shared = _across(projection, across, detector)
    if shifts is None or series.layout.increments is not None:
        shared = in_t1(series, rows, projection, across, shared, noise)
    workers.next_stage()
    workers.advance(0.0)

    # Rows that are stated to be t1 are looked at as a spectrum, and not one by one.
    removed, is_searched = rows - shared.signals, not np.isnan(shared.difference_limits).any()
    is_spectrum = is_searched and series.layout.increments is not None
    specific = {} if is_spectrum else search_rows(series, removed, noise, detector)
    if not is_searched:
        shared = _with_differences(series, shared, removed, projection, across, detector)
    rounds, converged = (search.rounds, search.converged) if search else (0, True)
    model = Model(shared, noise, shifts, projection.own_rows, specific, rounds, converged)
    return with_echoes(series, rows, model)


def _across(projection: Projection, across: Across, detector: Detector) -> Shared:
    lines, signals = projection.lines_and_signals(across.estimate)
    profile = np.abs(projection.row_noise.mix(across.strong[:, :1]))[:, 0]
    limits = detection_limit(detector, projection.rates) * profile
    return Shared(across.kind, lines, signals, limits, limits * np.nan)


def _with_differences(
    series: Series,
    shared: Shared,
    removed: Complex,
    projection: Projection,
    across: Across,
    detector: Detector,
) -> Shared:
    """Restore the significant differences between rows.

    The search sees the data less only what `across` keeps whole, or a half-kept difference would hide.

    `removed` is overwritten.
    """
    unmix, estimate = series.row_noise.unmix, across.estimate
    removed = unmix(removed)
    unexplained = projection.coordinates_of(removed, unmixed=True)
    strong = across.strong.conj().T @ estimate.values
    in_phase = np.exp(1j * np.angle(strong[0]))
    weak = estimate.values - across.strong @ strong
    strong_signals = projection.signals_of(strong)
    decay = typical_decay(projection.rates, detector.n)
    projection.add_signals(removed, weak)
    differences = find_differences(
        removed,
        (unexplained + weak) * in_phase.conj(),
        (across.strong, strong_signals[: across.fitted]),
        across.profiles,
        Templates(strong_signals[0], decay, detector, series.is_real),
        series.layout,
        series.tasks.workers.threads,
    )
    smallest = differences.smallest(decay, detector)
    shared = shared._replace(
        difference_limits=shared.limits * smallest / detection_limit(detector, projection.rates)
    )
    if not (differences.patterns.size or differences.pieces):
        return shared
    projection.add_signals(removed, -weak)
    leftovers = given_back(removed, differences, series.is_real)
    in_lines = projection.coordinates_of(leftovers, unmixed=True)
    projection.add_signals(leftovers, -in_lines)
    estimate = Estimate(estimate.values + in_lines, estimate.leverage)
    estimate = estimate.restored(differences.patterns, across.estimate.values + unexplained, in_phase)
    lines, signals = projection.lines_and_signals(estimate)
    kind = replace(shared.kind, across="nearly equal") if shared.kind.across == "equal" else shared.kind
    leftovers = series.row_noise.mix(leftovers)
    return shared._replace(kind=kind, lines=lines, signals=signals, leftovers=leftovers)
