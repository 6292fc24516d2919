"""Series that are too crowded for lines to denoise them.

Real lines are no Lorentzians, differ a little from row to row, and carry t1 noise. The higher the SNR, the
more components each takes, until they remove no more noise than `blocks` does, at many times the cost. So
that estimate is made first, and decides whether lines can still win. If not, only the strong ones are listed.
"""

from typing import NamedTuple

import numpy as np

from ..._kind import Kind
from ..._noise.spectrum import white
from ..._t1.layout import evenly_spaced
from ..._t1.sampling import best_sampling
from ..._types import Complex, Real
from ..choice import Candidate
from ..detection import detection_limit, typical_decay
from ..search import Search
from .blocks import denoise_blocks
from .low_rank import Estimate, left_singular, strongest_bins
from .parts import Model, Series, Shared
from .projection import Projection
from .remainder import search_remainder
from .row_lines import RowLines
from .row_noise import RowNoise
from .t1 import with_faint_peaks

_LEAST_POWER = 2e3  # of the rows, in noise variances: under it, the full fit is quick,
_LEAST_POWER_IN_T1 = 2.0  # or under this, if every line must be fitted along t1 too
_CROWDED_SHARE = 0.2  # of the noise, which the blocks keep; with less, lines do much better,
_CROWDED_SHARE_IN_T1 = 0.04  # but in t1 only with less than this
_PROBED_VECTORS = 3
_FINE_LEVEL = 1e-5  # of the signal's mean power: the lines above it hold all that an integral rests on
_COARSER = 100.0
_MULTIPLYING = 1.5  # between the two levels; the number of true Lorentzians soon stops growing
_FEWEST_LINES = 64
_SAMPLED_ROWS = 16
KIND = Kind("crowded", across="blocks")


class _Probe(NamedTuple):
    """The few combinations of rows that hold most signal, at a peak of 1."""

    rows: Complex
    level: float  # the noise variance at which strong lines are told from weak ones


def by_blocks(series: Series, rows: Complex) -> Candidate:
    """Return the safe candidate for a series."""
    values, freedom = denoise_blocks(series.row_noise.unmix(rows), series.tasks.workers.threads)
    return Candidate(series.row_noise.mix(values), freedom, 1.0, KIND)


def crowded_model(series: Series, rows: Complex, shifts: Real | None) -> Model | None:
    """Return the model of aligned `rows` that are crowded, or else None.

    Each row has its own amplitudes for the strong lines.
    """
    is_t1, sample = series.layout.increments is not None, rows[evenly_spaced(len(rows), _SAMPLED_ROWS)]
    if _power(sample) < (_LEAST_POWER_IN_T1 if is_t1 else _LEAST_POWER):
        return None
    blocks = by_blocks(series, rows)
    if blocks.freedom < (_CROWDED_SHARE_IN_T1 if is_t1 else _CROWDED_SHARE) * rows.size:
        return None
    search = _strong_lines(series, _probe(series.row_noise.unmix(rows)), must_multiply=not is_t1)
    if search is None:
        return None
    noise = white(1.0)
    detector = series.detector(noise)
    projection = Projection(rows, search, RowNoise(series.row_noise.deviations, {}), detector)
    coordinates = projection.coordinates
    lines, signals = projection.lines_and_signals(Estimate(coordinates, np.ones(coordinates.shape)))
    profile, specific = np.linalg.norm(coordinates, axis=1), dict[int, RowLines]()
    limits = detection_limit(detector, projection.rates) * profile / (np.linalg.norm(profile) or 1)
    shared = Shared(
        KIND, lines, signals, limits, limits, blocks.values - signals, blocks.freedom - lines.freedom.sum()
    )
    if is_t1 and (sampling := best_sampling(coordinates, series.layout)):
        shared = with_faint_peaks(rows, shared, sampling, noise)
    else:
        decay = typical_decay(projection.rates, rows.shape[1])
        back, specific, smallest = search_remainder(series, rows - blocks.values, signals, decay, noise)
        shared = shared._replace(leftovers=blocks.values - signals + back, difference_limits=smallest)
    return Model(shared, noise, shifts, projection.own_rows, specific, search.rounds, search.converged)


def _probe(rows: Complex) -> _Probe:
    combined = left_singular(strongest_bins(rows))[0][:, :_PROBED_VECTORS].conj().T @ rows
    peak = np.abs(combined).max()
    return _Probe(combined / peak, max(_FINE_LEVEL * _power(combined[0]), 1) / peak**2)


def _strong_lines(series: Series, probe: _Probe, must_multiply: bool) -> Search | None:
    """Fit at two noise levels far above the true one. None if the lines do not multiply, but must."""
    settings = series.log_odds, series.tasks.workers
    coarse = Search(probe.rows, white(_COARSER * probe.level), *settings).run()
    if not must_multiply:
        return coarse
    fine = Search(probe.rows, white(probe.level), *settings, coarse.fit.rates).run()
    return fine if len(fine.fit.rates) >= max(_MULTIPLYING * len(coarse.fit.rates), _FEWEST_LINES) else None


def _power(signals: Complex) -> float:
    return float(np.mean(np.abs(signals) ** 2))
