"""What only one row holds."""

import math
from functools import partial

import numpy as np

from ..._linalg.dense import new_reals
from ..._noise.spectrum import Noise
from ..._runtime.jit import kernel
from ..._types import Complex, Index, Matrix, Real, RealVector
from ..choice import LINE_FREEDOM, Candidate
from ..detection import Detector
from ..leftover import noise_only, patch_counts
from ..matched import WIDEST, scan
from ..search import Search
from ..workers import Workers
from .line_basis import LineBasis
from .low_rank import significant_vectors

_PRESENT = 12.0  # noise variances, plus log(rows): a row that holds more of a line has it for certain
_ABSENT = 3.0  # standard errors within which the other rows together show nothing
_BLOCK = 2**15  # points, which stay in cache
_WORTH_A_SEARCH = 0.8  # of the threshold: a line gains more once its rate is free


def row_specific_lines(basis: LineBasis, amplitudes: Complex, line_noise: Real) -> tuple[Index, Index]:
    """Return the lines that one row holds and no other, and those rows."""
    rows = len(amplitudes)
    scores = amplitudes / np.sqrt(line_noise * (np.abs(basis.weights) ** 2).sum(axis=1))
    own_rows, lines = np.abs(scores).argmax(axis=0), np.arange(scores.shape[1])
    present = np.abs(scores[own_rows, lines]) ** 2 > _PRESENT + math.log(rows)
    scores[own_rows, lines] = 0
    absent = (np.abs(scores) ** 2).sum(axis=0) < rows - 1 + _ABSENT * math.sqrt(rows - 1)
    along_others = np.abs(significant_vectors(scores, 1).conj().T @ scores) ** 2
    unshared = np.flatnonzero(present & absent & (along_others < _ABSENT**2 / 1.5).all(axis=0))
    return unshared, own_rows[unshared]


def search_rows(removed: Complex, noise: Noise, detector: Detector, workers: Workers) -> dict[int, Candidate]:
    """Search each row of a residual. A quick look at all rules out most."""
    rarer = math.log(2 * len(removed))
    strict = detector._replace(log_odds=detector.log_odds + rarer)

    def suspects(first: int) -> Index:
        rows = removed[first : first + step]
        counts = _peak_counts(rows, strict) + patch_counts(rows, strict.noise_table, rarer)
        return first + np.flatnonzero(counts)

    step = _BLOCK // removed.shape[1] + 1
    rows = np.concatenate(workers.threads.map(suspects, range(0, len(removed), step))).tolist()
    search = partial(search_row, noise=noise, detector=detector, rarer=rarer)
    found = workers.each(search, list(removed[rows]))
    return {row: candidate for row, candidate in zip(rows, found, strict=True) if candidate}


@kernel
def _peak_counts(rows: Matrix, detector: Detector) -> RealVector:
    counts = new_reals(len(rows))
    for row in range(len(rows)):
        counts[row] = len(scan(rows[row : row + 1], detector, _WORTH_A_SEARCH, 1 / detector.n, WIDEST)[0])
    return counts


def search_row(residual: Complex, noise: Noise, detector: Detector, rarer: float) -> Candidate | None:
    """Return the signal in one row's residual, if any. Chance finds are made `rarer`, by this logarithm."""
    peak, odds = float(np.abs(residual).max()) or 1.0, detector.log_odds + rarer
    search = Search(residual[None] / peak, noise.scaled(peak**-2), odds, Workers(), residual[:0]).run()
    removed, patches = noise_only(search.fit.residual[0] * peak, detector.noise_table, rarer=rarer)
    freedom = LINE_FREEDOM * len(search.fit.rates) + patches
    return Candidate(residual - removed, freedom, 1.0, fit=search.lines().scaled(peak)) if freedom else None
