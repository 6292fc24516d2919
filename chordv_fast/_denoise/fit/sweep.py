"""The state of the fit, and a sweep over its groups."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._linalg.dense import energy
from ..._linalg.vandermonde import correlate, fit_amplitudes
from ..._runtime.threads import Map
from ..._types import Complex, Index, Real
from ..detection import Detector, noise_and_thresholds
from ..workers import Workers
from .grouping import GROUP, gather, span_edges
from .least_squares import variances
from .selection import improve

Span = tuple[float, float]

_WAVE = 16  # groups that start from one residual; fixed, so that the answer does not depend on the threads
_THRESHOLD_DRIFT = 0.12  # a line is judged again once its threshold has changed by this share,
_OFF_OPTIMUM = 0.1  # or once a new amplitude alone would gain this many noise variances


class _Group(NamedTuple):
    span: Span
    members: Index  # the lines in the span, then their neighbours
    inside: int
    proposals: Complex


class Fit:
    """Lines, and the residual that they leave of `y`."""

    def __init__(self, y: Complex, rates: Complex, ridge: float) -> None:
        self.y, self.ridge = y, ridge
        self.restart(np.ascontiguousarray(rates))

    def restart(self, rates: Complex) -> None:
        self.rates = rates
        self.amplitudes, model = fit_amplitudes(self.y, rates, self.ridge)
        self.residual = self.y - model
        self._judged = np.zeros(len(rates))  # the threshold at which each line was last found final

    def absorb(self, part: Complex) -> None:
        """Move into the amplitudes whatever the lines can explain of this part of the residual."""
        steps, model = fit_amplitudes(part, self.rates, self.ridge)
        self.amplitudes, self.residual = self.amplitudes + steps, self.residual - model

    def fill_missing(self, points: Index) -> None:
        """Missing points take the lines' values."""
        self.y[points] -= self.residual[points]
        self.residual[points] = 0

    def sweep(self, detector: Detector, proposals: Complex, most: int, workers: Workers) -> None:
        """Improve every group that has a proposal or a line that is not final."""
        waiting = np.concatenate([self._unsettled(detector), proposals])
        edges = span_edges(np.concatenate([self.rates, proposals])).tolist() if len(waiting) else []
        frequencies = waiting.imag - 2 * np.pi * np.floor(waiting.imag / (2 * np.pi) + 0.5)
        occupied = np.unique(np.searchsorted(edges, frequencies, "right")).tolist()
        spans = [(edges[upper - 1], edges[upper]) for upper in occupied]
        total = len(spans)
        while spans:
            wave = self._disjoint_groups(spans, proposals)
            room = min(math.ceil(max(most - len(self.rates), 0) / len(wave)), GROUP)
            for group in self._improve(wave, detector, room, workers.map):
                spans.remove(group.span)
            workers.advance(1 - len(spans) / total)
        workers.next_stage()

    def variances(self, variance: float) -> Real:
        """The three rows of the `variances` kernel, for every line."""
        out = np.empty((3, len(self.rates)))
        for span in pairwise(span_edges(self.rates).tolist()):
            _, members, inside, _ = self._group(span, self.rates[:0])
            lines = self.rates[members], self.amplitudes[members]
            out[:, members[:inside]] = variances(*lines, len(self.y), self.ridge, variance)[:, :inside]
        return out

    def _unsettled(self, detector: Detector) -> Complex:
        """Rates of lines whose threshold has changed, or that other groups have pushed off their optimum."""
        noise, needed = noise_and_thresholds(detector, self.rates)
        unsettled = np.abs(needed - self._judged) > _THRESHOLD_DRIFT * needed
        if len(self.rates) > GROUP and not unsettled.all():
            slope = correlate(self.residual, self.rates, 1)[0] - self.ridge * self.amplitudes
            unsettled |= np.abs(slope) ** 2 * (1 / len(self.y) - 2 * self.rates.real) > _OFF_OPTIMUM * noise
        return self.rates[unsettled]

    def _group(self, span: Span, proposals: Complex) -> _Group:
        return _Group(span, *gather(self.rates, proposals, *span, len(self.y)))

    def _disjoint_groups(self, spans: list[Span], proposals: Complex) -> list[_Group]:
        wave, taken = list[_Group](), set[int]()
        for span in spans[: 3 * _WAVE]:
            group = self._group(span, proposals)
            if taken.isdisjoint(members := group.members.tolist()):
                wave.append(group)
                taken.update(members)
            if len(wave) == _WAVE:
                break
        return sorted(wave, key=lambda group: -len(group.members))

    def _improve(self, wave: list[_Group], detector: Detector, room: int, map_tasks: Map) -> list[_Group]:
        """Improve the groups side by side, and return those whose changes did not clash."""

        def task(group: _Group) -> tuple[Complex, Complex, Complex, bool]:
            lines = self.rates[group.members], self.amplitudes[group.members]
            return improve(self.residual, *lines, group.proposals, detector, self.ridge, room)

        done, total = list[_Group](), self.residual[:0]
        untouched, new_lines = np.ones(len(self.rates), bool), []
        for group, (change, rates, amplitudes, final) in zip(wave, map_tasks(task, wave), strict=True):
            noise, needed = noise_and_thresholds(detector, rates)
            if done:
                clash = 2 * np.vdot(change, total).real - min(noise.tolist(), default=math.inf)
                if clash > 0 and clash > 0.5 * energy(change):
                    continue
                change += total
            total = change
            done.append(group)
            untouched[group.members] = False
            new_lines.append((rates, amplitudes, needed * final))
        total += self.residual
        self.residual = total
        new_lines.append((self.rates[untouched], self.amplitudes[untouched], self._judged[untouched]))
        self.rates, self.amplitudes, self._judged = map(np.concatenate, zip(*new_lines, strict=True))
        return done
