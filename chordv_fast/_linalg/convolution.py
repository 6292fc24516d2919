"""An FFT for circular convolution, which needs neither its frequencies in order nor its last stage.

Read as a polynomial modulo z^L - 1, a vector is split into its remainders modulo z^(L/r) - rho for r roots
rho, and each of those in four, until remainders of four terms are left: the *spectrum*. So every step works
on four neighbours at once. The library FFT vectorises only across transforms, and takes 1.5 times as long.

A *plan* holds every rho: the remainder of `span` terms at `start` has plan[(L + start) // span].

With `is_paired`, each entry holds those of two vectors in single precision, which then cost as much as one.
"""

from typing import Any

import numpy as np

from .._runtime.fortran import caxpy, zaxpy, zcopy
from .._runtime.jit import helper, kernel
from .._runtime.lanes import LANES, load, load_pairs, slide, store, times_conjugate, times_i
from .._types import Vector

_FIRST_RADICES = (1, 2, 3, 5, 6, 7, 9, 10)  # r: with these, L is at most a third over the length asked for
_CACHED = 1024  # terms that go through all their remaining stages together


def make_plan(n: int) -> Vector:
    """Return the plan of a transform of L >= n points."""
    counts = ((radix * 4**level, radix) for radix in _FIRST_RADICES for level in range(n.bit_length()))
    count, radix = min(pair for pair in counts if LANES * pair[0] >= n)
    plan, turns = np.zeros(2 * count, np.complex128), np.arange(radix) / radix
    while True:
        plan[len(turns) : 2 * len(turns)] = np.exp(2j * np.pi * turns)
        if len(turns) == count:
            return plan
        turns = np.add.outer(turns / 4, np.arange(4) / 4).ravel()


@helper
def plan_length(plan: Vector) -> int:
    return len(plan) // 2 * LANES


@helper
def _first_span(length: int) -> int:
    """Return L / r."""
    span = LANES
    while length % (4 * span) == 0:
        span *= 4
    return span


@kernel
def _split(plan: Vector, part: Vector, span: int, node: int, is_paired: bool) -> None:
    if is_paired:
        _split_lanes(load_pairs, plan, part, span, node)
    else:
        _split_lanes(load, plan, part, span, node)


@helper
def _split_lanes(load: Any, plan: Vector, part: Vector, span: int, node: int) -> None:
    """Split in four each remainder of `span` terms. The first has plan[node]."""
    quarter = span // 4
    for start in range(0, len(part), span):
        root = plan[4 * node]
        square, node = root * root, node + 1
        cube = square * root
        for i in range(start, start + quarter, LANES):
            a, b = load(part, i), load(part, i + quarter) * root
            c, d = load(part, i + 2 * quarter) * square, load(part, i + 3 * quarter) * cube
            store(part, i, (a + c) + (b + d))
            store(part, i + quarter, (a - c) + times_i(b - d))
            store(part, i + 2 * quarter, (a + c) - (b + d))
            store(part, i + 3 * quarter, (a - c) - times_i(b - d))


@kernel
def _join(plan: Vector, part: Vector, span: int, node: int, is_paired: bool) -> None:
    if is_paired:
        _join_lanes(load_pairs, plan, part, span, node)
    else:
        _join_lanes(load, plan, part, span, node)


@helper
def _join_lanes(load: Any, plan: Vector, part: Vector, span: int, node: int) -> None:
    """Undo `_split`, but for a factor of 4."""
    quarter = span // 4
    for start in range(0, len(part), span):
        root = plan[4 * node].conjugate()
        square, node = root * root, node + 1
        cube = square * root
        for i in range(start, start + quarter, LANES):
            a, b = load(part, i), load(part, i + quarter)
            c, d = load(part, i + 2 * quarter), load(part, i + 3 * quarter)
            store(part, i, (a + c) + (b + d))
            store(part, i + quarter, ((a - c) - times_i(b - d)) * root)
            store(part, i + 2 * quarter, ((a + c) - (b + d)) * square)
            store(part, i + 3 * quarter, ((a - c) + times_i(b - d)) * cube)


@kernel
def _fold(
    vector: Vector, span: int, roots: Vector, step: int, scale: float, out: Vector, is_paired: bool
) -> None:
    """Set out = scale times the sum over b of roots[b * step] times the b-th `span` terms of `vector`."""
    copied = min(len(out), len(vector)) if scale == 1 else 0
    zcopy((copied, vector, 1, out, 1))
    rest = out[copied:]
    for i in range(len(rest)):
        rest[i] = 0
    for b in range(int(scale == 1), (len(vector) + span - 1) // span):
        terms, factor = vector[b * span :], scale * roots[b * step % len(roots)]
        if is_paired:
            caxpy((2 * min(len(out), len(terms)), np.complex64(factor), terms, 1, out, 1))
        else:
            zaxpy((min(len(out), len(terms)), factor, terms, 1, out, 1))


@kernel
def forward(plan: Vector, vector: Vector, spectrum: Vector, is_paired: bool) -> None:
    """Fill `spectrum`, of the plan's length, from the zero-padded vector. Depth first, to stay in cache."""
    length = len(spectrum)
    first = _first_span(length)
    radix, block = length // first, min(first, _CACHED)
    for start in range(0, length, block):
        if start % first == 0:
            part = spectrum[start : start + first]
            _fold(vector, first, plan[radix : 2 * radix], start // first, 1.0, part, is_paired)
        span = first
        while span > LANES:
            size = max(span, block)
            if start % size == 0:
                _split(plan, spectrum[start : start + size], span, (length + start) // span, is_paired)
            span //= 4


@kernel
def inverse(plan: Vector, spectrum: Vector, out: Vector, is_paired: bool) -> None:
    """Undo `forward`, keeping the first len(out) points. Overwrites `spectrum`."""
    length = len(spectrum)
    first = _first_span(length)
    radix, block = length // first, min(first, _CACHED)
    for stop in range(block, length + 1, block):
        span = 4 * LANES
        while span <= first:
            size = max(span, block)
            if stop % size == 0:
                _join(plan, spectrum[stop - size : stop], span, (length + stop - size) // span, is_paired)
            span *= 4
    for b in range((len(out) + first - 1) // first):
        part = out[b * first : (b + 1) * first]
        _fold(spectrum, first, plan[radix : 2 * radix], -b, LANES / length, part, is_paired)


@kernel
def correlate_spectra(plan: Vector, fixed: Vector, spectrum: Vector, is_paired: bool) -> None:
    """Set spectrum = fixed(z) conj(spectrum)(1 / z)."""
    if is_paired:
        _correlate_lanes(load_pairs, plan, fixed, spectrum)
    else:
        _correlate_lanes(load, plan, fixed, spectrum)


@helper
def _correlate_lanes(load: Any, plan: Vector, fixed: Vector, spectrum: Vector) -> None:
    """Correlate each remainder. A term that wraps around one is divided by rho."""
    roots = plan[len(plan) // 2 :]
    for k in range(len(roots)):
        i = LANES * k
        terms = load(fixed, i)
        wrapped, total = terms * roots[k].conjugate(), times_conjugate(terms, spectrum, i)
        for m in range(1, LANES):
            terms, wrapped = slide(terms, wrapped), slide(wrapped, wrapped)
            total = total + times_conjugate(terms, spectrum, i + m)
        store(spectrum, i, total)


@kernel
def add_convolution(plan: Vector, first: Vector, second: Vector, sums: Vector) -> None:
    """Set sums += first(z) second(z). A term that wraps around a remainder is multiplied by rho."""
    roots = plan[len(plan) // 2 :]
    for k in range(len(roots)):
        i = LANES * k
        following = load(first, i)
        terms, total = following * roots[k], load(sums, i)
        for m in range(LANES):
            terms, following = slide(terms, following), slide(following, following)
            total = total + terms * second[i + LANES - 1 - m]
        store(sums, i, total)
