"""The real spectrum of an FID."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Complex, Real

_FEWEST_BINS = 2**14  # a short FID is zero-filled further, to draw its lines smoothly


class Phases(NamedTuple):
    zero: float  # radians at the carrier
    slope: float  # their change across the spectral width


class Lines(NamedTuple):
    frequency: Real
    decay: Real
    amplitude: Complex

    def typical_width(self, n: int) -> float:
        """In cycles per sample, with the FID's own: the median, by a weight that one line cannot sway."""
        if not len(self.decay):
            return 2 / n
        decays = np.maximum(self.decay, 0) + 2 / n
        order = np.argsort(decays)
        heights = np.abs(self.amplitude) / decays
        weights = np.cumsum(np.sqrt(heights[order] / (heights.max() or 1)))
        return float(decays[order][np.searchsorted(weights, weights[-1] / 2)] / np.pi)


def frequencies(n: int) -> Real:
    return np.fft.fftshift(np.fft.fftfreq(max(1 << (2 * n - 1).bit_length(), _FEWEST_BINS)))


def real_spectrum(fid: NDArray[Any], phases: Phases) -> Real:
    """At `frequencies`, and without the offset that a whole first point would add."""
    axis = frequencies(fid.shape[-1])
    spectrum = np.fft.fftshift(np.fft.fft(fid, len(axis)) - fid[..., :1] / 2, axes=-1)
    return (spectrum * np.exp(1j * (phases.zero + phases.slope * axis))).real
