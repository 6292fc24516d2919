"""What only one row holds."""

import math
from typing import NamedTuple

import numpy as np

from ..._linalg.vandermonde import add_lines
from ..._noise.spectrum import Noise
from ..._types import Complex, Index, Real
from ..choice import LINE_FREEDOM
from ..detection import Detector
from ..leftover import noise_only
from ..matched import WIDEST, scan
from ..search import Search
from ..workers import Workers
from .line_basis import LineBasis
from .low_rank import significant_vectors

_PRESENT = 12.0  # noise variances, plus log(rows): a row that holds more of a line has it for certain
_ABSENT = 3.0  # standard errors within which the other rows together show nothing
_WORTH_A_SEARCH = 0.8  # of the threshold: a line gains more once its rate is free


class RowLines(NamedTuple):
    rates: Complex
    amplitudes: Complex
    errors: Real  # as `make_peaks` takes them
    signal: Complex  # of the lines
    leftover: Complex
    freedom: float


def row_specific_lines(basis: LineBasis, amplitudes: Complex, line_noise: Real) -> tuple[Index, Index]:
    """Return the lines that one row holds and no other, and those rows."""
    rows = len(amplitudes)
    scores = amplitudes / np.sqrt(line_noise * (np.abs(basis.weights) ** 2).sum(axis=1))
    own_rows, lines = np.abs(scores).argmax(axis=0), np.arange(scores.shape[1])
    present = np.abs(scores[own_rows, lines]) ** 2 > _PRESENT + math.log(rows)
    scores[own_rows, lines] = 0
    absent = (np.abs(scores) ** 2).sum(axis=0) < rows - 1 + _ABSENT * math.sqrt(rows - 1)
    along_others = np.abs(significant_vectors(scores, 1).conj().T @ scores) ** 2
    lone = np.flatnonzero(present & absent & (along_others < _ABSENT**2 / 1.5).all(axis=0))
    return lone, own_rows[lone]


def search_row(residual: Complex, noise: Noise, detector: Detector, rarer: float) -> RowLines | None:
    """Return the lines of one row's residual, or None if it is noise.

    Chance finds are made `rarer`, by this logarithm, than in a single FID.
    """
    n, table = len(residual), detector.noise_table
    detector = detector._replace(log_odds=detector.log_odds + rarer)
    rates, _ = scan(residual[None], detector, _WORTH_A_SEARCH, 1 / n, WIDEST)
    amplitudes, errors, signal = rates, np.empty((4, 0)), np.zeros(n, complex)
    if len(rates):
        peak = float(np.abs(residual).max())
        search = Search(
            residual[None] / peak, noise.scaled(peak**-2), detector.log_odds, Workers(), rates[:0]
        ).run()
        rates, amplitudes = search.fit.rates, search.fit.amplitudes[:, 0] * complex(peak)
        errors = search.line_errors() * [[1], [1], [peak], [1]]
        add_lines(signal, rates, amplitudes, 1.0)
    rest = residual - signal
    removed, patches = noise_only(rest, table, rarer=rarer)
    freedom = LINE_FREEDOM * len(rates) + patches
    return RowLines(rates, amplitudes, errors, signal, rest - removed, freedom) if freedom else None
