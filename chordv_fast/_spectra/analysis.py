"""The choices that a result's spectrum rests on: its phases, its signals and its baseline."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Complex, Real
from .baseline import Baseline, BaselineFinder
from .phasing import automatic_phases
from .regions import default_gap, find_regions
from .row_phases import row_phases
from .scale import Scale
from .signals import broad_from, signal_peaks
from .spectrum import Phases, Row, at_time_zero, frequencies

_WIDEST_COUPLING_HZ = 18.0
_NARROW = 3.0  # typical widths: wider components cancel each other, and their tails mean nothing
_SAMPLED_ROWS = 7  # in which signals are sought, besides the strongest


class Spectra(NamedTuple):
    """Of one row, without the baseline."""

    of_lines: Complex
    denoised: Complex  # with the leftover,
    whole: Complex  # and with what was removed
    baseline: Baseline | None


@dataclass(frozen=True)
class Analysis:
    """None of it depends on which regions are asked for."""

    rows: list[Row]
    scale: Scale
    given_phases: Phases | None = None
    given_gap: float | None = None
    is_echo: bool = False
    _spectra: dict[int, Spectra] = field(default_factory=dict)

    @cached_property
    def axis(self) -> Real:
        return frequencies(len(self.rows[0].fid))

    @cached_property
    def strongest(self) -> int:
        return int(np.argmax([np.abs(row.fid).sum() for row in self.rows]))

    @cached_property
    def width(self) -> float:
        """Of a typical line."""
        row = self.rows[self.strongest]
        return row.lines.typical_width(len(row.fid))

    @cached_property
    def common_phases(self) -> tuple[Phases, Real]:
        """Those of the strongest row, and their covariance."""
        if self.given_phases is not None:
            return self.given_phases, np.zeros((2, 2))
        row, stored = self.rows[self.strongest], self.scale.phases
        return automatic_phases(row.lines, len(row.fid), Phases(*stored) if stored else None)

    @cached_property
    def phases(self) -> list[Phases]:
        common = self.common_phases[0]
        if self.given_phases is not None:
            return [common] * len(self.rows)
        delays = self.scale.delays
        if delays is not None and len(delays) != len(self.rows):
            delays = None
        return row_phases(self.rows, self.strongest, common, delays, may_flip=common != self.scale.phases)

    @cached_property
    def signals(self) -> Real:
        """(low, high) for each."""
        sample = {self.strongest, *np.linspace(0, len(self.rows) - 1, _SAMPLED_ROWS).astype(int).tolist()}
        peaks = [signal_peaks(self.rows[row], self.phases[row], self.width) for row in sorted(sample)]
        return find_regions(peaks, self.rows[self.strongest].sigma, self._gap())

    def is_baseline(self, row: int) -> NDArray[np.bool_]:
        """For each component: whether it is broad, and does not fit inside a signal."""
        lines = self.rows[row].lines
        edges = np.append(self.signals.ravel(), np.inf)
        place = np.searchsorted(edges, lines.frequency, "right")
        room = np.where(place % 2, edges[place] - edges[place - 1], 0)
        return lines.width > np.maximum(broad_from(self.width), room / 2)

    def spectra(self, index: int) -> Spectra:
        """A baseline is taken only if some component shows one, or the lines' tails would pass for it."""
        if index in self._spectra:
            return self._spectra[index]
        row, phases = self.rows[index], self.phases[index]
        of_lines, leftover = row.of_lines(row.lines, phases), row.of_points(row.leftover(), phases)
        broad, finder = row.lines.only(self.is_baseline(index)), self._baseline_finder
        baseline = None
        if len(broad.decay) and finder.has_room:
            narrow = at_time_zero(row.lines.only(row.lines.width < _NARROW * self.width), phases)
            baseline = finder((of_lines + leftover).real, narrow, row.sigma)
        elif len(broad.decay):
            baseline = Baseline(0 * of_lines, row.of_lines(broad, phases).real / 2)
        if baseline is not None:
            of_lines -= baseline.values
        denoised = of_lines + leftover
        spectra = Spectra(of_lines, denoised, denoised + row.of_points(row.removed(), phases), baseline)
        if index == self.strongest:
            self._spectra[index] = spectra
        return spectra

    @cached_property
    def _baseline_finder(self) -> BaselineFinder:
        return BaselineFinder(self.axis, self.signals)

    def _gap(self) -> float:
        if self.given_gap or not self.scale.sw_hz:
            return self.given_gap or default_gap(self.width)
        return min(_WIDEST_COUPLING_HZ / self.scale.sw_hz, 2 * default_gap(self.width))
