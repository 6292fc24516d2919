"""The steps from a result's rows to their phased spectra, each taken when it is first needed."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._recording import Scale
from .._t1.layout import sampled
from .._types import Array, Complex, Index, Mask, Real
from .baseline import Baseline, curves, fit_baseline, fit_floor
from .phasing import Phasing, find_phases
from .regions import default_gap, find_regions
from .rows import RowPhases, find_row_phases, upright_sign
from .signals import signal_peaks
from .solvent import Solvent, find_solvent
from .tails import find_tails
from .tops import BINS, LONGEST, Start, Tops, find_tops, gate, lifetime_of, top_window
from .transform import Phases, add_smooth, bins_for, frequencies, phasors, transform, weighted

RESOLVING = 2**19  # points: more add nothing to a region or to its integral
_LOUD = 4.0  # times the median row: such a row holds something else, as unsuppressed water or a scalp's lipid
_SAMPLED_ROWS = 5  # in which signals are sought, besides the strongest
_WIDEST_COUPLING_HZ = 18.0
_SMOOTH_BINS = 4096  # on which the baseline is evaluated


class Rows(NamedTuple):
    """A result's FIDs, one to a row."""

    denoised: Array
    residual: Array
    sigma: Real
    window: Real | None
    shifts: Real  # of each row's frequency against the mean row's, in cycles per sample
    has_echoes: Mask
    lines: list[Real]  # the frequencies of those that were found
    shape: tuple[int, ...]  # in which the caller has them
    is_plane: bool = False  # the rows are increments of t1
    is_in_vivo: bool = False


class _Survey(NamedTuple):
    solvent: Solvent
    lifetime: float
    row_phases: RowPhases
    summed: Complex  # the rows without their solvent, turned alike and weighted by their sizes
    sigma: float  # of that sum,
    size: float  # and its size
    tops: Tops


@dataclass(frozen=True, eq=False)
class Analysis:
    """None of it depends on which regions are asked for. Signals are in units of `unit`."""

    rows: Rows
    scale: Scale
    given_phases: Phases | None = None
    given_gap: float | None = None

    @cached_property
    def recorded(self) -> int:
        """Return the number of points before any zero-fill."""
        is_used = np.ravel(self.rows.denoised.any(axis=0) | self.rows.residual.any(axis=0))
        return max(len(is_used) - int(np.argmax(is_used[::-1])), min(len(is_used), 8))

    @cached_property
    def unit(self) -> float:
        return float(max(np.abs(self.rows.denoised[:, :LONGEST]).max(), self.rows.sigma.max())) or 1.0

    @property
    def width(self) -> float:
        """Return the width of a typical line."""
        return (1 / self.survey.lifetime + 2 / self.recorded) / np.pi

    @cached_property
    def reference(self) -> int:
        """Return the strongest ordinary row."""
        return int(np.argmax(self.weights * np.abs(self.survey.row_phases.sizes)))

    @cached_property
    def survey(self) -> _Survey:
        survey = self._surveyed(0.0)
        # Merged signals hide the solvent's tails, so even a small one must be filtered out.
        return self._surveyed(survey.tops.merging) if survey.tops.merging else survey

    @cached_property
    def phasing(self) -> Phasing:
        """Return the phasing of the rows' sum, with the sign that makes a recovery end upright."""
        if self.given_phases is not None:
            return Phasing(self.given_phases)
        survey, stored = self.survey, self.scale.phases and Phases(*self.scale.phases)
        tails = find_tails(survey.summed[None, :BINS], survey.sigma, survey.lifetime, survey.solvent)
        found = find_phases(survey.summed[:BINS], survey.sigma, tails, survey.tops, stored)
        sign = upright_sign(survey.row_phases.sizes * self.weights, self.scale.delays)
        if stored and not found.stored_miss:
            if found.negative_share > 0.05 or found.signals < 0.5:  # only the file can tell
                sign = self.agreement_with_stored(found.phases)
            found = found._replace(sign_risk=0.0, negative_share=0.0)
        return found._replace(phases=Phases(found.phases.zero + np.pi * (sign < 0), found.phases.slope))

    @property
    def stated_phases(self) -> tuple[float, float]:
        """Return the strongest row's phases in degrees, as they apply to its samples."""
        (zero, slope), row = self.phasing.phases, self.reference
        if self.given_phases is None:
            zero -= self.angles[row] + slope * self.rows.shifts[row]
        return (math.degrees(zero) + 180) % 360 - 180, math.degrees(slope)

    def agreement_with_stored(self, phases: Phases) -> float:
        tops, stored = self.survey.tops, Phases(*self.scale.phases or phases)
        turns = phases.factors(tops.frequency) / stored.factors(tops.frequency)
        return float((tops.weight + 1e-9) @ turns.real)

    @cached_property
    def angles(self) -> Real:
        """Return the angle by which each row is turned back before the common phases apply."""
        given = self.given_phases
        return self.survey.row_phases.angles if given is None else -given.slope * self.rows.shifts

    @cached_property
    def baselines(self) -> list[tuple[Index, Baseline]]:
        """Return groups of rows, each with its baseline. Loud rows are kept from stiffening the others'."""
        fids = self._dry(self.rows.denoised, BINS) + self._aligned(self.rows.residual, BINS)
        fids *= phasors(-self.angles)[:, None]
        sizes, is_plain = np.linalg.norm(fids, axis=1), ~self.rows.has_echoes
        is_loud = sizes > 2 * _LOUD * np.median(sizes[sizes > 0] if sizes.any() else 0)
        groups = (np.flatnonzero(is_plain & (sizes > 0) & (is_loud == loud)) for loud in (False, True))
        return [(rows, self._baseline(fids[rows], rows)) for rows in groups if len(rows)]

    @cached_property
    def signals(self) -> Real:
        """Return (low, high) for each signal of the mean row."""
        rows = np.flatnonzero(self.weights >= self.weights.max() / 2)
        sample = np.union1d(sampled(rows, _SAMPLED_ROWS), self.reference)
        gain = math.sqrt(min(RESOLVING / self.recorded, 1)) / self.unit  # the fit saw the later points too
        sigma = self.rows.sigma * gain
        peaks = [signal_peaks(self.resolved(row), sigma[row], self.width) for row in sample.tolist()]
        gap = default_gap(self.width)
        if self.scale.sw_hz:
            gap = min(_WIDEST_COUPLING_HZ / self.scale.sw_hz, 2 * gap)
        return find_regions(peaks, self.rows.sigma[self.reference] / self.unit, self.given_gap or gap)

    def resolved(self, row: int) -> Complex:
        """Return a row's denoised spectrum, at the resolution that regions need and moved to the mean."""
        return self._resolved if row == self.reference else self.spectra(np.array([row]), RESOLVING)[0]

    @cached_property
    def _resolved(self) -> Complex:
        return self.spectra(np.array([self.reference]), RESOLVING)[0]

    def spectra(
        self, rows: Index, n: int | None, with_residual: bool = False, is_aligned: bool = True
    ) -> Complex:
        """Return the phased spectra of the first n points of these rows, without their baselines."""
        solvent, phases, length = self.survey.solvent, self.phasing.phases, self.rows.denoised.shape[1]
        bins = bins_for(min(n or length, length))
        n, shifts = min(n or self.recorded, self.recorded), self.rows.shifts[rows, None] * (not is_aligned)
        fids = self._dry(self.rows.denoised, n, rows)
        if with_residual:
            fids += self._aligned(self.rows.residual, n, rows)

        def phased(fids: Complex) -> Complex:
            times = np.arange(n if shifts.any() else 1)
            fids *= phasors(2 * np.pi * shifts * times - self.angles[rows, None])
            spectra = transform(weighted(fids, phases.delay, not self.rows.has_echoes.any()), bins)
            spectra *= phases.on_grid(bins)
            return spectra * phasors(-phases.slope * shifts) if shifts.any() else spectra

        spectra = phased(fids)
        del fids
        if solvent.fids is not None:
            spectra += phased(self._solvent(n, rows)) * solvent.shown(frequencies(bins) - shifts)
        for members, baseline in self.baselines:
            here = np.flatnonzero(np.isin(rows, members))
            there = np.searchsorted(members, rows[here])
            smooth = transform(baseline.faults[there], _SMOOTH_BINS, baseline.first)
            smooth *= Phases(0.0, phases.slope).on_grid(_SMOOTH_BINS)
            smooth += transform(baseline.tails[there], _SMOOTH_BINS)
            real_parts = smooth.real + baseline.curves[there] @ curves(_SMOOTH_BINS)
            add_smooth(spectra, here, -real_parts, shifts[here, 0])
        return spectra

    @cached_property
    def weights(self) -> Real:
        """Return how much each row counts in what all share. Loud rows and echoes do not."""
        fids = self._aligned(self.rows.denoised, BINS) + self._aligned(self.rows.residual, BINS)
        sizes = np.linalg.norm(fids, axis=1)
        weights = gate(_LOUD * np.median(sizes[sizes > 0] if sizes.any() else 1), sizes, 8) * (sizes > 0)
        weights = weights * np.where(self.rows.has_echoes, 1e-9, 1) + 1e-100
        return weights / weights.sum()

    def _aligned(self, fids: Array, n: int, rows: Index | slice = slice(None)) -> Complex:
        points = np.multiply(fids[:, : min(n, self.recorded)][rows], 1 / self.unit, dtype=complex)
        if self.rows.shifts.any():
            points *= phasors(np.outer(-2 * np.pi * self.rows.shifts[rows], np.arange(points.shape[1])))
        return points

    def _solvent(self, n: int, rows: Index | slice) -> Complex:
        assert self.survey.solvent.fids is not None
        return self.survey.solvent.fids[:, :n][rows].copy()

    def _dry(self, fids: Array, n: int, rows: Index | slice = slice(None)) -> Complex:
        points = self._aligned(fids, n, rows)
        return points if self.survey.solvent.fids is None else points - self._solvent(n, rows)

    def _surveyed(self, merging: float) -> _Survey:
        sigma, weights = self.rows.sigma / self.unit, self.weights
        denoised = self._aligned(self.rows.denoised, LONGEST)
        whole = partial(self._aligned, self.rows.denoised, self.recorded)
        solvent = find_solvent(denoised, sigma, weights, merging, whole)
        if solvent.fids is not None:
            denoised -= solvent.fids[:, :LONGEST]
        lifetime, shape = lifetime_of(denoised, weights), tuple(size for size in self.rows.shape if size > 1)
        row_phases = find_row_phases(denoised, sigma, weights, shape, lifetime, solvent.remains)
        # Rows whose lines have moved would smear the sum, so each counts as far as it is like the strongest.
        sharp = denoised[:, : len(window := top_window(denoised.shape[1], lifetime))] * window
        likeness = np.abs(sharp @ sharp[np.argmax(weights * np.abs(row_phases.sizes))].conj())
        likeness /= np.linalg.norm(sharp, axis=1) + 1e-200
        factors = weights * (row_phases.sizes * (likeness / (likeness.max() or 1)) ** 8 + 1e-100)
        factors = factors / np.linalg.norm(factors / np.abs(factors).max()) / np.abs(factors).max()
        turned, noise = factors * phasors(-row_phases.angles), float(np.linalg.norm(factors * sigma))
        smooth = turned @ denoised
        summed = smooth + turned @ self._aligned(self.rows.residual, LONGEST)
        start = Start(self.scale.lost, float(self.scale.is_start_stated))
        if self.scale.phases:
            start = Start(Phases(*self.scale.phases).delay)
        tops = find_tops(summed, smooth, noise, lifetime, start, solvent.remains, self.rows.is_in_vivo)
        size = float(factors @ row_phases.sizes) or 1.0
        return _Survey(solvent, lifetime, row_phases, summed, noise, size, tops)

    def _baseline(self, fids: Complex, rows: Index) -> Baseline:
        survey, phases = self.survey, self.phasing.phases
        sigma = float(np.sqrt(np.mean((self.rows.sigma[rows] / self.unit) ** 2)))
        merging = survey.tops.merging
        tails = find_tails(fids, sigma, survey.lifetime, survey.solvent)
        if merging == 1:
            return fit_floor(fids, sigma, tails, phases)
        fitted = fit_baseline(fids, sigma, tails, phases)
        if not merging:
            return fitted
        floor = fit_floor(fids, sigma, tails, phases)
        return Baseline(
            fitted.faults + merging * (floor.faults - fitted.faults),
            fitted.first,
            (1 - merging) * fitted.tails,
            fitted.curves + merging * (floor.curves - fitted.curves),
            np.vstack([(1 - merging) * fitted.doubts, merging * floor.doubts]),
            fitted.misfits + merging * (floor.misfits - fitted.misfits),
        )
