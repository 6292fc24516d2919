"""The state of the fit: the amplitudes of all lines, their residual, and a sweep over their groups.

A few lines are quickest in time, at N operations each. Many are quickest in the spectrum, at log N each.
"""

import math

import numpy as np

from ..._linalg.cauchy import add_all, correlate_all
from ..._linalg.dense import cholesky, cholesky_solve, energy
from ..._linalg.multiwavelet import EXACT, Basis, analyse, make_basis, synthesise
from ..._linalg.vandermonde import add_lines, fit_amplitudes, gram
from ..._types import Complex, Index, Real
from ..detection import Detector
from ..workers import Workers
from .grouping import all_variances
from .independent_sets import IndependentSet, improve_set, merge_set, plan_set, waiting_spans
from .selection import State

_VIEW_ERROR = 1e-7  # of the energy of a group's change, at most
FEW_LINES = 150  # where the two ways cost about the same
_BLOCK = 200  # lines whose amplitudes are solved for at once, at a cost of the cube of their number,
_OVERLAP = 50  # with this many more on either side
_BLOCK_PASSES = 3  # the tails of lines couple the blocks


class Fit:
    """Lines that the rows of `y` share, in order of frequency; their residual, and its `cost`."""

    def __init__(self, y: Complex, rates: Complex, ridge: float, amplitudes: Complex | None = None) -> None:
        self.y, self.ridge = y, ridge
        self._basis = make_basis(y.shape[1])
        self._spectrum: Complex | None = None  # the coefficients of y, once they are needed
        self._residual: Complex | None = None
        self._coefficients: Complex | None = None
        self.restart(rates, amplitudes)

    @property
    def residual(self) -> Complex:
        """Return the residual in time. It is held in time, or as multiwavelet coefficients, or both."""
        if self._residual is None:
            self._residual = synthesise(self._basis, self._residual_coefficients().copy())
        return self._residual

    def restart(self, rates: Complex, amplitudes: Complex | None = None) -> None:
        """Start from these lines, and fit their amplitudes unless those are given."""
        order, self._judged = self._set_rates(rates), np.zeros(len(rates))
        if amplitudes is not None or not len(rates):
            self.amplitudes = np.empty((0, len(self.y)), complex) if amplitudes is None else amplitudes[order]
            self._follow_lines(None)
        elif len(self.y) == 1 and len(self.rates) <= FEW_LINES // 4:  # in time, it makes four passes
            amplitudes, model = fit_amplitudes(self.y[0], self.rates, self.ridge)
            self.amplitudes = amplitudes[:, None]
            self._set_residual(self.y - model, None)
        else:
            rest = self._data_coefficients()
            self.amplitudes = amplitudes_by_blocks(self._basis, rest, self.rates, self.ridge)
            self._set_residual(None, rest)

    def fill_missing(self, points: Index) -> None:
        """Give the missing points the lines' values. If that moves them much, no line is final."""
        if len(points):
            cost = self.cost
            self.y[:, points] -= self.residual[:, points]
            self.residual[:, points], self._spectrum = 0, None
            self._set_residual(self.residual, None)
            if len(points) > 1 and cost - self.cost > self.cost / self.y.size:
                self._judged[:] = 0

    def sweep(self, detector: Detector, proposals: Complex, most: int, workers: Workers) -> None:
        """Improve every group that has a proposal or a line that is not final."""
        if not (len(self.rates) or len(proposals)):
            return
        residual = self._residual_coefficients()
        state = State(self._basis, residual, self.rates, self.amplitudes, self._judged, self.ridge)
        spans = waiting_spans(state, proposals, detector)
        total = len(spans)
        while len(spans):
            independent = IndependentSet(*plan_set(state, proposals, spans))
            room = math.ceil(max(most - len(state.rates), 0) / len(independent.groups))
            tasks = len(independent.groups)
            workers.share(tasks, improve_set, state, independent, proposals, spans, detector, room)
            rates, amplitudes, judged, spans = merge_set(state, independent, spans, detector)
            state = state._replace(rates=rates, amplitudes=amplitudes, judged=judged)
            workers.advance(1 - len(spans) / total)
        workers.next_stage()
        if total:
            order = self._set_rates(state.rates)
            self.amplitudes, self._judged = state.amplitudes[order], state.judged[order]
            accurate = _VIEW_ERROR * (self.cost - energy(state.residual.ravel())) < self.ridge
            self._follow_lines(state.residual if accurate else None)

    def variances(self, variance: float) -> Real:
        return all_variances(self.rates, self.amplitudes, self._basis.n, self.ridge, variance)

    def _set_rates(self, rates: Complex) -> Index:
        frequencies = (rates.imag + np.pi) % (2 * np.pi) - np.pi
        order = frequencies.argsort(kind="stable")
        self.frequencies, self.rates = frequencies[order], rates[order]
        return order

    def _data_coefficients(self) -> Complex:
        if self._spectrum is None:
            self._spectrum = analyse(self._basis, self.y)
        return self._spectrum.copy()

    def _residual_coefficients(self) -> Complex:
        if self._coefficients is None:
            self._coefficients = analyse(self._basis, self.residual)
        return self._coefficients

    def _set_residual(self, in_time: Complex | None, coefficients: Complex | None) -> None:
        self._residual, self._coefficients = in_time, coefficients
        self.cost = energy((self._residual_coefficients() if in_time is None else in_time).ravel())

    def _follow_lines(self, coefficients: Complex | None) -> None:
        """Renew the residual after the lines have changed, given its coefficients if they are accurate."""
        if len(self.rates) <= FEW_LINES:
            self._set_residual(minus_lines(self.y, self.rates, self.amplitudes), coefficients)
            return
        if coefficients is None:
            coefficients = self._data_coefficients()
            add_all(self._basis, coefficients, self.rates, self.amplitudes, -1.0)
        self._set_residual(None, coefficients)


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
