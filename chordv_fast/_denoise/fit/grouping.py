"""Cut the frequency axis into groups of lines that are fitted together."""

import math

from ..._linalg.dense import new_index_matrix, new_real_matrix, new_reals, new_vector
from ..._linalg.vandermonde import coupling, wrapped
from ..._runtime.fortran import INCREASING, dlasrt
from ..._runtime.jit import kernel
from ..._types import IndexVector, Matrix, RealMatrix, RealVector, Vector
from .least_squares import variances
from .lines import chosen, joined

GROUP = 16  # lines: a fit costs the cube of its size, but smaller groups need more sweeps
_HALO = 10  # neighbours that move with a group, so that its edges do not hold it back
_LEAST_PULL = 0.05  # a line that couples less than this to a group is no neighbour
MOST_MEMBERS = 2 * GROUP + _HALO  # lines may have moved into a span since it was cut
LOW, HIGH = range(2)  # the columns of a list of spans


@kernel
def sorted_frequencies(rates: Vector) -> RealVector:
    """Return the angular frequencies in rising order, from -pi."""
    ordered = new_reals(len(rates))
    for i in range(len(rates)):
        ordered[i] = wrapped(rates[i].imag)
    dlasrt((INCREASING, len(rates), ordered))
    return ordered


@kernel
def cut_spans(rates: Vector, wanted: Vector) -> RealMatrix:
    """Return the spans of angular frequency that hold a `wanted`: up to GROUP lines, cut at wide gaps."""
    ordered, spans = sorted_frequencies(rates), new_real_matrix(2 * len(rates) // GROUP + 2, 2)
    low, count, first = -math.inf, 0, 0
    while low < math.inf:
        high, widest = math.inf, first + GROUP // 2
        if len(rates) - first > GROUP:
            for i in range(widest, first + GROUP + 1):
                widest = i if ordered[i] - ordered[i - 1] > ordered[widest] - ordered[widest - 1] else widest
            high = (ordered[widest - 1] + ordered[widest]) / 2
        spans[count, LOW], spans[count, HIGH] = low, high
        count += len(within(wanted, low, high)) > 0
        low, first = high, widest
    return spans[:count]


@kernel
def within(rates: Vector, low: float, high: float) -> Vector:
    inside, count = new_vector(len(rates) + 1), 0
    for i in range(len(rates)):
        inside[count] = rates[i]
        count += low <= wrapped(rates[i].imag) < high
    return inside[:count]


@kernel
def gather(rates: Vector, proposals: Vector, low: float, high: float, n: int) -> tuple[IndexVector, int]:
    """Return the lines in a span and then those that couple to it most, and how many are inside."""
    members, pull, inside = new_index_matrix(1, MOST_MEMBERS)[0], new_reals(len(rates)), 0
    for i in range(len(rates)):
        if low <= wrapped(rates[i].imag) < high and inside < MOST_MEMBERS - _HALO:
            members[inside], pull[i], inside = i, -math.inf, inside + 1
    core = joined(within(rates, low, high), within(proposals, low, high))
    for j in range(len(core)):
        for i in range(len(rates)):
            pull[i] += coupling(core[j], rates[i], n)
    count = inside
    while count < min(inside + _HALO, len(rates)):
        strongest, most = -1, _LEAST_PULL
        for i in range(len(rates)):
            if pull[i] > most:
                strongest, most = i, pull[i]
        if strongest < 0:
            break
        members[count], pull[strongest], count = strongest, 0.0, count + 1
    return members[:count], inside


@kernel
def all_variances(rates: Vector, amplitudes: Matrix, n: int, ridge: float, variance: float) -> RealMatrix:
    """Return `variances` for every line, each among its group."""
    spans, out = cut_spans(rates, rates), new_real_matrix(3, len(rates))
    for s in range(len(spans)):
        members, inside = gather(rates, rates[:0], spans[s, LOW], spans[s, HIGH], n)
        group_rates, group_amplitudes = chosen(rates, amplitudes, members)
        spread = variances(group_rates, group_amplitudes, n, ridge, variance)
        for kind in range(3):
            for i in range(inside):
                out[kind, members[i]] = spread[kind, i]
    return out
