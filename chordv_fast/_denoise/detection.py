"""What a line must explain to be significant.

Adding a line to pure noise of variance v lowers the squared residual by v T with chance exp(-T) at each
place that it could sit. Its detection *threshold* is v T, with T set so that false lines stay rare. A line's
*score* is what it explains over its threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.dense import new_reals
from .._linalg.vandermonde import coupling, wrapped
from .._noise.spectrum import WIDTH_STEP
from .._runtime.jit import brief_kernel, helper, kernel
from .._types import LINE_ODDS, RealMatrix, RealVector, Vector

_LOWEST_THRESHOLD = 5.0  # noise variances: a line's four parameters absorb two by chance
_ONE_FALSE_LINE = 1.25  # the log odds at which pure noise gives one line on average; see docs/trust.md
_FEWEST_LINES = 0.5  # expected where none is known yet
_TYPICAL_LIFETIMES = 5.0  # in the FID, where there is no line to go by
_MULTIPLET_BINS = 50.0  # a known line makes others likelier within about this distance,
_MULTIPLET_WIDTHS = 4.0  # plus this many of the new line's decays
_MULTIPLET_RADII = 10.0  # beyond which known lines are not counted
_ON_A_FLANK = 0.1  # a new line that couples more to a known one is partly hidden, so that one vouches for it
_NEEDLE = 5.0  # times narrower than the known lines: such a line is half as likely as one like them
_NEEDLE_ODDS = 1.2  # at most, against it: a sharp line on a broad background is common, and must be found
_CROWD = 64  # lines, among which some are always narrow
_ROW_ROUNDING = 0.7  # over a half: the wider row of the noise table is the safer


class Detector(NamedTuple):
    noise_table: RealMatrix  # variance by width and frequency
    known: RealVector  # angular frequencies of the lines found so far, rising from -pi
    n: int
    log_odds: float = LINE_ODDS
    rows: int = 1  # FIDs that share the lines; a line absorbs noise in each
    share: float = 1.0  # of the whole spectrum, if this FID is one band of it
    narrow: float = 0.0  # the decay of the narrower known lines
    rates: Vector = np.empty(0, complex)  # of the known lines


def log_odds(false_lines: float | None) -> float:
    return LINE_ODDS if false_lines is None else _ONE_FALSE_LINE - math.log(false_lines)


def typical_decay(rates: Vector, n: int) -> float:
    decays = sorted((-rates.real).tolist())
    return max(decays[(len(decays) - 1) // 2] if decays else _TYPICAL_LIFETIMES / n, 1e-9)


def narrow_decay(rates: Vector) -> float:
    """Return the decay of the narrower lines, but not of the narrowest, which must not vouch for itself."""
    return -sorted(rates.real.tolist())[-2 - len(rates) // 8] if 2 < len(rates) < _CROWD else 0.0


@helper
def line_energy(decay: float, n: int) -> float:
    """Return the energy of a line of unit amplitude."""
    exponent = min(-2 * decay, -1e-30)
    return math.expm1(exponent * n) / math.expm1(exponent)


def detection_limit(detector: Detector, rates: Vector) -> float:
    """Return the amplitude at the threshold, for an isolated line of median width in typical noise."""
    n, decay = detector.n, typical_decay(rates, detector.n)
    typical = sorted(detector.noise_table[0].tolist())[detector.noise_table.shape[1] // 2]
    needed = typical * significance(detector.log_odds, n, decay, len(rates) / 2)
    return math.sqrt(needed / line_energy(decay, n))


@helper
def significance(log_odds: float, n: int, decay: float, lines: float, share: float = 1.0) -> float:
    """Return the threshold T in noise variances, where `lines` are expected in a spectrum this crowded."""
    places = n / math.sqrt(1 + decay * n / 4)
    # Crowding counts at the default odds at most: at lower ones, each false line would vouch for more.
    caution = math.exp(min(log_odds - LINE_ODDS, 0.0))
    crowding = _FEWEST_LINES * share + max(lines - _FEWEST_LINES, 0.0) * caution
    return max(log_odds + math.log(places / crowding), _LOWEST_THRESHOLD)


@helper
def lowest_threshold(detector: Detector, decay: float) -> float:
    """Return a bound under T at any frequency: what it would be if all known lines lay there."""
    lines = len(detector.known) * (0.5 + max(1 / _multiplet_radius(decay, detector.n), 0.5))
    return significance(detector.log_odds, detector.n, decay, lines, 1.0)


@helper
def _multiplet_radius(decay: float, n: int) -> float:
    return 2 * math.pi * _MULTIPLET_BINS / n + _MULTIPLET_WIDTHS * decay


@kernel
def noise_at(detector: Detector, rate: complex) -> float:
    """Return the variance of the noise along one line."""
    return noise_between(noise_row(detector, -rate.real), wrapped(rate.imag) / (2 * math.pi))


@helper
def noise_row(detector: Detector, decay: float) -> RealVector:
    """Return the noise along lines of this decay, in a power of two of cells."""
    row = int(math.log(max(decay * detector.n, 1.0)) / math.log(WIDTH_STEP) + _ROW_ROUNDING)
    return detector.noise_table[min(row, len(detector.noise_table) - 1)]


@helper
def noise_between(row: RealVector, frequency: float) -> float:
    position, last = (frequency + 1) * len(row) - 0.5, len(row) - 1
    cell = int(position)
    return row[cell & last] + (position - cell) * (row[(cell + 1) & last] - row[cell & last])


@kernel
def for_rows(needed: float, rows: int) -> float:
    """Return the gamma quantile that a sum over rows exceeds as seldom as one row exceeds `needed`."""
    extra = rows - 1.0
    x = needed + extra + math.sqrt(extra * needed)
    for _ in range(2 if extra else 0):  # Newton's method on the tail's logarithm
        slope = 1 - extra / x
        x -= (x - extra * math.log(x) + math.lgamma(rows) + math.log(slope) - needed) / slope
    return x


@kernel
def _rank(ordered: RealVector, value: float) -> int:
    """Return how many of the sorted values are lower."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def threshold(detector: Detector, rate: complex) -> float:
    """Return the energy that a line must explain.

    It is lower among other lines, since lines come in multiplets, and for wide ones, which take fewer tests.
    But wide lines do not vouch for a needle.
    """
    known, n = detector.known, detector.n
    radius = _multiplet_radius(-rate.real, n)
    centre, nearby, flank = wrapped(rate.imag), -1.0, 0.0  # a line does not vouch for itself
    furthest, place = _MULTIPLET_RADII * radius, _rank(known, centre)
    near = known[_rank(known, centre - furthest) : _rank(known, centre + furthest)]
    for i in range(len(near)):
        nearby += 1 / (1 + ((near[i] - centre) / radius) ** 2)
    for i in range(max(place - 1, 0), min(place + 1, len(detector.rates))):
        overlap = coupling(rate, detector.rates[i], n)
        flank = max(flank, 4 * (1 - overlap) * (overlap - _ON_A_FLANK))
    lines = len(known) / 2 + max(nearby, flank) * max(1 / radius, 0.5)
    likeness = 1 / (1 + (detector.narrow / (_NEEDLE * max(-rate.real, 1 / n))) ** 2)
    odds = detector.log_odds + _NEEDLE_ODDS * (1 - likeness)
    needed = significance(odds, n, -rate.real, lines * likeness, detector.share)
    return noise_at(detector, rate) * for_rows(needed, detector.rows)


@kernel
def score(detector: Detector, rate: complex, gain: float) -> float:
    """Return the gain over the threshold, both without what further rows give by chance."""
    chance = (detector.rows - 1) * noise_at(detector, rate) if detector.rows > 1 else 0.0
    return (gain - chance) / (threshold(detector, rate) - chance)


@brief_kernel
def noise_and_thresholds(detector: Detector, rates: Vector) -> tuple[RealVector, RealVector]:
    """Return the noise and the threshold of each line."""
    noise, needed = new_reals(len(rates)), new_reals(len(rates))
    for i in range(len(rates)):
        noise[i], needed[i] = noise_at(detector, rates[i]), threshold(detector, rates[i])
    return noise, needed
