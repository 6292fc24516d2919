"""The tables and the plot of one input."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._recording import Recording, scale_of
from .._report import plot
from .._report.tables import as_csv, integral_columns, peak_table, printed, spectrum_table
from .._result import Result
from .._spectra.outputs import NO_PHASES_FIT, Integrals
from .console import waiting_figures
from .methods import Outcome, time_axis
from .naming import Targets

_LONGEST_PRINTED = 25  # rows


class Reports(NamedTuple):
    files: dict[Path, bytes]
    text: str = ""  # to print after the summary
    warnings: tuple[str, ...] = ()


def make_reports(recording: Recording, outcome: Outcome, targets: Targets, arguments: Namespace) -> Reports:
    from .._spectra.integration import integrals_of, spectrum_of  # an error should not wait for SciPy
    from .._spectra.results import analysed

    may_print = outcome.fid.ndim == 1 and not (arguments.quiet or outcome.warnings)
    may_print &= len(arguments.inputs) == 1 or bool(arguments.regions)
    is_drawn = targets.plot or arguments.show
    if outcome.result is None and not is_drawn:
        return Reports({})
    result = outcome.result or _as_result(recording, outcome, time_axis(arguments))
    scale = scale_of(recording)
    analysis = analysed(result, scale, arguments.phases)
    files, text, integrals = dict[Path, bytes](), "", None
    if outcome.result and (targets.integrals or arguments.regions or arguments.reference or may_print):
        regions = scale.regions_in_cycles(np.array(arguments.regions)) if arguments.regions else None
        integrals = integrals_of(analysis, regions, arguments.reference)
        text = _in_words(integrals, recording, targets.integrals) if may_print else ""
        if targets.integrals:
            files[targets.integrals] = as_csv(integral_columns(integrals, recording))
    if targets.peaks:
        files[targets.peaks] = peak_table(result, recording)
    if targets.spectrum:
        files[targets.spectrum] = spectrum_table(spectrum_of(analysis), recording)
    if text or targets.integrals or targets.spectrum or arguments.phases:
        text += "\n  phases {:.1f}:{:.1f}".format(*analysis.stated_phases)
    if is_drawn:

        def draw(figure: Any) -> Any:
            limits = arguments.ppm and np.array(arguments.ppm)
            plot.draw(figure, recording, result, analysis, limits, integrals)
            return figure

        figure = draw(plot.new_figure())
        if targets.plot:
            files[targets.plot] = plot.render(figure, targets.plot)
        if arguments.show:
            waiting_figures.append(lambda make: draw(make(figsize=plot.SIZE, layout="constrained")))
    return Reports(files, text, integrals.warnings if integrals else ())


def _in_words(integrals: Integrals, recording: Recording, file: Path | None) -> str:
    if NO_PHASES_FIT in integrals.warnings or not len(integrals):
        return ""
    if len(integrals) <= _LONGEST_PRINTED:
        return "\n" + printed(integrals, recording)
    where = f"their table is in {file}" if file else "--integrals FILE writes their table"
    return f"\n  {len(integrals)} signals: {where}"


def _as_result(recording: Recording, outcome: Outcome, axis: int) -> Result:
    """Return a peer's output with the noise level that `denoise` finds, which its spectrum needs."""
    from .._denoise import denoise

    lender = denoise(recording.fid, axis=axis)
    residual = recording.fid - outcome.fid
    return replace(lender, fid=outcome.fid, residual=residual, leftover=None, detection_limit=np.nan)
