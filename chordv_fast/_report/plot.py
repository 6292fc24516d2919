"""The noisy and denoised spectra, and the residual beneath."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._files import Recording
from .._files.recording import BadFileError
from .._runtime.optional import optional_module
from .._types import Complex, Real
from .axis import units
from .phasing import automatic_phases

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_LABELS = {"ppm": "ppm", "hz": "Hz from the carrier", "cycles_per_sample": "cycles per sample"}


def check_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise BadFileError(path, f"a plot's name must end in one of {', '.join(_SUFFIXES)}")
    optional_module("matplotlib", "--plot")


def render(recording: Recording, denoised: NDArray[Any], title: str, path: Path) -> bytes:
    out = io.BytesIO()
    draw(recording, denoised, title).savefig(out, format=path.suffix[1:].lower(), dpi=110)
    return out.getvalue()


def draw(recording: Recording, denoised: NDArray[Any], title: str) -> Any:
    """Of an array of FIDs, the strongest is drawn. The panels share one vertical scale."""
    rows = denoised.reshape(-1, denoised.shape[-1])
    row = int(np.argmax(np.abs(rows).sum(axis=1)))
    noisy, clean = _spectrum(recording.fid.reshape(rows.shape)[row]), _spectrum(rows[row])
    frequency = np.fft.fftshift(np.fft.fftfreq(len(clean)))
    zero, slope = (recording._origin and recording._origin.phases) or automatic_phases(rows[row])
    before, after = ((spectrum * np.exp(1j * (zero + slope * frequency))).real for spectrum in (noisy, clean))
    unit, (offset, scale) = next(iter(units(recording).items()))
    shown = _signal_region(after, float(np.std(before - after)))

    low, high = min(before[shown].min(), after[shown].min()), max(before[shown].max(), after[shown].max())
    span = (high - low) or 1.0
    margin, residual = 0.04 * span, before - after
    largest = float(np.abs(residual).max())
    gain = 10 ** int(np.log10(max(0.2 * span / largest, 1))) if largest else 1
    half = max(1.1 * gain * largest, 0.1 * span)
    figure = optional_module("matplotlib.figure", "--plot").Figure((9, 6), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=[span + 2 * margin, span + 2 * margin, 2 * half])
    traces = [
        ("noisy", before, "0.35", (low - margin, high + margin)),
        ("denoised", after, "tab:blue", (low - margin, high + margin)),
        ("residual" if gain == 1 else f"residual\nx {gain:g}", gain * residual, "0.55", (-half, half)),
    ]
    axis = offset + scale * frequency[shown]
    for panel, (name, values, colour, limits) in zip(panels, traces, strict=True):
        panel.plot(axis, values[shown], color=colour, linewidth=0.6)
        panel.set(ylabel=name, yticks=[], ylim=limits)
        panel.spines[["top", "right", "left"]].set_visible(False)
    prefix = f"{recording.nucleus} " if recording.nucleus and unit == "ppm" else ""
    panels[-1].set(xlim=(axis[-1], axis[0]), xlabel=prefix + _LABELS[unit])
    panels[0].set_title(title if len(rows) == 1 else f"{title}, row {row}", loc="left", parse_math=False)
    return figure


def _spectrum(fid: NDArray[Any]) -> Complex:
    """Zero-filled, and without the offset that a whole first point would add."""
    return np.fft.fftshift(np.fft.fft(fid, 4 * len(fid)) - fid[0] / 2)


def _signal_region(spectrum: Real, noise: float) -> slice:
    height = np.abs(spectrum - np.median(spectrum))
    signal = np.flatnonzero(height > max(2 * noise, 0.004 * height.max()))
    if not len(signal):
        return slice(None)
    margin = max((signal[-1] - signal[0]) // 10, len(spectrum) // 50, 1)
    return slice(max(signal[0] - margin, 0), signal[-1] + margin + 1)
