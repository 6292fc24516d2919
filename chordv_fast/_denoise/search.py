"""Find the lines of one FID: first poles, then rounds of refit and search until nothing changes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._noise.bounds import LONGEST_PREDICTED, UNBOUNDED, NoiseBounds
from .._noise.rise import risen_noise
from .._noise.spectrum import Noise, from_residual, from_tail, white
from .._noise.spikes import find_spikes, without_recurrences
from .._types import FLOOR, NO_POINTS, Complex, Index
from .choice import LINE_FREEDOM, Candidate
from .detection import Detector, narrow_decay, noise_and_thresholds
from .faint import take_faint_lines
from .fit.least_squares import HELD
from .fit.sweep import Fit
from .leftover import noise_only
from .line_list import Lines
from .matched import scan_all_widths
from .poles import find_poles
from .prediction import confirmed_spikes
from .workers import Workers

_MOST_LINES = 4096  # the first amplitudes cost the cube of their number
_MOST_ROUNDS = 24  # twice what the hardest recordings take
_WORTH_PROPOSING = 0.6  # of the threshold: neighbouring lines hide part of a new line's gain
_WORTH_REPEATING = 1.2  # a refused proposal is made again once its score has grown by this factor
_SETTLED_GAIN = 0.05  # noise variances for each line: a round that gains less has only polished
# Under lines that are no Lorentzians, at high SNR, components multiply until they are as dense as the bins.
# They then remove no more noise than the leftover does. So the search ends early, if their number
_MULTIPLYING = 1.3  # has grown by this factor
_MULTIPLYING_ROUNDS = 3  # in each of this many rounds,
_COSTLY_LINES = 1000  # has passed this,
_DENSE_BINS = 32  # and leaves fewer bins than this for each
_GROSS_MISFIT = 4.0  # noise variances: a residual with less power is mostly noise
_MISFIT_WEIGHT = 3.0  # misfit gathers under the lines, so there it exceeds its mean
_MISFIT_FALL = 8.0  # at least, in each round, so that signal which no line fits cannot hold the thresholds up
_LARGEST_AMPLITUDE = 2.0  # times the FID's peak: the prior that the ridge stands for


class LineFit(NamedTuple):
    """The lines of one FID, and what they leave."""

    y: Complex  # with the lines' values at any missing points
    residual: Complex
    lines: Lines
    removed: Complex  # the residual without what stands above the noise,
    patches: float  # which has this many degrees of freedom
    noise: Noise
    safe_noise: Noise  # as much of it as may be removed
    rounds: int
    converged: bool
    is_crowded: bool = False  # the residual holds signal that lines could not take
    spikes: Index = NO_POINTS  # at which the search stopped, since lines would multiply to fit them
    faint_energy: float = 0.0  # of the lines under the threshold that `removed` lacks

    def candidate(self) -> Candidate:
        freedom = LINE_FREEDOM * len(self.lines.rates) + self.patches
        return Candidate(self.y - self.removed, freedom, self.safe_noise.variance)


class Search:
    """Steps 1 to 4 of docs/method.md.

    While the *misfit*, the residual's power, dwarfs the noise, it counts as noise too. So strong lines settle
    before weak ones are sought.
    """

    def __init__(
        self,
        y: Complex,
        noise: Noise | NoiseBounds,
        log_odds: float,
        workers: Workers,
        start: Complex | None = None,
        missing: Index = NO_POINTS,
        share: float = 1.0,
        may_rise: bool = True,
        amplitudes: Complex | None = None,
    ) -> None:
        """Find the first poles, unless `start` has their rates. Their `amplitudes` may be known too.

        The noise is known, or is estimated within bounds. The `missing` points hold first guesses.
        `y` may be one band of an FID, and then has this `share` of its spectrum.
        """
        self._rows, self._n = y.shape
        self._given_noise = noise if isinstance(noise, Noise) else None
        self._bounds = UNBOUNDED if isinstance(noise, Noise) else noise
        self._risen = None if isinstance(noise, Noise) or not may_rise else risen_noise(y[0], noise)
        self._missing, self._share = missing, share
        self._log_odds, self._measured = log_odds, 1 - len(missing) / self._n
        self._workers = workers
        self._misfit = 0.0
        self._refused: dict[complex, float] = {}
        self.rounds = 0
        self.converged = False
        self.is_crowded = False
        self.spikes = NO_POINTS
        # Lines fill the whole spectrum of a short tail, and only the first poles need more than a level.
        is_rough = self._n <= LONGEST_PREDICTED or start is not None
        self._set_noise(self._given_noise or (white(self._bounds.level) if is_rough else from_tail(y[0])))
        detector = Detector(self.noise_table, np.empty(0), self._n, log_odds, self._rows, share)
        rates = find_poles(y, detector, workers) if start is None else start
        rates = rates[:: 1 + len(rates) // (_MOST_LINES + 1)] if amplitudes is None else rates
        self.fit = Fit(y.copy() if len(missing) else y, rates, self._ridge(), amplitudes)
        self._misfit = self._gross_misfit(np.inf)
        self.fit.ridge = self._ridge()
        if self._misfit and amplitudes is None:  # first poles may nearly coincide, which a larger ridge tames
            self.fit.restart(rates)

    def run(self, until_crowded: bool = False, until_spikes: bool = False) -> "Search":
        proposals, first_noise, counts = np.empty(0, complex), self._estimate, list[int]()
        while self.rounds < _MOST_ROUNDS:
            self.rounds += 1
            changed = self._refit(proposals)
            if self.rounds > 1 and not changed and not self._misfit:
                self.converged = True
                break
            if until_spikes and is_determined(self.fit.rates, self._n):
                y, residual = self.fit.y[0], self.fit.residual[0]
                self.spikes = confirmed_spikes(without_recurrences(find_spikes(residual), y), y, residual)
                if len(self.spikes):
                    break
            counts.append(len(self.fit.rates))
            if until_crowded and _is_multiplying(counts, self._n):
                self._set_noise(first_noise)  # the residual still holds signal
                self.converged = self.is_crowded = True
                break
            self._measure_residual()
            proposals = self._propose()
        return self

    @property
    def is_strained(self) -> bool:
        """Return whether the residual holds signal that lines could not take."""
        return self.is_crowded or self._exceeds_bounds

    def safe_noise(self) -> Noise:
        """Return as much of the noise as may be removed. Beyond the bounds, signal has passed for some."""
        if not self._exceeds_bounds:
            return self.noise
        lowered = Noise(np.minimum(self.noise.levels, self._bounds.floor), self.noise.support)
        return lowered.raised_to(self._risen)

    def finished(self) -> LineFit:
        """Return what was found in one FID."""
        fit, lines, faint, energy = self.fit, self.lines(), 0.0, 0.0
        removed, patches = noise_only(fit.residual[0], self.noise_table, self._workers.threads)
        if not self.is_strained:
            faint, energy = take_faint_lines(removed, lines.rates, lines.amplitudes, self.detector())
        found = fit.y[0], fit.residual[0], lines, removed, patches + LINE_FREEDOM * faint
        outcome = self.rounds, self.converged, self.is_strained, self.spikes
        return LineFit(*found, self.noise, self.safe_noise(), *outcome, energy)

    def keep_strongest(self, count: int) -> None:
        """Drop the lines that matter least, a few at a time, and let the others close the gaps."""
        fit = self.fit
        while (excess := len(fit.rates) - count) > 0:
            worth = (np.abs(fit.amplitudes) ** 2).sum(axis=1) / fit.variances(self.noise_table.min())[HELD]
            fit.restart(fit.rates[np.argsort(worth)[1 + excess // 4 :]])
            fit.sweep(self.detector(), fit.rates[:0], 0, self._workers)

    def detector(self, misfit: float = 0.0) -> Detector:
        # Filled points hold no noise, but the lines that fill them gain as if they were measured.
        table = self.noise_table
        if misfit or self._measured < 1:
            table = (table + _MISFIT_WEIGHT * misfit) / self._measured**2
        widths = narrow_decay(self.fit.rates) if self._rows == 1 else 0.0, self.fit.rates
        return Detector(
            table, self.fit.frequencies, self._n, self._log_odds, self._rows, self._share, *widths
        )

    def lines(self) -> Lines:
        """Return the lines of one FID. Their errors are the Cramer-Rao bounds, under the noise at each."""
        size = np.abs(amplitudes := self.fit.amplitudes[:, 0].copy())
        noise = noise_and_thresholds(self.detector(), self.fit.rates)[0] * self._measured**2
        _, amplitude, rate = np.sqrt(self.fit.variances(self.noise_table.min()) * noise / 2)
        errors = np.array([rate / size / (2 * np.pi), rate / size, amplitude, amplitude / size])
        return Lines(self.fit.rates, amplitudes, errors)

    def _refit(self, proposals: Complex) -> bool:
        """Refine, prune and add lines. Returns whether that changed anything that matters."""
        fit = self.fit
        cost, count = fit.cost, len(fit.rates)
        fit.sweep(self.detector(self._misfit), proposals, min(self._n // 3, _MOST_LINES), self._workers)
        if self._share < 1 or not self._misfit:  # until then, first guesses are better than the lines
            fit.fill_missing(self._missing)
        gain = cost - fit.cost
        return len(fit.rates) < count or gain > max(self.noise.typical, FLOOR) * (1 + _SETTLED_GAIN * count)

    def _measure_residual(self) -> None:
        self._set_noise(self._given_noise or from_residual(self.fit.residual[0], self.fit.rates))
        if self._misfit:
            self._misfit = self._gross_misfit(self._misfit / _MISFIT_FALL)
        self.fit.ridge = self._ridge()

    def _propose(self) -> Complex:
        """Return the peaks that matched filters find in the residual, less those that were refused before."""
        detector = self.detector(self._misfit)
        rates, scores = scan_all_widths(self.fit.residual, detector, _WORTH_PROPOSING, self._workers)
        peaks, refused = zip(rates.tolist(), scores.tolist(), strict=True), self._refused
        fresh = {rate: score for rate, score in peaks if score > _WORTH_REPEATING * refused.get(rate, 0)}
        self._refused.update(fresh)
        return np.array(list(fresh), complex)

    def _set_noise(self, noise: Noise) -> None:
        """Judge lines against this estimate of the noise from now on, held under the ceiling."""
        self._exceeds_bounds = noise.apart_from(self._risen).exceeds(self._bounds)
        held = noise.within(self._bounds) if self._exceeds_bounds else noise
        self._estimate, self.noise = noise, held.raised_to(self._risen)
        self.noise_table = self.noise.table(self._n)

    def _gross_misfit(self, most: float) -> float:
        """Return the residual's mean power, up to `most`, or 0 once that is comparable with the noise."""
        power = min(self.fit.cost / self.fit.y.size, most)
        return power if power > _GROSS_MISFIT * max(self.noise.variance, FLOOR) else 0.0

    def _ridge(self) -> float:
        return max(self.noise.variance, self._misfit, FLOOR) / _LARGEST_AMPLITUDE**2


def is_determined(rates: Complex, n: int) -> bool:
    """Return whether the lines leave half of the degrees of freedom, so that the residual can be read."""
    return LINE_FREEDOM * len(rates) < n / 2


def _is_multiplying(counts: list[int], n: int) -> bool:
    last = counts[-_MULTIPLYING_ROUNDS - 1 :]
    if len(last) <= _MULTIPLYING_ROUNDS or last[-1] < max(_COSTLY_LINES, n / _DENSE_BINS):
        return False
    return all(later > _MULTIPLYING * earlier for earlier, later in pairwise(last))
