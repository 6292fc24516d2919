"""Look at the spectrum of what was removed, as a user would, and give back its peaks and ridges.

The spectrum is taken along time and along every axis of the rows, under a cosine window. A peak is one cell
that stands out. A ridge, such as t1 noise, is a frequency whose power over all rows does.
"""

import math
from functools import reduce

import numpy as np
from scipy import fft

from ..._noise.spectrum import Noise
from ..._t1.layout import Layout
from ..._types import Complex, Mask, Single
from ..detection import for_rows

_PEAK_ODDS = 6.5  # against a peak or a ridge anywhere, while none has been found
_LOG_ODDS_OF_MORE = 2.0  # once the model is known to miss some
_HIGHEST_THRESHOLD = 17.5  # noise variances: a user sees 6 sigma, however large the set
_MOST_PASSES = 6  # each takes the tails that the last one left
_FAINTEST_RIDGE = 0.2  # of the noise: less is not worth keeping, and may be the noise's own colour
_FLOOR_BINS = 64  # whose median size, 0.83 in unit noise,
_SHARED_FLOOR = 1.2  # is not this high by chance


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
