"""The increments that sparse sampling left out.

Along t1, each column of the t2 spectrum is a Gaussian process. Its power spectrum is the prior of `plane`,
but here it is learnt exactly, by sparse Bayesian learning (Tipping, JMLR 1, 211, 2001), since what is
predicted must be right over the whole range of heights. Neighbouring columns and all components share it. The
missing rows are the posterior mean.
"""

import math

import numpy as np
from scipy import fft, sparse
from scipy.linalg import lapack
from scipy.ndimage import convolve1d, maximum_filter, uniform_filter1d

from .._runtime.blas_threads import single_blas_thread
from .._runtime.threads import Threads, available_cores
from .._types import Array, Complex, Index, Real
from .layout import Layout
from .sampling import Sampling, stated_sampling

_ROUNDS = 5  # more fit the noise
_BLOCK = 6  # columns that have one power spectrum,
_POOLED = 9  # and whose evidence is pooled
_BLUR = [0.12, 0.76, 0.12]  # of that spectrum in each round, which gives peaks their width in t1
_WINDOW_END = 0.4 * math.pi  # a cosine that ends here keeps a peak's tails from filling all columns
_QUIET = 4.0  # standard errors, within which a column's power is that of noise
_PEAK = 5.0  # noise variances in the whole spectrum
_RESTORING = 3  # passes, each of which gives back about the sampled share of what is left
_DYNAMIC_RANGE = 1e12
_LARGEST = 2**28  # points of the filled set


def filled(denoised: Array, raw: Array, sigma: float, increments: Index, extents: Index) -> Array:
    """Return the denoised rows on the whole grid, with predictions from the `raw` ones between them."""
    live = np.flatnonzero(raw.any(axis=1))
    if math.prod(extents.tolist()) * raw.shape[1] > _LARGEST:
        grid = " x ".join(map(str, extents))
        raise ValueError(f"a grid of {grid} increments is too large to fill: check the schedule")
    unit, n = float(np.abs(raw).max()) or 1.0, raw.shape[1]
    window = np.cos(_WINDOW_END * np.arange(n) / n)
    variance = max(2 * (sigma / unit) ** 2 * (window @ window), 1 / _DYNAMIC_RANGE)
    scale = unit * math.sqrt(variance) / window
    columns = fft.fft(raw[live] / scale)
    with single_blas_thread():
        sampling = stated_sampling(columns, Layout((len(raw),), live, increments[live]), extents)
        predicted = _predicted(sampling.components(columns), sampling)
        removed = sampling.components(columns - fft.fft(denoised[live] / scale))
        restored = fft.ifft(sampling.rows(_under_peaks(removed, predicted, sampling), len(live))) * scale
        whole = fft.ifft(np.tensordot(sampling.mixing.conj().T, predicted, 1), overwrite_x=True) * scale
    rows = np.empty((whole.size // n, n), complex)
    for member, values in enumerate(whole):
        rows[sampling.row_numbers(sampling.whole().times, member)] = values
    rows[sampling.row_numbers(sampling.times, sampling.members)] = denoised[live] + restored
    return (rows if denoised.dtype.kind == "c" else rows.real).astype(denoised.dtype)


def _under_peaks(removed: Complex, predicted: Complex, sampling: Sampling) -> Complex:
    """Return what denoising removed under the whole spectrum's peaks, which the samples hid in part."""
    columns, restored = np.flatnonzero(predicted.any(axis=(0, 1))), np.zeros_like(removed)
    spectra = sampling.whole().spectra(predicted[..., columns].astype(np.complex64))
    is_peak = maximum_filter(_power(spectra) > _PEAK * predicted.shape[1], 3, mode="wrap")
    for _ in range(_RESTORING):
        spectra = sampling.spectra((removed - restored)[..., columns].astype(np.complex64))
        restored[..., columns] += sampling.signals(spectra * is_peak) / math.prod(sampling.grid)
    return restored


def _predicted(components: Complex, sampling: Sampling) -> Complex:
    """Return the components of columns in unit noise, at every increment."""
    count, samples, n = components.shape
    powers = uniform_filter1d(np.mean(np.abs(components) ** 2, axis=(0, 1)), 3, mode="wrap")
    excess = np.maximum(powers - 1, 0) + 0.05
    peaks = sampling.matched_power(components, np.zeros(len(sampling.grid))).max(axis=1)
    is_active = (powers > 1 + _QUIET / math.sqrt(count * samples)) | (peaks > 5 * count + math.log(samples))
    starts = np.unique(np.flatnonzero(is_active) // _BLOCK) * _BLOCK
    chosen = (starts[:, None] + np.arange(_BLOCK)).ravel() % n
    data, process = components[..., chosen], _Process(sampling)
    whole = np.zeros((count, math.prod(sampling.extents), n), complex)
    if not len(chosen):
        return whole

    def by_block(values: Real) -> Real:
        pooled = uniform_filter1d(values, _POOLED, axis=0, mode="wrap").clip(0) + 1e-12 * values
        return pooled.reshape(-1, _BLOCK, *values.shape[1:]).mean(axis=1)

    prior = by_block(_power(sampling.spectra(data))) ** 2
    axes = tuple(range(1, prior.ndim))
    prior *= by_block(excess[chosen]).reshape(-1, *[1] * len(axes)) / prior.sum(axis=axes, keepdims=True)
    with Threads(available_cores()) as threads:
        for round_ in range(_ROUNDS + 1):
            blocks = zip(prior, np.split(data, len(starts), axis=-1), strict=True)
            weights, responses = zip(*threads.map(lambda block: process.solve(*block), blocks), strict=True)
            spectra = sampling.spectra(np.concatenate(weights, axis=-1))
            prior = np.repeat(prior, _BLOCK, axis=0)
            if round_ < _ROUNDS:
                expected = by_block(prior * np.repeat(responses, _BLOCK, axis=0)) + 1e-300
                prior = prior[::_BLOCK] * by_block(prior * _power(spectra)) / expected
                for axis in axes:
                    prior = convolve1d(prior, _BLUR, axis=axis, mode="wrap")
    whole[..., chosen] = sampling.whole().signals(spectra * prior)
    return whole


def _power(spectra: Complex) -> Real:
    return np.mean(spectra.real**2 + spectra.imag**2, axis=0)


class _Process:
    """The covariance of the sampled increments. A component that turns the other way has its conjugate."""

    def __init__(self, sampling: Sampling) -> None:
        self._signs, self._grid = sampling.signs.astype(int), sampling.grid
        lags = sampling.group_times[:, None] - sampling.group_times
        self._lags, self._sums = {}, {}
        for signs in {tuple(signs * signs[0]) for signs in self._signs}:
            cells = np.ravel_multi_index(tuple(np.moveaxis(lags * signs, -1, 0)), self._grid, "wrap")
            self._lags[signs], pairs = cells, np.arange(cells.size)
            shape = math.prod(self._grid), cells.size
            self._sums[signs] = sparse.csr_array((np.ones(cells.size), (cells.ravel(), pairs)), shape)

    def solve(self, prior: Real, data: Complex) -> tuple[Complex, Real]:
        """Return the inverse covariance times the data, and that product's expected power spectrum."""
        by_lag, weights, sums = fft.ifftn(prior, norm="forward").ravel(), np.empty_like(data), 0j
        for signs, cells in self._lags.items():
            covariance = by_lag[cells]
            covariance.flat[:: len(cells) + 1] += 1 + by_lag[0].real / _DYNAMIC_RANGE
            half = lapack.zpotri(lapack.zpotrf(covariance.T, overwrite_a=True)[0], overwrite_c=True)[0].T
            half.flat[:: len(cells) + 1] /= 2
            inverse = half + half.conj().T
            sums = sums + self._sums[signs] @ inverse.ravel()
            for component, own in enumerate(self._signs):
                if tuple(own * own[0]) == signs:
                    weights[component] = (inverse if own[0] > 0 else inverse.conj()) @ data[component]
        return weights, fft.fftn(np.reshape(sums, self._grid)).real.clip(0) / len(self._lags)
