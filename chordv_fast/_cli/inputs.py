"""Read an input, with the axes that the command line supplies."""

import glob
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from .._files.reading import data_sets_under, experiments, experiments_without_samples, read
from .._recording import Recording
from .console import warn


def expand(paths: list[Path], is_recursive: bool = False) -> list[Path]:
    """Return the inputs, with each folder of numbered experiments replaced by those experiments."""
    if is_recursive:
        return list(dict.fromkeys(found for path in _matches(paths) for found in data_sets_under(path)))
    found = []
    for path in _matches(paths):
        inside = experiments(path)
        for skipped in experiments_without_samples(path) if inside else ():
            warn(skipped, ["skipped, since it holds no fid or ser"])
        found += inside or [path]
    return found


def _matches(paths: list[Path]) -> list[Path]:
    """Expand patterns such as *.fid, which Windows shells leave to the command."""
    listed = ([] if path.exists() else sorted(map(Path, glob.glob(str(path)))) for path in paths)
    return [match for path, found in zip(paths, listed, strict=True) for match in found or [path]]


def read_input(path: Path, arguments: Namespace) -> Recording:
    given = {"sw_hz": arguments.sw, "observe_mhz": arguments.mhz, "carrier_ppm": arguments.carrier}
    is_reversed = arguments.t1_sense and arguments.t1_sense == "reversed"
    recording = read(path, t1_mode=arguments.t1_mode, t1_reversed=is_reversed)
    warn(path, recording._origin.faults if recording._origin else ())
    return replace(recording, **{name: value for name, value in given.items() if value is not None})
