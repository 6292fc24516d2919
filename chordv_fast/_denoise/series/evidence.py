"""How far a pattern over the rows, times a template, stands out of the noise.

The coordinate z along that product is in unit noise. Its *evidence* is |z|^2, less the logarithm of the
number of such tests, less the odds against. Changes are mostly in proportion to the signal, so each pattern
is taken times the rows' leading *profile*, and then made orthogonal to the columns that are *known* already.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._linalg.dense import new_reals
from ..._runtime.jit import kernel
from ..._runtime.threads import Threads
from ..._t1.layout import Layout
from ..._types import Array, Complex, Index, IndexMatrix, IndexVector, Real, RealVector, SingleMatrix
from .patterns import Family, Trends, coarse_families, fine_families

ODDS = 7.2  # against each kind of test; with it, equal rows are left equal in over 90% of runs
LEAST_NEW = 0.02  # of a test's energy must lie outside what is known
_ANY_PATTERN = 1.0  # in log odds: that test picks its phase too,
_IN_PHASE = 2.2  # and one with no phase to pick gives this much less by chance
_NOISE_ERROR = 1.03  # a sum over thousands of rows would otherwise test the estimate of the noise
_FEW_ROWS = 48  # over which a chi-square alone shows the templates worth a look
_LIKELIEST = 256  # patterns whose sums over all lines are judged in full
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
        powers = np.abs(self._profile[:, None]).astype(float) ** 2
        self._whole = self._new = family.sums(layout.on_grid(powers), squared=True).values()[:, 0]
        self._known, self._scales = 0, np.empty(0)

    def weighted(self, columns: Array) -> Array:
        return self._layout.on_grid(columns * self._profile.conj()[:, None])

    def learn(self, known: Complex) -> None:
        """Scale each pattern by its energy outside `known` from now on, or by 0 if next to none is."""
        if known.shape[1] > self._known:
            along = self.family.sums(self.weighted(known[:, self._known :])).values()
            self._new, self._known = self._new - (np.abs(along) ** 2).sum(axis=1), known.shape[1]
            usable = (self._new > LEAST_NEW * self._whole) & (self._whole > 1e-3)
            self._scales = usable / np.where(usable, self._new, 1)

    def judge(self, weighted: Array, bonuses: Real) -> tuple[Real, Index, Real]:
        """Do `_best_patterns`, for columns that are `weighted`."""
        running, spans = self.family.sums(weighted)
        running = running.astype(np.complex64, copy=False)
        return _best_patterns(running, spans, self._scales, self.family.log_tests, bonuses)

    def found(self, evidence: float, index: int, column: int | None) -> Found:
        shape, live = self._layout.shape, self._layout.live
        pattern, cells = (np.broadcast_to(grid, shape).ravel()[live] for grid in self.family.pattern(index))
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
        self._threads.map(lambda test: test.learn(known), [*self._fine, *self._coarse])
        step = max(_BLOCK // len(sums), 32)

        def in_block(first: int) -> Real:
            block = sums[:, first : first + step]
            evidence = self._any_pattern(block, known)[0]
            weighted = self._coarse[0].weighted(block) if self._coarse else block
            for test in self._coarse:
                evidence = np.maximum(evidence, test.judge(weighted, np.zeros(len(evidence)))[0] - ODDS)
            return evidence

        return np.concatenate(self._threads.map(in_block, range(0, sums.shape[1], step)))

    def best(
        self, sums: Array, log_tests: Real, is_size: Array, lines: Array, known: Complex
    ) -> Found | None:
        """Return the best pattern in these templates or in all `lines`, if any, after a `screen`."""
        evidence, turned = self._any_pattern(sums, known)
        column, both = int(np.argmax(evidence - log_tests)), np.hstack([sums, lines])
        pattern = turned[:, column].real * self._turns
        findings = [Found(evidence[column] - log_tests[column], pattern, known[:, :0], column)]

        def best_of(test: _Test) -> Found | None:
            alone, indices, totals = test.judge(test.weighted(both), _IN_PHASE * is_size)
            costs = test.family.log_tests
            likely = np.argpartition(totals - costs, -min(_LIKELIEST, len(totals)))[-_LIKELIEST:]
            together = _log_odds_of_sum(totals[likely], max(lines.shape[1], 1) / 2) - costs[likely]
            evidence = np.append(alone - log_tests, together.max()) - ODDS
            if evidence[column := int(evidence.argmax())] <= 0:
                return None
            if column == len(alone):
                return test.found(evidence[column], likely[together.argmax()], None)
            return test.found(evidence[column], indices[column], column)

        findings += filter(None, self._threads.map(best_of, self._fine))
        best = max(findings, key=lambda found: found.evidence)
        return best if best.evidence > 0 else None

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


@kernel
def _best_patterns(
    running: SingleMatrix, spans: IndexMatrix, scales: RealVector, log_tests: RealVector, bonuses: RealVector
) -> tuple[RealVector, IndexVector, RealVector]:
    """Return the best power less `log_tests`, and its pattern, for the columns that have a bonus for being
    in phase. Return too each pattern's power in phase, summed over the other columns.
    """
    count = len(bonuses)
    best, indices, totals = np.full(count, -math.inf), np.zeros(count, np.int64), new_reals(len(scales))
    for p in range(len(scales)):
        start, stop, scale, cost = running[spans[0, p]], running[spans[1, p]], scales[p], log_tests[p]
        for j in range(count):
            z = stop[j] - start[j]
            evidence = scale * z.real**2 + max(scale * z.imag**2, bonuses[j]) - cost
            indices[j] = p if evidence > best[j] else indices[j]
            best[j] = evidence if evidence > best[j] else best[j]
        for j in range(count, len(start)):
            totals[p] += scale * (stop[j] - start[j]).real ** 2
    return best, indices, totals
