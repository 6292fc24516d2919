"""The phases of each row of a series, from those of its strongest.

Rows are compared by the complex areas of their peaks. Unlike the points of a spectrum, those do not change
when a line moves.
"""

import numpy as np

from .._types import Complex, Real
from .phasing import WIDEST, peak_votes
from .spectrum import Phases, Row, at_time_zero

_OWN_PHASES = 0.1  # of the rows' energy lies out of phase with the strongest, if they are coils or voxels
_SIGNIFICANT = 4.0  # standard errors of a row's phase
_LARGEST_TURN = 0.5  # radians: in a series with signs, more than this is no phase, but a row near its null


def row_phases(
    rows: list[Row], strongest: int, common: Phases, delays: Real | None, may_flip: bool
) -> list[Phases]:
    """Rows keep their signs, unless their phases all differ. `common` is upright, unless `may_flip`."""
    if len(rows) == 1:
        return [common]
    lines, n = rows[strongest].lines, len(rows[strongest].fid)
    width, centres = lines.typical_width(n), np.sort(peak_votes(lines, n)[0])
    if not len(centres):
        return [common] * len(rows)
    areas = np.array([_areas(row, common, centres, width) for row in rows])
    unit = np.abs(areas).max() or 1.0
    areas = areas / unit * np.exp(-1j * np.angle(areas[strongest]))
    along = areas @ np.abs(areas[strongest])
    squares = (areas**2).sum(axis=1)  # which do not see the signs of single peaks
    turns = np.angle(squares) / 2
    if np.abs(squares) @ np.sin(turns) ** 2 > _OWN_PHASES * np.abs(squares).sum():
        turns = np.angle(along)
    else:
        noise = np.array([row.sigma for row in rows]) / unit * np.sqrt(4 * np.pi * width)
        errors = np.hypot(noise / np.sqrt(np.abs(squares) + 1e-300), _scatter(areas, turns))
        turns *= (np.abs(turns) > _SIGNIFICANT * errors) & (np.abs(turns) < _LARGEST_TURN)
        if may_flip and along[_relaxed(along.real, strongest, delays)].real < 0:
            turns += np.pi
    return [Phases(common.zero - turn, common.slope) for turn in turns.tolist()]


def _scatter(areas: Complex, turns: Real) -> Real:
    """Each turn's error by how its peaks disagree: at high SNR, their shapes limit it and not the noise."""
    misses, sizes = np.angle((areas * np.exp(-1j * turns)[:, None]) ** 2) / 2, np.abs(areas) + 1e-100
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    concentration = (shares**2).sum(axis=1)
    return np.sqrt((shares * misses**2).sum(axis=1) * concentration / (1 - concentration + 1e-9))


def _areas(row: Row, phases: Phases, centres: Real, width: float) -> Complex:
    lines = at_time_zero(row.lines.only(row.lines.width < WIDEST * width), phases)
    areas = np.zeros(len(centres), complex)
    np.add.at(areas, np.searchsorted((centres[1:] + centres[:-1]) / 2, lines.frequency), lines.amplitude)
    return areas


def _relaxed(sizes: Real, strongest: int, delays: Real | None) -> int:
    """The upright row. A series that changes its sign once is taken for a recovery, in rising order."""
    if delays is not None:
        return int(np.argmax(delays))
    clear = np.flatnonzero(np.abs(sizes) >= np.abs(sizes).max() / 5)
    return int(clear[-1]) if np.count_nonzero(np.diff(np.sign(sizes[clear]))) == 1 else strongest
