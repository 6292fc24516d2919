"""Phases for display."""

import numpy as np

from .._types import Complex

_TALLEST = 60
_STEEPEST = 8 * np.pi  # four points of dead time


def automatic_phases(fid: Complex) -> tuple[float, float]:
    """The phase at the carrier, and its slope, that best turn a denoised FID's peaks upright."""
    # Fading the FID in keeps the phase at each peak's top, and shortens the tails of its neighbours.
    size = np.cumsum(np.abs(fid))
    fade = 1 - np.exp(-np.arange(len(fid)) / (np.searchsorted(size, size[-1] / 2) + 1))
    spectrum, frequency = np.fft.fft(fid * fade, 8 * len(fid)), np.fft.fftfreq(8 * len(fid))
    height = np.abs(spectrum)
    tops = np.flatnonzero((height > np.roll(height, 1)) & (height >= np.roll(height, -1)))
    tops = tops[height[tops] > max(0.03 * height.max(), 2 * np.median(height))]
    tops = tops[np.argsort(-height[tops])[:_TALLEST]]
    if not len(tops):
        return -float(np.angle(spectrum[np.argmax(height)])), 0.0
    slopes = np.linspace(-_STEEPEST, _STEEPEST, 641)
    weights = np.sqrt(height[tops])  # so that one solvent line does not decide
    votes = spectrum[tops] / weights / weights.sum()
    agreement = np.exp(1j * np.outer(slopes, frequency[tops])) @ votes
    best = np.argmax(np.abs(agreement) - 0.004 * np.abs(slopes))  # a slope must earn its place
    return -float(np.angle(agreement[best])), float(slopes[best])
