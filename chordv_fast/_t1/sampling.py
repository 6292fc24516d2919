"""Which rows were taken at which t1, and how their quadrature is encoded.

Each increment is one row, or a *group* of 2 rows for each dimension in quadrature. A unitary mix of a group
gives its *components*, in each of which a peak is one exponential in t1, turning forwards or backwards.
Echo-antiecho rows are components already; States rows, c and s, give c + i s and c - i s.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from rocket_fft import good_size
from scipy import fft

from .._kind import Kind
from .._types import Complex, Index, Real, Single
from .layout import Layout, repeats

_ECHO_ANTIECHO = np.eye(2, dtype=complex)
_STATES = np.array([[1, 1j], [1, -1j]]) / math.sqrt(2)
_FEWEST_INCREMENTS = 6  # along each axis of an array, for it to be tried as t1
_SAMPLED_LINES = 12  # the strongest, which show the encoding
_LARGEST_GRID = 2**22  # cells of the t1 spectrum,
_CELLS_A_ROW = 1024  # and for each row, so that cost follows the data: real schedules have a few hundred
_FEW_CELLS = 48  # up to which a grid is finer, since a peak between cells takes two in each dimension
_APART = 1.5  # bins between the tops of two lines, beyond which they are at different frequencies
_SHARP = 0.15  # of a line's energy lies in its tallest peak, if the rows are t1


@dataclass(frozen=True)
class Sampling:
    times: Index  # by row and dimension
    members: Index  # each row's place in its group
    groups: Index  # the rows of each whole group, by rising time
    mixing: Complex  # from a group's rows to its components
    signs: Real  # by component and dimension: the way that a peak turns
    extents: Index  # increments of each dimension, sampled or not

    @cached_property
    def group_times(self) -> Index:
        return self.times[self.groups[:, 0]]

    @cached_property
    def grid(self) -> tuple[int, ...]:
        """Return the shape of the grid of t1 frequencies, at least twice as fine as the bins."""
        least = np.maximum(2 * self.extents, np.minimum(4 * self.extents, _FEW_CELLS))
        return tuple(int(good_size(cells, False)) for cells in least.tolist())

    @property
    def kind(self) -> Kind:
        is_sparse = bool(len(self.groups) < math.prod(np.ptp(self.group_times, axis=0) + 1))
        dimensions = len(self.extents) + 1
        return Kind(across="t1", dimensions=dimensions, interleaved=len(self.mixing), is_sparse=is_sparse)

    def whole(self) -> "Sampling":
        """Return one group at each increment of the grid, in its order. It serves components, not rows."""
        times = np.indices(self.extents.tolist()).reshape(len(self.extents), -1).T
        return replace(self, times=times, groups=np.arange(len(times))[:, None])

    def components(self, rows: Complex) -> Complex:
        """Return the rows' components, by component, group and the rows' own last axis."""
        if len(self.mixing) > 1:
            return np.tensordot(self.mixing.astype(rows.dtype), rows[self.groups.T], 1)
        return rows[None] if np.array_equal(self.groups[:, 0], np.arange(len(rows))) else rows[self.groups.T]

    def waves(self, rates: Complex, times: Index) -> Complex:
        """Return the peaks' waves in t1, by component, time and peak, for `rates` by peak and dimension."""
        return np.exp(times @ (rates.real.T + 1j * self.signs[:, :, None] * rates.imag.T))

    def rows(self, components: Single, count: int) -> Complex:
        """Undo `components`. Rows outside a whole group are left empty."""
        rows = np.zeros((count, components.shape[-1]), complex)
        rows[self.groups.T] = np.tensordot(self.mixing.conj().T.astype(components.dtype), components, 1)
        return rows

    def spectra(self, components: Single) -> Single:
        """Return the spectra in t1, by component, column and cell of `grid`, which a peak shares in them."""
        spectra = np.zeros((len(components), components.shape[-1], math.prod(self.grid)), components.dtype)
        for spectrum, component, cells in zip(spectra, components, self._cells, strict=True):
            if np.diff(cells).all():
                spectrum[:, cells] = component.T
            else:  # increments repeat
                np.add.at(spectrum.T, cells, component)
        spectra = spectra.reshape(*spectra.shape[:2], *self.grid)
        return fft.fftn(spectra, axes=range(2, spectra.ndim), overwrite_x=True)

    def signals(self, spectra: Single) -> Single:
        """Return the adjoint of `spectra`."""
        grids = fft.ifftn(spectra, axes=range(2, spectra.ndim), norm="forward")
        pairs = zip(grids.reshape(*grids.shape[:2], math.prod(self.grid)), self._cells, strict=True)
        return np.array([grid.take(cells, axis=1) for grid, cells in pairs]).swapaxes(1, 2)

    def matched_power(self, components: Complex, decays: Real) -> Single:
        """Return what a peak of these decays would explain in all components, by column and on `grid`."""
        weights = np.exp(-self.group_times @ decays)[:, None]
        spectra = self.spectra(components * (weights / np.linalg.norm(weights)))
        return (spectra.real**2 + spectra.imag**2).sum(axis=0).reshape(components.shape[-1], -1)

    def row_numbers(self, times: Index, members: Index | int) -> Index:
        """Return where these rows lie in a uniform set, in which each dimension's pairs are adjacent."""
        each = 1 + np.any(self.signs < 0, axis=0).astype(np.int64).ravel()
        within = np.transpose(np.unravel_index(np.broadcast_to(members, len(times)), each))
        strides = np.cumprod(np.append(1, (self.extents * each)[:0:-1]))[::-1]
        return np.dot(times * each + within, strides)

    @cached_property
    def _cells(self) -> Index:
        places = self.signs.T.astype(int)[..., None] * self.group_times.T[:, None]
        return np.ravel_multi_index(tuple(places), self.grid, "wrap")


def best_sampling(coordinates: Complex, layout: Layout) -> Sampling | None:
    """Return the encoding in which single peaks explain the most. None where the rows cannot be t1."""
    largest = min(_LARGEST_GRID, _CELLS_A_ROW * len(coordinates))
    candidates = [found for found in _candidates(layout) if math.prod(found.grid) <= largest]
    if not candidates:
        return None
    columns = _strongest(coordinates)
    if not columns.size:
        return candidates[0]
    spectra = [_peak_spectra(columns, sampling) for sampling in candidates]
    best = int(np.argmax([spectrum.max(axis=1).sum() for spectrum in spectra]))
    if layout.increments is not None:
        return candidates[best]
    if len(layout.shape) > 1:
        return candidates[best] if _has_peaks_of_its_own(columns, spectra[best], candidates[best]) else None
    is_sharp = spectra[best].max(axis=1).sum() > _SHARP / 2 * (np.linalg.norm(columns) ** 2 - columns.size)
    return candidates[best] if is_sharp else None


def stated_sampling(columns: Complex, layout: Layout, extents: Index) -> Sampling:
    """Return the best encoding of the stated increments, on a grid of these extents."""
    assert layout.increments is not None
    candidates = [replace(found, extents=extents) for found in _encodings(layout.increments)]
    if not candidates:
        raise ValueError(f"fewer than {_FEWEST_INCREMENTS} increments hold data: too few to fill the others")
    columns = _strongest(columns)
    return max(candidates, key=lambda sampling: _peak_spectra(columns, sampling).max(axis=1).sum())


def _strongest(columns: Complex) -> Complex:
    return columns[:, np.argsort(np.linalg.norm(columns, axis=0))[-_SAMPLED_LINES:]]


def _peak_spectra(columns: Complex, sampling: Sampling) -> Real:
    powers = sampling.matched_power(sampling.components(columns), 1 / sampling.extents)
    if len(sampling.mixing) == 1 and len(sampling.grid) == 1:  # a TPPI peak has an equal mirror image
        mirrored = np.roll(powers[:, ::-1], 1, axis=1)
        turns = np.abs(np.fft.fftfreq(sampling.grid[0]))
        is_own_image = np.minimum(turns, 0.5 - turns) * sampling.extents[0] < _APART
        powers = np.where(is_own_image, powers, np.maximum(powers, 2 * np.minimum(powers, mirrored)))
    return powers


def _has_peaks_of_its_own(columns: Complex, spectra: Real, sampling: Sampling) -> bool:
    """Return whether the lines differ in their t1 spectra, as they do not across voxels or coils."""
    signal = np.linalg.norm(columns) ** 2 - columns.size
    tops = np.column_stack(np.unravel_index(spectra.argmax(axis=1), sampling.grid)) / sampling.grid
    distances = np.abs((tops - tops[-1] + 0.5) % 1 - 0.5) * sampling.extents
    heights = spectra.max(axis=1)
    elsewhere = heights[(distances > _APART).any(axis=1)].sum()
    return bool(heights.sum() > _SHARP * signal and elsewhere > _SHARP * heights.sum())


def _candidates(layout: Layout) -> Iterator[Sampling]:
    """Yield the samplings to try: the stated increments, then the rows' order in case those are wrong."""
    if layout.increments is not None:
        yield from _encodings(layout.increments - layout.increments.min(axis=0))
    if min(layout.shape) < _FEWEST_INCREMENTS or len(layout.shape) > 3:
        return
    for steps in itertools.product((1, 2), repeat=len(layout.shape)):
        paired = [axis for axis, step in enumerate(steps) if step == 2]
        members = layout.places[:, paired] % 2 @ 2 ** np.arange(len(paired))[::-1]
        yield from _with_each_mixing(layout.places // steps, members, paired)


def _encodings(times: Index) -> Iterator[Sampling]:
    """Yield the possible quadratures. Rows with the same indices are a group, nested in any order."""
    earlier = repeats(times)
    usual = np.count_nonzero(np.bincount(earlier) > np.count_nonzero(earlier == 0) / 2)
    pairs = min(int(usual).bit_length() - 1, times.shape[1])
    for paired in itertools.permutations(range(times.shape[1]), pairs):
        yield from _with_each_mixing(times, earlier % 2**pairs, list(paired))


def _with_each_mixing(times: Index, members: Index, paired: list[int]) -> Iterator[Sampling]:
    size = 2 ** len(paired)
    earlier = repeats(np.column_stack([times, members]))
    _, group = np.unique(np.column_stack([times, earlier]), axis=0, return_inverse=True)
    groups = np.full((group.max() + 1, size), -1)
    groups[group.ravel(), members] = np.arange(len(times))
    groups = groups[(groups >= 0).all(axis=1)]
    signs = np.ones((size, times.shape[1]))
    signs[:, paired] = list(itertools.product((1, -1), repeat=len(paired)))
    if len(groups) >= _FEWEST_INCREMENTS:
        for mixings in itertools.product((_STATES, _ECHO_ANTIECHO), repeat=len(paired)):
            mixing = reduce(np.kron, mixings, np.ones((1, 1), complex))
            yield Sampling(times, members, groups, mixing, signs, times.max(axis=0) + 1)
