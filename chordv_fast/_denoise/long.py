"""Find the lines of a long FID, at a cost that grows as N log N however many there are.

Narrow lines do not couple across the spectrum, so a long FID is many short ones (`subbands`), which are
searched side by side. Wide lines die early, so they are sought in the first points of what the narrow ones
leave. The lines are then summed over the whole FID. A band whose residual is higher there than it was in its
own fit has been disturbed by lines outside it, and is fitted again with those taken out. So is one whose
signal is so strong that the errors at its edges exceed the noise; each pass makes those smaller.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.dense import energy
from .._linalg.fourier import unitary
from .._linalg.vandermonde import add_lines
from .._noise.bounds import NoiseBounds
from .._noise.rise import risen_noise
from .._noise.spectrum import Noise, from_residual, white
from .._types import FLOOR, Complex, Index
from .choice import LINE_FREEDOM
from .detection import Detector
from .faint import take_faint_lines
from .leftover import noise_only, without_occupied
from .line_list import Lines, joined
from .search import LineFit, Search
from .subbands import BINS, WIDEST, Subbands, core_energy
from .workers import Workers

SHORTEST_LONG = 2**18  # points: with fewer, one search of the whole is as quick
_HEAD = 12.0  # lifetimes of the narrowest wide line
_MOST_PASSES = 10
_EDGE_ERROR = 0.02  # of the power in a band: its cut edges leave errors that would pass for lines under this
_OVERLAP = 0.9  # of the widest narrow line: a wide line may come out a little narrower in the first points
_DISTURBED = 30.0  # noise variances, by which a band's residual seldom rises by chance
_WORTH_A_PASS = 0.1  # noise variances for each line, whose own error is 2
_NOISE_POINTS = 2**17  # at the end of the residual, which give its noise to 0.3%
_CHUNK = 2**16  # points that are searched for bursts at once, in cache
_FIRST_POINT = np.zeros(1, np.int64)  # of a band's FID, which holds the level of all far tails
_NONE = np.empty(0, complex)


class _Band(NamedTuple):
    """A band after its fit. The lines are in the terms of the whole FID."""

    lines: Lines
    noise: Noise
    cost: float  # the residual's energy in the band's core
    is_crowded: bool
    rounds: int
    converged: bool
    is_final: bool  # else it was fitted only down to its edges' errors
    power: float  # of the band before its fit


def fit_lines(
    y: Complex,
    noise: Noise | NoiseBounds,
    log_odds: float,
    workers: Workers,
    missing: Index,
    most: int | None = None,
    until_spikes: bool = False,
) -> LineFit:
    """Search an FID of any length, for `most` lines if it is short. `missing` points hold first guesses."""
    if len(y) >= SHORTEST_LONG:
        return _LongSearch(y, noise, log_odds, workers, missing).run()
    search = Search(y[None], noise, log_odds, workers, missing=missing).run(True, until_spikes)
    if most is not None:
        search.keep_strongest(most)
    return search.finished()


class _LongSearch:
    def __init__(
        self, y: Complex, noise: Noise | NoiseBounds, log_odds: float, workers: Workers, missing: Index
    ) -> None:
        self._y, self._noise, self._log_odds = y.copy() if len(missing) else y, noise, log_odds
        self._workers, self._missing = workers, missing
        self._cut = Subbands(len(y), is_real=not y.imag.any())
        self._bands: dict[int, _Band] = {}
        self._wide = Lines()
        self._risen = None if isinstance(noise, Noise) else risen_noise(y, noise)

    def run(self) -> LineFit:
        threads = self._workers.threads
        spectrum, waiting = self._cut.spectrum(self._y, threads), list(range(self._cut.count))
        for _ in range(_MOST_PASSES):
            self._fit_bands(spectrum, waiting)
            del spectrum  # at the longest, each array is a quarter of a gibibyte
            residual, noise = self._fit_wide_lines()
            spectrum = self._cut.spectrum(residual, threads)
            if not (waiting := self._disturbed(spectrum)):
                break
        removed, patches, faint = self._noise_only(residual, spectrum, noise, waiting)
        narrow = self._narrow()
        mirrored = narrow.only(self._cut.has_mirror(narrow.rates))
        mirrored = Lines(mirrored.rates.conj(), mirrored.amplitudes.conj(), mirrored.errors)
        rounds = max(band.rounds for band in self._bands.values())
        converged = all(band.converged for band in self._bands.values())
        lines = joined([narrow, mirrored, self._wide])
        fit = LineFit(self._y, residual, lines, removed, patches, noise, noise, rounds, converged)
        return fit._replace(faint_energy=faint)

    def _fit_bands(self, spectrum: Complex, indices: list[int]) -> None:
        threads, is_first = self._workers.threads, not self._bands

        def fit(index: int) -> _Band:  # threads that find no band left help with the last ones
            is_last = index in indices[-threads.count :]
            return self._fit_band(spectrum, index, Workers(threads) if is_last else Workers())

        self._bands |= zip(indices, self._workers.map(fit, indices), strict=True)
        if is_first:
            self._cut = self._cut.between([band.lines.rates for band in self._bands.values()])
        for index in indices:
            band = self._bands[index]
            self._bands[index] = band._replace(lines=band.lines.only(self._cut.owns(index, band.lines.rates)))

    def _fit_band(self, spectrum: Complex, index: int, workers: Workers) -> _Band:
        """Search one band. `spectrum` is that of the FID at first, and later that of the residual."""
        cut, noise, start, sizes = self._cut, self._noise, _NONE, _NONE
        highest = 0.0 if self._risen is None else self._risen[cut.cells(index, len(self._risen))].max()
        if isinstance(noise, NoiseBounds):
            noise = noise._replace(ceiling=max(noise.ceiling, highest))
        fid, power = cut.fid(spectrum, index), energy(cut.bins(spectrum, index)) / BINS
        least = _EDGE_ERROR * power
        is_final = least < max(noise.variance if isinstance(noise, Noise) else noise.ceiling, FLOOR)
        if index in self._bands:  # wide lines that are nearly narrow may move too, or their errors would stay
            wide = self._wide.only(-self._wide.rates.real * cut.n < 2 * WIDEST)
            wide = wide._replace(rates=wide.rates.real + 1j * (wide.rates.imag % (2 * np.pi)))
            earlier = joined([self._bands[index].lines, wide.only(cut.owns(index, wide.rates))])
            start, sizes = cut.to_band(index, earlier.rates), earlier.amplitudes * cut.gain
            add_lines(fid, start, sizes, 1.0)
        noise = noise if is_final else white(least)
        as_band = _FIRST_POINT, 1 / cut.count, highest > 0
        search = Search(fid[None], noise, self._log_odds, workers, start, *as_band, sizes[:, None].copy())
        cost, lines = core_energy(search.run(until_crowded=True).fit.residual[0]), search.lines()
        lines.errors[:2] *= BINS / cut.n
        lines = lines._replace(rates=cut.from_band(index, lines.rates)).scaled(1 / cut.gain)
        narrow = lines.only(-lines.rates.real * cut.n < WIDEST)
        outcome = search.is_strained, search.rounds, search.converged
        return _Band(narrow, search.safe_noise(), cost, *outcome, is_final, power)

    def _narrow(self) -> Lines:
        return joined([band.lines for band in self._bands.values()])

    def _fit_wide_lines(self) -> tuple[Complex, Noise]:
        """Return the residual of all lines, and its noise."""
        narrow, cut = self._narrow(), self._cut
        residual = Lines(narrow.rates, narrow.amplitudes * (1 + cut.has_mirror(narrow.rates))).signal(cut.n)
        np.subtract(self._y, residual, out=residual)
        if cut.is_real:
            residual.imag = 0
        noise = self._noise
        if not isinstance(noise, Noise):
            noise = from_residual(residual[-_NOISE_POINTS:], _NONE).within(noise).raised_to(self._risen)
        head = residual[: int(_HEAD * cut.n / WIDEST)]
        rough = [band.noise.variance for band in self._bands.values() if not band.is_final]
        head_noise, missing = white(max(rough)) if rough else noise, self._missing[self._missing < len(head)]
        lines = fit_lines(head, head_noise, self._log_odds, self._workers, missing).lines
        self._wide = lines.only(-lines.rates.real * cut.n > _OVERLAP * WIDEST)
        add_lines(residual[: 3 * len(head)], self._wide.rates, self._wide.amplitudes, -1.0)
        if cut.is_real:
            residual.imag = 0
        if len(self._missing):
            self._y[self._missing] -= residual[self._missing]
            residual[self._missing] = 0
        return residual, noise

    def _disturbed(self, spectrum: Complex) -> list[int]:
        """Return the bands to fit again, from the residual's spectrum; none if that would gain little."""

        def excess(index: int) -> float:
            band = self._bands[index]
            is_noise = band.is_final and not len(band.lines.rates)
            if is_noise and energy(self._cut.bins(spectrum, index)) <= band.power * BINS:
                return 0.0  # a band of noise has only lost the tails of others
            rise = core_energy(self._cut.fid(spectrum, index)) - band.cost
            return rise / max(band.noise.variance, FLOOR) if band.is_final else math.inf

        excesses = np.array(self._workers.threads.map(excess, self._bands))
        indices = np.flatnonzero(excesses > _DISTURBED)
        is_worth_a_pass = excesses[indices].sum() > _WORTH_A_PASS * len(self._narrow().rates)
        return indices.tolist() if is_worth_a_pass else []

    def _noise_only(
        self, residual: Complex, spectrum: Complex, noise: Noise, disturbed: list[int]
    ) -> tuple[Complex, float, float]:
        """Return the rest without faint lines and patches, their freedom, and those lines' energy."""
        cut, rarer, table = self._cut, math.log(self._cut.count), noise.table(_CHUNK)

        def in_band(index: int) -> tuple[Complex | None, float, float]:
            fid, band = unitary(cut.bins(spectrum, index), False), self._bands[index]
            if band.is_crowded or index in disturbed:
                return *without_occupied(fid, band.noise, band.noise.table(BINS)), 0.0
            detector = Detector(band.noise.table(BINS), np.empty(0), BINS)
            rest, freedom = noise_only(fid, detector.noise_table, rarer=rarer)
            rates, amplitudes = cut.to_band(index, band.lines.rates), band.lines.amplitudes * cut.gain
            faint, energy = take_faint_lines(rest, rates, amplitudes, detector)
            return rest if freedom + faint else None, freedom + LINE_FREEDOM * faint, energy

        def in_chunk(first: int) -> float:
            chunk = removed[first : first + _CHUNK]
            chunk[:], freedom = noise_only(chunk, table, rarer=rarer, longest=4 * cut.n // BINS)
            return freedom

        found = self._workers.map(in_band, range(cut.count))
        for index, (fid, *_) in enumerate(found):
            if fid is not None:
                cut.put(spectrum, index, fid)
        patches, faint = np.sum([sizes for _, *sizes in found], axis=0) * (1 + cut.is_real)
        removed = cut.signal(spectrum, self._workers.threads) if patches else residual.copy()
        return removed, patches + sum(self._workers.threads.map(in_chunk, range(0, cut.n, _CHUNK))), faint
