"""The solvent: a signal at the carrier that dwarfs the others, whose tails are no part of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import SIGNIFICANT, Complex, Real
from .removal import part_in
from .tops import AT_CARRIER, AXIS, BINS, FILTER_EDGE, cubes, gate, lifetime_of, settled, top_window
from .transform import areas_in, frequencies, transform, weighted

_WIDTHS = 4.0  # of its own, by which its range passes half of `AT_CARRIER`
_SKIRTS = 1.5  # and more for each factor of e by which it towers over the others
_WIDEST = 0.01  # cycles per sample: no solvent is wider
_FADED = 1.5  # times that range, by which its tails have faded out
_FAR_LARGER = 5.0  # than any other signal, in height
_FLANK_POINTS = 1024
_OWN_SKIRTS = 3e-4  # of its height: what is lower may be the solvent's own sidebands


class Solvent(NamedTuple):
    fids: Complex | None  # of each row, as far as the row has any
    share: float  # of the signal at the carrier that those hold
    reach: float  # from the carrier, in cycles per sample
    doubt: Complex = np.zeros((1, 1), complex)  # a likely error of each row's first points

    @property
    def remains(self) -> float:
        """Return how far from the carrier what is left of it may lie."""
        return self.share * self.reach

    def shown(self, frequency: Real) -> Real:
        """Return the share of the solvent's spectrum that stays at these frequencies."""
        return np.cos(np.pi / 2 * np.clip((np.abs(frequency) / self.reach - 1) / (_FADED - 1), 0, 1)) ** 2

    def errors_in(self, regions: Real) -> Real:
        """Return what it may add to each row's integrals, but for that of its own region."""
        if self.fids is None:
            return np.zeros(len(regions))
        flanks = transform(weighted(self.fids[:, :_FLANK_POINTS].copy(), 0.0, True), 2 * _FLANK_POINTS)
        is_elsewhere = regions.prod(axis=1) > 0
        flanks = areas_in(flanks * self.shown(frequencies(2 * _FLANK_POINTS)), regions) * is_elsewhere
        return np.hypot(np.abs(flanks), np.abs(areas_in(transform(self.doubt, 2 * BINS), regions)))


def find_solvent(
    fids: Complex, sigma: Real, weights: Real, merging: float, whole: Callable[[], Complex]
) -> Solvent:
    """Return the solvent in denoised rows, which are the start of `whole`. A signal that is alone is none."""
    lifetime = lifetime_of(fids, weights)
    width, window = 1 / (np.pi * lifetime), top_window(fids.shape[1], lifetime)
    reach, heights, offsets = AT_CARRIER / 2 + _WIDTHS * width, np.cbrt(cubes(fids, window)[1]), np.abs(AXIS)
    inside = (heights * gate(AT_CARRIER + 1 / BINS, offsets, 8)).max(axis=1)
    outside = (heights * gate(offsets, _FADED * reach, 16) * gate(FILTER_EDGE, offsets, 64)).max(axis=1)
    faintest = np.hypot(_OWN_SKIRTS * inside, SIGNIFICANT / 4 * sigma * np.linalg.norm(window))
    shares = np.maximum(gate(inside, _FAR_LARGER * outside, 4), merging * gate(inside, outside / 2, 4))
    shares = settled(shares * gate(weights @ outside, weights @ faintest, 4) * gate(_WIDEST, width, 8))
    if not shares.any():
        return Solvent(None, 0.0, 0.0)
    excess = (weights @ inside + 1e-200) / (weights @ outside + 1e-200) / (2 * _FAR_LARGER)
    reach += _SKIRTS * width * max(math.log(excess), 0)
    part, doubt = part_in(whole(), np.array([[-reach, reach]]), float(sigma.mean()))
    part *= shares[:, None]
    return Solvent(part, float(weights @ shares), reach, doubt * shares[:, None])
