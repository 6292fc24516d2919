"""Cut the frequency axis into groups of lines that are fitted together."""

import math

import numpy as np

from ..._linalg.dense import new_reals, new_vector
from ..._runtime.fortran import INCREASING, dlasrt
from ..._runtime.jit import brief_kernel
from ..._types import IndexVector, RealVector, Vector
from ..detection import coupling, wrapped

GROUP = 16  # lines: a fit costs the cube of its size, but smaller groups need more sweeps
_HALO = 10  # neighbours that move with a group, so that its edges do not hold it back
_LEAST_PULL = 0.05  # a line that couples less than this to a group is no neighbour


@brief_kernel
def span_edges(rates: Vector) -> RealVector:
    """Edges, at wide gaps, of spans of angular frequency that hold at most GROUP lines each."""
    ordered, edges = new_reals(len(rates)), new_reals(2 * len(rates) // GROUP + 2)
    for i in range(len(rates)):
        ordered[i] = wrapped(rates[i].imag)
    dlasrt((INCREASING, len(rates), ordered))
    edges[0], count, first = -math.inf, 1, 0
    while len(rates) - first > GROUP:
        widest = first + GROUP // 2
        for i in range(widest, first + GROUP + 1):
            widest = i if ordered[i] - ordered[i - 1] > ordered[widest] - ordered[widest - 1] else widest
        edges[count], count, first = (ordered[widest - 1] + ordered[widest]) / 2, count + 1, widest
    edges[count] = math.inf
    return edges[: count + 1]


@brief_kernel
def gather(
    rates: Vector, proposals: Vector, low: float, high: float, n: int
) -> tuple[IndexVector, int, Vector]:
    """The lines in a span and then those that couple to them most; how many are inside; its proposals."""
    total = len(rates) + len(proposals)
    members, core, pull = np.empty(len(rates), np.int64), new_vector(total), new_reals(len(rates))
    inside, size = 0, 0
    for i in range(total):
        rate = rates[i] if i < len(rates) else proposals[i - len(rates)]
        if low <= wrapped(rate.imag) < high:
            core[size], size = rate, size + 1
            if i < len(rates):
                members[inside], pull[i], inside = i, -math.inf, inside + 1
    for j in range(size):
        for i in range(len(rates)):
            pull[i] += coupling(core[j], rates[i], n)
    count = inside
    while count < min(inside + _HALO, len(rates)):
        strongest = 0
        for i in range(len(rates)):
            strongest = i if pull[i] > pull[strongest] else strongest
        if pull[strongest] <= _LEAST_PULL:
            break
        members[count], pull[strongest], count = strongest, 0.0, count + 1
    return members[:count], inside, core[inside:size]
