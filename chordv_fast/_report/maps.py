"""Drawing an image: maps of its main signals, before and after, and one voxel's spectrum."""

from typing import Any

import numpy as np

from .._recording import Recording
from .._runtime.blas_threads import single_blas_thread
from .._spectra.analysis import Analysis
from .._spectra.transform import areas_in, frequencies
from .._types import Real
from .spectra import DENOISED, NOISY, label, shown

_MOST_MAPS = 3
_SOLVENT = 0.02  # cycles per sample about the carrier
_HALF_WIDTH = 2.5  # line widths, over which a map sums
_BLOCK = 256  # voxels


def draw_maps(figure: Any, recording: Recording, analysis: Analysis, limits: Real | None) -> None:
    """Draw the slice that holds the strongest ordinary voxel, along the two longest axes."""
    shape, voxel = analysis.rows.shape, analysis.reference
    longest = np.argsort(shape)[-2:]
    place = [slice(None) if axis in longest else at for axis, at in enumerate(np.unravel_index(voxel, shape))]
    rows = np.arange(np.prod(shape)).reshape(shape)[*place]
    with single_blas_thread():
        before, after = (analysis.spectra(np.array([voxel]), None, whole)[0].real for whole in (True, False))
        cycles = frequencies(len(after))
        axis = analysis.scale.to_axis(cycles)
        part = shown(axis, recording, limits, analysis.scale.to_axis(analysis.signals))
        regions = _main_signals(cycles[part], after[part], _HALF_WIDTH * analysis.width)
        blocks = np.array_split(rows.ravel(), 1 + rows.size // _BLOCK)
        maps = [
            np.vstack([areas_in(analysis.spectra(block, None, whole).real, regions) for block in blocks])
            for whole in (True, False)
        ]
    is_ordinary = analysis.weights[rows.ravel()] >= analysis.weights[voxel] / 2  # and not the scalp
    grid = figure.add_gridspec(3, len(regions))
    for column, centre in enumerate(analysis.scale.to_axis(regions.mean(axis=1))):
        top = np.quantile(maps[1][is_ordinary, column], 0.95) * 1.2 or 1.0
        for row, name in enumerate(("noisy", "denoised")):
            panel = figure.add_subplot(grid[row, column], xticks=[], yticks=[], ylabel=name * (not column))
            values = maps[row][:, column].reshape(rows.shape)
            panel.imshow(values, "magma", vmin=min(top, 0), vmax=max(top, 0))
            panel.set_title(f"{centre:.3g} {analysis.scale.unit.replace('_', ' ')}" * (not row))
    name = ", ".join(map(str, np.unravel_index(voxel, shape)))
    panel = figure.add_subplot(grid[2, :], xlabel=label(recording), ylabel=f"voxel {name}", yticks=[])
    for spectrum, colour in ((before, NOISY), (after, DENOISED)):
        panel.plot(axis[part], spectrum[part] * analysis.unit, color=colour, linewidth=0.8)
    panel.set_xlim(axis[part][-1], axis[part][0])


def _main_signals(cycles: Real, spectrum: Real, half_width: float) -> Real:
    """Return ranges about the tallest peaks but the solvent's, by falling frequency."""
    heights, centres = np.abs(spectrum) * np.where(np.abs(cycles) < _SOLVENT, 1e-9, 1), list[float]()
    least = 0.1 * np.abs(spectrum[np.abs(cycles) >= _SOLVENT]).max(initial=0)
    while not centres or (len(centres) < _MOST_MAPS and heights.max() > least):
        centres.append(cycles[heights.argmax()])
        heights[np.abs(cycles - centres[-1]) < 1.5 * half_width] = 0
    return (np.sort(centres)[::-1, None] + [-half_width, half_width]).clip(-0.5, 0.5)
