"""The estimators of a series. Each returns a `Candidate` for the aligned rows, whose `fit` is a `Listing`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kind import Kind
from ..._t1.layout import sampled
from ..._t1.sampling import Sampling
from ..._types import Complex, Real
from ..answer import Options
from ..choice import Candidate
from ..detection import detection_limit
from ..echoes import has_spikelets, late_top
from ..echoes.train import echo_shapes
from ..single import denoise_one
from .across import Across, across_rows
from .blocks import denoise_blocks
from .low_rank import Estimate, leading_profiles, truncate
from .plane import decay_of, fit_plane
from .projection import Projection
from .whitened import Series

_SHARP = 4.0  # the power at the top of an echo, over its mean


class Listing(NamedTuple):
    """How a candidate lists the shared lines. Whatever else it holds is leftover."""

    estimate: Estimate  # of their coordinates
    limits: Real  # by row: the amplitude at which half of all typical lines are kept,
    difference_limits: Real | None = None  # and half of all differences, once they have been sought
    across: Across | None = None  # if the candidate is nothing but those lines


def by_lines(series: Series, projection: Projection) -> Candidate:
    across = across_rows(projection.coordinates, series.row_noise, series.layout)
    profile = np.abs(series.row_noise.mix(across.strong[:, :1]))[:, 0]
    limits = detection_limit(projection.detector, projection.rates) * profile
    values, freedom = projection.signals(across.estimate), projection.freedom(across.estimate)
    return Candidate(values, freedom, 1.0, across.kind, fit=Listing(across.estimate, limits, across=across))


def by_plane(rows: Complex, projection: Projection, sampling: Sampling, lines: Candidate) -> Candidate | None:
    """Return the sparse plane, or None if it is empty. The `lines` show how fast peaks decay."""
    coordinates = projection.coordinates
    of_single_rows = projection.signals(Estimate.nothing(coordinates))
    plane = fit_plane(rows - of_single_rows, sampling, projection.noise, decay_of(lines.values))
    if not plane.freedom:
        return None
    # A line may also hold what is no peak, as a solvent's does.
    listed, share = projection.coordinates_of(plane.values), min(plane.freedom / (coordinates.size or 1), 1.0)
    ridges = truncate(coordinates - listed) if listed.size else Estimate.nothing(listed)
    limits = np.full(len(rows), plane.limit)
    listing = Listing(Estimate(listed + ridges.values, ridges.leverage + share), limits, limits)
    freedom = plane.freedom + ridges.leverage.sum() + projection.freedom(Estimate.nothing(listed))
    return Candidate(plane.values + projection.signals(ridges), freedom, 1.0, sampling.kind, fit=listing)


def by_blocks(series: Series, rows: Complex) -> Candidate:
    """Return the estimate that needs no lines. `listing_of_data` can list them."""
    values, freedom = denoise_blocks(series.row_noise.unmix(rows), series.workers.threads)
    return Candidate(series.row_noise.mix(values), freedom, 1.0, Kind("crowded", across="blocks"))


def listing_of_data(projection: Projection) -> Listing:
    """Give each row its own amplitudes."""
    coordinates = projection.coordinates
    profile = np.linalg.norm(projection.row_noise.mix(coordinates), axis=1)
    limits = detection_limit(projection.detector, projection.rates) * profile / (np.linalg.norm(profile) or 1)
    return Listing(Estimate(coordinates, np.ones(coordinates.shape)), limits)


def by_echoes(series: Series, rows: Complex, projection: Projection, lines: Candidate) -> Candidate:
    """Return the rows as a few shapes of whole echo."""
    basis, freedom = echo_shapes(rows, projection.noise, series.log_odds)
    values, listing = rows @ basis.conj().T @ basis, lines.fit._replace(across=None)
    return replace(lines, values=values, freedom=freedom + len(rows) * len(basis), fit=listing)


def echoes_in(rows: Complex, projection: Projection, first: Candidate, is_plane: bool) -> Kind | None:
    """Return the echoes in the strongest combination of rows, if a first estimate hints at any."""
    powers = np.mean(np.abs(sampled(rows)) ** 2, axis=0) - 1
    if is_plane and powers.max() < _SHARP * powers.mean():  # antiphase multiplets rise too
        return None
    weights = leading_profiles(projection.coordinates if projection.coordinates.size else rows)[:, 0].conj()
    lines = projection.combined(weights, first.fit.estimate)
    if late_top(weights @ first.values) is None and not has_spikelets(lines.energies(rows.shape[1])):
        return None
    (found,) = denoise_one(weights @ rows, Options(is_raw=True))._kinds
    return found if found.has_echoes else None
