"""How far a pattern over the rows, times a template, stands out of the noise.

The coordinate z along that product is in unit noise. Its *evidence* is |z|^2, less the logarithm of the
number of such tests, less the odds against. Changes are mostly in proportion to the signal, so each pattern
is taken times the rows' leading *profile*, and then made orthogonal to the columns that are *known* already.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.threads import Threads
from ..._t1.layout import Layout
from ..._types import Complex, Real
from .patterns import Array, Family, Trends, coarse_families, fine_families

ODDS = 7.2  # against each kind of test; with it, equal rows are left equal in over 90% of runs
LEAST_NEW = 0.02  # of a test's energy must lie outside what is known
_ANY_PATTERN = 1.0  # in log odds: that test picks its phase too,
_IN_PHASE = 2.2  # and one with no phase to pick gives this much less by chance
_NOISE_ERROR = 1.03  # a sum over thousands of rows would otherwise test the estimate of the noise
_FEW_ROWS = 48  # over which a chi-square alone shows the templates worth a look
_BLOCK = 2**17  # sums that are screened at once, in cache


class Found(NamedTuple):
    evidence: float
    pattern: Complex  # over the rows
    family_span: Complex  # columns that span the patterns like it
    column: int | None  # of its template; None if it was found in all lines together


class _Test:
    """One family times one profile."""

    def __init__(self, family: Family, profile: Complex, layout: Layout) -> None:
        self.family, self._layout = family, layout
        self._profile = (profile / np.abs(profile).max()).astype(np.complex64)
        self._whole = family.squared_sums(layout.on_grid(np.abs(self._profile[:, None]).astype(float) ** 2))[
            :, 0
        ]
        self._new, self._known = self._whole, 0

    def weighted(self, columns: Array) -> Array:
        return self._layout.on_grid(columns * self._profile.conj()[:, None])

    def scales(self, known: Complex) -> Array:
        """Return the reciprocal of each pattern's energy outside `known`, or 0 if next to none is."""
        if known.shape[1] > self._known:
            along = self.family.sums(self.weighted(known[:, self._known :]))
            self._new, self._known = self._new - (np.abs(along) ** 2).sum(axis=1), known.shape[1]
        usable = (self._new > LEAST_NEW * self._whole) & (self._whole > 1e-3)
        return (usable / np.where(usable, self._new, 1)).astype(np.float32)[:, None]

    def found(self, evidence: float, index: int, column: int | None) -> Found:
        pattern, cells = (
            np.broadcast_to(grid, self._layout.shape).ravel()[self._layout.live]
            for grid in self.family.pattern(index)
        )
        profile = self._profile.astype(complex)
        family_span = (cells[:, None] == np.unique(cells[cells > 0])) * profile[:, None]
        return Found(evidence, pattern * profile, family_span, column)


class Judge:
    """Any profiles after the first are tried with trends only. `sums` are by row and template."""

    def __init__(self, profiles: list[Complex], layout: Layout, threads: Threads) -> None:
        self._threads = threads
        leading, *others = profiles
        self._turns = np.exp(1j * np.angle(leading))
        trends = [_Test(Trends(layout.shape), profile, layout) for profile in others]
        coarse = coarse_families(layout.shape) if len(leading) > _FEW_ROWS else []
        self._coarse = [_Test(family, leading, layout) for family in coarse]
        self._fine = [_Test(family, leading, layout) for family in fine_families(layout.shape)] + trends

    def screen(self, sums: Array, known: Complex) -> Real:
        """Return each template's best evidence among the coarse patterns, but for the number of templates."""
        scales = [test.scales(known) for test in self._coarse]
        places = [(test.family.log_tests[:, None] + ODDS).astype(np.float32) for test in self._coarse]
        step = max(_BLOCK // len(sums), 32)

        def in_block(first: int) -> Real:
            block = sums[:, first : first + step]
            evidence = self._any_pattern(block, known)[0]
            weighted = self._coarse[0].weighted(block) if self._coarse else block
            for test, scale, place in zip(self._coarse, scales, places, strict=True):
                powers = _powers(test.family.sums(weighted), scale)
                powers -= place
                evidence = np.maximum(evidence, powers.max(axis=0))
            return evidence

        return np.concatenate(self._threads.map(in_block, range(0, sums.shape[1], step)))

    def best(
        self, sums: Array, log_tests: Real, is_size: Array, lines: Array, known: Complex
    ) -> Found | None:
        """Return the best pattern in these templates, or in all `lines`; None if not significant."""
        return max(
            self._findings(sums, log_tests, is_size, lines, known),
            default=None,
            key=lambda found: found.evidence,
        )

    def _findings(
        self, sums: Array, log_tests: Real, is_size: Array, lines: Array, known: Complex
    ) -> Iterator[Found]:
        evidence, turned = self._any_pattern(sums, known)
        column = int(np.argmax(evidence - log_tests))
        if (top := evidence[column] - log_tests[column]) > 0:
            yield Found(top, turned[:, column].real * self._turns, known[:, :0], column)
        count, both = sums.shape[1], np.hstack([sums, lines])

        def best_of(test: _Test) -> Found | None:
            totals, scales = test.family.sums(test.weighted(both)), test.scales(known)
            in_phase = _powers(totals.real, scales)
            alone = np.maximum(_powers(totals[:, :count], scales), in_phase[:, :count] + _IN_PHASE * is_size)
            together = _log_odds_of_sum(in_phase[:, count:].sum(axis=1), max(lines.shape[1], 1) / 2)
            evidence = np.column_stack([alone - log_tests, together]) - test.family.log_tests[:, None] - ODDS
            index, column = divmod(int(evidence.argmax()), count + 1)
            if evidence[index, column] <= 0:
                return None
            return test.found(evidence[index, column], index, column if column < count else None)

        yield from filter(None, self._threads.map(best_of, self._fine))

    def _any_pattern(self, sums: Array, known: Complex) -> tuple[Real, Array]:
        """Return a chi-square over the rows at the phase where it is highest, and the sums at that phase."""
        turned = sums * self._turns.conj().astype(sums.dtype)[:, None]
        turned *= np.exp(-0.5j * np.angle(np.einsum("ij,ij->j", turned, turned))).astype(sums.dtype)
        total = np.einsum("ij,ij->j", turned.real, turned.real).astype(float)
        return _log_odds_of_sum(total, (len(sums) - known.shape[1]) / 2) - ODDS - _ANY_PATTERN, turned


def _log_odds_of_sum(total: Real, terms: float) -> Real:
    """Approximate minus the log of the chance that a sum of so many unit exponentials passes `total`."""
    excess = np.maximum(total / _NOISE_ERROR - terms, 0)
    return excess - terms * np.log1p(excess / terms) + np.log1p(excess * math.sqrt(2 * math.pi / terms))


def _powers(sums: Array, scales: Array) -> Array:
    powers = np.abs(sums)
    powers *= powers
    powers *= scales
    return powers
