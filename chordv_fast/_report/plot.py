"""`plot`: a figure for one FID, a series or a 2-D spectrum."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._checks import optional_module
from .._files.output import PLOT_MARK
from .._files.recording import BadFileError
from .._recording import Recording, scale_of
from .._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE = 9, 6.5  # inches
_DPI = 110
_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def plot(recording: Recording, result: Result, ppm: Sequence[float] | None = None) -> "Figure":
    """Draw the spectrum before and after denoising. The figure's first axes hold the noisy one.

    One FID is drawn with its integrals and residual, a series stacked, a 2-D spectrum as contours, and an
    image as maps.

    Parameters
    ----------
    recording : Recording
        With the noisy samples.
    result : Result
    ppm : (float, float), optional
        The range to show, in Hz or cycles per sample if the recording has no ppm scale.
    """
    if not isinstance(recording, Recording) or not isinstance(result, Result):
        raise TypeError("plot takes a Recording and a Result; for a bare array, use Recording(fid)")
    if recording.fid.shape != result.fid.shape:
        raise ValueError(f"the recording has shape {recording.fid.shape}, but the result {result.fid.shape}")
    limits = None if ppm is None else _checks.ranges([ppm], "ppm")[0]
    figure = new_figure()
    from .._spectra.results import analysed

    draw(figure, recording, result, analysed(result, scale_of(recording)), limits)
    return figure


def new_figure() -> Any:
    """Return a figure that pyplot does not track, so that no global state is touched."""
    optional_module("matplotlib", "plotting")
    from .notebook import NotebookFigure

    return NotebookFigure(SIZE, _DPI, layout="constrained")


def draw(
    figure: Any, recording: Recording, result: Result, analysis: Any, limits: Any, integrals: Any = None
) -> None:
    from .contours import draw_contours, is_2d
    from .maps import draw_maps
    from .spectra import draw_single, draw_stack

    recording = replace(recording, fid=np.moveaxis(recording.fid, result.axis, -1))
    if recording.fid[..., 0].size == 1:
        draw_single(figure, recording, result, analysis, limits, integrals)
    elif is_2d(recording, result):
        draw_contours(figure, recording, result, limits)
    elif analysis.rows.is_in_vivo and not result._kinds[0].shares_noise:
        draw_maps(figure, recording, analysis, limits)
    else:
        draw_stack(figure, recording, analysis, limits)
    origin = recording._origin
    title = (origin.title or origin.path.name) if origin else ""
    figure.suptitle(" ".join(title.split())[:90], x=0.01, ha="left", parse_math=False)


def check_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise BadFileError(path, f"a plot's name must end in one of {', '.join(_SUFFIXES)}")
    optional_module("matplotlib", "--plot")


def render(figure: Any, path: Path) -> bytes:
    out = io.BytesIO()
    kind, mark = path.suffix[1:].lower(), PLOT_MARK.decode()
    marks = {"pil_kwargs": {"comment": mark}} if kind.startswith("jp") else {"metadata": {"Creator": mark}}
    figure.savefig(out, format=kind, dpi=_DPI, **marks)
    return out.getvalue()
