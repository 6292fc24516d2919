"""The joint model of whitened rows with steady noise: steps 2 to 6 of docs/series.md."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex, Real
from ..detection import Detector, detection_limit, noise_and_thresholds
from ..fit.least_squares import FREE, HELD, RATE
from ..search import Search
from .across import is_smooth, low_rank_estimate, with_own_trends
from .drift import find_shifts, shifted
from .indirect import along_t1, interleave
from .line_basis import LineBasis
from .low_rank import Estimate
from .own_lines import Own, lone_lines, search_row
from .poles import shared_poles
from .row_noise import RowNoise
from .tasks import Tasks

_NOTHING_SHARED = "no shared lines"


@dataclass
class Model:
    """Row i is exp(1j shifts[i] t) Z amplitudes[i], plus what is its own."""

    name: str
    noise: Noise
    rates: Complex
    shifts: Real
    amplitudes: Complex
    amplitude_errors: Real
    rate_errors: Real
    parameters: Real  # complex degrees of freedom that each row has spent on the shared lines
    signals: Complex
    lone: dict[int, int] = field(default_factory=dict)  # the row of each line that only one holds
    own: list[Own | None] = field(default_factory=list)
    rounds: int = 0
    converged: bool = True
    limit: float = math.nan  # the detection limit, for a line as strong in every row


def fit_model(
    rows: Complex, row_noise: RowNoise, known: bool, log_odds: float, max_lines: int | None, tasks: Tasks
) -> Model:
    """If `known`, the noise is white. `rows` are scaled by their noise, but not unmixed."""
    count, n = rows.shape
    # Rows that share their noise are coils, and those see one field.
    shifts = None if row_noise.mixings else find_shifts(rows)
    aligned = rows if shifts is None else shifted(rows, -shifts)
    tasks.workers.next_stage()
    search, noise = shared_poles(aligned, row_noise, white(1.0) if known else None, log_odds, tasks.workers)
    if search is not None and max_lines is not None:
        search.keep_strongest(max_lines)
    if search is None or not len(search.fit.rates):
        model = _without_shared_lines(rows, noise)
    else:
        model = _shared_lines(aligned, search, noise, row_noise, tasks)
        if shifts is not None:
            model.name += ", with a shift for each row"
            model.shifts, model.signals = shifts, shifted(model.signals, shifts)
    tasks.workers.next_stage()
    tasks.workers.advance(0.0)
    detector = Detector(noise.table(n), np.empty(0), n, log_odds)
    task = partial(search_row, noise=noise, detector=detector, rarer=math.log(count))
    model.own = tasks(task, list(rows - model.signals))
    model.limit = detection_limit(detector, model.rates) / math.sqrt(count)
    return model


def _without_shared_lines(rows: Complex, noise: Noise) -> Model:
    amplitudes = np.zeros((len(rows), 0), complex)
    return Model(
        name=_NOTHING_SHARED,
        noise=noise,
        rates=amplitudes[0],
        shifts=np.zeros(len(rows)),
        amplitudes=amplitudes,
        amplitude_errors=amplitudes.real,
        rate_errors=np.empty(0),
        parameters=np.zeros(len(rows)),
        signals=np.zeros_like(rows),
    )


def _shared_lines(rows: Complex, search: Search, noise: Noise, row_noise: RowNoise, tasks: Tasks) -> Model:
    count, n = rows.shape
    rates, basis = search.fit.rates, LineBasis(search.fit.rates, n)
    line_noise, _ = noise_and_thresholds(Detector(noise.table(n), np.empty(0), n), rates)
    coordinates = basis.coordinates(rows)
    fitted = basis.amplitudes(coordinates)
    amplitudes, variances = np.zeros_like(fitted), np.zeros(fitted.shape)

    lone, holders = lone_lines(basis, fitted, line_noise)
    amplitudes[holders, lone] = fitted[holders, lone]
    variances[holders, lone] = (np.abs(basis.weights[lone]) ** 2).sum(axis=1)
    shared, name = np.setdiff1d(np.arange(len(rates)), lone), _NOTHING_SHARED
    parameters = 2 * np.bincount(holders, minlength=count).astype(float)
    if len(shared):
        part = basis
        if len(lone):
            part = LineBasis(rates[shared], n)
            coordinates = part.coordinates(rows - basis.signals(amplitudes))
        sizes = np.sqrt(line_noise[shared])
        name, estimate = _across_rows(row_noise.unmix(coordinates) / sizes, row_noise, tasks)
        amplitudes[:, shared] = part.amplitudes(row_noise.mix(estimate.values) * sizes)
        variances[:, shared] = estimate.leverage @ (np.abs(part.weights) ** 2).T
        parameters += estimate.leverage.sum(axis=1) + len(shared) / count

    # A rate is known from all rows together, and its error moves each amplitude in proportion.
    spread = search.fit.variances(search.noise_table.min()) * line_noise
    powers = np.abs(amplitudes) ** 2
    total = powers.sum(axis=0) + 1e-300
    errors = np.sqrt(
        (variances * line_noise + powers / total * np.maximum(spread[FREE] - spread[HELD], 0)) / 2
    )
    return Model(
        name=name,
        noise=noise,
        rates=rates,
        shifts=np.zeros(count),
        amplitudes=amplitudes,
        amplitude_errors=errors,
        rate_errors=np.sqrt(spread[RATE] / total / 2),
        parameters=parameters,
        signals=basis.signals(amplitudes),
        lone=dict(zip(lone.tolist(), holders.tolist(), strict=True)),
        rounds=search.rounds,
        converged=search.converged,
    )


def _across_rows(coordinates: Complex, row_noise: RowNoise, tasks: Tasks) -> tuple[str, Estimate]:
    estimate = low_rank_estimate(coordinates)
    if sum(length > 1 for length in row_noise.deviations.shape) == 1 and not row_noise.mixings:
        if is_smooth(coordinates):
            return "shared lines that change smoothly", with_own_trends(coordinates, estimate)
        if step := interleave(coordinates, estimate, tasks):
            name = "2-D, with two interleaved FIDs in t1" if step == 2 else "2-D, with one FID in t1"
            return name, along_t1(coordinates, step, tasks)
    return "shared lines of low rank" + ", with shared noise" * bool(row_noise.mixings), estimate
