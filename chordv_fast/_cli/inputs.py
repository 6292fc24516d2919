"""Read an input, with the axes that the command line supplies."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from .._files import Recording, read
from .._files.reading import experiments
from .console import warn


def expand(paths: list[Path]) -> list[Path]:
    """A folder of numbered experiments stands for all of them."""
    return [found for path in paths for found in experiments(path) or [path]]


def read_input(path: Path, arguments: Namespace) -> Recording:
    given = {"sw_hz": arguments.sw, "observe_mhz": arguments.mhz, "carrier_ppm": arguments.carrier}
    recording = read(path)
    warn(path, recording._origin.faults if recording._origin else ())
    return replace(recording, **{name: value for name, value in given.items() if value is not None})
