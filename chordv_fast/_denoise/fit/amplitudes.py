"""The amplitudes of all lines at once, and the signal that they make.

A few lines are quickest in time, at N operations each. Many are quickest in the spectrum, at log N each
and an FFT.
"""

import numpy as np

from ..._linalg.cauchy import add_all, correlate_all
from ..._linalg.dense import cholesky, cholesky_solve
from ..._linalg.multiwavelet import EXACT, Basis
from ..._linalg.vandermonde import add_lines, gram
from ..._types import Complex

FEW_LINES = 150  # where the two ways cost about the same
_BLOCK = 200  # lines whose amplitudes are solved for at once, at a cost of the cube of their number,
_OVERLAP = 50  # with this many more on either side
_BLOCK_PASSES = 3  # the tails of lines couple the blocks


def minus_lines(signals: Complex, rates: Complex, amplitudes: Complex) -> Complex:
    rest = signals.copy()
    for row in range(len(rest)):
        add_lines(rest[row], rates, amplitudes[:, row].copy(), -1.0)
    return rest


def amplitudes_by_blocks(basis: Basis, rest: Complex, rates: Complex, ridge: float) -> Complex:
    """Find amplitudes by Gauss-Seidel over overlapping blocks, and subtract the lines from `rest`."""
    count = len(rates)
    blocks = [np.arange(count)]
    if count > _BLOCK + 2 * _OVERLAP:  # the ends of the spectrum join up
        offsets = np.arange(-_OVERLAP, _BLOCK + _OVERLAP)
        blocks = [(first + offsets) % count for first in range(0, count, _BLOCK)]
    factors = [cholesky(gram(rates[block], len(rates[block]), basis.n, 1), ridge) for block in blocks]
    amplitudes = np.zeros((count, len(rest)), complex)
    # Even one block takes a second pass, which wins back what the normal equations lose.
    for _ in range(2 if len(blocks) == 1 else _BLOCK_PASSES):
        for block, factor in zip(blocks, factors, strict=True):
            slopes = correlate_all(basis, rest, rates[block], EXACT) - ridge * amplitudes[block]
            steps = np.array([cholesky_solve(factor, slope) for slope in slopes.T.copy()]).T.copy()
            amplitudes[block] += steps
            add_all(basis, rest, rates[block], steps, -1.0)
    return amplitudes
