"""`chordv denoise`."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._checks import optional_module
from .._files.output import publish
from .._files.recording import BadFileError
from .._files.writing import encode, suffix_warnings
from .._recording import Recording
from .._report import plot
from .._runtime.threads import Progress, Threads, available_cores
from .console import USER_ERRORS, ProgressBar, compile_notice, report_error, say, warn
from .inputs import expand, read_input
from .methods import Outcome, apply_method, settings
from .naming import Naming, Targets
from .reports import Reports, make_reports

_INPUTS_PER_THREAD = 4  # held in memory at once
_DENOISED_BEFORE = "its record says that it is already denoised, and a second pass harms: give the raw FID"


class _Job(NamedTuple):
    path: Path
    recording: Recording
    targets: Targets


def run(arguments: Namespace) -> int:
    arguments.roots, arguments.inputs = arguments.inputs, expand(arguments.inputs, arguments.recursive)
    many, skipped = len(arguments.inputs) > 1 or arguments.recursive, list[Path]()
    output = arguments.output
    if many and output and output.suffix in (".npy", ".csv", ".pipe", ".jdx", ".nii", ".gz"):
        raise BadFileError(output, "with many inputs -o names a folder; choose the format with --format")
    if arguments.plot:
        plot.check_name(arguments.plot)
    if arguments.show:
        optional_module("matplotlib", "--show")
    written, wanted = 0, not arguments.quiet
    with ProgressBar(wanted) as progress:
        for job, outcome in _outcomes(arguments, None if many else progress, skipped):
            try:
                if isinstance(outcome, Exception):
                    raise outcome
                reports = _write(job, outcome, arguments)
            except USER_ERRORS as error:
                report_error(error, job.path)
                continue
            written += 1
            progress.clear()
            faults = outcome.warnings + reports.warnings
            warn(job.path, [_DENOISED_BEFORE] if job.recording.processing else faults)
            if wanted and outcome.chosen_rank:
                say(f"{job.path}: rank {outcome.chosen_rank}, twice the lines that denoise finds")
            if wanted:
                summary = outcome.result or arguments.method
                print(f"{job.path} -> {job.targets.output}: {summary}{reports.text}", flush=True)
            if many:
                progress(written + len(skipped), len(arguments.inputs))
    failed = len(arguments.inputs) - written - len(skipped)
    if arguments.recursive and wanted:
        print(f"{written} done, {len(skipped)} skipped, {failed} failed")
    return int(failed > 0)


def _outcomes(
    arguments: Namespace, progress: Progress | None, skipped: list[Path]
) -> Iterator[tuple[_Job, Outcome | Exception]]:
    """Yield each input's outcome, or add it to `skipped` if it is done. Only this thread touches files."""
    threads, naming = arguments.jobs or available_cores(), Naming(arguments)
    step = _INPUTS_PER_THREAD * threads
    for start in range(0, len(arguments.inputs), step):
        jobs = []
        for path in arguments.inputs[start : start + step]:
            try:
                if arguments.recursive and not arguments.force and naming.is_done(path):
                    skipped.append(path)
                    continue
                recording = read_input(path, arguments)
                jobs.append(_Job(path, recording, naming.claim(path, recording)))
            except USER_ERRORS as error:
                report_error(error, path)

        def task(job: _Job, share: int = max(threads // max(len(jobs), 1), 1)) -> Outcome | Exception:
            try:
                return apply_method(job.recording, arguments, share, progress)
            except USER_ERRORS as error:
                return error

        if jobs:
            with compile_notice(), Threads(threads) as pool:
                yield from zip(jobs, pool.stream(task, jobs), strict=True)


def _write(job: _Job, outcome: Outcome, arguments: Namespace) -> Reports:
    """Make the output and the reports of one input, and only then write them."""
    targets, denoised = job.targets, job.recording.with_fid(outcome.fid, settings(arguments, outcome))
    samples, faults = encode(targets.output, denoised, targets.format, arguments.cut_delay, arguments.states)
    reports = make_reports(job.recording, outcome, targets, arguments)
    for path, payload in {**samples, **reports.files}.items():
        for line in publish(path, payload):
            say(line)
        if path == targets.output or path in reports.files.keys() - {targets.plot}:
            for fault in suffix_warnings(path, targets.format if path == targets.output else "text"):
                say(f"warning: {fault}")
    return reports._replace(warnings=reports.warnings + faults)
