"""Search a residual for lines with matched filters of every width."""

import math

from rocket_fft import good_size

from .._types import RealVector, Vector
from .dense import new_matrix, new_reals, new_vector, power
from .fourier import fft_rows
from .jit import kernel
from .pricing import LOWEST_PRICE, WIDTH_STEP, Prices, coupling, price

_CAPACITY = 4096


@kernel
def matched_power(residual: Vector, decay: float) -> RealVector:
    """|z^H residual|^2 / |z|^2 for lines z of one decay, on a grid of frequencies finer than their width."""
    size = good_size(min(2 * len(residual), int(5 / decay) + 8), False)
    grid = new_matrix(1, size)
    row, weight, factor, total = grid[0], 1.0, math.exp(-decay), 0.0
    for t in range(min(size, len(residual))):
        row[t] = complex(residual[t].real * weight, residual[t].imag * weight)
        total += weight * weight
        weight *= factor
    fft_rows(grid, True)
    out = new_reals(size)
    for k in range(size):
        out[k] = power(row[k]) * (1 / total)
    return out


@kernel
def scan(
    residual: Vector, prices: Prices, least: float, narrowest: float, widest: float
) -> tuple[Vector, RealVector]:
    """Peaks, of decays in this range, that explain more than `least` of their price; and those shares."""
    table = prices[0]
    rates, merits, count = new_vector(_CAPACITY), new_reals(_CAPACITY), 0
    quietest = math.inf
    for cell in range(table.shape[1]):
        quietest = min(quietest, table[0, cell])
    decay = narrowest
    while decay < widest:
        gains = matched_power(residual, decay)
        size = len(gains)
        for k in range(size):
            gain = gains[k]
            if gain < least * LOWEST_PRICE * quietest or gain <= gains[k - 1] or gain < gains[k + 1 - size]:
                continue
            rate = complex(-decay, 2 * math.pi * k / size)
            rates[count], merits[count] = rate, gain / price(prices, rate)
            count += merits[count] > least
            while count == _CAPACITY:  # the weaker can wait for the next round
                least, count = 2 * least, 0
                for i in range(_CAPACITY):
                    rates[count], merits[count] = rates[i], merits[i]
                    count += merits[i] > least
        decay *= WIDTH_STEP
    return rates[:count], merits[:count]


@kernel
def separate(rates: Vector, merits: RealVector, n: int) -> tuple[Vector, RealVector]:
    """Without the peaks that owe their merit to a stronger one."""
    count = len(rates)
    separate_rates, separate_merits, kept = new_vector(count), new_reals(count), 0
    for i in range(count):
        explained = 0
        for j in range(count):
            explained += (merits[j] > merits[i]) & (
                coupling(rates[i], rates[j], n) * merits[j] > 0.2 * merits[i]
            )
        if not explained:
            separate_rates[kept], separate_merits[kept], kept = rates[i], merits[i], kept + 1
    return separate_rates[:kept], separate_merits[:kept]
