"""Spectroscopic images as scanners deliver them, made into series that `joint` can fit.

- Filtered or zero-filled k-space makes the noise of neighbours alike. That is undone, and later redone.
- Water has another shape in each voxel, so it is set aside, and put back as leftover.
- The scalp's voxels are far stronger than the brain's and have other lines, so they are fitted apart.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from ..._linalg.dense import row_energies
from ..._result import Result
from ..._spectra.removal import part_in
from ..._stacking import either, reordered
from ..._types import Array, Complex, Mask, Real
from .drift import find_shifts, shifted
from .low_rank import EDGE_MARGIN, edge, left_singular

Fit = Callable[[Array], Result | str]

_FEWEST_VOXELS = 6  # along each of two axes, for an array to be an image,
_FEWEST_POINTS = 128  # with this many in time
_NOISE_POINTS = 128  # at the end, which give the noise
_FILTERED = 0.4  # of the noise's variance at the centre of k-space: less at its edge shows a filter,
_EMPTY = 1e-8  # and less than this shows that a point was not measured
_WATER_RANGE = 0.04  # cycles per sample about the carrier, in which water has its top,
_FAR_LARGER = 30.0  # with this many times the power of any other signal
_WIDEST_WATER = 0.08
_FEW_SHAPES = 6  # water with no more, once it is aligned, is fitted like any other signal
_MANY_VOXELS = 1000  # of which every third shows the mean spectrum
_LOUD = 5.0  # times the median voxel


def is_image(samples: Array) -> bool:
    has_two_axes = sum(side >= _FEWEST_VOXELS for side in samples.shape[:-1]) > 1
    return has_two_axes and samples.shape[-1] >= _FEWEST_POINTS and samples.dtype.kind == "c"


def denoise_image(samples: Array, fit: Fit) -> Result | str:
    """Return the result, or the reason why the voxels are better denoised alone."""
    unit = float(np.abs(samples[..., :_FEWEST_POINTS]).max()) or float(np.abs(samples).max()) or 1.0
    result = _without_filter(samples, unit, fit)
    if isinstance(result, str) or result._kinds[0].across == "t1":
        return result
    return replace(result, _kinds=(replace(result._kinds[0], is_image=True),) * len(result._kinds))


def _without_filter(samples: Array, unit: float, fit: Fit) -> Result | str:
    axes = tuple(range(samples.ndim - 1))
    gains = _k_space_gains(samples[..., -min(_NOISE_POINTS, samples.shape[-1] // 2) :] / unit)
    if gains is None:
        return _without_water(samples, unit, fit)
    is_measured = gains > _EMPTY**0.5
    box = np.ix_(*(np.flatnonzero(is_measured.any(axis=tuple(set(axes) - {axis}))) for axis in axes))
    gains = (gains * is_measured)[box][..., None]
    k_space = fft.fftn(samples, axes=axes, norm="forward")[box] / np.where(gains, gains, np.inf)
    native = _without_water(fft.ifftn(k_space, axes=axes, norm="forward"), unit, fit)
    if isinstance(native, str):
        return native
    filtered = np.zeros(samples.shape, complex)
    filtered[box] = fft.fftn(native.fid, axes=axes, norm="forward") * gains
    fid = fft.ifftn(filtered, axes=axes, norm="forward", overwrite_x=True)
    return _on_given_grid(native, fid, samples, math.sqrt(np.mean(gains**2)))


def _k_space_gains(ends: Array) -> Real | None:
    """Return the size of the noise at each point of k-space over that at its centre, unless it is even."""
    axes = tuple(range(ends.ndim - 1))
    powers = np.abs(fft.fftn(ends * np.hanning(ends.shape[-1]))) ** 2
    by_bin = powers.mean(axis=axes)
    levels = np.median(powers[..., by_bin <= np.quantile(by_bin, 0.6)], axis=-1)
    radii = np.max(np.meshgrid(*(np.abs(fft.fftfreq(side)) for side in levels.shape), indexing="ij"), axis=0)
    # Coils that share their noise raise the very centre alone, and so leave the next ring as low as the edge.
    ring, rim = (np.median(levels[(low < radii) & (radii <= high)]) for low, high in ((0, 0.17), (0.38, 0.5)))
    if not rim < _FILTERED * ring:
        return None
    return np.sqrt(levels / max(levels[radii <= np.unique(radii)[1]].mean(), ring))


def _on_given_grid(native: Result, fid: Complex, samples: Array, noise_gain: float) -> Result:
    """Return the result in which each voxel has the lines and numbers of the nearest measured one."""
    sides = zip(samples.shape[:-1], np.shape(native.sigma), strict=True)
    nearest = np.ix_(*(np.round(np.arange(given) * own / given).astype(int) % own for given, own in sides))
    moved = reordered(native, nearest)
    assert moved.leftover is not None
    leftover = fid - moved.fid + moved.leftover
    kinds, faint = native._kinds[:1] * fid[..., 0].size, float(np.linalg.norm(fid - moved.fid))
    moved = replace(moved, sigma=moved.sigma * noise_gain, _kinds=kinds, _faint=faint)
    return replace(moved, fid=fid, residual=samples - fid, leftover=leftover)


def _without_water(samples: Array, unit: float, fit: Fit) -> Result | str:
    n = samples.shape[-1]
    rows, taper = samples.reshape(-1, n) * complex(1 / unit), np.sin(np.pi * np.sqrt(np.arange(n) / n)) ** 4
    powers = np.mean(np.abs(fft.fft(rows[:: 1 + 2 * (len(rows) > _MANY_VOXELS)] * taper)) ** 2, axis=0)
    offsets, sizes = np.abs(fft.fftfreq(n)), np.sqrt(row_energies(rows)).reshape(samples.shape[:-1])
    others = powers[offsets > _WIDEST_WATER].max()
    if not powers[offsets < _WATER_RANGE].max() > _FAR_LARGER * others:
        return _without_scalp(samples, sizes, fit)
    sigma = math.sqrt(np.quantile(powers, 0.3) / (taper @ taper) / 2)
    reach = min(offsets[powers > others].max() + 8 / n, _WIDEST_WATER)
    noise = math.sqrt(2) * sigma * (edge(len(rows), math.ceil(2 * reach * n)) + EDGE_MARGIN)
    shifts = find_shifts(rows / (math.sqrt(2) * sigma))
    aligned = fft.fft(rows if shifts is None else shifted(rows, -shifts), norm="ortho")
    if len(_shapes(aligned[:, offsets < reach], noise)) <= _FEW_SHAPES:
        return _without_scalp(samples, sizes, fit)
    water = part_in(rows, np.array([[-reach, reach]]), sigma)[0]
    shapes = _shapes(water, noise)
    water = (water @ shapes.conj().T @ shapes).reshape(samples.shape) * unit
    # The water has taken some noise with it, and a gap in the noise would pass for a lower level of it.
    draws = np.random.default_rng(0).standard_normal((len(rows), len(shapes), 2)) @ [1, 1j]
    rest = samples - water + (draws @ shapes).reshape(samples.shape) * (sigma * unit)
    dry = _without_scalp(rest, np.linalg.norm(rest / unit, axis=-1), fit)
    if isinstance(dry, str):
        return dry
    assert dry.leftover is not None
    fid = dry.fid + water
    return replace(dry, fid=fid, leftover=dry.leftover + water, residual=samples - fid)


def _shapes(rows: Complex, noise: float) -> Complex:
    """Return the right singular vectors, as rows, whose values pass that of the noise."""
    vectors, values = left_singular(rows.T)
    return vectors[:, values > noise].T


def _without_scalp(samples: Array, sizes: Real, fit: Fit) -> Result | str:
    is_loud: Mask = sizes > _LOUD * np.median(sizes[sizes > 0] if sizes.any() else 0)
    # In a strong image of brain alone, the voxels that are not loud hold only noise.
    if not is_loud.any() or np.mean(~is_loud & (sizes > 0)) < 0.25 or not _has_own_signal(samples, is_loud):
        return fit(samples)
    brain, scalp = (fit(samples * mask[..., None]) for mask in (~is_loud, is_loud))
    if isinstance(brain, str) or isinstance(scalp, str):
        return fit(samples)
    return either(is_loud, scalp, brain)


def _has_own_signal(samples: Array, is_loud: Mask) -> bool:
    """Return whether the other voxels have their strongest signal at another frequency."""
    spectra = np.abs(fft.fft(samples / np.abs(samples).max())) ** 2
    loud, quiet = (spectra[mask].mean(axis=0) for mask in (is_loud, ~is_loud))
    quiet -= np.median(quiet) * (1 + 6 / math.sqrt(np.count_nonzero(~is_loud)))
    return bool((quiet / max(quiet.max(), 1e-300) > 5 * loud / loud.max())[quiet > quiet.max() / 3].any())
