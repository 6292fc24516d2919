"""The shapes along frequency in which rows may differ.

A compound that changes adds a part of the spectrum that the rows share. One that moves or broadens adds that
part's derivative. One that appears adds a line anywhere. Each *template* is such a shape, of unit noise.
"""

import math
from typing import NamedTuple

import numpy as np
from rocket_fft import good_size
from scipy import fft

from ..._linalg.fourier import fast_length
from ..._types import Complex, Index, Real, Single
from ..detection import Detector, line_energy, noise_and_thresholds

_NARROWEST = 1.5  # line widths from the centre at which a Gaussian window has fallen to 1 / e
_WIDTH_STEP = 2.5  # any part of the spectrum matches some window to 0.9
_LAGS = 3.0  # a window's transform is cut off at e to minus the square of this
_FAINTEST = 20.0  # noise variances, in all rows together: a weaker part has no shape to go by
_LIFETIMES = 5.0  # of a line that are looked at, which also spaces its frequencies by about a half-width
_CHANCE = 6.0  # over the root of the number of bins: four standard errors of their median
_UNLIKELY = 1.0  # in log odds: a new line is rarer than a change in a known one


def lorentzian_sums(rows: Complex | Single, decay: float, detector: Detector) -> Single:
    """Return the rows' coordinates in unit noise, along lines of this decay on an even frequency grid."""
    size = _grid_size(decay, rows.shape[-1])
    weights = np.exp(-decay * np.arange(min(size, rows.shape[-1])))
    weighted = rows[..., :size].astype(np.complex64)
    weighted *= (weights / np.linalg.norm(weights)).astype(np.float32)
    sums = fft.fft(weighted, size, overwrite_x=True)
    sums *= (_noise_on_grid(detector, decay, size) ** -0.5).astype(np.float32)
    return sums


def _grid_size(decay: float, n: int) -> int:
    return int(fast_length(min(2 * n, int(_LIFETIMES / decay) + 8)))


def _noise_on_grid(detector: Detector, decay: float, size: int) -> Real:
    cells = detector.noise_table.shape[1]
    centres = (np.arange(cells) + 0.5) / cells
    noise = noise_and_thresholds(detector, 2j * np.pi * centres - decay)[0]
    return np.interp(np.arange(size) / size, centres, noise, period=1)


class _Windows(NamedTuple):
    """Gaussian windows of one width over one spectrum."""

    source: int
    taper: Single  # the window's transform,
    lags: Index  # at these
    centres: Index  # the places that are used, on a grid of as many frequencies
    scales: Single


class Templates:
    """`leading` is the signal of all rows together, and `decay` that of a typical line."""

    def __init__(self, leading: Complex, decay: float, detector: Detector, is_real: bool) -> None:
        n = len(leading)
        self._n, self._decay, self._detector = n, decay, detector
        self._length = int(good_size(n, False))
        times = np.arange(n)
        mean_time = np.average(times, weights=np.exp(-2 * decay * times))
        self._spectra = fft.fft([leading, leading * (times / mean_time - 1)], self._length, norm="ortho")
        if is_real:  # the other half is its mirror image, in noise too
            self._spectra[:, self._length // 2 :] = 0
        self._conjugates = self._spectra.conj().astype(np.complex64)[:, None]
        self._windows = list(self._all_windows()) if leading.any() else []
        counts = [len(windows.centres) for windows in self._windows]
        lines = _grid_size(decay, n)
        self._firsts = np.cumsum([0, *counts])
        is_size = [windows.source == 0 for windows in self._windows]
        self.is_size = np.repeat([*is_size, False], [*counts, lines])  # a change of which is in phase
        self.log_tests = np.repeat(np.log([*counts, lines * math.exp(_UNLIKELY)]), [*counts, lines])

    def sums(self, rows: Complex) -> Single:
        """Return each row's coordinate along each template, in single precision."""
        block = rows.astype(np.complex64)
        products = fft.fft(block, self._length, norm="ortho") * self._conjugates
        correlations = fft.ifft(products, overwrite_x=True)
        sums = []
        for source, taper, lags, centres, scales in self._windows:
            # A window in frequency is a taper on the correlation, and a short taper needs few frequencies.
            sums.append(fft.fft(correlations[source][:, lags] * taper, overwrite_x=True)[:, centres] * scales)
        return np.hstack([*sums, lorentzian_sums(block, self._decay, self._detector)])

    def excess_noise(self, fid: Complex) -> float:
        """Return the variance of a combination of rows over that expected; 1 if chance explains it."""
        late = fid[len(fid) // 2 :]
        expected = _noise_on_grid(self._detector, 1 / self._n, len(late))
        powers = np.abs(fft.fft(late, norm="ortho")) ** 2 / expected
        ratio = float(np.median(powers)) / math.log(2)
        return ratio if ratio > 1 + _CHANCE / math.sqrt(len(late)) else 1.0

    def amplitude_at(self, energy: float) -> float:
        """Return the amplitude of a typical line that has this energy in noise variances."""
        variance = np.median(self._detector.noise_table[0])
        return math.sqrt(energy * variance / line_energy(self._decay, self._n))

    def shares_in(self, signals: Complex) -> Real:
        """Return the share of each template's energy that lies along these nearly orthogonal signals."""
        noise = _noise_on_grid(self._detector, 1 / self._n, self._n)
        weighted = fft.ifft(fft.fft(signals) * noise)
        sizes = np.sqrt(np.abs(np.einsum("ij,ij->i", signals.conj(), weighted)))
        return (np.abs(self.sums(weighted / (sizes[:, None] + 1e-300))) ** 2).sum(axis=0)

    def neighbourhood(self, index: int) -> Complex:
        """Return one template in time, and its products with two powers of time and of frequency."""
        signal = self._signal(index)
        spectrum = fft.fft(signal)
        offsets = np.exp(2j * np.pi * np.fft.fftfreq(self._n))
        offsets = np.angle(offsets * np.vdot(offsets, np.abs(spectrum) ** 2))
        ramp = np.linspace(0, 1, self._n)
        return np.vstack([signal * ramp ** [[0], [1], [2]], fft.ifft(spectrum * offsets ** [[1], [2]])])

    def _signal(self, index: int) -> Complex:
        kind = int(np.searchsorted(self._firsts, index, "right")) - 1
        place = index - self._firsts[kind]
        if kind == len(self._windows):
            turn = place / _grid_size(self._decay, self._n)
            return np.exp((2j * np.pi * turn - self._decay) * np.arange(self._n))
        source, taper, lags, centres, _ = self._windows[kind]
        transform = np.zeros(self._length, complex)
        transform[lags] = taper * np.exp(2j * np.pi * lags * centres[place] / len(taper))
        return fft.ifft(fft.fft(transform).real * self._spectra[source])[: self._n]

    def _all_windows(self) -> list[_Windows]:
        noise = _noise_on_grid(self._detector, 1 / self._n, self._length)
        powers = fft.ifft(np.abs(self._spectra) ** 2 * noise)
        found: list[_Windows] = []
        reach = min(1 / (_NARROWEST * max(self._decay, 2 / self._n)), self._length / (2 * _LAGS + 1))
        while True:  # `reach` is the lag at which the window's transform has fallen to 1 / e
            size = int(good_size(int(2 * _LAGS * reach), False)) if reach > 1 else 1
            size = min(size, self._length)
            taper = np.exp(-((_lags(size) / reach) ** 2))
            # The window's square has the transform of the taper's convolution with itself.
            squared = fft.irfft(fft.rfft(np.fft.fftshift(taper), 2 * size) ** 2)[:-1]
            lags = np.arange(2 * size - 1) - size // 2 * 2
            padded = np.pad(powers[:, lags % self._length] * squared, [(0, 0), (0, 1)])
            folded = np.roll(padded.reshape(2, 2, size).sum(axis=1), lags[0], axis=1)
            energies = np.abs(fft.fft(folded)) + 1e-12 * np.abs(powers[:, :1]) * taper.sum() ** 2
            centres = np.flatnonzero(energies[0] * self._length > _FAINTEST * taper.sum() ** 2)
            scales = np.sqrt(self._length / energies[:, centres]).astype(np.float32)
            # A derivative is as sharp as the lines, and matches well enough at every second width.
            for source in range(2 if size == 1 or len(found) % 3 == 0 else 1) if len(centres) else ():
                found.append(_Windows(source, taper.astype(np.float32), _lags(size), centres, scales[source]))
            if size == 1:
                return found
            reach /= _WIDTH_STEP


def _lags(size: int) -> Index:
    return (np.arange(size) + size // 2) % size - size // 2
