"""Cut the spectrum of a long FID into overlapping bands, each of which is a short FID in the same noise.

Near its pole, the spectrum of a line is the same at any sampling rate. So a narrow line in the band's FID
stands for one in the whole, with its rate and amplitude scaled. Of a real signal only the positive
frequencies are cut.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .._linalg.dense import energy
from .._linalg.fourier import long_unitary, unitary
from .._runtime.threads import Threads
from .._types import Complex, Index, Mask, Real

BINS = 2**15  # in a band, whose search then stays in cache
_MARGIN = BINS // 32  # bins on either side that belong to the neighbours
_SEARCHED = 32_400  # points of its FID: the last ones hold what the cut edges wrap around from the start
WIDEST = 0.4 * _MARGIN  # decays over the whole FID: the margin is eight widths of such a line
_RAMP = np.linspace(0, 1, BINS)


def core_energy(fid: Complex) -> float:
    """Return the energy of a band's FID, without its first point and its margins."""
    return energy(unitary(fid[1:], True, BINS)[_MARGIN:-_MARGIN])


@dataclass(frozen=True)
class Subbands:
    n: int
    is_real: bool
    borders: Real | None = None  # in bins: where each band's lines begin, and where the last one's end

    @property
    def count(self) -> int:
        return math.ceil(self._span / (BINS - 2 * _MARGIN))

    @property
    def gain(self) -> float:
        """Return the amplitude of a line in its band, over that in the whole."""
        return math.sqrt(self.n / BINS)

    def spectrum(self, y: Complex, threads: Threads) -> Complex:
        return fft.rfft(y.real, norm="ortho") if self.is_real else long_unitary(y, True, threads)

    def signal(self, spectrum: Complex, threads: Threads) -> Complex:
        if self.is_real:
            return fft.irfft(spectrum, self.n, norm="ortho").astype(complex)
        return long_unitary(spectrum, False, threads)

    def bins(self, spectrum: Complex, index: int) -> Complex:
        first = self._first(index)
        if 0 <= first <= len(spectrum) - BINS:
            return spectrum[first : first + BINS].copy()
        places = (first + np.arange(BINS)) % self.n
        is_stored = places < len(spectrum)
        bins = spectrum[np.where(is_stored, places, self.n - places)]
        return np.where(is_stored, bins, bins.conj())

    def fid(self, spectrum: Complex, index: int) -> Complex:
        """Return a band's FID, without the slope that the tails of far lines give its spectrum."""
        bins = self.bins(spectrum, index)
        ends = bins.view(float).reshape(-1, _MARGIN, 2)[[0, -1]]
        first, last = np.partition(ends, _MARGIN // 2, axis=1)[:, _MARGIN // 2] @ [1, 1j]
        bins -= first + (last - first) * _RAMP
        return unitary(bins, False)[:_SEARCHED]

    def put(self, spectrum: Complex, index: int, fid: Complex) -> None:
        """Replace the band's own part of the spectrum by that of this FID."""
        first, stop = self._start(index), self._start(index + 1)
        spectrum[first:stop] = unitary(fid, True)[first - self._first(index) :][: stop - first]

    def cells(self, index: int, count: int) -> Index:
        """Return which of so many equal cells of the whole spectrum the band touches."""
        first = self._first(index)
        return np.arange(first * count // self.n, (first + BINS) * count // self.n + 1) % count

    def to_band(self, index: int, rates: Complex) -> Complex:
        return (rates - 2j * np.pi * self._first(index) / self.n) * (self.n / BINS)

    def from_band(self, index: int, rates: Complex) -> Complex:
        rates = rates.real + 1j * (rates.imag % (2 * np.pi))
        return rates * (BINS / self.n) + 2j * np.pi * self._first(index) / self.n

    def between(self, rates_by_band: list[Complex]) -> "Subbands":
        """Draw each border through the widest gap between lines, so that no line is lost or doubled there."""
        places = np.sort(self._places(np.concatenate(rates_by_band)))
        places = np.concatenate([places - self.n, places, places + self.n])
        borders = np.empty(self.count + 1)
        for index in range(self.count + 1):
            low, high = self._start(index) + np.array([-_MARGIN, _MARGIN]) / 2
            near = np.concatenate([[low], places[slice(*np.searchsorted(places, [low, high]))], [high]])
            widest = np.diff(near).argmax()
            borders[index] = near[widest : widest + 2].mean()
        borders[-1] = borders[-1] if self.is_real else borders[0] + self.n
        if self.is_real:  # the lines around zero and around the Nyquist frequency are their own mirror images
            borders[0], borders[-1] = -abs(borders[0]), self.n / 2 + abs(borders[-1] - self.n / 2)
        return replace(self, borders=borders)

    def owns(self, index: int, rates: Complex) -> Mask:
        assert self.borders is not None
        places = self._places(rates)
        return (self.borders[index] <= places) & (places < self.borders[index + 1])

    def has_mirror(self, rates: Complex) -> Mask:
        """Return whether each line stands for its complex conjugate too."""
        assert self.borders is not None
        places = self._places(rates)
        return self.is_real & (-self.borders[0] < places) & (places < self.n - self.borders[-1])

    @property
    def _span(self) -> int:
        return self.n // 2 + 1 if self.is_real else self.n

    def _start(self, index: int) -> int:
        return index * self._span // self.count

    def _first(self, index: int) -> int:
        return (self._start(index) + self._start(index + 1) - BINS) // 2

    def _places(self, rates: Complex) -> Real:
        return rates.imag * (self.n / (2 * np.pi))
