"""The ways in which a line may differ from row to row.

A *family* is a set of real patterns over the grid of rows. It sums an array, by grid and column, under all of
them at once. `log_tests` says for each how many like it are tried.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from rocket_fft import good_size
from scipy import fft

from ..._runtime.jit import kernel
from ..._types import Index, Real, SingleMatrix

_FINE_STEP = 1.3  # between the lengths of boxes, so that any box matches one to about 0.9
_LONGEST_PERIOD = 64  # rows: slower designs are a few boxes, or nearly a wave
_DEGREE = 4  # of the polynomials
_CELLS = 6  # across a pattern, or a period of one
_PLACES = 4.0  # within a box's own length, that count as different
_MOST_BOXES = 200_000  # beyond which only cubes are tried

Array = NDArray[Any]  # of any precision


class Sums(NamedTuple):
    """Under each pattern, the difference of two rows of running sums."""

    running: Array
    spans: Index  # the starts, and beneath them the stops

    @classmethod
    def of(cls, sums: Array) -> "Sums":
        spans = np.array([np.full(len(sums), len(sums)), np.arange(len(sums))])
        return cls(np.vstack([sums, np.zeros_like(sums[:1])]), spans)

    def values(self) -> Array:
        return self.running[self.spans[1]] - self.running[self.spans[0]]


class Family(Protocol):
    log_tests: Real

    def sums(self, values: Array, squared: bool = False) -> Sums:
        """Return the sums of the values under the patterns, or under their squares."""

    def pattern(self, index: int) -> tuple[Array, Array]:
        """Return the pattern, and cells from 1 in which any like it is constant; both broadcast."""


def _lengths(longest: int, step: float) -> list[int]:
    return sorted({round(step**power) for power in range(int(math.log(max(longest, 1), step) + 1e-9) + 1)})


def _spans(size: int, lengths: list[int], shifts: int) -> Index:
    """Return starts and stops along one axis, `shifts` to a length."""
    spans = []
    for length in lengths:
        starts = np.append(np.arange(0, size - length, max(length // shifts, 1)), size - length)
        spans.append([starts, starts + length])
    return np.hstack(spans)


def _running(values: Array, axis: int) -> Array:
    """Return the running sums along an axis, from zero."""
    shape = (*values.shape[:axis], values.shape[axis] + 1, *values.shape[axis + 1 :])
    if values.dtype != np.complex64:
        return np.cumsum(np.insert(values, 0, 0, axis), axis)
    flat = np.ascontiguousarray(values).reshape(math.prod(values.shape[: axis + 1]), -1)
    return _running_rows(flat, values.shape[axis]).reshape(shape)


@kernel
def _running_rows(values: SingleMatrix, length: int) -> SingleMatrix:
    """Sum down each run of this many rows. NumPy's own goes down one column at a time, and is far slower."""
    running = np.empty((len(values) // length * (length + 1), values.shape[1]), np.complex64)
    for row in range(len(values)):
        before, after, added = running[row + row // length], running[row + row // length + 1], values[row]
        for j in range(len(added)):
            before[j] = before[j] if row % length else 0
            after[j] = before[j] + added[j]
    return running


def _along(values: Array, axis: int) -> Array:
    """Return the values summed over the grid's other axes."""
    others = tuple(other for other in range(values.ndim - 1) if other != axis)
    return values.sum(others) if others else values


def _spread(pattern: Array, axis: int, shape: tuple[int, ...]) -> Array:
    return pattern.reshape([-1 if other == axis else 1 for other in range(len(shape))])


def _cells(shape: tuple[int, ...], spans: list[Index]) -> Index:
    """Return the cells of a box and its margins, which are half its length wide."""
    across = max(_CELLS + 2 - 2 * len(shape), 2)
    numbers, inside = np.zeros(shape, np.int64), np.ones(shape, bool)
    for axis, (start, stop) in enumerate(spans):
        side = -(-(stop - start) // across)
        cell = _spread((np.arange(shape[axis]) - start) // side, axis, shape)
        margin = -(-(stop - start) // (2 * side))
        inside &= (cell >= -margin) & (cell * side < stop - start + margin * side)
        numbers = numbers * shape[axis] + cell - cell.min()
    return (numbers + 1) * inside


class Boxes:
    """Dips, steps and lesions: every combination of one span along each axis."""

    def __init__(self, shape: tuple[int, ...], spans: list[Index]) -> None:
        self._shape, self._spans = shape, spans
        lengths = [stops - starts for starts, stops in spans]
        axes = list(zip(shape, lengths, strict=True))
        places = [np.minimum(size - along + 1, _PLACES * size / along) for size, along in axes]
        # A lesion is about as wide as it is long, or else it fills an axis.
        sides = [np.where(along < size, np.log(along), np.nan) for size, along in axes]
        elongation = np.nan_to_num(reduce(np.fmax.outer, sides) - reduce(np.fmin.outer, sides))
        sizes = math.log1p(math.log2(max(shape)))
        self.log_tests = (np.log(reduce(np.multiply.outer, places)) + 2 * elongation + sizes).ravel()
        others = math.prod(along.shape[1] for along in spans[:-1])
        self._last = (spans[-1][:, None] + (shape[-1] + 1) * np.arange(others)[:, None]).reshape(2, -1)

    def sums(self, values: Array, squared: bool = False) -> Sums:
        for axis, (starts, stops) in enumerate(self._spans[:-1]):
            running = _running(values, axis)
            values = running.take(stops, axis)
            values -= running.take(starts, axis)
        return Sums(_running(values, values.ndim - 2).reshape(-1, values.shape[-1]), self._last)

    def pattern(self, index: int) -> tuple[Array, Array]:
        box = np.zeros(self._shape)
        places = np.unravel_index(index, [spans.shape[1] for spans in self._spans])
        ends = [spans[:, place] for spans, place in zip(self._spans, places, strict=True)]
        box[tuple(slice(start, stop) for start, stop in ends)] = 1
        return box, _cells(self._shape, ends)


class Trains:
    """Edited and block designs: on for some rows of every period, at any duty and phase."""

    def __init__(self, shape: tuple[int, ...], axis: int) -> None:
        self._shape, self._axis = shape, axis
        self._periods = np.arange(2, min(shape[axis] // 2, _LONGEST_PERIOD) + 1)
        periods = self._periods.tolist()
        kinds = [(each, on) for each in periods for on in {*_lengths(each // 2, _FINE_STEP), each // 2}]
        period, length = np.repeat(kinds, [period for period, _ in kinds], axis=0).T
        phase = np.concatenate([np.arange(period) for period, _ in kinds])
        self._trains = np.array([period, phase, length])
        # Short periods are likelier, and so is an even duty.
        duties = np.where(length == period // 2, 1, np.log2(period))
        places = np.minimum(period, _PLACES * period / length)
        self.log_tests = np.log(places * 2 * duties * period * len(shape) ** 2)
        first = period * (period - 1) - 2 + phase  # each period's folded rows stand twice, one after another
        self._spans = np.array([first, first + length])

    def sums(self, values: Array, squared: bool = False) -> Sums:
        rows = _along(values, self._axis)
        padded = np.vstack([rows, np.zeros((self._periods[-1], rows.shape[1]), rows.dtype)])
        folded = []
        for period in self._periods.tolist():
            repeats = -(-len(rows) // period)
            folded += [padded[: repeats * period].reshape(repeats, period, -1).sum(axis=0)] * 2
        return Sums(_running(np.vstack(folded), 0), self._spans)

    def pattern(self, index: int) -> tuple[Array, Array]:
        period, phase, length = self._trains[:, index]
        places = _spread((np.arange(self._shape[self._axis]) - phase) % period, self._axis, self._shape)
        return places < length, 1 + places // max(length // 2, 1)


class Waves:
    """Cosines of any period, at a few phases."""

    def __init__(self, shape: tuple[int, ...], axis: int, fineness: int) -> None:
        self._shape, self._axis = shape, axis
        self._size = 2 * int(good_size(math.ceil(fineness * shape[axis] / 2), False))
        self._bins = np.arange(1, self._size // 2 + 1)
        self._turns = np.exp(1j * np.pi * np.arange(2 * fineness) / (2 * fineness))
        count = len(self._bins) * len(self._turns)
        self.log_tests = np.full(count, math.log(count * len(shape) ** 2))

    def sums(self, values: Array, squared: bool = False) -> Sums:
        spectra, harmonic = fft.fft(_along(values, self._axis), self._size, axis=0), 1 + squared
        rising, falling = spectra[harmonic * self._bins % self._size], spectra[-harmonic * self._bins]
        turns = (self._turns**harmonic).astype(spectra.dtype)[:, None, None]
        sums = (rising * turns.conj() + falling * turns).reshape(-1, values.shape[-1]) / 2
        return Sums.of((spectra[0] + sums).real / 2 if squared else sums)

    def pattern(self, index: int) -> tuple[Array, Array]:
        turn, place = divmod(index, len(self._bins))
        angles = 2 * np.pi * self._bins[place] / self._size * np.arange(self._shape[self._axis])
        wave = _spread(np.exp(1j * angles) * self._turns[turn], self._axis, self._shape)
        return wave.real, 1 + np.floor(np.angle(wave) * _CELLS / np.pi).astype(int) % (2 * _CELLS)


class Trends:
    """Rates, titrations and gradients: polynomials of low degree."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        tables = [legendre.legvander(np.linspace(-1, 1, size), _DEGREE).T for size in shape]
        every = itertools.product(range(_DEGREE + 1), repeat=len(shape))
        degrees = [powers for powers in every if sum(powers) <= max(_DEGREE // len(shape), 1)]
        factors = ([table[power] for table, power in zip(tables, powers, strict=True)] for powers in degrees)
        self._patterns = np.array([reduce(np.multiply.outer, along).ravel() for along in factors], np.float32)
        self.log_tests = np.full(len(degrees), math.log(len(degrees)))

    def sums(self, values: Array, squared: bool = False) -> Sums:
        return Sums.of(self._patterns ** (1 + squared) @ values.reshape(-1, values.shape[-1]))

    def pattern(self, index: int) -> tuple[Array, Array]:
        whole = [np.array([0, size]) for size in self._shape]
        return self._patterns[index].reshape(self._shape), _cells(self._shape, whole)


@lru_cache(maxsize=4)
def coarse_families(shape: tuple[int, ...]) -> list[Family]:
    """Return the patterns that are quick enough for every template, and show which deserve a finer look."""
    waves = [Waves(shape, axis, 1) for axis in range(len(shape))]
    return [Trends(shape), *_cubes(shape), *waves]


@lru_cache(maxsize=4)
def fine_families(shape: tuple[int, ...]) -> list[Family]:
    spans = [_spans(size, sorted({*_lengths(size, _FINE_STEP), size}), 8) for size in shape]
    is_small = math.prod(along.shape[1] for along in spans) <= _MOST_BOXES
    families: list[Family] = [Trends(shape), *([Boxes(shape, spans)] if is_small else _cubes(shape, 1.5))]
    for axis, size in enumerate(shape):
        if size >= 4:
            families += [Trains(shape, axis), Waves(shape, axis, 2)]
    return families


def _cubes(shape: tuple[int, ...], step: float = 2.0) -> Iterator[Boxes]:
    """Return cubes of each size along some axes. The others, such as coils, are taken whole."""
    lengths = np.array(_lengths(max(shape) // 2, step))
    for local in list(itertools.product((True, False), repeat=len(shape)))[:-1]:
        sides = np.where(local, np.minimum(lengths[:, None], shape), shape)
        # Along one axis, all sizes can share the running sums.
        for group in [sides] if sum(local) == 1 else sides[:, None]:
            yield Boxes(
                shape, [_spans(size, sorted({*group[:, i].tolist()}), 2) for i, size in enumerate(shape)]
            )
