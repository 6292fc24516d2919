"""Search what a candidate has removed as a user would, and give back what stands out.

The final check looks at its spectrum, along time and every axis of the rows. A peak is one cell that stands
out. A ridge, such as t1 noise, is a frequency whose power over all rows does.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import fft

from ..._noise.spectrum import Noise
from ..._t1.layout import Layout
from ..._t1.sampling import Sampling
from ..._types import Complex, Mask, Single
from ..choice import Candidate
from ..detection import detection_limit, for_rows, typical_decay
from ..line_list import Lines
from .differences import Differences, find_differences
from .estimators import Listing
from .low_rank import Estimate, leading_profiles, strongest_bins
from .plane import decay_of, fit_plane
from .projection import Projection
from .row_lines import search_row, search_rows
from .templates import Templates
from .whitened import Series

_PEAK_ODDS = 6.5  # against a peak or a ridge anywhere, while none has been found
_LOG_ODDS_OF_MORE = 2.0  # once the model is known to miss some
_HIGHEST_THRESHOLD = 17.5  # noise variances: a user sees 6 sigma, however large the set
_MOST_PASSES = 6  # each takes the tails that the last one left
_FAINTEST_RIDGE = 0.2  # of the noise: less is not worth keeping, and may be the noise's own colour
_FLOOR_BINS = 64  # whose median size, 0.83 in unit noise,
_SHARED_FLOOR = 1.2  # is not this high by chance


def give_back(
    series: Series, rows: Complex, projection: Projection, candidate: Candidate, sampling: Sampling | None
) -> tuple[Candidate, dict[int, Lines]]:
    """Return the candidate with the cross peaks or differences that it missed, and single rows' lines."""
    if sampling is not None and candidate.kind.across != "t1":
        candidate = _with_cross_peaks(rows, candidate, sampling, projection.noise)
    if sampling is not None and series.is_t1:  # such rows are looked at as a spectrum, and not one by one
        return candidate, {}
    removed = rows - candidate.values
    if sampling is None and candidate.fit.across is None:
        profile = leading_profiles(strongest_bins(candidate.values))
        if weak := search_row(profile[:, 0].conj() @ removed, projection.noise, projection.detector, 0.0):
            removed -= profile * weak.values
    specific = search_rows(removed, projection.noise, projection.detector, series.workers)
    for row, found in specific.items():
        removed[row] -= found.values
    freedom = candidate.freedom + sum(found.freedom for found in specific.values())
    values = candidate.values if candidate.fit.across and not specific else rows - removed
    candidate = replace(candidate, values=values, freedom=freedom)
    if sampling is None:
        restore = _with_line_differences if candidate.fit.across else _with_differences
        candidate = restore(series, projection, candidate, series.row_noise.unmix(removed))
    return candidate, {row: found.fit for row, found in specific.items()}


def with_peaks_and_ridges(series: Series, candidate: Candidate, noise: Noise) -> Candidate:
    """Make the final check, on the rows as they were given."""
    missed = peaks_and_ridges(series.row_noise.unmix(series.rows - candidate.values), noise, series.layout)
    if missed is None:
        return candidate
    values = candidate.values + series.row_noise.mix(missed[0])
    return replace(candidate, values=values, freedom=candidate.freedom + missed[1])


def _with_cross_peaks(rows: Complex, candidate: Candidate, sampling: Sampling, noise: Noise) -> Candidate:
    known = candidate.values
    plane = fit_plane(rows - known, sampling, noise, decay_of(known), known)
    limits = np.full(len(rows), plane.limit)
    listing = candidate.fit._replace(limits=limits, difference_limits=limits, across=None)
    freedom = candidate.freedom + plane.freedom
    return replace(candidate, values=known + plane.values, freedom=freedom, fit=listing)


def _with_differences(series: Series, projection: Projection, kept: Candidate, removed: Complex) -> Candidate:
    """Restore the differences that a candidate which is no matrix of lines has removed."""
    values = series.row_noise.unmix(kept.values)
    profile = leading_profiles(strongest_bins(values))
    templates = _templates(series, projection, profile[:, 0].conj() @ values)
    known = profile, values[:0], [profile[:, 0]]
    differences = find_differences(removed, removed[:, :0], known, templates, series)
    values = kept.values + series.row_noise.mix(differences.part_of(removed, series.is_real))
    return replace(kept, values=values, fit=_with_limits(kept, projection, differences))


def _with_line_differences(
    series: Series, projection: Projection, kept: Candidate, removed: Complex
) -> Candidate:
    """Restore the differences that lines have removed, which then show in their amplitudes too.

    The search sees the data less only what is kept whole, or a half-kept difference would hide.
    """
    across, estimate = kept.fit.across, kept.fit.estimate
    unexplained = projection.coordinates_of(removed, unmixed=True)
    strong = across.strong.conj().T @ estimate.values
    in_phase, weak = np.exp(1j * np.angle(strong[0])), estimate.values - across.strong @ strong
    strong_signals = projection.unmixed_signals(strong)
    projection.add_signals(removed, weak)
    known = across.strong, strong_signals[: across.fitted], across.profiles
    coordinates = (unexplained + weak) * in_phase.conj()
    templates = _templates(series, projection, strong_signals[0])
    differences = find_differences(removed, coordinates, known, templates, series)
    listing = _with_limits(kept, projection, differences)
    if not (differences.patterns.size or differences.pieces):
        return replace(kept, fit=listing)
    projection.add_signals(removed, -weak)
    back = differences.part_of(removed, series.is_real)
    in_lines = Estimate(estimate.values + projection.coordinates_of(back, unmixed=True), estimate.leverage)
    restored = in_lines.restored(differences.patterns, estimate.values + unexplained, in_phase)
    projection.add_signals(back, restored.values - in_lines.values)
    freedom = kept.freedom + projection.freedom(restored) - projection.freedom(estimate)
    kind = replace(kept.kind, across="nearly equal") if kept.kind.across == "equal" else kept.kind
    values = kept.values + series.row_noise.mix(back)
    return Candidate(values, freedom, 1.0, kind, fit=listing._replace(estimate=restored))


def _templates(series: Series, projection: Projection, leading: Complex) -> Templates:
    decay = typical_decay(projection.rates, len(leading))
    return Templates(leading, decay, projection.detector, series.is_real)


def _with_limits(kept: Candidate, projection: Projection, differences: Differences) -> Listing:
    profile = kept.fit.limits / detection_limit(projection.detector, projection.rates)
    return kept.fit._replace(difference_limits=differences.smallest * profile)


def peaks_and_ridges(removed: Complex, noise: Noise, layout: Layout) -> tuple[Complex, float] | None:
    """Return the part of `removed` to give back and its degrees of freedom, or None if it is all noise."""
    n, cells = removed.shape[1], layout.cells()
    places, is_sampled = tuple(cells.T), np.zeros(cells.max(axis=0) + 1, bool)
    is_sampled[places] = True
    rest = np.zeros((*is_sampled.shape, n), np.complex64)
    rest[places] = removed
    axes, levels = tuple(range(1, rest.ndim)), noise.on_grid(2 * fft.next_fast_len(n)).astype(np.float32)
    freedom, odds = 0, _PEAK_ODDS
    for _ in range(_MOST_PASSES):
        peaks, ridges = _standing_out(rest, is_sampled, levels, odds, layout.increments is None)
        if not (peaks.any() or ridges.any()):
            break
        spectrum = fft.fftn(rest, peaks.shape[1:], axes)
        spectrum *= np.where(ridges, 1, peaks / is_sampled.mean())  # sparse sampling lowers a peak
        rest[places] -= fft.ifftn(spectrum, axes=axes, overwrite_x=True)[..., :n][places]
        freedom += int(np.count_nonzero(peaks) + len(cells) * np.count_nonzero(ridges))
        odds = _LOG_ODDS_OF_MORE
    return (removed - rest[places], min(freedom, removed.size)) if freedom else None


def _standing_out(
    sets: Single, is_sampled: Mask, levels: Single, log_odds: float, may_share: bool
) -> tuple[Mask, Mask]:
    """Mark the cells of each set's spectrum that hold a peak, and the frequencies that hold a ridge."""
    *windows, along = [np.cos(np.pi / 2 * np.arange(size) / size) for size in sets.shape[1:]]
    along, across = (along / np.linalg.norm(along)).astype(np.float32), reduce(np.multiply.outer, windows)
    across = (across / np.linalg.norm(across * is_sampled[0])).astype(np.float32)
    spectra = fft.fft(sets * along, len(levels), overwrite_x=True)
    spectra *= levels**-0.5
    rows, flat = int(is_sampled.sum()), spectra.reshape(-1, len(levels)).view(np.float32)
    powers = np.einsum("ij,ij->j", flat, flat).reshape(-1, 2).sum(axis=1)
    independent, (usual, high) = rows, np.quantile(powers, [0.5, 0.84])
    if may_share and high - usual > 2 * math.sqrt(rows):  # then fewer rows are independent
        independent = max(round((usual / (high - usual)) ** 2), 1)
    by_chance = for_rows(math.log(len(levels)) + log_odds, independent) / independent
    is_ridge = powers / rows > by_chance + _FAINTEST_RIDGE

    fine = 2 if len(windows) == 1 else 1  # zero-filling every axis of a grid would take too much memory
    shape = [fine * len(window) for window in windows]
    spectra *= across[..., None]
    spectra = fft.fftn(spectra, shape, tuple(range(1, sets.ndim - 1)), overwrite_x=True)
    sizes = np.abs(spectra)
    if may_share:  # noise that the rows share, as coils do, raises all frequencies along some patterns
        floors = np.median(sizes[..., :: len(levels) // _FLOOR_BINS + 1], axis=-1, keepdims=True)
        sizes /= np.where(floors > _SHARED_FLOOR, floors / math.sqrt(math.log(2)), 1)
    is_peak = sizes > math.sqrt(min(math.log(sets.size) + log_odds, _HIGHEST_THRESHOLD))
    peaks = np.zeros((*sets.shape[:-1], len(levels) // 2), bool)
    if is_peak.any():
        which, *places, bins = np.nonzero(is_peak)
        peaks[which, *(place // fine for place in places), bins // 2] = True
        for axis in range(1, peaks.ndim):  # a peak reaches into the cells around it
            peaks = peaks | np.roll(peaks, 1, axis) | np.roll(peaks, -1, axis)
    return peaks, is_ridge.reshape(-1, 2).any(axis=1)
