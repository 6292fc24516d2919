"""What a line must explain to be believed.

Adding a line to pure noise of variance v lowers the squared residual by v T with chance exp(-T) at each
place that it could sit. Its *price* is v T, with T set so that false lines stay rare.
"""

import math

from .._types import RealMatrix, RealVector, Vector
from .dense import new_reals
from .jit import brief_kernel, helper, kernel

# Noise variance by width and frequency, the angular frequencies of the lines known so far, and N.
Prices = tuple[RealMatrix, RealVector, int]

WIDTH_STEP = 3.0  # row j of the noise table is for a decay of WIDTH_STEP^j / N
LOWEST_PRICE = 5.0
_ODDS = 6.0
_NEIGHBOURHOOD = 50.0  # bins


@helper
def reach(rate: complex, n: int) -> float:
    """How far a rate can move before its line looks different."""
    return 2 / n - rate.real


@helper
def wrapped(angle: float) -> float:
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@helper
def coupling(a: complex, b: complex, n: int) -> float:
    """About the squared cosine of the angle between two lines."""
    first, second = reach(a, n), reach(b, n)
    return 4 * first * second / ((first + second) ** 2 + wrapped(a.imag - b.imag) ** 2)


@kernel
def noise_at(prices: Prices, rate: complex) -> float:
    """Variance of the noise along one line."""
    table, _, n = prices
    widths, cells = table.shape
    row = table[min(int(math.log(max(-rate.real * n, 1.0)) / math.log(WIDTH_STEP) + 0.7), widths - 1)]
    position = (wrapped(rate.imag) / (2 * math.pi) + 1) * cells - 0.5
    cell = int(position)
    return row[cell % cells] + (position - cell) * (row[(cell + 1) % cells] - row[cell % cells])


@kernel
def price(prices: Prices, rate: complex) -> float:
    """Lower among other lines, since lines come in multiplets, and for wide ones, which have fewer places."""
    _, known, n = prices
    radius = 2 * math.pi * _NEIGHBOURHOOD / n - 4 * rate.real
    nearby = -1.0  # a line does not vouch for itself
    for i in range(len(known)):
        nearby += 1 / (1 + (wrapped(known[i] - rate.imag) / radius) ** 2)
    lines = max(len(known) / 2 + max(nearby, 0.0) * max(1 / radius, 0.5), 0.5)
    places = n / math.sqrt(1 - rate.real * n / 4)
    return noise_at(prices, rate) * max(_ODDS + math.log(places / lines), LOWEST_PRICE)


@brief_kernel
def quote(prices: Prices, rates: Vector) -> tuple[RealVector, RealVector]:
    """The noise and the price of each line."""
    noise, asked = new_reals(len(rates)), new_reals(len(rates))
    for i in range(len(rates)):
        noise[i], asked[i] = noise_at(prices, rates[i]), price(prices, rates[i])
    return noise, asked
