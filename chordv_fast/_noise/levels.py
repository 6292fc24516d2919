"""The noise of an FID in equal cells of frequency, from a periodogram with the signal censored."""

import math

from .._linalg.dense import new_matrix, new_real_matrix, new_reals, power
from .._linalg.fourier import fft_along
from .._runtime.jit import brief_kernel, helper, kernel
from .._types import FLOOR, RealMatrix, RealVector, Vector

_CENSOR = 7.0  # a bin this far above the noise is taken for signal
_CENSORED_MEAN = 1 - _CENSOR / math.expm1(_CENSOR)
_SAMPLE = 47  # values enough for a rough median
_SPIKE = 50.0  # times the median power: noise never gets there
_SPIKE_SHARE = 100  # with more than one spike in this many points, they are echoes
_BROAD = 8  # a receiver's response is smooth over a part in this many of the width, on either side
_CROWDED_CELL = 3.0  # times the broad level: a median this high is itself signal
_LIFETIMES_SEEN = 6.0  # with this many in the FID, a line absorbs half as much of the later noise
_LEAST_FREEDOM = 0.3  # of a cell's bins, however many lines it holds
_BINS_TO_A_LINE = 5.0  # closer lines leave no noise to see
_HUMP = 5.0  # standard errors above the broad level
_HUMP_WEIGHT = 1e-3  # such a cell says next to nothing about the noise
_EDGE = 4.0  # cells whose levels differ by this factor are not pooled,
_STEP = 3.0  # and a cell between two that differ by this one takes the higher
_COLOURED = 3.7  # standard errors: white noise shows no such deviation in any of its spans
_AGREEMENT = 1.5  # standard errors within which a wider span agrees with the narrower ones
_TILTED = 2.0  # standard errors by which the centre is louder than the edges


@helper
def median(values: RealVector) -> float:
    """Return the upper median."""
    return ranked(values, len(values) // 2)


@kernel
def ranked(values: RealVector, rank: int) -> float:
    """Return the value with `rank` others below it. On so few values, counting beats sorting."""
    low, high = -math.inf, math.inf
    for i in range(len(values)):
        candidate, below = values[i], 0
        if low < candidate < high:
            for j in range(len(values)):
                below += values[j] <= candidate
            low, high = (low, candidate) if below > rank else (candidate, high)
    return high


@kernel
def running_median(values: RealVector, radius: int) -> RealVector:
    """Return the running median, with the ends joined up, as frequencies are."""
    padded, out = _wrapped(values, radius), new_reals(len(values))
    for i in range(len(out)):
        out[i] = median(padded[i : i + 2 * radius + 1])
    return out


@kernel
def _wrapped(values: RealVector, margin: int) -> RealVector:
    """Return the values of a power of two of cells, with so many of the other end on either side."""
    padded = new_reals(len(values) + 2 * margin)
    for i in range(len(padded)):
        padded[i] = values[(i - margin) & (len(values) - 1)]
    return padded


@kernel
def periodogram(x: Vector, window: RealVector) -> RealVector:
    """Return the periodogram of the end of x, without its spikes if they are few."""
    size = len(window)
    segment, sample, spikes = x[len(x) - size :], new_reals(_SAMPLE), 0
    for i in range(_SAMPLE):
        sample[i] = power(segment[i * size // _SAMPLE])
    limit = _SPIKE * median(sample)
    for t in range(size):
        spikes += power(segment[t]) > limit
    limit = limit if spikes < size // _SPIKE_SHARE + 3 else math.inf
    grid, out = new_matrix(1, size), new_reals(size)
    for t in range(size):
        weight = window[t] * (power(segment[t]) <= limit)
        grid[0, t] = complex(segment[t].real * weight, segment[t].imag * weight)
    fft_along(grid, 1, True)
    for k in range(size):
        out[k] = power(grid[0, k])
    return out


@kernel
def cell_levels(
    bins: RealVector, cells: int, independent: float, rates: Vector, absorbing: float, n: int
) -> tuple[RealVector, RealVector, RealVector]:
    """Return each cell's mean noise, how many independent values it rests on, and a steadier, rougher level.

    `rates` are the lines already fitted to the n points, which have absorbed some of the noise:
    `absorbing` complex degrees of freedom for each that does not decay.
    """
    width = len(bins) // cells
    means, counts, sample = new_reals(cells), new_reals(cells), new_reals(min(width, _SAMPLE))
    for cell in range(cells):
        for i in range(len(sample)):
            sample[i] = bins[cell * width + i * width // len(sample)]
        means[cell] = median(sample) / math.log(2)
    broad, rough = running_median(means, cells // _BROAD), running_median(means, 2)

    absorbed, lines = new_reals(cells), new_reals(cells)
    for r in range(len(rates)):
        cell = int((rates[r].imag / (2 * math.pi) + 8) * cells) % cells
        lifetimes = -rates[r].real * n / _LIFETIMES_SEEN
        absorbed[cell] += absorbing / (1 + lifetimes * lifetimes * lifetimes)
        lines[cell] += 1
    for cell in range(cells):
        limit = min(means[cell], _CROWDED_CELL * broad[cell])
        for near in range(cell - 1, cell + 2):  # a filter's edge may fall inside the cell
            limit = max(limit, rough[near % cells])
        total, quiet, part = 0.0, 0.0, bins[cell * width : (cell + 1) * width]
        for k in range(width):
            kept = 1.0 if part[k] <= _CENSOR * limit else 0.0
            total, quiet = total + kept * part[k], quiet + kept
        freedom = max(quiet - absorbed[cell], _LEAST_FREEDOM * quiet + 0.1)
        crowding = _BINS_TO_A_LINE**2 * (lines[cell] / width) * (lines[cell] / width)
        means[cell] = total / _CENSORED_MEAN / freedom + 1e-100
        counts[cell] = freedom * independent / (1 + crowding * crowding)

    # A receiver shapes noise broadly. A narrow hump is signal that has not decayed.
    broad = running_median(means, cells // _BROAD)
    for cell in range(cells):
        if means[cell] > (1 + _HUMP / math.sqrt(counts[cell])) * broad[cell]:
            means[cell], counts[cell] = broad[cell], _HUMP_WEIGHT * counts[cell]
    return means, counts, running_median(means, 2)


@kernel
def smooth_levels(means: RealVector, counts: RealVector, rough: RealVector) -> tuple[RealVector, RealVector]:
    """Pool each cell over the widest span that agrees with the narrower ones; one level if all agree."""
    cells = len(means)
    total, count, tilt = 0.0, 0.0, 0.0
    for cell in range(cells):
        total, count = total + means[cell] * counts[cell], count + counts[cell]
    overall, white = total / count, True
    levels, support = new_reals(cells), new_reals(cells)
    all_means, all_counts, all_rough = _wrapped(means, cells), _wrapped(counts, cells), _wrapped(rough, cells)
    for cell in range(cells):
        tilt += (means[cell] / overall - 1) * counts[cell] * math.cos(2 * math.pi * (cell + 0.5) / cells)
        span, low, high = 1, 0.0, math.inf
        while span < max(cells, 2):
            first, pooled, weight = cells + cell - span // 2, 0.0, 0.0
            near_means, near_counts, near = all_means[first:], all_counts[first:], all_rough[first:]
            for i in range(span):
                is_alike = (near[i] < _EDGE * rough[cell]) & (rough[cell] < _EDGE * near[i])
                pooled += near_means[i] * near_counts[i] * is_alike
                weight += near_counts[i] * is_alike
            # A cube root makes a mean of exponentials nearly normal.
            root, error = (pooled / weight / overall) ** (1 / 3), 1 / (3 * math.sqrt(weight))
            white &= abs(root - 1 + error * error) < _COLOURED * error or error > 0.5
            low = max(low, root / (1 + _AGREEMENT * error))
            high = min(high, root / max(1 - _AGREEMENT * error, 1e-9))
            if low <= high:
                levels[cell], support[cell] = pooled / weight, max(weight, 4.0)
            span = 2 * span + 1
    if white and tilt < _TILTED * math.sqrt(count / 2):
        levels[0], support[0] = overall, max(count, 1.0)
        return levels[:1], support[:1]
    raised = new_reals(cells)
    for cell in range(cells):
        before, after = levels[cell - 1], levels[(cell + 1) % cells]
        is_step = before > _STEP * after or after > _STEP * before
        raised[cell] = max(levels[cell], max(before, after) * is_step)
        if white:  # too few points to trace the filter, but the centre is louder
            cosine = math.cos(2 * math.pi * (cell + 0.5) / cells)
            raised[cell] = overall * max(1 + 2 * tilt / count * cosine, 1.0)
    return raised, support


@kernel
def estimate_levels(
    x: Vector, window: RealVector, cells: int, independent: float, rates: Vector, absorbing: float
) -> tuple[RealVector, RealVector]:
    means, counts, rough = cell_levels(periodogram(x, window), cells, independent, rates, absorbing, len(x))
    return smooth_levels(means, counts, rough)


@brief_kernel
def spread_over_lines(levels: RealVector, support: RealVector, odds: float, shapes: RealMatrix) -> RealMatrix:
    """Convolve each row of `shapes`, around the ends, with the levels raised by their uncertainty."""
    # Against an estimated variance the gain of a false line follows F, not the exponential law.
    cells, raised, highest, least_margin = len(levels), new_reals(len(levels)), 0.0, math.inf
    for cell in range(cells):
        margin = math.expm1(odds / support[cell]) * support[cell] / odds
        raised[cell] = levels[cell] * margin
        highest, least_margin = max(highest, levels[cell]), min(least_margin, margin)
    for cell in range(cells):  # a cell too crowded to measure is still no noisier than the noisiest
        raised[cell] = max(min(raised[cell], highest * least_margin), FLOOR)
    padded, table = _wrapped(raised, cells), new_real_matrix(len(shapes), cells)
    for row in range(len(shapes)):
        for cell in range(cells):
            total, shifted = 0.0, padded[cell:]
            for k in range(cells):
                total += shapes[row, k] * shifted[k]
            table[row, cell] = total
    return table
