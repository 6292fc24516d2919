"""Integrals of regions of the spectrum, in the units of a line's amplitude.

What is integrated is the denoised spectrum *plus what was removed*: a denoised region is hardly more precise
than the raw one, and lacks whatever fell under the threshold. So an integral has no bias, and its error
follows from the noise, with the uncertainties of the phases and of the baseline added.
"""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._runtime.blas_threads import single_blas_thread
from .._types import FIRST_POINTS, SIGNIFICANT, Mask, Real
from .analysis import RESOLVING, Analysis
from .outputs import NO_PHASES_FIT, Integrals, Spectrum
from .tops import AT_CARRIER
from .transform import areas_in, bins_for, frequencies, from_time_zero, smoothed

ROWS_OF_A_PLANE = (
    "the rows are increments of t1, whose integrals are no volumes of cross peaks: transform the denoised "
    "set, and integrate that"
)
SIGN_UNSETTLED = (
    "the data do not settle which signals are negative, so signs may be wrong, although sizes are not: give "
    "phases (--phases)"
)
_CAUSES = (
    "the phases are uncertain: give phases (--phases)",
    "the baseline under it is uncertain: give it a narrower region, or remove a large neighbour (--remove)",
)

_NOISE_SPAN = 1 / 16  # of the spectrum on either side of a region, over which its noise is measured
_COLOURED = 0.15  # a smaller departure from the mean noise power is chance, or was absorbed by the lines
_UNPHASED = 0.08  # of the signals' area has the wrong sign, where no phases fit
_WIDE = 1e-3  # cycles per sample
_SIGN_RISK = 0.1  # the chance of a wrong sign that draws a warning,
_BOTH_SIGNS = 0.2  # as does this share of negative signals, which may as well be the positive ones
_BLOCK = 2**20  # bins that are worked on at once
_NOISE_POINTS = 2**16  # that show the noise's colour
_KERNEL_LOBES = 30  # of the sinc that integrates a region, which hold 99.6% of its noise


def spectrum_of(analysis: Analysis) -> Spectrum:
    rows, shape = np.arange(len(analysis.rows.sigma)), (*analysis.rows.shape, -1)
    with single_blas_thread():
        denoised, values = (analysis.spectra(rows, None, whole, is_aligned=False) for whole in (False, True))
    denoised *= analysis.unit
    values *= analysis.unit
    axis = frequencies(values.shape[1])
    ppm = analysis.scale.to_axis(axis) if analysis.scale.unit == "ppm" else None
    return Spectrum(axis, ppm, values.reshape(shape), denoised.reshape(shape), analysis.stated_phases)


def integrals_of(
    analysis: Analysis, regions: Real | None, reference: tuple[float, float] | None
) -> Integrals:
    """Return the integrals of these regions, or of the signals that are found."""
    with single_blas_thread():
        chosen = analysis.signals if regions is None else regions
        values, errors, detected, faults = _measured(analysis, chosen)
    places = np.array([*chosen.T, _centres(analysis, chosen, detected[analysis.reference])])
    on_axis = analysis.scale.to_axis(places)
    index, amount = int(np.abs(values).max(axis=0).argmax()) if len(chosen) else 0, 1.0
    if reference is not None:
        position, amount = reference[0], _checks.positive(reference[1], "the reference's amount")
        holding = np.flatnonzero((on_axis[0] <= position) & (position <= on_axis[1]))
        if not len(holding):
            raise ValueError(f"the reference at {position:g} {analysis.scale.unit} lies in no region")
        index = int(holding[0])
    in_ppm: Any = on_axis if analysis.scale.unit == "ppm" else [None] * 3
    (low, high, centre), shape = places, (*analysis.rows.shape, len(chosen))
    by_fid = values.reshape(shape), errors.reshape(shape), detected.reshape(shape)
    return Integrals(low, high, centre, *by_fid, index, amount, analysis.stated_phases, faults, *in_ppm)


def _measured(analysis: Analysis, regions: Real) -> tuple[Real, Real, Mask, tuple[str, ...]]:
    """Return by row and region the integrals, their errors and whether they hold a line; and warnings."""
    rows, row_phases = analysis.rows, analysis.survey.row_phases
    n = min(max(RESOLVING, int(2 * _KERNEL_LOBES / np.diff(regions).min(initial=1))), analysis.recorded)
    count = len(rows.sigma)
    blocks = np.array_split(np.arange(count), min(1 + count * bins_for(n) // _BLOCK, count))
    sums = np.vstack([areas_in(analysis.spectra(block, n, with_residual=True), regions) for block in blocks])
    noise = np.outer(rows.sigma / analysis.unit, _noise_gains(analysis, regions) * _colour(analysis, regions))

    def spread(doubts: Real) -> Real:
        return np.linalg.norm(areas_in(doubts, regions), axis=0)

    by_phases, by_baseline = np.zeros((2, *sums.shape))
    if analysis.given_phases is None:
        common = np.outer(row_phases.sizes / analysis.survey.size, spread(analysis.phasing.doubts))
        by_phases = np.hypot(common, row_phases.errors[:, None] * sums.imag)
    for members, baseline in analysis.baselines:
        by_baseline[members] = np.outer(baseline.misfits, spread(baseline.doubts))
    by_baseline = np.hypot(by_baseline, analysis.survey.solvent.errors_in(regions))
    errors = np.sqrt(noise**2 + by_phases**2 + by_baseline**2)

    is_unphased = (rows.has_echoes | _is_unphased(analysis)) & (analysis.given_phases is None)
    for row in np.flatnonzero(is_unphased).tolist():
        magnitudes = areas_in(np.abs(analysis.resolved(row)), regions)
        errors[row] = np.maximum(np.hypot(errors[row], np.abs(sums[row])), magnitudes / 4)
    aligned = (lines - shift for lines, shift in zip(rows.lines, rows.shifts, strict=True))
    detected = np.array([np.diff(np.searchsorted(lines, regions))[:, 0] > 0 for lines in aligned])
    faults = _phase_warnings(analysis, is_unphased)
    if not is_unphased.any():
        at = np.abs(sums.real).argmax(axis=0), np.arange(len(regions))  # the row in which each is largest
        sizes = np.abs(sums.real[at])
        is_vague = detected[at] & (np.abs(sums[at]) > SIGNIFICANT * noise[at]) & (errors[at] > sizes / 2)
        is_vague &= errors[at] > 2 * noise[at]
        faults += _vague_warning(analysis, regions[is_vague], (by_baseline > by_phases)[at][is_vague])
    return sums.real * analysis.unit, errors * analysis.unit, detected, faults


def _centres(analysis: Analysis, regions: Real, detected: Mask) -> Real:
    """Return the centre of the strongest row's signal in each region, or else that of the region."""
    spectrum, found = analysis.resolved(analysis.reference).real, regions.mean(axis=1)
    axis = frequencies(len(spectrum))
    for i in np.flatnonzero(detected):
        part = slice(*np.searchsorted(axis, regions[i]))
        if (weights := np.abs(spectrum[part])).any():
            found[i] = np.average(axis[part], weights=(weights / weights.max()) ** 2)
    return found


def _phase_warnings(analysis: Analysis, is_unphased: Mask) -> tuple[str, ...]:
    if analysis.rows.is_plane and is_unphased.any():
        return (ROWS_OF_A_PLANE,)
    if is_unphased.all():
        return (NO_PHASES_FIT,)
    found, phasing = list[str](), analysis.phasing
    if is_unphased.any():
        found.append(f"in {is_unphased.sum()} of {len(is_unphased)} FIDs, {NO_PHASES_FIT}")
    is_inverted = analysis.given_phases is None and analysis.agreement_with_stored(phasing.phases) < 0
    if angle := round(math.degrees(np.pi - phasing.stored_miss if is_inverted else phasing.stored_miss)):
        cause = f"the stored phases miss the signals by {angle} degrees"
        found.append(f"{cause}, so those found from the data were used: to insist, give phases (--phases)")
    if phasing.sign_risk > _SIGN_RISK or phasing.negative_share > _BOTH_SIGNS:
        found.append(SIGN_UNSETTLED)
    return tuple(found)


def _vague_warning(analysis: Analysis, regions: Real, is_by_baseline: Mask) -> tuple[str, ...]:
    if not len(regions):
        return ()
    place = f"{analysis.scale.to_axis(regions[0]).mean():.4g} {analysis.scale.unit.replace('_', ' ')}"
    others = f", as do those of {len(regions) - 1} more" * (len(regions) > 1)
    cause = _CAUSES[int(is_by_baseline[0])]
    return (f"the error of the signal near {place} passes half of its integral{others}, since {cause}",)


def _noise_gains(analysis: Analysis, regions: Real) -> Real:
    """Return the error of each integral in white noise of unit size."""
    phases, window, gains = analysis.phasing.phases, analysis.rows.window, np.empty(len(regions))
    for i, (low, high) in enumerate(regions.tolist()):
        times = np.arange(min(int(_KERNEL_LOBES / (high - low)) + 1, analysis.recorded)) + phases.delay
        kernel = 2 * (high - low) * np.sinc((high - low) * times) * from_time_zero(times)
        if window is not None:
            kernel *= window[analysis.reference, : len(times)]
        if analysis.rows.denoised.dtype.kind != "c":
            kernel *= np.cos(phases.zero - np.pi * (low + high) * times)
        gains[i] = np.linalg.norm(kernel)
    return gains


def _colour(analysis: Analysis, regions: Real) -> Real:
    """Return the noise about each region over its mean, as a receiver shapes it."""
    residual = analysis.rows.residual[analysis.reference, :_NOISE_POINTS] / analysis.unit
    powers = np.abs(np.fft.fftshift(np.fft.fft(residual))) ** 2
    ends = np.searchsorted(frequencies(len(powers)), regions + np.array([-_NOISE_SPAN, _NOISE_SPAN]))
    counts = np.maximum(np.diff(ends)[:, 0], 1)
    ratios = np.diff(np.append(0, np.cumsum(powers))[ends])[:, 0] / counts / (powers.mean() or 1)
    is_coloured = (np.abs(ratios - 1) > np.maximum(_COLOURED, 3 / np.sqrt(counts))) & powers.any()
    return np.sqrt(np.where(is_coloured, ratios, 1.0))


def _is_unphased(analysis: Analysis) -> bool:
    """Return whether many signals miss the phases, an echo starts it, or much has the wrong sign."""
    phasing, survey = analysis.phasing, analysis.survey
    if analysis.given_phases is not None:
        return False
    # Wide lines that stand apart are a solid's, where even one in four that misses is a sign of a pattern.
    allowed = 1 / 4 if analysis.width > _WIDE and survey.tops.merging < 0.5 else 1 / 2
    if phasing.outlying_share * phasing.signals > allowed * max(phasing.signals, 3):
        return True
    if survey.tops.merging > 0.5 and phasing.phases.delay < -FIRST_POINTS:
        return True
    spectrum, wrong, whole = analysis.resolved(analysis.reference).real, 0.0, 1e-200
    spectrum = smoothed(spectrum, 2 * len(spectrum) // min(analysis.recorded, RESOLVING))  # without ripples
    if len(analysis.signals) > 1:  # the solvent may have any phase
        reach = 1.5 * max(survey.solvent.reach, AT_CARRIER)
        spectrum = spectrum * (np.abs(frequencies(len(spectrum))) > reach)
    for low, high in analysis.signals.tolist():
        part = spectrum[slice(*((np.array([low, high]) + 0.5) * len(spectrum)).astype(int))]
        wrong, whole = wrong + (np.abs(part).sum() - abs(part.sum())) / 2, whole + np.abs(part).sum()
    return wrong / whole > _UNPHASED * (1 + 2 * survey.tops.merging)
