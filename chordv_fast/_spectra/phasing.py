"""Phases from those of the lines.

One peak may take several components with odd phases, but their sum starts at the peak's own. So components
that overlap vote together, and a straight line is fitted to the votes.
"""

import numpy as np

from .._types import Complex, Real
from .lines import Lines
from .spectrum import Phases

WIDEST = 12.0  # typical widths: a wider component is baseline
_OVERLAP = 0.75  # components that touch when drawn this many widths to either side are one peak
_MOST_VOTES = 60
_FAINTEST = 0.02  # of the third tallest peak; the two tallest may be solvent
_CROWDED = 0.5  # of its own height: what lies beneath a peak whose vote counts half
_SPREAD = 0.25  # radians by which real peaks scatter about their line
_OUTLIER = 3.0  # the most that one vote can cost, in log likelihood
_STEEP = 2 * np.pi * 4  # points of dead time, which any FID may have lost;
_STEEPEST = 2 * np.pi * 24  # benchtop instruments lose more,
_DECAY_WHILE_DEAD = 0.02  # but only of lines that outlast it by far,
_CLEAN_FIT = 0.4  # and then the votes agree to within this mean cost
_SLOPE_STEP = 0.1  # radians across the peaks
_SLOPE_COST = 1.5  # a slope must earn its place: this much for each factor of e
_USUAL_SLOPE = 2.0  # by which it exceeds this many radians,
_MIXED_SIGNS_COST = 1.5  # and so must negative lines, the first of them
_NEGATIVE_COST = 0.35  # and each
_REFINEMENTS = 4
_SLOPE_DOUBT = 3.0  # radians: the prior on a slope where the peaks are too close to show one
_FITTING = 0.6  # the mean cosine of twice the misses; phases that were never adjusted fall short of it


def automatic_phases(lines: Lines, n: int, stored: Phases | None = None) -> tuple[Phases, Real]:
    """The phases, and their covariance, from how well the peaks agree. Stored ones stand if they fit."""
    frequency, sums, weights = peak_votes(lines, n)
    if not len(sums):
        return stored or Phases(0.0, 0.0), np.zeros((2, 2))
    if (
        stored is not None
        and np.cos(2 * _misses(stored, frequency, sums)) @ weights**2 > _FITTING * weights @ weights
    ):
        return stored, _refined(stored, frequency, sums, weights)[1]
    steepest = np.clip(2 * _DECAY_WHILE_DEAD / lines.typical_width(n), _STEEP, _STEEPEST)
    steps = int(steepest * np.ptp(frequency) / _SLOPE_STEP)
    slopes = np.arange(-steps, steps + 1) * steepest / max(steps, 1)
    turned = np.exp(1j * (np.angle(sums) + np.outer(slopes, frequency)))
    fits = []
    for power in (1, 2):  # squares do not see signs
        zeros = -np.angle(turned**power @ weights) / power
        phased = turned * np.exp(1j * zeros)[:, None]
        flipped = (phased.real @ weights < 0) & (power == 2)
        phased, zeros = phased * (1 - 2 * flipped)[:, None], zeros + np.pi * flipped
        misfits = np.minimum((np.angle(phased**power) / power / _SPREAD) ** 2 / 2, _OUTLIER)
        costs = misfits @ weights + _SLOPE_COST * np.log1p(np.abs(slopes) / _USUAL_SLOPE)
        costs[(np.abs(slopes) > _STEEP) & (misfits @ weights > _CLEAN_FIT * weights.sum())] = np.inf
        if power == 2:
            costs += _MIXED_SIGNS_COST + _NEGATIVE_COST * (phased.real < 0) @ weights
        best = int(np.argmin(costs))
        fits.append((costs[best], Phases(float(zeros[best]), float(slopes[best]))))
    return _refined(min(fits)[1], frequency, sums, weights)


def peak_votes(lines: Lines, n: int) -> tuple[Real, Complex, Real]:
    """The frequency, amplitude and weight of each peak."""
    typical, all_widths = lines.typical_width(n), (np.maximum(lines.decay, 0) + 2 / n) / np.pi
    narrow = all_widths <= WIDEST * typical
    frequency, amplitude, widths = lines.frequency[narrow], lines.amplitude[narrow], all_widths[narrow]
    if not amplitude.any():
        return frequency[:0], amplitude[:0], widths[:0]
    peak = np.abs(amplitude).max()
    amplitude = amplitude / peak
    reach = _OVERLAP * np.minimum(widths, 2 * typical)
    before, after = (
        np.maximum.accumulate(frequency + reach),
        np.minimum.accumulate((frequency - reach)[::-1])[::-1],
    )
    starts = np.flatnonzero(np.append(True, after[1:] > before[:-1]))
    heights = np.abs(amplitude) / widths
    sums, tallest = np.add.reduceat(amplitude, starts), np.abs(np.add.reduceat(amplitude / widths, starts))
    centres = np.add.reduceat(heights * frequency, starts) / (np.add.reduceat(heights, starts) + 1e-300)
    order = np.argsort(-tallest)[:_MOST_VOTES]
    third = tallest[order[:3][-1]]
    order = order[tallest[order] > _FAINTEST * third]
    weights = np.sqrt(np.minimum(tallest[order] / max(third, _FAINTEST * tallest.max()), 1))
    # A peak on top of others is a piece of a broader shape, and its phase says little.
    distances = 2 * (centres[order, None] - lines.frequency)
    beneath = np.abs(lines.amplitude) / peak * all_widths / (all_widths**2 + distances**2)
    own = np.full(len(narrow), -1)
    own[narrow] = np.searchsorted(starts, np.arange(len(frequency)), "right") - 1
    crowding = (beneath * (own != order[:, None])).sum(axis=1) / (tallest[order] + 1e-300)
    return centres[order], sums[order], weights / (1 + (crowding / _CROWDED) ** 2)


def _misses(phases: Phases, frequency: Real, sums: Complex) -> Real:
    """Radians from upright or from inverted."""
    return np.angle((sums * np.exp(1j * (phases.zero + phases.slope * frequency))) ** 2) / 2


def _refined(start: Phases, frequency: Real, sums: Complex, weights: Real) -> tuple[Phases, Real]:
    """Least squares without the outliers, which had a say in the search; and the covariance."""
    design, phases = np.column_stack([np.ones_like(frequency), frequency]), start
    for _ in range(_REFINEMENTS):
        misses = _misses(phases, frequency, sums)
        trust = weights**2 / (1 + (misses / _SPREAD) ** 4)
        scatter = trust @ misses**2 / max(len(sums) - 2, 1)
        prior = np.diag([0, scatter / _SLOPE_DOUBT**2]) + 1e-9 * np.eye(2)
        inverse = np.linalg.inv(design.T * trust @ design + prior)
        slope = design.T * trust @ misses + prior @ np.subtract(phases, start)
        phases = Phases(*(np.array(phases) - inverse @ slope).tolist())
    return phases, inverse * scatter
