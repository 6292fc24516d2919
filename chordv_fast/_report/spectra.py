"""Drawing 1-D spectra: one with its integrals and residual, or a series stacked."""

from typing import Any

import numpy as np

from .._files import Recording
from .._result import Integrals, Result
from .._spectra.integration import Denoised
from .._spectra.regions import baseline
from .._spectra.spectrum import frequencies, real_spectrum
from .._types import Real
from .axis import label, offset_and_scale, shown
from .integral_table import integrals_of, rows_of

NOISY, DENOISED = "0.35", "tab:blue"
_MARKS = "tab:orange"
_TOWERING = 6.0  # a signal this much taller than the next is cut off, if it is one of the two tallest
_VISIBLE = 0.02  # of the height: less noise needs a magnified view,
_MAGNIFIED_NOISE = 12.0  # which spans this many standard deviations of it
_MOST_LABELS = 25
_MOST_STACKED = 16


def draw_single(
    figure: Any, recording: Recording, result: Result, limits: Real | None, integrals: Integrals | None
) -> None:
    """All panels but the magnified one have the same vertical scale."""
    rows = rows_of(result, recording)
    axis, before, after, signals, part = _spectra(recording, rows, [0], limits)
    axis, before, after = axis[part], before[0, part], after[0, part]
    noise, (low, high) = float(np.std(before - after)), _vertical_range(axis, after, signals)
    low, high = min(low, 0) - 4 * noise, max(high, 0) + 4 * noise
    span = (high - low) or 1.0
    magnify = bool(0 < noise < _VISIBLE * span / 4)
    gain = 10 ** int(np.log10(max(0.02 * span / noise, 1))) if noise else 1
    half = max(4.5 * gain * noise, 0.1 * span)
    panels = figure.subplots(
        3 + magnify, sharex=True, height_ratios=[span, span, 2 * half, *[0.6 * span] * magnify]
    )
    _trace(panels[0], axis, before, NOISY, "noisy", (low - 0.03 * span, high + 0.03 * span))
    _trace(panels[1], axis, after, DENOISED, "denoised", panels[0].get_ylim())
    _trace(
        panels[2],
        axis,
        gain * (before - after),
        "0.55",
        "residual" + f"\nx {gain:g}" * (gain > 1),
        (-half, half),
    )
    if magnify:
        flat, extent = baseline(after, axis, signals), np.array([-0.4, 1]) * _MAGNIFIED_NOISE * noise
        _trace(panels[3], axis, before - flat, "0.7", f"both\nx {0.6 * span / np.ptp(extent):.0f}", extent)
        panels[3].plot(axis, after - flat, color=DENOISED, linewidth=0.7)
    if after.max() > high or after.min() < low:
        panels[0].set_title("the tallest signal is cut off", loc="right", fontsize="small", color="0.4")
    _mark_integrals(panels[1], integrals or integrals_of(result, recording), recording, axis)
    _mark_limit(panels[3 if magnify else 1], result, rows, 0.0 if magnify else float(np.median(after)))
    panels[-1].set(xlim=(axis[-1], axis[0]), xlabel=label(recording))


def draw_stack(figure: Any, recording: Recording, result: Result, limits: Real | None) -> None:
    rows = rows_of(result, recording)
    chosen = np.unique(np.linspace(0, len(rows.fids) - 1, _MOST_STACKED).round().astype(int)).tolist()
    axis, before, after, signals, part = _spectra(recording, rows, chosen, limits)
    axis, before, after = axis[part], before[:, part], after[:, part]
    low, high = _vertical_range(axis, after[np.argmax(np.abs(after).max(axis=1))], signals)
    noise, tallest = float(np.std(before - after)), max(high, -low)
    step = max(tallest / max(len(chosen) / 4, 1), 8 * noise) or 1.0
    offsets, reach = step * np.arange(len(chosen)), tallest + 4 * noise
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for panel, spectra, colour, name in zip(
        panels, (before, after), (NOISY, DENOISED), ("noisy", "denoised"), strict=True
    ):
        panel.plot(axis, (np.clip(spectra, -reach, reach) + offsets[:, None]).T, color=colour, linewidth=0.5)
        panel.set(xlim=(axis[-1], axis[0]), xlabel=label(recording), title=name)
        panel.spines[["top", "right", "left"]].set_visible(False)
    labels = (recording._origin and recording._origin.labels) or {}
    name, values = next(iter(labels.items())) if len(labels) == 1 else ("row", np.arange(len(rows.fids)))
    if len(values) != len(rows.fids) or not np.ptp(values):
        name, values = "row", np.arange(len(rows.fids))
    panels[0].set(yticks=offsets, yticklabels=[f"{value:.3g}" for value in values[chosen]], ylabel=name)


def _spectra(
    recording: Recording, rows: Denoised, chosen: list[int], limits: Real | None
) -> tuple[Real, Real, Real, Real, slice]:
    """The axis, these rows' spectra before and after, the signals' ranges, and the part to show."""
    n = rows.fids.shape[1]
    offset, scale = offset_and_scale(recording)
    before, after = (
        np.array([real_spectrum(fids[row], rows.phases[row]) for row in chosen])
        for fids in (recording.fid.reshape(-1, n), rows.fids)
    )
    axis, signals = offset + scale * frequencies(n), offset + scale * rows.regions()
    return axis, before, after, signals, shown(axis, recording, limits, signals)


def _vertical_range(axis: Real, spectrum: Real, signals: Real) -> tuple[float, float]:
    """Solvent or water may tower over everything else."""
    parts = [spectrum[slice(*np.searchsorted(axis, limits))] for limits in signals]
    # A ripple on the tail of a tall line stands little above its own ends.
    heights = sorted(
        (
            np.abs(part).max()
            for part in parts
            if len(part) and np.abs(part).max() > 2 * np.abs(part[[0, -1]]).max()
        ),
        reverse=True,
    )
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


def _mark_integrals(panel: Any, integrals: Integrals, recording: Recording, axis: Real) -> None:
    offset, scale = offset_and_scale(recording)
    places, relative = offset + scale * integrals.position, integrals.relative.ravel()
    visible = [i for i in np.argsort(-np.abs(relative)) if axis[0] < places[i] < axis[-1]]
    labelled: list[float] = []
    for i in visible[:_MOST_LABELS]:
        panel.axvspan(
            *(offset + scale * np.array([integrals.low[i], integrals.high[i]])), color=_MARKS, alpha=0.1, lw=1
        )
        if all(abs(places[i] - other) > np.ptp(axis) / 70 for other in labelled):
            labelled.append(places[i])
            style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": "x-small", "color": "0.25"}
            panel.text(places[i], 1.01, f"{relative[i]:.3f}", transform=panel.get_xaxis_transform(), **style)


def _mark_limit(panel: Any, result: Result, rows: Denoised, floor: float) -> None:
    """The height of a line of the median width at the detection limit."""
    limit, n, decays = float(np.ravel(result.detection_limit)[0]), rows.fids.shape[1], rows.lines[0].decay
    if np.isfinite(limit):
        shape = np.exp(-(np.median(decays) if len(decays) else 5 / n) * np.arange(n))
        height = limit * (shape.sum() if rows.windows is None else shape @ rows.windows[0])
        line = panel.axhline(
            floor + height, color=_MARKS, linestyle="--", linewidth=0.8, label="detection limit"
        )
        panel.legend(handles=[line], loc="upper left", fontsize="x-small", framealpha=0.8, edgecolor="none")
