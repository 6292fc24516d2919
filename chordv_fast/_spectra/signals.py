"""The peaks of a spectrum that are signal, whatever their sign or width.

A peak is known by its area, not its height. A narrow one is signal. A broad one may be the baseline, which
comes from the receiver and has any phase; so it is signal if it is in phase.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._types import Complex, Index, Real
from .tops import FILTER_EDGE, PASSBAND
from .transform import frequencies

_BROAD = 8.0  # typical widths,
_NARROWEST_BASELINE = 0.003  # and this share of the spectrum: no receiver rings for longer
_WIDEST_SIGNAL = 0.065  # of the spectrum, unless all lines are that wide: it is over within five points
_SPREAD = 3.0  # the lines of one spectrum are mostly within this factor of the typical width
_FLOOR_SPAN = 12.0  # widths of the broadest narrow peak, over which the floor beneath it is read
_FLOOR_ERROR = 0.1  # of its height, where it is curved
_IN_PHASE = 0.35  # radians
_LEAST_AREA = 6.0  # standard errors of a broad peak's area,
_LEAST_NARROW = 3.0  # and of a narrow one's, which may be noise that the fit kept
_AREA = 2.8  # times height and width: between a Gaussian's and a Lorentzian's
_FOOT = 1.5  # widths from the top, where a Lorentzian still has a tenth of its height and a Gaussian none
_FAINTEST = 2e-5  # of the tallest,
_AT_EDGE = 0.01  # and where the filter rings


class Peak(NamedTuple):
    position: float
    width: float
    area: float  # its size, in the units of an amplitude
    height: float
    tails: float  # from 0 for a Gaussian's to 1 for a Lorentzian's
    is_broad: bool


def signal_peaks(phased: Complex, sigma: float, typical_width: float) -> list[Peak]:
    """Return the peaks in a denoised spectrum."""
    spectrum, axis = phased.real, frequencies(len(phased))
    widest = max(_WIDEST_SIGNAL, _SPREAD * typical_width)
    limit = min(max(_BROAD * typical_width, _NARROWEST_BASELINE), widest)  # a wider peak may be baseline
    least, level = _FAINTEST * np.abs(spectrum).max() + 1e-300, np.median(spectrum[:: 1 + len(axis) // 2**14])
    # In a crowd of peaks the local floor rises, and the valleys between them must not pass for peaks.
    lower = np.minimum if (spectrum - level).sum() > 0 else np.maximum
    floor = lower(running_quantile(spectrum, _FLOOR_SPAN * limit), level)
    found = [
        peak
        for peak in _peaks(spectrum - floor, axis, least, limit, False)
        if abs(peak.height) > _FLOOR_ERROR * abs(floor[np.searchsorted(axis, peak.position)] - level)
        and (abs(peak.position) < FILTER_EDGE or abs(peak.height) > _AT_EDGE * least / _FAINTEST)
        and peak.area > _LEAST_NARROW * sigma * np.sqrt(4 * np.pi * peak.width)
    ]
    step = max(int(limit * len(axis) / 32), 1)
    axis, smooth = axis[::step], running_quantile(spectrum[::step], limit) - level
    both = (smooth + 1j * running_quantile(phased.imag[::step], limit)).astype(complex)
    for peak in _peaks(smooth, axis, least, widest, True):
        noise = sigma * np.sqrt(4 * np.pi * peak.width)
        allowed = min(np.hypot(_IN_PHASE, 2 * noise / peak.area), 2 * _IN_PHASE)
        is_apart = peak.width > limit and abs(peak.position) < PASSBAND
        if is_apart and peak.area > _LEAST_AREA * noise and _phase_of(peak, both, axis) < allowed:
            found.append(peak)
    return found


def running_quantile(spectrum: Real, span: float, quantile: float = 0.5) -> Real:
    """Return a running quantile over this share of the spectrum. It does not see much narrower lines."""
    step, half = max(int(span * len(spectrum) / 32), 1), 16
    samples = np.pad(spectrum[::step], half, "wrap")
    rank = round(2 * half * quantile)
    levels = np.partition(sliding_window_view(samples, 2 * half + 1), rank, axis=1)[:, rank]
    return np.interp(np.arange(len(spectrum)) / step, np.arange(len(levels)), levels)


def _peaks(spectrum: Real, axis: Real, least: float, widest: float, is_broad: bool) -> list[Peak]:
    """Find the peaks of each sign apart, or one would be measured from the tops of the other sign's."""
    step, found = axis[1] - axis[0], []
    for sign in (1, -1):
        curve = np.maximum(sign * spectrum, 0)
        tops, heights, points = find_peaks(curve, least, int(widest / step) + 1)
        widths = points * step
        feet = np.interp(axis[tops] + _FOOT * np.outer([-1, 1], widths), axis, curve).min(axis=0)
        tails = np.clip((1 + (feet - curve[tops]) / heights) * (1 + 4 * _FOOT**2), 0, 1)
        columns = np.array([axis[tops], widths, _AREA * heights * widths, sign * heights, tails])
        found += [Peak._make([*values, is_broad]) for values in columns[:, widths <= widest].T.tolist()]
    return found


def _phase_of(peak: Peak, spectrum: Complex, axis: Real) -> float:
    """Return a peak's phase from its top against its feet or, if neighbours turn those, from its dip."""
    places = peak.position + peak.width * np.linspace(-6, 6, 49)
    around = np.interp(places, axis, spectrum, period=1) / peak.height
    by_top = abs(np.angle(around[24] - (around[20] + around[28]) / 2))
    # A Lorentzian at phase p dips by tan(p / 2)^2 of its height.
    return float(min(by_top, 2 * np.arctan(np.sqrt(max(-around.real.min(), 0)))))


def find_peaks(curve: Real, least: float, widest: int) -> tuple[Index, Real, Real]:
    """Return positions, prominences and widths as `scipy.signal` does, which is too slow to import."""
    inner = curve[1:-1]
    tops = 1 + np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]) & (inner > least))
    heights, valleys = curve[tops], np.minimum.reduceat(curve, np.append(0, tops))
    bases = np.maximum(_bases(heights, valleys[:-1]), _bases(heights[::-1], valleys[:0:-1])[::-1])
    tops, prominences = tops[heights - bases > least], (heights - bases)[heights - bases > least]
    widths = [
        _run(curve[top : top + widest], level) + _run(curve[max(top - widest, 0) : top + 1][::-1], level)
        for top, level in zip(tops.tolist(), (curve[tops] - prominences / 2).tolist(), strict=True)
    ]
    return tops, prominences, np.array(widths)


def _bases(heights: Real, valleys: Real) -> Real:
    """Return the lowest point between each peak and the last taller one. `valleys` precede the peaks."""
    taller: list[tuple[float, float]] = []
    bases = []
    for height, base in zip(heights.tolist(), valleys.tolist(), strict=True):
        while taller and taller[-1][0] <= height:
            base = min(base, taller.pop()[1])
        taller.append((height, base))
        bases.append(base)
    return np.array(bases)


def _run(values: Real, level: float) -> float:
    """Return the place, between points, at which the values first fall to the level."""
    if not (end := int((values <= level).argmax())):
        return len(values)
    return end - (level - values[end]) / (values[end - 1] - values[end])
