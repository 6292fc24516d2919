"""The signal that FIDs have in some ranges of the spectrum, with its tails.

A line has long tails only because the FID starts abruptly. So the first points are split by a Wiener filter,
for which both parts are sums of lines that start at once and decay. The later ones are split by a band-pass
filter, once the FID has been continued at both ends in the way that its own power spectrum makes likeliest.
Both are linear maps, which are the same for all rows, and need no list of lines.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.special import ndtr

from .._runtime.blas_threads import single_blas_thread
from .._types import Array, Complex, Real
from .transform import smoothed

_CYCLES = 8.0  # of the narrowest range's width, over which an FID is continued,
_FEWEST_ADDED, _MOST_ADDED = 64, 1024  # in points
_ROUNDS = 5  # each of which shortens the tails by about one power of the distance
_EDGE = 0.04  # of a range: the standard deviation of its soft edges
_DYNAMIC_RANGE = 1e12  # of the power spectrum, at most, which double precision can invert
_ZERO_FILL = 1e-13  # of the highest point
_START_CYCLES = 24.0  # of that width, over which the start is split,
_SHORTEST_START, _LONGEST_START = 128, 768  # in points
_INSIDE, _OUTSIDE = 0.4, 2.0  # the mean decay of lines in the ranges and out of them, over that width
_FAULT_DECAY = 0.3  # of the power of what the receiver adds to the first points
_DOUBT = 0.1  # of the difference between the two splits: about the error of the better one
_BLOCK = 2**20  # points that are filtered at once


def removed_from(fids: Array, ranges: Real, sigma: float) -> Complex:
    """Return `part_in` for FIDs of any size, whose zero-fill stays empty."""
    unit, part = np.abs(fids).max(), np.zeros(fids.shape, complex)
    if unit and len(ranges):
        n = fids.shape[1] - int(np.argmax((np.abs(fids) > _ZERO_FILL * unit).any(axis=0)[::-1]))
        with single_blas_thread():
            part[:, :n] = part_in(fids[:, :n] / complex(unit), ranges, sigma / unit)[0] * unit
    return part


def part_in(fids: Complex, ranges: Real, sigma: float) -> tuple[Complex, Complex]:
    """Return what the rows have in these ranges of cycles per sample, and a likely error of its start."""
    n = fids.shape[1]
    added = int(np.clip(_CYCLES / np.diff(ranges).min(), _FEWEST_ADDED, _MOST_ADDED))
    before = _past(fids, ranges, sigma, added, _ROUNDS)
    after = _past(fids[:, ::-1], -ranges[:, ::-1], sigma, added, 2)[:, ::-1]  # the end is seldom strong
    size = fft.next_fast_len(n + 4 * added)
    gain, part = _gain(fft.fftfreq(size), ranges, added), np.empty(fids.shape, complex)
    for rows in np.array_split(np.arange(len(fids)), min(1 + fids.size // _BLOCK, len(fids))):
        spectra = fft.fft(np.hstack([before[rows], fids[rows], after[rows]]), size, overwrite_x=True)
        spectra *= gain
        part[rows] = fft.ifft(spectra, overwrite_x=True)[:, added : added + n]
    first = min(n, int(np.clip(_START_CYCLES / np.diff(ranges).min(), _SHORTEST_START, _LONGEST_START)))
    fading = np.cos(np.pi / 2 * np.clip(3 * np.arange(first) / first - 1, 0, 1) * (first < n)) ** 2
    start = part[:, :first]
    for _ in range(2):  # the first split gives the second better power spectra
        start = _at_start(fids[:, :first], start, ranges, sigma)
    change = fading * (start - part[:, :first])
    part[:, :first] += change
    return part, _DOUBT * change


def _at_start(fids: Complex, part: Complex, ranges: Real, sigma: float) -> Complex:
    """Return the Wiener estimate of the part. A rough one gives the power spectra of it and of the rest."""
    times, size = np.arange(n := fids.shape[1]), fft.next_fast_len(4 * n)
    window, gain = np.sin(np.pi * np.sqrt((times + 0.5) / n)) ** 4, _gain(fft.fftfreq(size), ranges, n)

    def covariance(signals: Complex, share: Real, decay: float) -> Complex:
        powers = smoothed(np.mean(np.abs(fft.fft(signals * window, size)) ** 2, axis=0), 4) * share
        falling = (1 + decay * np.diff(ranges).min() * np.arange(2 * n - 1) / 3) ** -3  # gamma-distributed
        lags = fft.ifft(powers)[:n] / (window**2 @ falling[::2])
        return toeplitz(lags) * sliding_window_view(falling, n)

    inside = covariance(part, gain**8, _INSIDE)
    both = inside + covariance(fids - part, 1 - gain, _OUTSIDE)
    faults = np.mean(np.abs(fids - part)[:, :4] ** 2) * np.exp(-_FAULT_DECAY * times)
    both[times, times] += 2 * sigma**2 + faults + both[0, 0].real / _DYNAMIC_RANGE + 1e-300
    return (inside @ cho_solve(cho_factor(both, check_finite=False), fids.T, check_finite=False)).T


def _gain(axis: Real, ranges: Real, added: int) -> Real:
    rejected = np.ones(len(axis))
    for low, high in ranges.tolist():
        edge = max(_EDGE * (high - low), 0.1 / added)
        offsets = np.abs((axis - (low + high) / 2 + 0.5) % 1 - 0.5)
        near = offsets < (high - low) / 2 + 8 * edge
        rejected[near] *= ndtr((offsets[near] - (high - low) / 2) / edge)
    return 1 - rejected


def _past(fids: Complex, ranges: Real, sigma: float, added: int, rounds: int) -> Complex:
    """Return points to put before the rows, which minimise their spectra over their mean power spectrum."""
    n = min(fids.shape[1], 3 * added)
    fading = np.cos(np.pi / 2 * np.clip(1.5 * np.arange(n) / n - 0.5, 0, 1)) ** 4
    signals = np.hstack([np.zeros((len(fids), added)), fids[:, :n] * fading])
    size = fft.next_fast_len(n + 2 * added)
    spectra = given = fft.fft(signals, size)
    inside = _gain(fft.fftfreq(size), ranges, added) ** 8
    for _ in range(rounds):
        squares = spectra.real**2 + spectra.imag**2
        noise = 2 * sigma**2 * n + squares.max(axis=1, keepdims=True) / _DYNAMIC_RANGE + 1e-300
        powers = np.mean((squares + noise) / np.median(squares + noise, axis=1, keepdims=True), axis=0)
        powers = smoothed(powers, 4)
        weights = 1 / (powers + inside * (inside * powers).max())
        weights += weights.max() / _DYNAMIC_RANGE
        system = cho_factor(toeplitz(fft.ifft(weights)[:added]), check_finite=False)
        past = -cho_solve(system, fft.ifft(given * weights)[:, :added].T, check_finite=False).T
        spectra = given + fft.fft(past, size)
    return past
