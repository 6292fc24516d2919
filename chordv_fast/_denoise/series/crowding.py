"""Series that are too crowded for lines to denoise them.

Real lines are no Lorentzians, and differ a little from row to row. The higher the SNR, the more components
each takes, until they are as dense as the bins. Two quick fits, at noise levels far above the true one, show
whether it will come to that. If so, those strong lines are all that is fitted. Of the rest, the cells of the
time-frequency plane that signal fills are kept, in as many combinations of the rows as show it.
"""

import numpy as np

from ..._noise.spectrum import white
from ..._types import Complex, Real
from ..detection import detection_limit, typical_decay
from ..occupied import find_occupied
from ..search import Search
from ..workers import Workers
from .layout import evenly_spaced
from .line_basis import LineBasis
from .low_rank import Estimate, significant_vectors, strongest_bins
from .parts import Model, Series, Shared
from .projection import Projection
from .remainder import search_remainder
from .row_noise import RowNoise

_NAME = "too crowded at this SNR for more lines to remove noise, so the rest is kept where it shows"

_LEAST_POWER = 2e3  # of the rows, in noise variances: under it, the full fit is quick
_PROBED_VECTORS = 3
_FINE_LEVEL = 1e-5  # of the signal's mean power: the lines above it hold all that an integral rests on
_COARSER = 100.0
_MULTIPLYING = 1.5  # between the two levels; the number of true Lorentzians soon stops growing
_FEWEST_LINES = 64
_CROWDED_SHARE = 0.35  # of the time-frequency plane, which the lines leave occupied
_SAMPLED_ROWS = 16
_UNIT = np.ones(1)
_NARROWEST_BAND = 2  # bins, which a line spreads over
_SHOWS = 4.0  # noise variances in one cell of a combination
_NOISE_PASSES = 2  # a level that was too high lets weak signal pass for noise at first


def crowded_model(series: Series, rows: Complex, shifts: Real | None) -> Model | None:
    """None unless the aligned `rows` are crowded. Each has its own amplitudes for the strong lines."""
    search = _strong_lines(rows, series.row_noise, series.log_odds, series.tasks.workers)
    if search is None:
        return None
    noise, n = white(1.0), rows.shape[1]
    detector = series.detector(noise)
    projection = Projection(rows, search, RowNoise(series.row_noise.deviations, {}), detector)
    coordinates = projection.coordinates
    lines, signals = projection.lines_and_signals(Estimate(coordinates, np.ones(coordinates.shape)))
    rest = rows - signals
    leftovers, variances = _signal_and_noise(rest)
    decay = typical_decay(projection.rates, n)
    back, own, smallest = search_remainder(series, rest - leftovers, signals, decay, noise)
    limits = detection_limit(detector, projection.rates) * smallest / np.linalg.norm(smallest)
    shared = Shared(_NAME, lines, signals, limits, smallest, leftovers + back)
    measured = np.ones(len(rows)) if series.is_noise_given else variances
    return Model(shared, noise, shifts, projection.lone, own, search.rounds, search.converged, measured)


def _strong_lines(scaled: Complex, row_noise: RowNoise, log_odds: float, workers: Workers) -> Search | None:
    """The finer fit if the rows are crowded; else None."""
    if _power(scaled[evenly_spaced(len(scaled), _SAMPLED_ROWS)]) < _LEAST_POWER:
        return None
    rows = row_noise.unmix(scaled)
    sample = rows[evenly_spaced(len(rows), _SAMPLED_ROWS)]
    if find_occupied(sample, _UNIT).share < _CROWDED_SHARE:
        return None
    combined = significant_vectors(strongest_bins(rows), _PROBED_VECTORS).conj().T @ rows
    peak = np.abs(combined).max()
    level = max(_FINE_LEVEL * _power(combined[0]), 1) / peak**2
    coarse = Search(combined / peak, white(_COARSER * level), log_odds, workers).run().fit.rates
    fine = Search(combined / peak, white(level), log_odds, workers, coarse).run()
    if len(fine.fit.rates) < max(_MULTIPLYING * len(coarse), _FEWEST_LINES):
        return None
    basis = LineBasis(fine.fit.rates, rows.shape[1])
    rest = sample - basis.signals(basis.amplitudes(basis.coordinates(sample)))
    return fine if find_occupied(rest, _UNIT).share > _CROWDED_SHARE else None


def _signal_and_noise(rest: Complex) -> tuple[Complex, Real]:
    """What the strong lines left above the noise; and each row's variance, where they left nothing."""
    variances = np.ones(len(rest))
    for _ in range(_NOISE_PASSES):
        occupied = find_occupied(rest / np.sqrt(variances)[:, None], _UNIT)
        if occupied.share < 1:
            variances = occupied.power_outside(rest)
    deviations = np.sqrt(variances)[:, None]
    plane = occupied.plane_of(rest / deviations) * occupied.cells
    width = max(round(len(rest) / plane.shape[1]), _NARROWEST_BAND)  # as many cells as rows
    for first in range(0, plane.shape[2], width):
        band, cells = plane[:, :, first : first + width], occupied.cells[:, first : first + width] > 0
        if cells.any():
            vectors = significant_vectors(band[:, cells], len(rest))
            parts = vectors.conj().T @ band[:, cells]
            band[:, cells] = vectors @ (parts * (np.abs(parts) ** 2 > _SHOWS))
    return occupied.in_time(plane)[:, : rest.shape[1]] * deviations, variances


def _power(signals: Complex) -> float:
    return float(np.mean(np.abs(signals) ** 2))
