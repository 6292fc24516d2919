"""The phased spectrum of FIDs, from time zero."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._types import Array, Complex, Index, Real

_FEWEST_BINS = 2**13  # a short FID is zero-filled further, to draw its lines smoothly,
_MOST_BINS = 2**22  # and a long one no further than this
_TABLE = 256  # bins
_TAPERED = 4  # the last of so many parts of an FID fades out, or a line that lasts would ripple


class Phases(NamedTuple):
    zero: float  # radians at the carrier
    slope: float  # their change across the spectral width

    @classmethod
    def at(cls, zero: float, delay: float) -> "Phases":
        return cls(float(zero), float(-2 * np.pi * delay))

    @property
    def delay(self) -> float:
        """Return the number of points between time zero and the first one."""
        return -self.slope / (2 * np.pi)

    def factors(self, frequency: Real) -> Complex:
        return phasors(self.zero + self.slope * frequency)

    def on_grid(self, bins: int) -> Complex:
        """Return the factors at `frequencies(bins)`, as the product of two short tables."""
        steps = phasors(self.slope * np.arange(_TABLE) / bins)
        return np.outer(self.factors(np.arange(-bins // 2, bins // 2, _TABLE) / bins), steps).ravel()


def phasors(angles: Real) -> Complex:
    """Return exp(i angles), at half the cost of a complex exponential."""
    values = np.empty(np.shape(angles), complex)
    np.cos(angles, out=values.real)
    np.sin(angles, out=values.imag)
    return values


def bins_for(n: int) -> int:
    return max(min(1 << (3 * n - 1).bit_length(), _MOST_BINS), 1 << (n - 1).bit_length(), _FEWEST_BINS)


def frequencies(bins: int) -> Real:
    return (np.arange(bins) - bins // 2) / bins


def from_time_zero(times: Array) -> Real:
    """Return the trapezoidal rule's weight for points at these times, when it starts from zero."""
    return np.clip(times + 0.5, 0, 1)


def transform(signals: Array, bins: int, first: int = 0) -> Complex:
    """Return the spectra, by rising frequency, of signals whose points are numbered from `first`."""
    padded, n = np.zeros((*signals.shape[:-1], bins), complex), signals.shape[-1]
    before = min(max(-first, 0), n)
    padded[..., max(first, 0) : max(first + n, 0)] = signals[..., before:]
    padded[..., bins + first : bins + first + before] += signals[..., :before]
    padded[..., 1 : max(first + n, 0) : 2] *= -1  # this moves the carrier to the middle
    padded[..., max(bins + first, first + n) | 1 :: 2] *= -1
    return fft.fft(padded, overwrite_x=True)


def weighted(fids: Complex, delay: float, is_tapered: bool) -> Complex:
    """Return the FIDs from time zero. To taper their ends, it overwrites them."""
    points, n = fids if is_tapered else fids.copy(), fids.shape[-1]
    early = min(max(int(2 - delay), 0), n)
    points[..., :early] *= from_time_zero(np.arange(early) + delay)
    if is_tapered and (fading := n // _TAPERED):
        points[..., n - fading :] *= np.cos(np.linspace(0, np.pi / 2, fading)) ** 2
    return points


def areas_in(spectra: Array, regions: Real) -> Array:
    """Return twice the area in each region, since the real part holds half of a line's."""
    bins = spectra.shape[-1]
    sums = np.zeros((*spectra.shape[:-1], bins + 2), spectra.dtype)
    np.cumsum(spectra, axis=-1, out=sums[..., 1:-1])
    sums[..., -1] = sums[..., -2] + spectra[..., 0]
    places = (regions + 0.5) * bins + 0.5
    below = places.astype(int).clip(0, bins)
    ends = sums[..., below] + (places - below) * (sums[..., below + 1] - sums[..., below])
    return (ends[..., 1] - ends[..., 0]) * 2 / bins


def smoothed(values: Real, half_width: int) -> Real:
    """Return a running mean of a spectrum, under a Hann window."""
    kernel = np.hanning(2 * half_width + 3)[1:-1]
    wrapped = np.concatenate([values[-half_width:], values, values[:half_width]])
    return np.convolve(wrapped, kernel / kernel.sum(), "valid")


def add_smooth(spectra: Complex, rows: Index, real_parts: Real, shifts: Real) -> None:
    """Add signals that start at time zero, given their real spectra on a coarser grid, each at its shift."""
    signals = fft.ihfft(real_parts)[..., :-1]
    signals[..., 1:] *= 2
    smooth = real_parts + 1j * fft.fft(signals, real_parts.shape[-1]).imag
    axis, steps = frequencies(smooth.shape[1]), np.arange(fine := spectra.shape[1] // smooth.shape[1]) / fine
    for row, values, shift in zip(rows.tolist(), smooth, shifts.tolist(), strict=True):
        values = np.interp(axis - shift, axis, values) if shift else values
        slopes, target = np.append(np.diff(values), 0), spectra[row].reshape(-1, fine)
        target += values[:, None]
        target += slopes[:, None] * steps
