"""The noise of an FID along time.

Signal that decays also lowers the spectrum of later frames, but only where it lies. A window lowers every
frequency alike. So the envelope is read from the bands that fall least.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._linalg.dense import energy, new_real_matrix, new_reals, power
from .._linalg.fourier import even_starts, short_time_spectra, sine_bell
from .._runtime.jit import kernel
from .._types import FLOOR, Complex, Real, RealMatrix, RealVector, Vector
from .levels import median, ranked

SHORTEST = 128  # points: fewer frames cannot trace an envelope
_LONGEST_FRAME = 1024
_MOST_FRAMES = 96
_BAND = 8  # bins: narrow enough to fit between lines
_LOW_RANK = 10  # one band in this many is taken to be free of signal
_SPREAD = 0.64 * 1.35  # of a bin's log amplitude, pi / sqrt(24), times what the taper's correlation adds
_QUIET = 3.3  # standard errors above the fall of those bands, which takes in nearly every band of pure noise
_LEAKAGE = 1e-12  # of a frame's power: a lower floor is the signal's own leakage or rounding
_REAL_FALL = 3.3  # standard errors: stationary noise gets there once in two thousand
_LEAST_FALL = 0.2  # in log amplitude: real receivers drift by less, and less does no harm
_ABSORBED = 0.2  # in log power: crowded lines take up to this much of the early noise with them
_BLOCKS = 24  # in which a residual's power is measured


class Envelope(NamedTuple):
    """The log amplitude of the noise in frames of time."""

    levels: Real
    error: float  # the standard error of each
    times: Real  # for each frame, some times across it,
    weights: Real  # and the share of its power that comes from each


def from_quiet_bands(y: Complex) -> Envelope | None:
    """Return the noise envelope, or None if it is flat or in any doubt."""
    n = len(y)
    if n < SHORTEST:
        return None
    frame = min(max(2 ** round(math.log2(n / 8)), 32), _LONGEST_FRAME)
    frames = min(3 * (n - frame) // frame + 1, _MOST_FRAMES)
    error = _SPREAD * math.sqrt((1 if y.imag.any() else 2) / _BAND)
    levels, quiet = quiet_levels(y, _taper(frame), frames, error)
    if not quiet:
        return None
    across, starts = (np.arange(8) + 0.5) / 8, np.arange(frames) * (n - frame) // (frames - 1)
    weights = np.sin(np.pi * across) ** 8
    times = starts[:, None] + frame * across
    return Envelope(levels, error / math.sqrt(quiet), times, weights / weights.sum())


def from_residual_power(residual: Complex, either_way: bool) -> Envelope | None:
    """Return the envelope of a residual that falls or, if `either_way`, rises; else None."""
    n, block = len(residual), len(residual) // _BLOCKS
    if n < SHORTEST:
        return None
    spread = 0.5 * (1 if residual.imag.any() else math.sqrt(2))  # of one point's log amplitude
    early = energy(residual[block : n // 2]) / (n // 2 - block)
    late = energy(residual[n // 2 :]) / (n - n // 2)
    fall = math.log((early + 1e-300) / (late + 1e-300))  # twice that between the halves' amplitudes
    if either_way:
        fall = max(fall, -fall - _ABSORBED)
    if late < FLOOR or fall < max(_LEAST_FALL, _REAL_FALL * 4 * spread / math.sqrt(n)):
        return None
    powers = (np.abs(residual[: block * _BLOCKS]) ** 2).reshape(_BLOCKS, block).mean(axis=1)
    times = block * (np.arange(_BLOCKS)[:, None] + 0.5)
    return Envelope(np.log(powers + 1e-300) / 2, spread / math.sqrt(block), times, np.ones(1))


@lru_cache(maxsize=4)
def _taper(frame: int) -> Real:
    """Return a window whose leakage falls by 30 dB an octave, which is enough even for a solvent line."""
    taper = sine_bell(frame) ** 4
    return taper / np.linalg.norm(taper)


@kernel
def band_levels(y: Vector, taper: RealVector, frames: int) -> RealMatrix:
    """Return the log amplitude by band and frame; no bands if the later frames hold no noise."""
    frame, bands = len(taper), len(taper) // _BAND
    spectra = short_time_spectra(y.reshape(1, len(y)), taper, even_starts(0, len(y) - frame, frames))
    levels, noiseless = new_real_matrix(bands, frames), 0
    for f in range(frames):
        bins = spectra[f]
        mean = energy(bins) / frame + 1e-290
        offset = math.log(mean) + np.euler_gamma  # by which the mean log power falls short
        for band in range(bands):
            product = 1.0  # one logarithm serves the band
            for k in range(band * _BAND, (band + 1) * _BAND):
                product *= power(bins[k]) * (1 / mean) + 1e-30
            levels[band, f] = (math.log(product) / _BAND + offset) / 2
            noiseless += 2 * f >= frames and product < _LEAKAGE**_BAND
    return levels[: bands * (8 * noiseless < frames * bands)]


@kernel
def _fall(levels: RealVector) -> float:
    """Return the fall from the first level to the last, along the line of least squares."""
    count, total = len(levels), 0.0
    for f in range(count):
        total += levels[f] * (count - 1 - 2 * f)
    return 6 * total / (count * (count + 1))


@kernel
def quiet_levels(y: Vector, taper: RealVector, frames: int, error: float) -> tuple[RealVector, int]:
    """Return the mean level of the quiet bands in each frame, and their number; 0 if they show no window."""
    by_band, levels = band_levels(y, taper, frames), new_reals(frames)
    falls, quiet = new_reals(len(by_band)), 0
    for band in range(len(by_band)):
        falls[band] = _fall(by_band[band, frames // 12 :])
    most = ranked(falls, len(falls) // _LOW_RANK) + _QUIET * error * math.sqrt(12 / frames)
    for band in range(len(by_band)):
        if falls[band] <= most:
            quiet += 1
            for f in range(frames):
                levels[f] += (by_band[band, f] - levels[f]) / quiet
    # An echo or a glitch lifts a frame or two, and a window moves them all.
    later = frames // 3
    flattened = new_reals(frames - later - 2)
    for f in range(len(flattened)):
        flattened[f] = median(levels[later + f - 2 : later + f + 3])
    # Signal too weak to show in any one band may still be in all of them.
    uncertainty = error * math.sqrt(12 / len(flattened)) * (1 + _REAL_FALL / math.sqrt(max(quiet, 1)))
    return levels, quiet * (abs(_fall(flattened)) > max(_LEAST_FALL, uncertainty))
