"""Search the residual for differences between rows, and give back those that stand out.

A difference is a pattern over the rows times a template along frequency. The one with the best evidence is
given back as a cross: its pattern for every line, so that the whole contrast is unbiased, and its template
for every pattern like it, so that the true one need only resemble the one that found it. The search then goes
on in what is left.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._types import Complex, Single
from .evidence import LEAST_NEW, ODDS, Judge
from .templates import Templates
from .whitened import Series

_ODDS_OF_MORE = 5.0  # against a further template in a pattern that is known
_LONG_LIST = 64  # templates that stay in the search,
_SHORTLIST = 12  # and that get the finer patterns in each round
_BLOCK = 2**15  # points, which stay in cache
_MOST_PATTERNS = 24
_MOST_TEMPLATES = 8  # in one pattern
_TYPICAL_MATCH = 0.9  # of a difference's energy lies in the best test
Kept = tuple[Complex, Complex, list[Complex]]


class Differences(NamedTuple):
    patterns: Complex  # orthonormal columns
    pieces: list[tuple[Complex, Complex]]  # to give back too: orthonormal columns times orthonormal signals
    smallest: float  # difference in a typical line, between halves of unit rows, that is kept half the time

    def part_of(self, residual: Complex, is_real: bool) -> Complex:
        """Return the part of `residual` that lies in the pieces."""
        left, right = residual[:, :0], residual[:0]
        for columns, shapes in self.pieces:
            if is_real:
                shapes = _orthonormal(np.vstack([shapes, shapes.conj()]))
            remaining = residual @ shapes.conj().T - left @ (right @ shapes.conj().T)
            left = np.hstack([left, columns @ (columns.conj().T @ remaining)])
            right = np.vstack([right, shapes])
        return left @ right


def find_differences(
    residual: Complex, coordinates: Complex, kept: Kept, templates: Templates, series: Series
) -> Differences:
    """Find the differences between rows that the model has removed.

    `kept` is what the model has in full: columns over the rows, for all lines, and signals, for all rows; and
    its profiles. `residual` is the rest, and `coordinates` are its own, turned to their lines' phases.
    """
    (known, signals, profiles), threads = kept, series.workers.threads
    first = known.shape[1]
    along = known.conj().T @ residual
    in_unit_noise = (fid / math.sqrt(templates.excess_noise(fid)) for fid in along[1:])
    pieces = [(known[:, [i]], _shapes_in(fid, None, templates)) for i, fid in enumerate(in_unit_noise, 1)]
    new_shares = 1 - templates.shares_in(signals)
    scales = (new_shares > LEAST_NEW) / np.sqrt(np.maximum(new_shares, LEAST_NEW))
    sums: Single = np.empty((len(residual), len(scales)), np.complex64)

    def fill(rows: slice) -> None:
        sums[rows] = templates.sums(residual[rows] - known[rows] @ along)

    step = _BLOCK // residual.shape[1] + 1
    threads.map(fill, [slice(start, start + step) for start in range(0, len(residual), step)])
    sums *= scales.astype(np.float32)
    found: list[int] = []
    judge, listed = Judge(profiles, series.layout, threads), np.arange(len(scales))
    while known.shape[1] < min(len(residual), first + _MOST_PATTERNS):
        order = np.argsort(templates.log_tests[listed] - judge.screen(sums, known))[:_LONG_LIST]
        listed, sums = listed[order], sums[:, order]
        short = listed[:_SHORTLIST]
        coordinates = _without(known, coordinates.astype(np.complex64))
        log_tests, is_size = templates.log_tests[short], templates.is_size[short]
        best = judge.best(sums[:, :_SHORTLIST], log_tests, is_size, coordinates, known)
        if best is None:
            break
        pattern = _without(known, best.pattern[:, None])
        pattern /= np.linalg.norm(pattern)
        fid = pattern[:, 0].conj() @ residual
        excess = templates.excess_noise(fid)  # which rows that share their noise have along some patterns
        is_sure = excess == 1
        template = int(listed[best.column]) if is_sure and best.column is not None else None
        shapes = _shapes_in(fid / math.sqrt(excess), template, templates)
        if is_sure or len(shapes):
            found.append(known.shape[1])
            pieces.append((pattern, shapes))
        if template is not None:
            family = np.column_stack([best.pattern, best.family_span])
            family_span = linalg.orth(_without(known, family), LEAST_NEW)
            pieces.append((family_span, shapes[:1]))
            overlaps = (templates.sums(shapes[:1])[0] * scales)[listed]
            restored = family_span @ (family_span.conj().T @ sums[:, best.column])
            sums -= np.outer(restored, overlaps / overlaps[best.column])
        known = np.hstack([known, pattern])
        sums = _without(pattern, sums)
    smallest = 2 * templates.amplitude_at((templates.log_tests[0] + ODDS) / _TYPICAL_MATCH)
    return Differences(known[:, found], [piece for piece in pieces if piece[1].size], smallest)


def _without(columns: Complex, values: Single) -> Single:
    columns = columns.astype(values.dtype)
    return values - columns @ (columns.conj().T @ values)


def _orthonormal(rows: Complex) -> Complex:
    return np.linalg.qr(rows.T)[0].T


def _shapes_in(fid: Complex, first: int | None, templates: Templates) -> Complex:
    """Return an orthonormal basis for the template `first`, others that stand out, and their neighbours."""
    shapes = np.empty((0, len(fid)), complex)
    for _ in range(_MOST_TEMPLATES):
        if first is None:
            rest = fid - fid @ shapes.conj().T @ shapes
            evidence = np.abs(templates.sums(rest[None])[0]) ** 2 - templates.log_tests
            if evidence.max() < _ODDS_OF_MORE:
                break
            first = int(evidence.argmax())
        shapes, first = _orthonormal(np.vstack([shapes, templates.neighbourhood(first)])), None
    return shapes
