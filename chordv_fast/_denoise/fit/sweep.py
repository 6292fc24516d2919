"""The state of the fit, and a sweep over its groups."""

import math

import numpy as np

from ..._linalg.cauchy import add_all
from ..._linalg.dense import energy
from ..._linalg.multiwavelet import analyse, make_basis, synthesise
from ..._linalg.vandermonde import fit_amplitudes
from ..._types import Complex, Index, Real
from ..detection import Detector
from ..workers import Workers
from .amplitudes import FEW_LINES, amplitudes_by_blocks, minus_lines
from .grouping import all_variances
from .independent_sets import IndependentSet, State, improve_set, merge_set, plan_set, waiting_spans

_VIEW_ERROR = 1e-7  # of the energy of a group's change, at most


class Fit:
    """Lines that the rows of `y` share, in order of frequency; their residual, and its `cost`."""

    def __init__(self, y: Complex, rates: Complex, ridge: float) -> None:
        self.y, self.ridge = y, ridge
        self._basis = make_basis(y.shape[1])
        self._spectrum: Complex | None = None  # the coefficients of y, once they are needed
        self._residual: Complex | None = None
        self._coefficients: Complex | None = None
        self.restart(rates)

    @property
    def residual(self) -> Complex:
        """Return the residual in time. It is held in time, or as multiwavelet coefficients, or both."""
        if self._residual is None:
            self._residual = synthesise(self._basis, self._residual_coefficients().copy())
        return self._residual

    def restart(self, rates: Complex) -> None:
        """Fit the amplitudes of these lines."""
        self._set_rates(rates)
        self._judged = np.zeros(len(rates))
        if not len(rates):
            self.amplitudes = np.empty((0, len(self.y)), complex)
            self._set_residual(self.y.copy(), None)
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
