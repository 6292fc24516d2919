"""Integrals of regions of the spectrum, in the units of a line's amplitude.

What is integrated is the denoised spectrum *plus what was removed*: a denoised region is hardly more precise
than the raw one, and lacks whatever fell under the threshold. So an integral has no bias, and its error
follows from the noise, with the doubts about the phases, time zero and the baseline added.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Complex, Real
from .analysis import Analysis
from .baseline import Baseline
from .spectrum import Row

NO_PHASES_FIT = (
    "no phases make this spectrum absorptive, as with a powder pattern or echoes, so its integrals are "
    "not to be trusted: give phases (--phases), or integrate it in a program for solids"
)

_BASELINE_SPAN = 0.1  # of the spectrum: a fitted baseline is about as noisy as the mean over that much
_LEVERAGE = 4.0  # times its decay: the share of one point's noise that a line has at its start
_NOISE_SPAN = 1 / 16  # of the spectrum on either side of a region, over which its noise is measured
_COLOURED = 0.15  # a smaller departure from the mean noise power is chance, or was absorbed by the lines
_UNPHASED = 0.08  # of the signals' area has the wrong sign, where no phases fit


class Measured(NamedTuple):
    """By row and region."""

    values: Real
    errors: Real
    detected: NDArray[np.bool_]
    faults: tuple[str, ...]


def measure(analysis: Analysis, regions: Real) -> Measured:
    shape = len(analysis.rows), len(regions)
    sums, errors, detected = np.empty(shape, complex), np.empty(shape), np.empty(shape, bool)
    areas = np.zeros((2, len(analysis.signals)))  # of the wrong sign, and in all
    noise, colour = dict[object, Real](), _colour(analysis.rows[analysis.strongest], regions)
    for index, row in enumerate(analysis.rows):
        spectra = analysis.spectra(index)
        sums[index] = integrals_of(spectra.whole, analysis.axis, regions)
        detected[index] = _holds_lines(analysis, index, regions)
        key = row.recorded if row.window is None else row.window.tobytes()
        if key not in noise:
            noise[key] = _noise_gains(row, analysis, regions) * colour
        of_lines = integrals_of(spectra.of_lines, analysis.axis, regions)
        wrong = _wrong_part(analysis, spectra.of_lines.real)
        areas += [
            integrals_of(part, analysis.axis, analysis.signals)
            for part in (wrong, abs(spectra.of_lines.real))
        ]
        doubts = [
            row.sigma * noise[key],
            *_phase_doubts(analysis, of_lines, regions),
            *_baseline_doubts(spectra.baseline, analysis.axis, regions, row.sigma * noise[key]),
            integrals_of(wrong, analysis.axis, regions),
        ]
        errors[index] = np.hypot.reduce(doubts)
    if analysis.given_phases is None and (analysis.is_echo or _share_unphased(*areas) > _UNPHASED):
        sizes = integrals_of(np.abs(analysis.spectra(analysis.strongest).of_lines), analysis.axis, regions)
        return Measured(
            sums.real, np.maximum(np.hypot(errors, np.abs(sums)), sizes / 4), detected, (NO_PHASES_FIT,)
        )
    return Measured(sums.real, errors, detected, ())


def integrals_of(spectrum: Real | Complex, axis: Real, regions: Real) -> Real:
    """Twice the area, since the real part holds half of a line's."""
    step = axis[1] - axis[0]
    areas = np.append(0, np.cumsum(np.append(spectrum, spectrum[0]))) * 2 * step
    return np.diff(np.interp(regions, axis[0] + step * (np.arange(len(areas)) - 0.5), areas))[:, 0]


def centres(analysis: Analysis, regions: Real) -> Real:
    """Of the strongest row's lines in each region, or of the region if it holds none."""
    spectrum, found = analysis.spectra(analysis.strongest).of_lines.real, regions.mean(axis=1)
    for i in np.flatnonzero(_holds_lines(analysis, analysis.strongest, regions)):
        part = slice(*np.searchsorted(analysis.axis, regions[i]))
        if (weights := np.abs(spectrum[part])).any():
            found[i] = np.average(analysis.axis[part], weights=(weights / weights.max()) ** 2)
    return found


def _holds_lines(analysis: Analysis, row: int, regions: Real) -> NDArray[np.bool_]:
    frequency = analysis.rows[row].lines.frequency[~analysis.is_baseline(row)]
    return np.diff(np.searchsorted(frequency, regions))[:, 0] > 0


def _noise_gains(row: Row, analysis: Analysis, regions: Real) -> Real:
    """The error of each integral in white noise of unit size."""
    zero, _ = phases = analysis.phases[analysis.strongest]
    restored = max(round(phases.lost), 0)
    times = np.arange(-restored, row.recorded) + phases.lost
    weights = np.ones(len(times))
    if row.window is not None:
        weights[restored:] = row.window[: row.recorded]
    weights[:restored] = min(np.sqrt(_LEVERAGE * np.abs(row.lines.decay).sum()), 1)
    weights[:1] /= 2
    gains = np.empty(len(regions))
    for i, (low, high) in enumerate(regions.tolist()):
        kernel = 2 * (high - low) * np.sinc((high - low) * times) * weights
        if row.fid.dtype.kind != "c":
            kernel *= np.cos(zero - np.pi * (low + high) * times)
        gains[i] = np.linalg.norm(kernel)
    return gains


def _colour(row: Row, regions: Real) -> Real:
    """The noise about each region over its mean, as a receiver shapes it."""
    if not row.sigma:
        return np.ones(len(regions))
    powers = np.abs(np.fft.fftshift(np.fft.fft(row.residual / row.sigma))) ** 2
    axis = np.fft.fftshift(np.fft.fftfreq(len(powers)))
    ends = np.searchsorted(axis, regions + np.array([-_NOISE_SPAN, _NOISE_SPAN]))
    counts = np.maximum(np.diff(ends)[:, 0], 1)
    ratios = np.diff(np.append(0, np.cumsum(powers))[ends])[:, 0] / counts / (powers.mean() or 1)
    return np.sqrt(np.where(np.abs(ratios - 1) > np.maximum(_COLOURED, 3 / np.sqrt(counts)), ratios, 1.0))


def _phase_doubts(analysis: Analysis, sums: Complex | Real, regions: Real) -> Real:
    """A wrong phase lets in the dispersive tails, and a wrong time zero misjudges how far lines decayed."""
    by_zero = -sums.imag
    by_slope = by_zero * regions.mean(axis=1) - sums.real * analysis.width / 2
    variances, directions = np.linalg.eigh(analysis.common_phases[1])
    return (directions * np.sqrt(np.maximum(variances, 0))).T @ np.array([by_zero, by_slope])


def _baseline_doubts(baseline: Baseline | None, axis: Real, regions: Real, noise: Real) -> list[Real]:
    if baseline is None:
        return []
    return [
        noise * np.sqrt(np.diff(regions)[:, 0] / _BASELINE_SPAN),
        integrals_of(baseline.doubt, axis, regions),
    ]


def _wrong_part(analysis: Analysis, spectrum: Real) -> Real:
    """What has the other sign than the signal that it lies in, which no absorptive line has."""
    wrong = np.zeros(len(spectrum))
    for first, stop in np.searchsorted(analysis.axis, analysis.signals).tolist():
        part = spectrum[first:stop]
        wrong[first:stop] = np.maximum(-np.sign(part.sum()) * part, 0)
    return wrong


def _share_unphased(wrong: Real, whole: Real) -> float:
    """Of the signals' area, without the worst of many: a suppressed solvent has a phase of its own."""
    counted = np.argsort(wrong)[: -1 if len(wrong) > 3 else None]
    return float(wrong[counted].sum() / (whole[counted].sum() or 1))
