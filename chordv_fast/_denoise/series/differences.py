"""Search the residual for differences between rows, and give back those that stand out.

A difference is a pattern over the rows times a template along frequency, and its coordinate z is in unit
noise. Its *evidence* is |z|^2, less the logarithm of the number of such tests, less the odds against. The
best is given back as a cross: its pattern for every line, so that the whole contrast is unbiased, and its
template for every row in reach, so that the true pattern need only resemble the one that found it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Complex, Real
from .layout import Layout
from .patterns import Family, coarse_families, fine_families
from .templates import Templates

_ODDS = 5.0  # against each kind of test; with it, equal rows are left equal in over 90% of runs
_ODDS_OF_MORE = 3.0  # against a further template in a pattern that is known
_ANY_PATTERN_ODDS = 1.5  # more, since that test also picks its phase
_NOISE_DOUBT = 1.03  # a sum over thousands of rows would otherwise test the estimate of the noise
_SHORTLIST = 12  # templates that get the finer patterns
_MOST_PATTERNS = 24
_MOST_TEMPLATES = 8  # in one pattern
_LEAST_NEW = 0.02  # of a test's energy must lie outside what is kept already
_TEMPLATE_TERMS = 3  # a template times this many powers of time spans its neighbours in shift and width
_TYPICAL_MATCH = 0.85  # of a difference's energy lies in the best test
_BLOCK = 2**19  # sums that are held at once


class Found(NamedTuple):
    evidence: float
    pattern: Complex  # over the rows
    reach: Real
    template: int | None  # None if it was found in all lines together


class Differences(NamedTuple):
    patterns: Complex  # orthonormal columns
    crosses: list[tuple[Complex, Real, Complex]]  # for each: its column of `patterns`, reach and templates
    energy_limit: float  # in noise variances, at which a typical difference is kept half the time


def find_differences(
    residual: Complex,
    coordinates: Complex,
    kept: tuple[Complex, Complex],
    profiles: list[Complex],
    templates: Templates,
    layout: Layout,
) -> Differences:
    """`kept` is what the model has in full: columns over the rows, for all lines, and signals, for all rows.

    `residual` and its `coordinates` lack the rest. A pattern is tried times each of `profiles`.
    """
    known, signals = kept
    further = [(column, _shapes_in(column.conj() @ residual, None, templates)) for column in known.T[1:]]
    crosses = [(column, np.zeros(1), shapes) for column, shapes in further if len(shapes)]
    residual = _without(known, residual)
    sums = templates.sums(residual)
    new_shares = 1 - templates.shares_in(signals)
    sums *= np.where(new_shares > _LEAST_NEW, np.maximum(new_shares, _LEAST_NEW) ** -0.5, 0).astype(
        np.float32
    )
    coordinates = _without(known, coordinates.astype(np.complex64))
    first, shortlist = known.shape[1], np.empty(0, int)
    while known.shape[1] < min(len(residual), first + _MOST_PATTERNS):
        tests = [_Tests(profile, known, layout) for profile in profiles]
        best = _best_of(tests, sums, templates.log_places, shortlist, coordinates) if len(shortlist) else None
        if best is None:
            rough = np.max([test.screen(sums) for test in tests], axis=0) - templates.log_places
            shortlist = np.argsort(-rough)[:_SHORTLIST]
            best = _best_of(tests, sums, templates.log_places, shortlist, coordinates)
        if best is None:
            break
        pattern = _without(known, best.pattern[:, None])
        pattern /= np.linalg.norm(pattern)
        shapes = _shapes_in(pattern[:, 0].conj() @ residual, best.template, templates)
        if best.template is not None:
            one = sums[:, best.template].copy()
            overlaps = templates.sums(shapes[:1])[0]
            sums -= np.outer(one * best.reach, overlaps / overlaps[best.template]).astype(np.complex64)
        crosses.append((pattern[:, 0], best.reach * (best.template is not None), shapes))
        known = np.hstack([known, pattern])
        sums, coordinates = _without(known, sums), _without(pattern, coordinates)
    typical = templates.log_places[0] + math.log(len(residual)) + _ODDS
    return Differences(known[:, first:], crosses, (typical - 1) / _TYPICAL_MATCH)


def given_back(residual: Complex, differences: Differences, is_real: bool) -> Complex:
    """The part of `residual` that lies in the differences' templates."""
    rest = residual.copy()
    for pattern, reach, shapes in differences.crosses:
        own = shapes[:1]
        if is_real:
            own, shapes = (_orthonormal(np.vstack([part, part.conj()])) for part in (own, shapes))
        rest -= np.outer(pattern, pattern.conj() @ rest @ shapes.conj().T @ shapes)
        rows = np.flatnonzero(reach)
        rest[rows] -= rest[rows] @ own.conj().T @ own
    return np.subtract(residual, rest, out=rest)


def _without(columns: Complex, values: Complex) -> Complex:
    columns = columns.astype(values.dtype)
    return values - columns @ (columns.conj().T @ values)


def _orthonormal(rows: Complex) -> Complex:
    return np.linalg.qr(rows.T)[0].T


def _shapes_in(fid: Complex, first: int | None, templates: Templates) -> Complex:
    """An orthonormal basis for the template `first`, then any others that stand out, and their neighbours."""
    powers = np.linspace(0, 1, len(fid)) ** np.arange(_TEMPLATE_TERMS)[:, None]
    shapes = np.empty((0, len(fid)), complex)
    for _ in range(_MOST_TEMPLATES):
        if first is None:
            rest = fid - fid @ shapes.conj().T @ shapes
            evidence = np.abs(templates.sums(rest[None])[0]) ** 2 - templates.log_places
            if evidence.max() < _ODDS_OF_MORE:
                break
            first = int(evidence.argmax())
        shapes, first = _orthonormal(np.vstack([shapes, templates.signal(first) * powers])), None
    return shapes


def _log_odds_of_sum(total: Real, terms: float) -> Real:
    """About minus the log of the chance that a sum of so many unit exponentials passes `total`."""
    excess = np.maximum(total / _NOISE_DOUBT - terms, 0)
    return excess - terms * np.log1p(excess / terms) + np.log1p(excess * math.sqrt(2 * math.pi / terms))


class _Tests:
    """Patterns times one profile, each made orthogonal to the columns that are `known`."""

    def __init__(self, profile: Complex, known: Complex, layout: Layout) -> None:
        self._profile, self._known, self._layout = profile / np.abs(profile).max(), known, layout

    def screen(self, sums: Complex) -> Real:
        """Each template's best evidence among the coarse patterns."""
        families = [(family, self._scales(family)) for family in coarse_families(self._layout.shape)]
        best, step = [], max(_BLOCK // len(sums), 1)
        for first in range(0, sums.shape[1], step):
            block = sums[:, first : first + step]
            weighted = self._weighted(block)
            evidence = self._any_pattern(block)[0]
            for family, scales in families:
                powers = _powers(family.sums(weighted), scales)
                powers -= family.log_places[:, None].astype(np.float32)
                evidence = np.maximum(evidence, powers.max(axis=0) - _ODDS)
            best.append(evidence)
        return np.concatenate(best)

    def findings(self, sums: Complex, log_places: Real, coordinates: Complex) -> Iterator[Found]:
        """The best of each family for these templates, and for all lines together."""
        evidence, turned = self._any_pattern(sums)
        best = int(np.argmax(evidence - log_places))
        pattern = turned[:, best].real * np.exp(1j * np.angle(self._profile))
        yield Found(evidence[best] - log_places[best], pattern, np.ones(len(sums)), best)
        count, lines = sums.shape[1], coordinates.shape[1]
        weighted = self._weighted(np.hstack([sums, coordinates]))
        for family in fine_families(self._layout.shape):
            powers = _powers(family.sums(weighted), self._scales(family))
            evidence = powers[:, : count + (lines > 1)] - np.append(log_places, [0] * (lines > 1))
            if lines > 1:
                evidence[:, count] = _log_odds_of_sum(powers[:, count:].sum(axis=1), lines)
            evidence -= family.log_places[:, None] + _ODDS
            index, column = np.unravel_index(evidence.argmax(), evidence.shape)
            pattern, reach = (
                np.broadcast_to(grid, self._layout.shape).ravel()[self._layout.live]
                for grid in family.pattern(int(index))
            )
            template = int(column) if column < count else None
            yield Found(evidence[index, column], pattern * self._profile, reach, template)

    def _weighted(self, columns: Complex) -> Complex:
        return self._layout.on_grid(columns * self._profile.conj().astype(columns.dtype)[:, None])

    def _scales(self, family: Family) -> Real:
        """The reciprocal of each pattern's energy outside what is known, or 0 if next to none is."""
        whole = family.squared_sums(self._layout.on_grid(np.abs(self._profile[:, None]) ** 2))[:, 0]
        new = whole - (np.abs(family.sums(self._weighted(self._known))) ** 2).sum(axis=1)
        usable = (new > _LEAST_NEW * whole) & (whole > 1e-4)
        return (usable / np.where(usable, new, 1)).astype(np.float32)

    def _any_pattern(self, sums: Complex) -> tuple[Real, Complex]:
        """A chi-square over the rows, at the phase where it is highest; and the sums turned to that phase."""
        turned = sums * np.exp(-1j * np.angle(self._profile)).astype(sums.dtype)[:, None]
        turned *= np.exp(-0.5j * np.angle(np.einsum("ij,ij->j", turned, turned))).astype(sums.dtype)
        total = np.einsum("ij,ij->j", turned.real, turned.real).astype(float)
        freedom = len(sums) - self._known.shape[1]
        return _log_odds_of_sum(total, freedom / 2) - _ODDS - _ANY_PATTERN_ODDS, turned


def _powers(sums: Complex, scales: Real) -> Real:
    powers = np.abs(sums)
    powers *= powers
    powers *= scales[:, None]
    return powers


def _best_of(
    tests: list[_Tests], sums: Complex, log_places: Real, shortlist: Real, coordinates: Complex
) -> Found | None:
    findings = (
        found
        for test in tests
        for found in test.findings(sums[:, shortlist], log_places[shortlist], coordinates)
    )
    best = max(findings, key=lambda found: found.evidence)
    if best.evidence <= 0:
        return None
    return best if best.template is None else best._replace(template=int(shortlist[best.template]))
