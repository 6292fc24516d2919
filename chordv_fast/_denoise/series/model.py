"""The joint model of whitened rows with steady noise. The folder's docstring derives it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._types import Complex, Real
from ..detection import Detector, detection_limit, typical_decay
from ..search import Search
from . import cross_peaks, indirect
from .across import Across, across_rows, low_rank_estimate
from .crowding import signal_and_noise, strong_lines_of_crowd
from .differences import find_differences, given_back
from .drift import find_shifts, shifted
from .layout import Layout
from .lines import Lines
from .low_rank import Estimate, left_singular
from .own_lines import Own, search_row
from .poles import shared_poles
from .projection import Projection
from .row_noise import RowNoise
from .sampling import Sampling, best_sampling
from .tasks import Tasks
from .templates import Templates

CROWDED = (
    "strong lines shared, and the rest as recorded wherever there is signal, since it is crowded at high SNR"
)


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
    """Row i is exp(1j shifts[i] t) times the sum of its shared signal, its leftover and what is its own."""

    shared: Shared
    noise: Noise
    shifts: Real | None
    lone: dict[int, int]  # the row of each shared line that only one holds
    own: list[Own | None]
    rounds: int
    converged: bool
    crowd_variances: Real | None = None  # of each row's noise, where the series is crowded

    def variance(self, row: int) -> float:
        return self.noise.variance if self.crowd_variances is None else self.crowd_variances[row]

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
        if own is not None:
            parts += own.signal, own.leftover
        if self.shifts is not None:
            parts = shifted(parts, self.shifts[[row, row]])
        return parts[0], parts[1]


def fit_model(series: Series) -> Model:
    # Rows that share their noise are coils, and those see one field.
    shifts = (
        None if series.row_noise.mixings else find_shifts(series.rows, series.layout.increments is not None)
    )
    rows = series.rows if shifts is None else shifted(series.rows, -shifts)
    n = rows.shape[1]
    workers = series.tasks.workers
    workers.next_stage()
    if series.max_lines is None and (
        search := strong_lines_of_crowd(rows, series.row_noise, series.log_odds, workers)
    ):
        return _crowded(series, rows, search, shifts)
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
    own = _search_rows(series, removed, noise, detector)
    if not shared.is_t1:
        shared = _with_differences(series, shared, removed, projection, across, detector)
    rounds, converged = (search.rounds, search.converged) if search else (0, True)
    return Model(shared, noise, shifts, projection.lone, own, rounds, converged)


def _search_rows(series: Series, removed: Complex, noise: Noise, detector: Detector) -> list[Own | None]:
    """What is found is taken out of `removed`."""
    task = partial(search_row, noise=noise, detector=detector, rarer=math.log(2 * len(removed)))
    own = series.tasks(task, list(removed))
    for row, found in enumerate(own):
        if found is not None:
            removed[row] -= found.signal + found.leftover
    return own


def _crowded(series: Series, rows: Complex, search: Search, shifts: Real | None) -> Model:
    """Each row has its own amplitudes for the strong lines, and keeps whatever else the series fills."""
    noise, n = white(1.0), rows.shape[1]
    detector = Detector(noise.table(n), np.empty(0), n, series.log_odds)
    projection = Projection(rows, search, RowNoise(series.row_noise.deviations, {}), detector)
    coordinates = projection.coordinates
    lines, signals = projection.lines_and_signals(Estimate(coordinates, np.ones(coordinates.shape)))
    leading = left_singular(coordinates)[0][:, :1]
    removed = rows - signals
    leftovers, variances = signal_and_noise(removed)
    if weak := search_row(leading[:, 0].conj() @ (removed - leftovers), noise, detector, rarer=0.0):
        leftovers += leading * (weak.signal + weak.leftover)
    removed -= leftovers
    own = _search_rows(series, removed, noise, detector)
    decay, typical = typical_decay(projection.rates, n), leading.conj().T @ signals
    differences = find_differences(
        removed,
        0 * coordinates,
        (leading, typical[:0]),
        [leading[:, 0]],
        Templates(typical[0], decay, detector, series.is_real),
        series.layout,
        series.tasks.workers.threads,
    )
    leftovers += given_back(removed, differences, series.is_real)
    profile = np.abs(leading[:, 0])
    limits = detection_limit(detector, projection.rates) * profile
    shared = Shared(
        CROWDED, lines, signals, limits, differences.smallest(decay, detector) * profile, leftovers
    )
    measured = np.ones(len(rows)) if series.is_noise_given else variances
    return Model(shared, noise, shifts, projection.lone, own, search.rounds, search.converged, measured)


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
    name = across.name_with_differences
    return shared._replace(name=name, lines=lines, signals=signals, leftovers=series.row_noise.mix(leftovers))
