"""One model for 2-D and 3-D spectra, at whichever increments were sampled.

Each component of the rows (`sampling`) is an envelope, which is the typical peak's decay in every dimension,
times the transform of a sparse image on a fine grid. The prior on that image is learnt from the data.

1. Clear peaks: ADMM minimises the misfit plus a weighted sum of the image's sizes. The weights fall where the
   image is large, so that a peak is not shrunk, and takes the few cells that its own shape needs. The rows of
   the transform are orthogonal, so the step that fits the data is a division, and a missing increment is only
   a mask.
2. Faint peaks: the clear ones say how dense peaks are in each part of the plane. With that prior, the
   posterior mean of the residual is added, as `faint` does for one FID.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter, uniform_filter

from ..._noise.spectrum import Noise
from ..._t1.sampling import Sampling
from ..._types import Complex, Index, Real, Single
from ..detection import for_rows, line_energy

_LIFETIMES = 6.0  # in t2, that are transformed
_ROUNDS = 14  # of ADMM for peaks of up to `_START` times the threshold,
_ROUNDS_A_DECADE = 6  # and more for taller ones, down from which the threshold is lowered
_START = 10.0
_PENALTY = 0.05  # ADMM's, over the largest gain of the transform
_RELAXATION = 1.6
_CLEAR_ODDS = 2.0  # against noise passing for a clear peak anywhere, which other clear peaks lower
_UNSHRUNK = 0.35  # of the threshold: an image this large about a cell halves its weight
_CELLS_A_PEAK, _FREEDOM = 5.0, 0.7  # that count towards the degrees of freedom, and what each adds
_HEIGHT = 14.0  # noise variances: the energy that a faint peak is taken to have
_FAINT_EACH = 3.5  # faint peaks are expected for each clear one,
_FAR_ABOVE = 4.0  # unless it has this many times the threshold
_NEARBY, _NEAR = 0.7, (3, 20)  # and this share of them within a part in so many of t1 and of t2
_SURE = 25.0  # log odds, beyond which a peak is certain
_DENSEST = 0.2  # faint peaks in the area of one, at most
_NARROWER = 0.7  # than the typical peak is the envelope, since the image can widen it but not narrow it
_MEASURED = 24  # of the tallest peaks give the envelope,
_DECAYS = np.append(0, np.geomspace(0.4, 200, 28))  # which is one of these decays over the whole dimension


class Plane(NamedTuple):
    values: Complex  # of the rows
    freedom: float
    limit: float  # the amplitude at time zero, in the first row, at which a typical peak is half kept


@dataclass(frozen=True)
class _Transform:
    """Between components and images, whose axes are the component and each frequency, t2's first."""

    sampling: Sampling
    decays: Real  # t2's first
    n: int
    noise: Noise
    chosen: Index | None = None  # the t2 frequencies that images hold, if not all

    @cached_property
    def size(self) -> int:
        return fft.next_fast_len(int(min(2 * self.n, _LIFETIMES / (self.decays[0] + 1e-9) + 8)))

    @cached_property
    def envelope(self) -> Single:
        along = np.exp(-self.decays[0] * np.arange(min(self.n, self.size)))
        values = np.outer(np.exp(-self.sampling.group_times @ self.decays[1:]), along)
        return (values / np.linalg.norm(values)).astype(np.float32)

    @cached_property
    def levels(self) -> Single:
        levels = self.noise.on_grid(self.size)[slice(None) if self.chosen is None else self.chosen]
        return levels.astype(np.float32).reshape(-1, *[1] * len(self.sampling.grid))

    @cached_property
    def widths(self) -> list[int]:
        """Return the odd number of cells that a peak spans along each axis."""
        sizes, extents = np.array([self.size, *self.sampling.grid]), np.append(self.n, self.sampling.extents)
        halves = np.maximum(0.4 * sizes * np.maximum(self.decays, 2 / extents), 1).astype(int)
        return (2 * halves + 1).tolist()

    def images(self, components: Single) -> Single:
        spectra = fft.fft(components[..., : self.size] * self.envelope, self.size)
        return self.sampling.spectra(spectra if self.chosen is None else spectra[..., self.chosen])

    def components(self, images: Single) -> Single:
        spectra = np.zeros((len(images), len(self.envelope), self.size), np.complex64)
        spectra[..., slice(None) if self.chosen is None else self.chosen] = self.sampling.signals(images)
        return fft.ifft(spectra, norm="forward", overwrite_x=True)[..., : self.n] * self.envelope

    def powers(self, images: Single) -> Single:
        """Return the energy of each cell over all components, in noise variances."""
        squares = np.square(images.view(np.float32)).sum(axis=0)
        return (squares[..., ::2] + squares[..., 1::2]) / self.levels


def fit_plane(
    rows: Complex, sampling: Sampling, noise: Noise, decay: float, known: Complex | None = None
) -> Plane:
    """Return the peaks in rows of unit noise. `decay` is that of their power in t2, from `decay_of`.

    If the rows are what a `known` estimate left, its peaks take the place of the clear ones.
    """
    data = sampling.components(rows.astype(np.complex64))
    shown = data if known is None else sampling.components(known.astype(np.complex64))
    transform = _Transform(sampling, np.append(decay, 1 / sampling.extents), rows.shape[1], noise)
    powers = transform.powers(transform.images(shown))
    places = powers.size / math.prod(transform.widths) * 2**powers.ndim
    tops = _tops(powers, transform, for_rows(math.log(places) + _CLEAR_ODDS, len(data)))
    needed = for_rows(math.log(places / max(len(tops), 1)) + _CLEAR_ODDS + 2, len(data))
    values, freedom = np.zeros(data.shape, np.complex64), 0.0
    if len(tops):
        rates = (tops / powers.shape * 2j * np.pi - transform.decays).astype(complex)
        decays = _typical_decays(shown, rates[:_MEASURED], sampling)
        decays = _NARROWER * np.append(min(decays[0], decay), decays[1:])
        counts = 1 / (1 + (powers[*tops.T] / (_FAR_ABOVE * needed)) ** 2 * (known is None))
        by_column = powers.reshape(len(powers), -1).max(axis=1)
        occupied = maximum_filter(by_column, 4 * transform.widths[0], mode="wrap")
        transform = _Transform(sampling, decays, rows.shape[1], noise)
        occupied = occupied[np.arange(transform.size) * len(occupied) // transform.size]
        fitted = values[..., : transform.size]
        if known is None:
            near = replace(transform, chosen=np.flatnonzero(occupied > needed))
            fitted[:], freedom = _clear_peaks(data[..., : transform.size], near, needed, float(powers.max()))
        faint, count = _faint_peaks(data - values, transform, rates.imag / (2 * np.pi), counts)
        fitted += faint
        freedom += count * (len(data) + powers.ndim)
    return Plane(sampling.rows(values, len(rows)), freedom, _limit(transform, needed))


def decay_of(signals: Complex) -> float:
    """Return the decay that has these rows' mean time. Unlike a match, it sees antiphase multiplets last."""
    times = np.arange(n := signals.shape[1])
    powers = np.sum(np.abs(signals[:: 1 + len(signals) // 32]) ** 2, axis=0)
    shapes = np.exp(-2 * np.outer(_DECAYS, times / n))
    if not powers.any():
        return 3 / n
    decay = np.interp(-powers @ times / powers.sum(), -shapes @ times / shapes.sum(axis=1), _DECAYS)
    return max(float(decay), 0.1) / n


def _tops(powers: Single, transform: _Transform, least: float) -> Index:
    """Return the cells of the local maxima, tallest first, without the ripples of much taller ones."""
    flat = powers.reshape(len(powers), -1)
    share = 0.1 if transform.sampling.kind.is_sparse else 0.01
    ripples = share * np.maximum(flat.max(axis=1, keepdims=True), flat.max(axis=0))
    cells = np.column_stack(np.nonzero((flat > np.maximum(ripples, least)).reshape(powers.shape)))
    heights = powers[*cells.T]
    for step in (*np.eye(powers.ndim, dtype=int), *-np.eye(powers.ndim, dtype=int)):
        is_top = heights >= powers[*((cells + step) % powers.shape).T]
        cells, heights = cells[is_top], heights[is_top]
    return cells[np.argsort(-heights)]


def _typical_decays(components: Single, rates: Complex, sampling: Sampling) -> Real:
    """Return for each dimension the median of the decays that best match these peaks."""
    times = [np.arange(components.shape[-1]), *sampling.group_times.T]
    direct = np.exp(np.outer(times[0], rates[:, 0].conj())).astype(np.complex64)
    indirect = sampling.waves(rates[:, 1:], sampling.group_times).conj().astype(np.complex64)
    in_t2 = indirect.swapaxes(1, 2) @ components * direct.T
    in_t1 = (components @ direct * indirect).swapaxes(1, 2)
    found = []
    for dimension, steps in enumerate(times):
        decays, first = _DECAYS / (steps.max() + 1), -rates[0, dimension].real
        others = np.exp(2 * (sampling.group_times @ rates[0, 1:].real + first * steps)) if dimension else 1.0
        shapes = np.exp(-np.outer(decays, steps))
        sums = (in_t1 if dimension else in_t2) @ (shapes * np.exp(np.minimum(first * steps, 30))).T
        gains = (np.abs(sums) ** 2).sum(axis=0) / (shapes**2 * others).sum(axis=1)
        found.append(np.median(decays[gains.argmax(axis=1)]))
    return np.array(found)


def _clear_peaks(data: Single, transform: _Transform, needed: float, tallest: float) -> tuple[Single, float]:
    """Return the components of the sparse image, and its degrees of freedom."""
    gains = transform.size * math.prod(transform.sampling.grid) * transform.envelope**2
    penalty = _PENALTY * float(gains.max())
    decades = max(math.log10(math.sqrt(tallest / needed) / _START), 0)
    lowering = math.ceil(_ROUNDS_A_DECADE * decades)
    both = np.zeros((len(data), len(transform.levels), *transform.sampling.grid), np.complex64)
    weights: Any = 1.0
    shares: Any = 0.0  # of `both` that are the image; the rest is its multiplier
    for left in range(lowering, -_ROUNDS, -1):
        threshold = math.sqrt(needed) * 10 ** (decades * max(left, 0) / max(lowering, 1))
        misfit = data - transform.components(both * (2 * shares - 1))
        both *= 1 + _RELAXATION * (shares - 1)
        both += transform.images(misfit * (_RELAXATION / (gains + penalty)))
        sizes = np.sqrt(transform.powers(both)) + 1e-20
        nearby = kept = np.maximum(sizes - threshold / penalty * weights, 0)
        for axis in range(kept.ndim):  # four times as fast as `uniform_filter`
            nearby = nearby + np.roll(nearby, 1, axis) + np.roll(nearby, -1, axis)
        shares, weights = kept / sizes, 1 / (1 + nearby * (3 ** (2 - kept.ndim) / _UNSHRUNK / threshold))
    crowds = uniform_filter((kept > 0).astype(np.float32), transform.widths, mode="wrap")[kept > 0]
    cells = np.sum(1 / np.maximum(crowds * math.prod(transform.widths) / _CELLS_A_PEAK, 1))
    return transform.components(both * shares), _FREEDOM * len(data) * float(cells)


def _faint_peaks(rest: Single, transform: _Transform, known: Real, weights: Real) -> tuple[Single, float]:
    """Return the posterior mean of the peaks in `rest`, and their number. Others lie at `known`."""
    images = transform.images(rest)
    powers, area = transform.powers(images), math.prod(transform.widths)
    share = _HEIGHT / (_HEIGHT + len(rest))
    cells = np.nonzero(powers > len(rest) + 2 * math.sqrt(len(rest)))  # lower ones add nothing
    parts = np.array([_NEAR[1], *[_NEAR[0]] * (powers.ndim - 1)]) * 3
    counts = np.zeros(parts)
    np.add.at(counts, tuple((known * parts).astype(int).T), weights)
    counts = _NEARBY * uniform_filter(counts, 3, mode="wrap") + (1 - _NEARBY) * counts.mean()
    coarse = tuple(place * part // size for place, part, size in zip(cells, parts, powers.shape, strict=True))
    prior = np.minimum(_FAINT_EACH * counts[coarse] * counts.size / powers.size, _DENSEST / area)
    odds = np.zeros(powers.shape)
    odds[cells] = prior * (1 - share) ** len(rest) * np.exp(np.minimum(share * powers[cells], _SURE))
    nearby = np.maximum(uniform_filter(odds, transform.widths, mode="wrap")[cells], odds[cells] / area)
    chances = odds[cells] / (1 + area * nearby)
    means, places = np.zeros_like(images), np.index_exp[:] + cells
    means[places] = images[places] * chances * np.maximum(share, 1 - len(rest) / powers[cells])
    return transform.components(means), float(chances.sum())


def _limit(transform: _Transform, needed: float) -> float:
    sampling, decays = transform.sampling, transform.decays
    energy = line_energy(decays[0] + 1e-9, transform.n) * np.exp(-2 * sampling.group_times @ decays[1:]).sum()
    energy *= len(sampling.mixing) / np.count_nonzero(sampling.mixing[0])
    return math.sqrt((needed + 1) * np.median(transform.levels) / energy)
