"""One least-squares fit of all lines to the whole FID, improved a group of neighbours at a time."""

from dataclasses import dataclass

import numpy as np

from .._kernels.least_squares import variances
from .._kernels.pricing import Prices, coupling, quote, wrapped
from .._kernels.selection import improve
from .._kernels.vandermonde import correlate, fit_amplitudes
from .._threads import Map
from .._types import Complex, Index, Real
from .crew import Crew

_GROUP = 16
_HALO = 10
_WAVE = 8  # groups that start from one residual; fixed, so that the answer does not depend on the threads


@dataclass
class _Group:
    """The lines in a span of angular frequency, and the lines outside that couple to them most."""

    span: tuple[float, float]
    members: Index
    proposals: Complex


class Fit:
    """Lines, and the residual that they leave of `y`."""

    def __init__(self, y: Complex, rates: Complex, ridge: float) -> None:
        self.y, self.ridge = y, ridge
        self.restart(rates)

    def restart(self, rates: Complex) -> None:
        self.rates = rates
        self.amplitudes, model = fit_amplitudes(self.y, rates, self.ridge)
        self.residual = self.y - model
        self._judged = np.zeros(len(rates))  # the price at which each line was last found final

    def prices(self, noise_table: Real) -> Prices:
        return noise_table, self.rates.imag.copy(), len(self.y)

    def sweep(self, prices: Prices, proposals: Complex, most: int, crew: Crew) -> None:
        """Improve every group that has a proposal or a line that is not final."""
        waiting = np.concatenate([self._unsettled(prices), np.ones(len(proposals), bool)])
        angles = wrapped(np.concatenate([self.rates, proposals]).imag)
        spans = [span for span in _spans(angles) if waiting[_within(angles, span)].any()]
        total = len(spans)
        while spans:
            wave = self._disjoint_groups(spans, proposals)
            room = min(-(-max(most - len(self.rates), 0) // len(wave)), _GROUP)
            for group in self._improve(wave, prices, room, crew.map):
                spans.remove(group.span)
            crew.advance(1 - len(spans) / total)
        crew.next_stage()

    def variances(self, variance: float) -> Real:
        """The three rows of the `variances` kernel, for every line."""
        out, angles = np.empty((3, len(self.rates))), wrapped(self.rates.imag)
        for span in _spans(angles):
            members, core = self._group(span, self.rates[:0]).members, _within(angles, span)
            spread = variances(
                self.rates[members], self.amplitudes[members], len(self.y), self.ridge, variance
            )
            out[:, core] = spread[:, : np.count_nonzero(core)]
        return out

    def _unsettled(self, prices: Prices) -> np.ndarray:
        """Lines whose price has changed, or that other groups have pushed off their optimum."""
        noise, asked = quote(prices, self.rates)
        unsettled = np.abs(asked - self._judged) > 0.12 * asked
        if len(self.rates) > _GROUP and not unsettled.all():
            slope = correlate(self.residual, self.rates, 1)[0] - self.ridge * self.amplitudes
            unsettled |= np.abs(slope) ** 2 * (1 / len(self.y) - 2 * self.rates.real) > 0.1 * noise
        return unsettled

    def _group(self, span: tuple[float, float], proposals: Complex) -> _Group:
        inside = _within(wrapped(self.rates.imag), span)
        members, proposals = np.flatnonzero(inside), proposals[_within(wrapped(proposals.imag), span)]
        if len(members) < len(inside):
            core = np.concatenate([self.rates[members], proposals])
            pull = np.where(inside, 0, coupling(core[:, None], self.rates, len(self.y)).sum(axis=0))
            halo = np.argsort(-pull)[:_HALO]
            members = np.concatenate([members, halo[pull[halo] > 0.05]])
        return _Group(span, members, proposals)

    def _disjoint_groups(self, spans: list[tuple[float, float]], proposals: Complex) -> list[_Group]:
        wave, taken = list[_Group](), np.zeros(len(self.rates), bool)
        for span in spans[: 3 * _WAVE]:
            group = self._group(span, proposals)
            if len(wave) < _WAVE and not taken[group.members].any():
                wave.append(group)
                taken[group.members] = True
        return sorted(wave, key=lambda group: -len(group.members))

    def _improve(self, wave: list[_Group], prices: Prices, room: int, map_tasks: Map) -> list[_Group]:
        """Improve the groups side by side, and return those whose changes did not clash."""
        start = self.residual

        def task(group: _Group) -> tuple[Complex, Complex, Complex, bool]:
            lines = self.rates[group.members], self.amplitudes[group.members]
            return improve(start, *lines, group.proposals, prices, self.ridge, room)

        done: list[_Group] = []
        untouched, new_lines = np.ones(len(self.rates), bool), []
        for group, (residual, rates, amplitudes, final) in zip(wave, map_tasks(task, wave), strict=True):
            noise, asked = quote(prices, rates)
            if done:
                change = residual - start
                clash = 2 * (np.vdot(change, self.residual) - np.vdot(change, start)).real
                if clash > 0.5 * np.vdot(change, change).real + noise.min(initial=np.inf):
                    continue
                residual = np.add(change, self.residual, out=change)
            self.residual = residual
            done.append(group)
            untouched[group.members] = False
            new_lines.append((rates, amplitudes, asked * final))
        new_lines.append((self.rates[untouched], self.amplitudes[untouched], self._judged[untouched]))
        self.rates, self.amplitudes, self._judged = map(np.concatenate, zip(*new_lines, strict=True))
        return done


def _within(angles: Real, span: tuple[float, float]) -> np.ndarray:
    return (angles >= span[0]) & (angles < span[1])


def _spans(angles: Real) -> list[tuple[float, float]]:
    """Cut the frequency axis at wide gaps into spans of at most _GROUP lines."""
    ordered, edges, first = np.sort(angles), [-np.inf], 0
    while len(ordered) - first > _GROUP:
        first += _GROUP // 2
        first += int(np.argmax(np.diff(ordered[first - 1 : first + _GROUP // 2 + 1])))
        edges.append((ordered[first - 1] + ordered[first]) / 2)
    return list(zip(edges, [*edges[1:], np.inf], strict=True))
