"""Results that took away far more than the noise, or far less."""

import math

from .._linalg.dense import energy
from .._noise.extent import nonzero_length
from .._noise.spectrum import from_tail
from .._types import Complex
from .inputs import shape_warnings

TOO_FEW_POINTS = "almost nothing was removed: too few points before the zero-fill tell signal from noise"
NOISE_NOT_SEEN = (
    "nothing was removed, because signal fills the data and no fit can be shown to improve on them: record "
    "more points, or give sigma if you know it"
)

_FAR_ABOVE = 1.5  # times the noise; estimates on short FIDs err by up to a third
_ALMOST_NOTHING = 0.5  # of the noise; the most crowded sound recordings give 0.8
_NEGLIGIBLE = 1e-10  # power against a peak of 1, under which neither matters
_SHORTEST = 64  # points: fewer give no estimate of the noise to compare with


def outcome_warnings(
    removed: float, variance: float, is_sigma_given: bool = False, ranked: bool = False
) -> tuple[str, ...]:
    """Return the warnings that follow from the mean power of what was removed and the noise variance."""
    if max(removed, variance) < _NEGLIGIBLE:
        return ()
    ratio = math.sqrt(removed / max(variance, _NEGLIGIBLE**2))
    if ratio > _FAR_ABOVE:
        cure = "look at it, and use the input where it has peaks"
        cure = "lower sigma, or leave it out" if is_sigma_given else cure
        cure = "raise the rank, or use denoise" if ranked else cure
        return (f"the residual is {ratio:.2g} times the noise, so signal was removed: {cure}",)
    if ratio < _ALMOST_NOTHING:
        cure = "lower the rank" if ranked else f"check {'sigma, and ' * is_sigma_given}that this is a raw FID"
        return (f"almost nothing was removed (the residual is {ratio:.2g} times the noise): {cure}",)
    return ()


def ranked_warnings(y: Complex, x: Complex) -> tuple[str, ...]:
    """Return the warnings for the methods that are told how much to keep, which made `x` of `y`."""
    if len(y) < _SHORTEST:
        return ()
    recorded = y[: max(nonzero_length(y), _SHORTEST)]
    removed = energy(recorded - x[: len(recorded)]) / len(recorded)
    return shape_warnings(y) or outcome_warnings(removed, from_tail(recorded).variance, ranked=True)
