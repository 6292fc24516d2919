"""2-D NMR: across the rows, each line's coordinate is itself an FID, in t1."""

import numpy as np

from ..._noise.spectrum import white
from ..._types import Complex
from ..detection import log_odds
from ..leftover import noise_only
from ..search import Search
from ..workers import Workers
from .low_rank import Estimate
from .tasks import Tasks

_FEWEST_INCREMENTS = 16
_SAMPLED_LINES = 6
_OCCUPIED = 8.0  # noise variances, above which a bin holds signal
_MOST_OCCUPIED = 0.6  # of a column's spectrum: a fuller one is no FID, or has no noise to lose
_PARAMETERS = 3.0  # complex, for a line: its amplitude and rate, and as much again as one for the search


def interleave(coordinates: Complex, rival: Estimate, tasks: Tasks) -> int:
    """How many FIDs in t1 the rows interleave (States and echo-antiecho have 2), or 0 if `rival` is better.

    Mallows's Cp on a sample of the lines decides.
    """
    rows, count = coordinates.shape
    order = np.argsort(np.linalg.norm(coordinates, axis=0))
    sample = order[np.unique(np.linspace(count // 3, count - 1, _SAMPLED_LINES).astype(int))]
    columns = coordinates[:, sample]
    costs = {0: _risk(columns, Estimate(rival.values[:, sample], rival.leverage[:, sample]))}
    for step in (1, 2):
        if rows >= step * _FEWEST_INCREMENTS and _occupancy(columns[::step]) < _MOST_OCCUPIED:
            costs[step] = _risk(columns, along_t1(columns, step, tasks))
    return min(costs, key=costs.__getitem__)


def along_t1(coordinates: Complex, step: int, tasks: Tasks) -> Estimate:
    places = [
        (slice(first, None, step), line) for line in range(coordinates.shape[1]) for first in range(step)
    ]
    values, leverage = np.empty_like(coordinates), np.empty(coordinates.shape)
    answers = tasks(_denoise_column, [coordinates[place] for place in places])
    for place, answer in zip(places, answers, strict=True):
        values[place], leverage[place] = answer
    return Estimate(values, leverage)


def _denoise_column(column: Complex) -> tuple[Complex, float]:
    """The column without its noise, and the share of that noise which the fit kept."""
    peak = max(float(np.abs(column).max()), 1.0)
    search = Search(column[None] / peak, white(peak**-2), log_odds(None), Workers()).run()
    removed = noise_only(search.fit.residual[0], search.noise_table)
    in_leftover = 0 if np.array_equal(removed, search.fit.residual[0]) else _PARAMETERS
    return column - removed * peak, min(
        (_PARAMETERS * len(search.fit.rates) + in_leftover) / len(column), 1.0
    )


def _risk(columns: Complex, estimate: Estimate) -> float:
    return float(np.linalg.norm(columns - estimate.values) ** 2 + 2 * estimate.leverage.sum())


def _occupancy(columns: Complex) -> float:
    taper = np.hanning(len(columns) + 2)[1:-1, None]
    return float(
        np.mean(np.abs(np.fft.fft(columns * taper / np.linalg.norm(taper), axis=0)) ** 2 > _OCCUPIED)
    )
