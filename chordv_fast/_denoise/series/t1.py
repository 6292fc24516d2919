"""Whether the rows are increments of t1, and their model if they are."""

from dataclasses import replace

import numpy as np

from ..._noise.spectrum import Noise
from ..._t1.sampling import Sampling, best_sampling
from ..._types import Complex
from ..choice import LINE_FREEDOM, choose
from .across import Across
from .low_rank import Estimate, truncate
from .parts import Series, Shared
from .plane import decay_of, fit_plane
from .projection import Projection


def in_t1(
    series: Series, rows: Complex, projection: Projection, across: Across, rival: Shared, noise: Noise
) -> Shared:
    """Return the model of a plane if it beats `rival`, which is made from `across`."""
    coordinates, is_stated = projection.coordinates, series.layout.increments is not None
    if series.row_noise.mixings or not (across.kind.across == "low rank" if coordinates.size else is_stated):
        return rival
    sampling = best_sampling(coordinates, series.layout)
    if sampling is None:
        return rival
    _, of_single_rows = projection.lines_and_signals(Estimate.nothing(coordinates))
    plane = fit_plane(rows - of_single_rows, sampling, noise, decay_of(rival.signals))
    # The lines are listed with the amplitudes that they have in the plane, and the rest of it is leftover.
    # A line may also hold what is no peak, as a solvent's does.
    listed, share = projection.coordinates_of(plane.values), min(plane.freedom / (coordinates.size or 1), 1.0)
    ridges = truncate(coordinates - listed) if listed.size else Estimate.nothing(listed)
    lines, signals = projection.lines_and_signals(Estimate(listed + ridges.values, ridges.leverage + share))
    limits, rest = np.full(len(rows), plane.limit), plane.values - projection.signals_of(listed)
    extra = plane.freedom - share * coordinates.size - (LINE_FREEDOM - 1) * coordinates.shape[1]
    fitted = Shared(sampling.kind, lines, signals, limits, limits, rest, extra)
    if plane.freedom and choose(rows, [rival.candidate(), fitted.candidate()]).fit is fitted:
        return fitted
    if plane.freedom:
        rival = rival._replace(kind=replace(sampling.kind, across=rival.kind.across))
    return with_faint_peaks(rows, rival, sampling, noise) if is_stated or plane.freedom else rival


def with_faint_peaks(rows: Complex, shared: Shared, sampling: Sampling, noise: Noise) -> Shared:
    """Add the cross peaks in what another model removed."""
    known = shared.candidate().values
    plane = fit_plane(rows - known, sampling, noise, decay_of(known), known)
    limits, leftovers = np.full(len(rows), plane.limit), known - shared.signals + plane.values
    return Shared(
        shared.kind,
        shared.lines,
        shared.signals,
        limits,
        limits,
        leftovers,
        shared.leftover_freedom + plane.freedom,
    )
