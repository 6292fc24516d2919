"""The joint model of whitened rows with steady noise. The folder's docstring derives it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex, Real
from ..detection import Detector, detection_limit, typical_decay
from . import cross_peaks, indirect
from .across import Across, across_rows, low_rank_estimate
from .differences import find_differences, given_back
from .drift import find_shifts, shifted
from .layout import Layout
from .lines import Lines
from .low_rank import Estimate
from .own_lines import Own, search_row
from .poles import shared_poles
from .projection import Projection
from .row_noise import RowNoise
from .sampling import Sampling, best_sampling
from .tasks import Tasks
from .templates import Templates


@dataclass(frozen=True)
class Series:
    """What is to be fitted. The rows are scaled by their noise, but not unmixed."""

    rows: Complex
    row_noise: RowNoise
    layout: Layout
    is_real: bool
    is_noise_given: bool  # then it is white
    log_odds: float
    max_lines: int | None
    tasks: Tasks


class Shared(NamedTuple):
    """What the rows have in common, once they are aligned."""

    name: str
    lines: Lines
    signals: Complex
    limits: Real  # by row: the amplitude at which half of all typical lines are kept,
    difference_limits: Real  # and half of all differences
    leftovers: Complex | None = None
    is_t1: bool = False


@dataclass(frozen=True)
class Model:
    """Row i is exp(1j shifts[i] t) times its shared signal and leftover, plus what is its own."""

    shared: Shared
    noise: Noise
    shifts: Real | None
    lone: dict[int, int]  # the row of each shared line that only one holds
    own: list[Own | None]
    rounds: int
    converged: bool

    @property
    def name(self) -> str:
        return self.shared.name + ", with a shift for each row" * (self.shifts is not None)

    def parts(self, row: int) -> tuple[Complex, Complex]:
        """The row's lines and its leftover."""
        shared, own = self.shared, self.own[row]
        parts = np.zeros((2, shared.signals.shape[1]), complex)
        parts[0] = shared.signals[row]
        if shared.leftovers is not None:
            parts[1] = shared.leftovers[row]
        if self.shifts is not None:
            parts = shifted(parts, self.shifts[[row, row]])
        if own is not None:
            parts += own.signal, own.leftover
        return parts[0], parts[1]


def fit_model(series: Series) -> Model:
    # Rows that share their noise are coils, and those see one field.
    shifts = (
        None if series.row_noise.mixings else find_shifts(series.rows, series.layout.increments is not None)
    )
    rows = series.rows if shifts is None else shifted(series.rows, -shifts)
    count, n = rows.shape
    workers = series.tasks.workers
    workers.next_stage()
    known_noise = white(1.0) if series.is_noise_given else None
    search, noise = shared_poles(rows, series.row_noise, known_noise, series.log_odds, workers)
    if search is not None and series.max_lines is not None:
        search.keep_strongest(series.max_lines)
    detector = Detector(noise.table(n), np.empty(0), n, series.log_odds)
    projection = Projection(rows, search, series.row_noise, detector)

    across = across_rows(projection.coordinates, series.row_noise, series.layout)
    shared = _along_t1(series, rows, projection, across, detector) or _across(projection, across, detector)
    workers.next_stage()
    workers.advance(0.0)

    removed = rows - shared.signals
    own = series.tasks(
        partial(search_row, noise=noise, detector=detector, rarer=math.log(2 * count)), list(removed)
    )
    if not shared.is_t1:
        for row, found in enumerate(own):
            if found is not None:
                removed[row] -= found.signal + found.leftover
        shared = _with_differences(series, shared, removed, projection, across, detector)
    if shifts is not None:
        own = [found and found.shifted(shift) for found, shift in zip(own, shifts, strict=True)]
    rounds, converged = (search.rounds, search.converged) if search else (0, True)
    return Model(shared, noise, shifts, projection.lone, own, rounds, converged)


def _across(projection: Projection, across: Across, detector: Detector) -> Shared:
    lines, signals = projection.lines_and_signals(across.estimate)
    profile = np.abs(projection.row_noise.mix(across.strong[:, :1]))[:, 0]
    limits = detection_limit(detector, projection.rates) * profile
    return Shared(across.name, lines, signals, limits, limits * np.nan)


def _along_t1(
    series: Series, rows: Complex, projection: Projection, across: Across, detector: Detector
) -> Shared | None:
    """None if the rows are no t1 increments, or if `across` serves them better."""
    coordinates = projection.coordinates
    is_declared = series.layout.increments is not None
    if series.row_noise.mixings or not (across.is_general if coordinates.size else is_declared):
        return None
    sampling = best_sampling(coordinates, series.layout)
    if sampling is None:
        return None
    decays = np.append(typical_decay(projection.rates, detector.n), 1 / sampling.extents)
    if sampling.is_uniform_2d and coordinates.size:
        if not indirect.beats(across.estimate, coordinates, sampling, series.tasks):
            return None
        lines, signals = projection.lines_and_signals(indirect.along_t1(coordinates, sampling, series.tasks))
        crowd = len(lines.rates)
        peaks = cross_peaks.find_missed_peaks(rows - signals, signals, crowd, sampling, detector, decays)
        return _with_peaks(lines, signals, peaks, sampling, detector)

    _, lone_signals = projection.lines_and_signals(Estimate.nothing(coordinates))
    peaks = cross_peaks.fit_all_peaks(rows - lone_signals, sampling, detector, decays)
    if not len(peaks.lines.rates):
        return None
    rest = coordinates - projection.coordinates_of(peaks.lines.signals(detector.n))
    shared = _with_peaks(*projection.lines_and_signals(low_rank_estimate(rest)), peaks, sampling, detector)
    return shared if _risk(rows, shared) < _risk(rows, _across(projection, across, detector)) else None


def _with_peaks(
    lines: Lines, signals: Complex, peaks: cross_peaks.CrossPeaks, sampling: Sampling, detector: Detector
) -> Shared:
    if len(peaks.lines.rates):
        signals += peaks.lines.signals(detector.n)
    lines = lines.joined(peaks.lines)
    count = int(lines.amplitudes.any(axis=0).sum())
    limits = np.full(len(signals), cross_peaks.limit(sampling, detector, peaks.decays, count))
    return Shared(sampling.name, lines, signals, limits, limits, is_t1=True)


def _risk(rows: Complex, shared: Shared) -> float:
    """Mallows's Cp."""
    return float(np.linalg.norm(rows - shared.signals) ** 2 + 2 * shared.lines.parameters.sum())


def _with_differences(
    series: Series,
    shared: Shared,
    removed: Complex,
    projection: Projection,
    across: Across,
    detector: Detector,
) -> Shared:
    """The search sees the data less only what `across` keeps whole, or a half-kept difference would hide.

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
    line_energy = math.expm1(-2 * decay * detector.n) / math.expm1(-2 * decay)
    smallest = 2 * math.sqrt(differences.energy_limit * np.median(detector.noise_table[0]) / line_energy)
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
    name = across.name_with_differences
    return shared._replace(name=name, lines=lines, signals=signals, leftovers=series.row_noise.mix(leftovers))
