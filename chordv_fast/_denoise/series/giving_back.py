"""Search what a candidate has removed as a user would, and give back what stands out."""

from dataclasses import replace

import numpy as np

from ..._noise.spectrum import Noise
from ..._t1.sampling import Sampling
from ..._types import Complex
from ..choice import Candidate
from ..detection import detection_limit, typical_decay
from ..line_list import Lines
from .differences import Differences, find_differences
from .estimators import Listing
from .final_check import peaks_and_ridges
from .low_rank import Estimate, leading_profiles, strongest_bins
from .plane import decay_of, fit_plane
from .projection import Projection
from .row_lines import search_row, search_rows
from .templates import Templates
from .whitened import Series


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
    known = profile, values[:0]
    differences = find_differences(removed, removed[:, :0], known, [profile[:, 0]], templates, series)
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
    known = across.strong, strong_signals[: across.fitted]
    coordinates = (unexplained + weak) * in_phase.conj()
    templates = _templates(series, projection, strong_signals[0])
    differences = find_differences(removed, coordinates, known, across.profiles, templates, series)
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
