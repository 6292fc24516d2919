"""Drawing a 2-D spectrum: its magnitude, which needs no phases, before and after."""

from typing import Any

import numpy as np

from .._files.t1 import is_reversed, magnitude, mirrored, on_grid
from .._kind import Kind
from .._recording import Indirect, Recording, Scale, scale_of
from .._result import Result, peaks_by_row
from .._types import Real
from .spectra import COLOURS, as_text, label, shown

_LOWEST = 2.0  # root mean squares of the noise: the lowest contour shows some of what was removed
_LEVELS = 9
_SHOWN = 1.2  # times that contour: the plot is cropped to the peaks above this,
_ABOVE_RIDGE = 3.0  # and this far above the t1 noise that they stand on


def is_2d(recording: Recording, result: Result) -> bool:
    """Return whether to draw contours. What the rows were found to be outranks what the file says."""
    kind = _kind_of(result)
    is_stated = len(recording.indirect) == 1 and kind.across != "smooth"
    is_found = kind.across in ("t1", "low rank") and kind.dimensions == 2
    return recording.fid.ndim == 2 and len(recording.fid) >= 8 and (is_stated or is_found)


def _kind_of(result: Result) -> Kind:
    return next((kind for kind in result._kinds if kind.across != "alone"), Kind())


def draw_contours(figure: Any, recording: Recording, result: Result, limits: Real | None) -> None:
    guess = "echo-antiecho" if _kind_of(result).interleaved > 1 else "QF"
    (t1,) = recording.indirect[:1] or [Indirect(None, None, None, None, guess)]
    mode = t1.mode or guess
    clean = np.moveaxis(result.fid, result.axis, -1)
    raw = recording.fid  # but without bad points, or a signal that was taken out
    raw = raw if result.residual is None else clean + np.moveaxis(result._trusted_residual, result.axis, -1)
    noisy, denoised = on_grid(raw, recording, t1), on_grid(clean, recording, t1)
    decays = np.concatenate([peaks.decay for peaks in peaks_by_row(result)[:2]])
    lifetime = 1 / max(np.quantile(decays, 0.3) if len(decays) else 0, 1 / clean.shape[1])
    removed = magnitude(noisy - denoised, mode, lifetime)
    if len(denoised) > len(clean) and result._schedule is not None:
        denoised = result.filled()[: len(denoised)]
    before, after = magnitude(noisy, mode, lifetime), magnitude(denoised, mode, lifetime)
    across = scale_of(recording).to_axis(np.fft.fftshift(np.fft.fftfreq(after.shape[1])))
    scale = Scale(t1.sw_hz, t1.observe_mhz, t1.carrier_ppm)
    down = scale.to_axis(np.fft.fftshift(np.fft.fftfreq(len(after))))
    names = {"ppm": f"{t1.nucleus or ''} ppm".strip(), "hz": "Hz from the carrier"}
    name = names.get(scale.unit, "cycles per increment")
    if is_reversed(recording):
        before, after = mirrored(before), mirrored(after)
    lowest = max(_LOWEST * float(np.sqrt(np.mean(removed**2))), 1e-6 * after.max()) or 1.0
    tops = after.max(axis=0)
    is_peak = tops > np.maximum(_SHOWN * lowest, _ABOVE_RIDGE * np.median(after, axis=0))
    tallest = np.quantile(tops[is_peak], 0.9) if is_peak.any() else 0.0  # which is not the solvent
    levels = np.geomspace(lowest, max(tallest, 8 * lowest), _LEVELS)
    part = shown(across, recording, limits, across[is_peak])
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, spectrum, (title, colour) in zip(panels, (before, after), COLOURS.items(), strict=True):
        panel.contour(across[part], down, spectrum[:, part], levels, colors=colour, linewidths=0.5)
        panel.set(xlim=across[part][[-1, 0]], ylim=down[[-1, 0]], xlabel=label(recording), title=title)
    panels[0].set_ylabel(as_text(name))
