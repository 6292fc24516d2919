"""The noise of a series: how it differs between rows, what they share of it, and its spectrum."""

import math
from dataclasses import dataclass

import numpy as np

from ..._linalg.fourier import fast_length_below, fft_along, sine_bell
from ..._noise.spectrum import Noise, from_residual, from_tail, white
from ..._t1.layout import sampled
from ..._types import FLOOR, Array, Complex, Real

_MOST_POINTS = 4096  # of a row's end: enough for its noise to 2%
_POOLED_BINS = 128  # over rows and neighbours, whose mean power shows whether a bin is quiet
_OCCUPIED = 3.0  # standard errors above its neighbours, at which a bin holds signal
_WIDEST_SPREAD = 18.0  # that of a single row, whose bins follow the exponential law
_LEAST_OWN_NOISE = 1e-4  # keeps rows that are copies of each other invertible
_SHARED = 1.5  # correlations, over what chance gives, in the mean square
_LEAST_CORRELATION = 0.05  # a weaker one does no harm
_BINS_FOR_A_COIL = 6  # with fewer, the estimate of a covariance does more harm than good
_ENOUGH_FOR_A_COIL = 2**15  # bins, which give a correlation to 1%
_ROUGH_BINS = 256  # enough for a median to 10%
_PLANE_ROWS = 64
_SAMPLED_ROWS = 8
_FLOOR_QUANTILE = 0.25  # of a spectrum, which is noise even in a crowded one
_MEDIAN_ERROR = 2.0  # the variance of log(median power) over n tapered bins, times n


@dataclass(frozen=True)
class RowNoise:
    deviations: Real  # the root of each row's variance, in the shape of the rows
    mixings: dict[int, Complex]  # by axis, the root of the correlation along it

    def unmix(self, rows: Complex) -> Complex:
        """Make the noise of rows that are scaled already independent."""
        return self._apply({axis: np.linalg.inv(mixing) for axis, mixing in self.mixings.items()}, rows)

    def mix(self, rows: Complex) -> Complex:
        return self._apply(self.mixings, rows)

    def _apply(self, matrices: dict[int, Array], rows: Complex) -> Complex:
        array = rows.reshape(*self.deviations.shape, -1)
        for axis, matrix in matrices.items():
            array = np.moveaxis(np.tensordot(matrix, array, (1, axis)), 0, axis)
        return np.ascontiguousarray(array).reshape(rows.shape)


def measure_rows(rows: Complex, shape: tuple[int, ...], may_share: bool = True) -> RowNoise:
    """Measure the noise from the bins of the rows' later halves in which no row has signal."""
    length = fast_length_below(min(rows.shape[1] // 2, _MOST_POINTS))
    taper = sine_bell(length) ** 2
    spectra = np.multiply(rows[:, -length:], taper / np.linalg.norm(taper), order="C")
    fft_along(spectra, 1, True)
    powers = np.abs(spectra)
    powers *= powers
    rough = np.median(powers[:, :: 1 + length // _ROUGH_BINS], axis=1) + FLOOR
    by_bin = 1 / rough @ powers / len(rows)
    reach = min(_POOLED_BINS // len(rows), length // _ROUGH_BINS * 4)  # few rows borrow from nearby bins
    by_bin = sum(np.roll(by_bin, step) for step in range(-reach, reach + 1))
    pooled = len(rows) * (1 + reach)  # the taper makes every second bin a copy
    lowest, low = np.quantile(by_bin, [0.05, 0.3]) + 1e-300
    # Noise that the rows share does not average out, and shows as a wide spread among the lowest bins too.
    spread = min(min(low / lowest, 100) ** 1.5, _WIDEST_SPREAD)
    quiet = by_bin <= low * max(1 + 2 * _OCCUPIED / math.sqrt(pooled), spread)
    logs = np.log(powers[:, quiet].mean(axis=1) + FLOOR)
    # Differences that chance explains are shrunk away.
    real_spread = max(logs.var() - _MEDIAN_ERROR / quiet.sum(), 0.0)
    logs = logs.mean() + (logs - logs.mean()) * real_spread / (real_spread + _MEDIAN_ERROR / quiet.sum())
    deviations = np.exp(logs / 2).reshape(shape)
    samples = spectra[:, quiet].reshape(*shape, -1)
    samples /= deviations[..., None]
    axes = range(len(shape) * may_share)
    mixings = {axis: mixing for axis in axes if (mixing := _mixing(samples, axis)) is not None}
    return RowNoise(deviations, mixings)


def between_peaks(rows: Complex) -> float:
    """Return the noise variance between the peaks of the 2-D spectrum of the last rows."""
    last = rows[-_PLANE_ROWS:, : fast_length_below(min(rows.shape[1], _MOST_POINTS))]
    if len(last) < _PLANE_ROWS // 2:
        return math.inf
    taper = np.outer(*(np.kaiser(size, 8) for size in last.shape))
    medians = np.median(np.abs(np.fft.fft2(last * taper)) ** 2, axis=0) / (taper**2).sum() / math.log(2)
    return float(np.quantile(medians[np.abs(np.fft.fftfreq(len(medians))) < 0.35], 0.4))


def _mixing(samples: Complex, axis: int) -> Complex | None:
    coils = samples.shape[axis]
    samples = samples[..., :: 1 + samples.size // (coils * _ENOUGH_FOR_A_COIL)]
    independent = samples.size / coils / 2  # the taper halves them
    if coils == 1 or independent < _BINS_FOR_A_COIL * coils:
        return None
    flat = np.moveaxis(samples, axis, 0).reshape(coils, -1)
    covariance = flat @ flat.conj().T
    sizes = np.sqrt(covariance.diagonal().real + 1e-300)
    correlation = covariance / np.outer(sizes, sizes)
    mean_square = (np.linalg.norm(correlation) ** 2 - coils) / (coils * (coils - 1))
    chance = (_SHARED + 10 / coils) / independent
    if mean_square < max(chance, _LEAST_CORRELATION**2 / coils):
        return None
    values, vectors = np.linalg.eigh(correlation)
    uncertainty = 1 + 2 * coils / independent  # an estimated inverse leaves more noise than it promises
    return (vectors * np.sqrt(uncertainty * np.maximum(values, _LEAST_OWN_NOISE))) @ vectors.conj().T


def excess_noise(combinations: Complex, rows: Complex) -> Real:
    """Return the noise in each combination of rows over a row's own, if they share more than measured."""

    def floors(signals: Complex) -> Real:
        length = fast_length_below(min(signals.shape[1] // 2, _MOST_POINTS))
        spectra = np.fft.fft(signals[:, -length:] * np.hanning(length))
        return np.quantile(np.abs(spectra), _FLOOR_QUANTILE, axis=1)

    ratios = floors(combinations) / (floors(rows[:: len(rows) // _SAMPLED_ROWS + 1]).mean() + 1e-300)
    return np.where(ratios > 1.1 + 12 / math.sqrt(min(rows.shape[1], _MOST_POINTS)), ratios, 1.0)


def noise_spectrum(rows: Complex, rates: Complex | None = None) -> Noise:
    """Return the noise spectrum, pooled over a sample of rows of data, or of the residual of these lines."""
    sample = sampled(rows, _SAMPLED_ROWS)
    found = [from_tail(row) if rates is None else from_residual(row, rates, len(rows)) for row in sample]
    coloured = [noise for noise in found if len(noise.levels) > 1]
    if 2 * len(coloured) <= len(found):
        variance = float(np.mean([noise.variance for noise in found]))
        return white(variance, sum(noise.support[0] for noise in found))
    levels = np.mean([noise.levels for noise in coloured], axis=0)
    return Noise(levels, np.sum([noise.support for noise in coloured], axis=0))
