"""Drawing 1-D spectra, one with its integrals and residual or a series stacked, and their frequency axis."""

from typing import Any

import numpy as np

from .._recording import Recording, scale_of
from .._result import Integrals, Result, peaks_by_row
from .._runtime.blas_threads import single_blas_thread
from .._spectra.analysis import Analysis
from .._spectra.integration import integrals_of
from .._spectra.outputs import NO_PHASES_FIT
from .._spectra.signals import running_quantile
from .._spectra.transform import frequencies
from .._types import Real

COLOURS = {"noisy": "0.35", "denoised": "tab:blue"}
NOISY, DENOISED = COLOURS.values()
_MARKS = "tab:orange"
_TOWERING = 6.0  # a signal this much taller than the next is cut off, if it is one of the two tallest
_VISIBLE = 0.02  # of the height: less noise needs a magnified view,
_MAGNIFIED_NOISE = 12.0  # which spans this many standard deviations of it,
_WEAK = 0.004  # or this share of the height, which a satellite fills
_FLOOR_SPAN = 100.0  # typical widths, over which its floor is levelled
_MOST_DRAWN = 2**14  # runs of bins
_MOST_LABELS = 25
_MOST_STACKED = 16
_LABELS = {"ppm": "ppm", "hz": "Hz from the carrier", "cycles_per_sample": "cycles per sample"}
_METABOLITES_PPM = 0.2, 4.2
_WATER_PPM = 4.65


def draw_single(
    figure: Any,
    recording: Recording,
    result: Result,
    rows: Analysis,
    limits: Any,
    integrals: Integrals | None,
) -> None:
    """Draw one FID's spectra. All panels but the magnified one have the same vertical scale."""
    axis, before, after, signals, part = _spectra(recording, rows, [0], limits)
    floor = running_quantile(after[0], _FLOOR_SPAN * rows.width, 0.15)[part]
    axis, before, after = axis[part], before[0, part], after[0, part]
    noise, (low, high) = float(np.std(before - after)), _vertical_range(axis, after, signals)
    low, high = min(low, 0) - 4 * noise, max(high, 0) + 4 * noise
    span = (high - low) or 1.0
    magnify = bool(0 < noise < _VISIBLE * span / 4)
    gain = 10 ** int(np.log10(max(0.02 * span / noise, 1))) if noise else 1
    half = max(4.5 * gain * noise, 0.1 * span)
    heights = [span, span, 2 * half, *[0.6 * span] * magnify]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _trace(panels[0], axis, before, NOISY, "noisy", (low - 0.03 * span, high + 0.03 * span))
    _trace(panels[1], axis, after, DENOISED, "denoised", panels[0].get_ylim())
    name = "residual" + f"\nx {gain:g}" * (gain > 1)
    _trace(panels[2], axis, gain * (before - after), "0.55", name, (-half, half))
    if magnify:
        extent = np.array([-0.3, 1]) * max(_MAGNIFIED_NOISE * noise, _WEAK * span)
        _trace(panels[3], axis, before - floor, "0.7", f"both\nx {0.6 * span / np.ptp(extent):.0f}", extent)
        panels[3].plot(axis, after - floor, color=DENOISED, linewidth=0.7)
    if after.max() > high or after.min() < low:
        panels[0].set_title("the tallest signal is cut off", loc="right", fontsize="small", color="0.4")
    _mark_integrals(panels[1], integrals or integrals_of(rows, None, None), rows, axis)
    _mark_limit(panels[3 if magnify else 1], result, rows)
    panels[-1].set(xlim=(axis[-1], axis[0]), xlabel=label(recording))


def draw_stack(figure: Any, recording: Recording, rows: Analysis, limits: Real | None) -> None:
    chosen = np.unique(np.linspace(0, len(rows.rows.sigma) - 1, _MOST_STACKED).round().astype(int)).tolist()
    axis, before, after, signals, part = _spectra(recording, rows, chosen, limits)
    axis, before, after = axis[part], before[:, part], after[:, part]
    low, high = _vertical_range(axis, after[np.argmax(np.abs(after).max(axis=1))], signals)
    noise, tallest = float(np.std(before - after)), max(high, -low)
    step = max(tallest / max(len(chosen) / 4, 1), 8 * noise) or 1.0
    offsets, reach = step * np.arange(len(chosen)), tallest + 4 * noise
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, spectra, (name, colour) in zip(panels, (before, after), COLOURS.items(), strict=True):
        panel.plot(axis, (np.clip(spectra, -reach, reach) + offsets[:, None]).T, color=colour, linewidth=0.5)
        panel.set(xlim=(axis[-1], axis[0]), xlabel=label(recording), title=name)
        panel.spines[["top", "right", "left"]].set_visible(False)
    labels = recording.labels
    name, values = next(iter(labels.items())) if len(labels) == 1 else ("", np.empty(0))
    if len(values) != len(rows.rows.sigma) or not np.ptp(values):
        name, values = "row", np.arange(len(rows.rows.sigma), dtype=float)
    ticks = [f"{value:.3g}" for value in values[chosen]]
    panels[0].set(yticks=offsets, yticklabels=ticks, ylabel=as_text(name))


def _spectra(
    recording: Recording, rows: Analysis, chosen: list[int], limits: Real | None
) -> tuple[Real, Real, Real, Real, slice]:
    """Return the axis, these rows' spectra before and after, the signals' ranges, and the part to show."""
    with single_blas_thread():
        signals = rows.scale.to_axis(rows.signals)
        both = (rows.spectra(np.array(chosen), None, whole, is_aligned=False) for whole in (True, False))
        before, after = (spectra.real * rows.unit for spectra in both)
    axis = rows.scale.to_axis(frequencies(before.shape[1]))
    if len(chosen) == 1 and (step := len(axis[shown(axis, recording, limits, signals)]) // _MOST_DRAWN) > 1:
        # Each run of bins is drawn by its extremes, which looks the same and takes far less time.
        runs = [spectrum[0, : len(axis) // step * step].reshape(-1, step) for spectrum in (before, after)]
        kept = np.column_stack([pick(run, axis=1) for run in runs for pick in (np.argmin, np.argmax)])
        kept = (np.sort(kept) + step * np.arange(len(kept))[:, None]).ravel()
        axis, before, after = axis[kept], before[:, kept], after[:, kept]
    return axis, before, after, signals, shown(axis, recording, limits, signals)


def _vertical_range(axis: Real, spectrum: Real, signals: Real) -> tuple[float, float]:
    """Return the vertical range, without solvent or water that towers over everything else."""
    parts = [spectrum[slice(*np.searchsorted(axis, limits))] for limits in signals]
    # A ripple on the tail of a tall line stands little above its own ends.
    sizes = [np.abs(part) for part in parts if len(part)]
    heights = sorted((part.max() for part in sizes if part.max() > 2 * max(part[[0, -1]])), reverse=True)
    most = np.inf
    for rank in (1, 2):
        if len(heights) > rank + 1 and heights[rank - 1] > _TOWERING * heights[rank]:
            most = 1.3 * heights[rank]
            break
    return max(float(spectrum.min()), -most), min(float(spectrum.max()), most)


def _trace(panel: Any, axis: Real, values: Real, colour: str, name: str, limits: Any) -> None:
    panel.plot(axis, values, color=colour, linewidth=0.6)
    panel.set(ylabel=name, yticks=[], ylim=tuple(limits))
    panel.spines[["top", "right", "left"]].set_visible(False)


def _mark_integrals(panel: Any, integrals: Integrals, rows: Analysis, axis: Real) -> None:
    """Draw a bracket over each range, at two heights in turn, so that neighbours that touch stay apart."""
    if NO_PHASES_FIT in integrals.warnings:
        panel.set_title("no phases fit: no integrals", loc="right", fontsize="small", color="0.4")
        return
    lows, highs, places = rows.scale.to_axis(np.array([integrals.low, integrals.high, integrals.position]))
    relative, across = integrals.relative.ravel(), panel.get_xaxis_transform()
    visible = [i for i in np.argsort(-np.abs(relative)) if axis[0] < places[i] < axis[-1]][:_MOST_LABELS]
    for turn, i in enumerate(sorted(visible)):
        heights = 0.99 - 0.035 * (turn % 2) - np.array([0.025, 0, 0, 0.025])
        panel.plot(np.repeat([lows[i], highs[i]], 2), heights, color=_MARKS, linewidth=0.9, transform=across)
    labelled: list[float] = []
    for i in visible:
        if all(abs(places[i] - other) > np.ptp(axis) / 70 for other in labelled):
            labelled.append(places[i])
            style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": "x-small", "color": "0.25"}
            panel.text(places[i], 1.01, f"{relative[i]:.3f}", transform=across, **style)


def _mark_limit(panel: Any, result: Result, rows: Analysis) -> None:
    """Mark the height of a line of the median width at the detection limit."""
    limit, window = float(np.ravel(result.detection_limit)[0]) / rows.unit, rows.rows.window
    if np.isfinite(limit):
        n, decays = result.fid.size, peaks_by_row(result)[0].decay
        shape = np.exp(-(np.median(decays) if len(decays) else 5 / n) * np.arange(n))
        height = limit * (shape.sum() if window is None else shape @ window[0])
        line = panel.axhline(height, color=_MARKS, linestyle="--", linewidth=0.8, label="detection limit")
        panel.figure.legend(handles=[line], loc="upper right", fontsize="x-small", frameon=False)


def as_text(name: str) -> str:
    """Return a name from a file such that Matplotlib does not take it for a formula."""
    return " ".join(name.split()).replace("$", r"\$")


def label(recording: Recording) -> str:
    unit = scale_of(recording).unit
    return as_text(f"{recording.nucleus} ppm") if recording.nucleus and unit == "ppm" else _LABELS[unit]


def shown(axis: Real, recording: Recording, limits: Real | None, signals: Real) -> slice:
    """Return the part of a rising axis to draw: `limits`, the metabolites in vivo, or the `signals`."""
    if limits is None and _is_in_vivo_1h(recording):
        limits = np.array(_METABOLITES_PPM)
    if limits is None:
        low, high = (signals.min(), signals.max()) if signals.size else (axis[0], axis[-1])
        margin = max((high - low) / 12, (axis[-1] - axis[0]) / 100)
        limits = np.array([low - margin, high + margin])
    first, last = np.searchsorted(axis, limits).tolist()
    if last - first < 2:
        asked, whole = f"{limits[0]:g} to {limits[1]:g}", f"{axis[0]:.4g} to {axis[-1]:.4g}"
        raise ValueError(f"the range {asked} holds no part of the spectrum, which spans {whole}")
    return slice(first, last)


def _is_in_vivo_1h(recording: Recording) -> bool:
    """Return whether this is 1H in vivo. Scanners put water at the carrier, and may name no nucleus."""
    origin = recording._origin
    from_scanner = origin is not None and origin.format in ("NIfTI-MRS", "MATLAB", "jMRUI", "LCModel")
    on_water = scale_of(recording).unit == "ppm" and abs((recording.carrier_ppm or 0) - _WATER_PPM) < 0.3
    if recording.nucleus == "1H" and scale_of(recording).unit == "ppm" and from_scanner:
        return True
    return on_water and recording.nucleus in (None, "1H") and (from_scanner or recording.fid.ndim > 2)
