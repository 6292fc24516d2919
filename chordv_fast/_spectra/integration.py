"""Integrals of regions of a phased spectrum, in the units of a line's amplitude.

The lines choose the phases, the regions and the baseline. What is integrated is the denoised FID *plus what
was removed*: a denoised region is hardly more precise than the raw one, and lacks whatever fell under the
threshold. So the integral is linear in the data, has no bias, and has an error that follows from the noise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Complex, Real
from .phasing import automatic_phases
from .regions import baseline, default_gap, find_regions
from .spectrum import Lines, Phases, frequencies, real_spectrum

_START = 8  # points that a spike may take
_BASELINE_WIDTH = 12.0  # typical widths: a component this wide shows that the baseline is not flat,
_ROLLING_SLOPE = 0.5  # as does a slope of the phase of this many radians
_BASELINE_SPAN = 0.1  # of the spectrum: a fitted baseline is about as noisy as the mean over that much
_OWN_PHASES = 0.1  # of the rows' energy lies out of phase with the strongest, if they are coils or voxels
_NOISE_SPAN = 1 / 16  # of the spectrum on either side of a region, over which its noise is measured
_COLOURED = 0.15  # a smaller departure from the mean noise power is chance, or was absorbed by the lines


@dataclass(frozen=True)
class Denoised:
    """A result with a row for each FID."""

    fids: NDArray[Any]
    residuals: NDArray[Any] | None
    leftovers: NDArray[Any] | None
    windows: Real | None
    sigmas: Real
    lines: list[Lines]
    stored_phases: Phases | None = None
    upright_row: int | None = None  # one that is known not to be inverted

    @cached_property
    def strongest(self) -> int:
        return int(np.argmax([np.abs(fid).sum() for fid in self.fids]))

    @cached_property
    def width(self) -> float:
        return self.lines[self.strongest].typical_width(self.fids.shape[1])

    @cached_property
    def _phasing(self) -> tuple[Phases, Real]:
        phases, covariance = automatic_phases(
            self.lines[self.strongest], self.fids.shape[1], self.stored_phases
        )
        if self.upright_row is not None and phases != self.stored_phases:
            spectrum = real_spectrum(self.fids[self.upright_row], phases)
            if -spectrum.min() > spectrum.max():
                phases = Phases(phases.zero + np.pi, phases.slope)
        return phases, covariance

    @cached_property
    def phases(self) -> list[Phases]:
        """Those of the strongest row, so that other rows keep their signs, unless each has its own."""
        (common, _), reference = self._phasing, self.fids[self.strongest]
        peak = np.abs(reference).max() or 1.0
        overlaps = self.fids @ (reference.conj() / peak) / peak
        if np.sum(overlaps.imag**2) <= _OWN_PHASES * np.sum(np.abs(overlaps) ** 2):
            return [common] * len(self.fids)
        return [Phases(common.zero - turn, common.slope) for turn in np.angle(overlaps).tolist()]

    def regions(self, gap: float | None = None) -> Real:
        rows = sorted({self.strongest, 0, len(self.fids) // 2, len(self.fids) - 1})
        sums = [self._lines_only(row) for row in rows]
        return find_regions(
            np.array(sums), [self.phases[row] for row in rows], self.width, gap or default_gap(self.width)
        )

    def integrate(self, regions: Real, signals: Real) -> tuple[Real, Real]:
        """Values and standard errors, by row and region. The baseline is read outside these and `signals`."""
        n, occupied = self.fids.shape[1], np.vstack([regions, signals]) if self._has_baseline() else None
        values, variances = (
            self._values(regions, occupied, Phases(0.0, 0.0)),
            np.empty((len(self.fids), len(regions))),
        )
        noise_shapes, (zero, slope) = self._noise_shapes(), self.phases[0]
        for column, (low, high) in enumerate(regions):
            kernel = _kernel(n, low, high, slope)
            seen = (
                np.abs(kernel) ** 2 if self.fids.dtype.kind == "c" else (np.exp(1j * zero) * kernel).real ** 2
            )
            variances[:, column] = noise_shapes @ seen
        if occupied is not None:
            variances *= 1 + np.diff(regions)[:, 0] / _BASELINE_SPAN
        errors = self.sigmas[:, None] * np.sqrt(variances) * self._colour(regions)
        # A wrong phase lets the long dispersive tails of a tall neighbour in.
        sizes, directions = np.linalg.eigh(self._phasing[1])
        for turn in (directions * np.sqrt(np.maximum(sizes, 0))).T:
            errors = np.hypot(errors, self._values(regions, occupied, Phases(*turn)) - values)
        return values, errors

    def _values(self, regions: Real, occupied: Real | None, turn: Phases) -> Real:
        """With the phases turned by this much more, and less the baseline outside `occupied`, if given."""
        n, phases = (
            self.fids.shape[1],
            [Phases(own.zero + turn.zero, own.slope + turn.slope) for own in self.phases],
        )
        values, turns = (
            np.empty((len(self.fids), len(regions))),
            np.exp(1j * np.array([own.zero for own in phases])),
        )
        for column, (low, high) in enumerate(regions):
            kernel = _kernel(n, low, high, phases[0].slope)
            sums = self.fids @ kernel + (0 if self.residuals is None else self.residuals @ kernel)
            values[:, column] = (turns * sums).real
        if occupied is not None:
            axis = frequencies(n)
            for row, fid in enumerate(self.fids):
                areas = 2 * np.cumsum(baseline(real_spectrum(fid, phases[row]), axis, occupied)) / len(axis)
                values[row] -= np.diff(np.interp(regions, axis + 0.5 / len(axis), areas))[:, 0]
        return values

    def holds_lines(self, regions: Real) -> NDArray[np.bool_]:
        """By row and region, not counting the baseline."""
        found = np.zeros((len(self.lines), len(regions)), bool)
        for row, lines in enumerate(self.lines):
            for column, (low, high) in enumerate(regions):
                inside = slice(*np.searchsorted(lines.frequency, [low, high]))
                found[row, column] = (
                    lines.decay[inside] / np.pi < max(high - low, _BASELINE_WIDTH * self.width)
                ).any()
        return found

    def centres(self, regions: Real) -> Real:
        """Of the strongest row's spectrum in each region, or of the region if it holds no line."""
        axis, row = frequencies(self.fids.shape[1]), self.strongest
        spectrum, centres = real_spectrum(self._lines_only(row), self.phases[row]), regions.mean(axis=1)
        for i in np.flatnonzero(self.holds_lines(regions)[row]):
            part = slice(*np.searchsorted(axis, regions[i]))
            if part.stop > part.start and (weights := np.abs(spectrum[part] - np.median(spectrum))).any():
                centres[i] = np.average(axis[part], weights=(weights / weights.max()) ** 2)
        return centres

    def _lines_only(self, row: int) -> NDArray[Any]:
        """The leftover keeps its noise, in which peaks would be found."""
        return self.fids[row] if self.leftovers is None else self.fids[row] - self.leftovers[row]

    def _noise_shapes(self) -> Real:
        """The noise's power along each row: nothing where it was zero-filled."""
        recorded = 1.0 * ((self.fids if self.residuals is None else self.residuals) != 0)
        recorded = np.maximum.accumulate(recorded[:, ::-1], axis=1)[:, ::-1]
        return recorded if self.windows is None else recorded * self.windows**2

    def _has_baseline(self) -> bool:
        """Otherwise none is taken, since the tails of the lines would pass for one."""
        wide = self.lines[self.strongest].decay / np.pi > _BASELINE_WIDTH * self.width
        spike = self.leftovers is not None and self.leftovers[:, :_START].any()
        return bool(wide.any() or spike or abs(self.phases[0].slope) > _ROLLING_SLOPE)

    def _colour(self, regions: Real) -> Real:
        """The noise about each region over its mean, as a receiver shapes it."""
        if self.residuals is None or not self.sigmas[self.strongest]:
            return np.ones(len(regions))
        residual = self.residuals[self.strongest] / self.sigmas[self.strongest]
        powers, axis = np.abs(np.fft.fft(residual)) ** 2, np.fft.fftfreq(len(residual))
        spans = [powers[(axis > low - _NOISE_SPAN) & (axis < high + _NOISE_SPAN)] for low, high in regions]
        ratios = np.array([span.mean() / (powers.mean() or 1) if len(span) else 1.0 for span in spans])
        chance = 3 / np.sqrt([max(len(span), 1) for span in spans])
        return np.sqrt(np.where(np.abs(ratios - 1) > np.maximum(_COLOURED, chance), ratios, 1.0))


def _kernel(n: int, low: float, high: float, slope: float) -> Complex:
    """Its product with an FID is twice the spectrum's integral from `low` to `high`, under this slope."""
    times = np.arange(n) - slope / (2 * np.pi)
    kernel: Complex = np.exp(-1j * np.pi * (low + high) * times).astype(complex)
    kernel *= 2 * (high - low) * np.sinc((high - low) * times)
    kernel[0] /= 2
    return kernel
