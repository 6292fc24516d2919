"""The tables and the plot of one input."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files import Recording
from .._report import plot
from .._report.integral_table import integral_table, integrals_of, printed
from .._report.peak_table import peak_table
from .._result import Result
from .console import waiting_figures
from .methods import Outcome
from .naming import Targets

_LONGEST_PRINTED = 25  # rows


def make_reports(
    recording: Recording, outcome: Outcome, targets: Targets, arguments: Namespace
) -> tuple[dict[Path, bytes], str]:
    """The files to write, and the text to print."""
    result, files, text, integrals = outcome.result, dict[Path, bytes](), "", None
    may_print = (
        outcome.fid.ndim == 1 and not arguments.quiet and (len(arguments.inputs) == 1 or arguments.regions)
    )
    if result and (targets.integrals or arguments.regions or may_print):
        integrals = integrals_of(result, recording, arguments.regions and np.array(arguments.regions))
        if targets.integrals:
            files[targets.integrals] = integral_table(integrals, recording)
        if may_print and 0 < len(integrals) <= _LONGEST_PRINTED and not outcome.warnings:
            text = "\n" + printed(integrals, recording)
    if result and targets.peaks:
        files[targets.peaks] = peak_table(result, recording)
    if targets.plot or arguments.show:
        drawn = result or _with_lines(recording, outcome, -1 if arguments.axis is None else arguments.axis)

        def draw(figure: Any) -> Any:
            plot.draw(figure, recording, drawn, arguments.ppm and np.array(arguments.ppm), integrals)
            return figure

        figure = draw(plot.new_figure())
        if targets.plot:
            files[targets.plot] = plot.render(figure, targets.plot)
        if arguments.show:
            waiting_figures.append(lambda make: draw(make(figsize=plot.SIZE, layout="constrained")))
    return files, text


def _with_lines(recording: Recording, outcome: Outcome, axis: int) -> Result:
    """A baseline method gives no lines to take phases from, so `denoise` lends its own."""
    from .._denoise import denoise

    lender = denoise(recording.fid, axis=axis)
    return replace(
        lender, fid=outcome.fid, residual=recording.fid - outcome.fid, leftover=None, detection_limit=np.nan
    )
