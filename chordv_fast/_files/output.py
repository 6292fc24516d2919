"""Put a finished file or folder in place, whole or not at all, and never over raw data."""

import itertools
import os
import re
import secrets
import shutil
import threading
from collections.abc import Iterable
from pathlib import Path

from .._recording import Payload
from .reading import DATA_SET_FILES, holds_our_record
from .recording import BadFileError

# These may sit inside a data set.
_EXPORTS = (".npy", ".csv", ".png", ".pdf", ".svg", ".pipe", ".jdx", ".fid", ".raw")
PLOT_MARK = b"drawn by chordv_fast"  # in a plot's metadata
_PLOTS = (b"\x89PNG", b"%PDF", b"<?xml", b"\xff\xd8")
_OUR_TABLES = re.compile(  # the headings of integrals, of lines and of a spectrum
    rb"(row,)?(?P<unit>ppm|hz|cycles_per_sample),("
    rb"from_(?P=unit),to_(?P=unit),integral,integral_error,relative,upper_limit"
    rb"|(?P=unit)_error,(hz,hz_error,)?(width_\w+,){2}amplitude,amplitude_error,phase_deg,phase_deg_error"
    rb"|real(_0)?,imag(_0)?,denoised_real(_0)?,denoised_imag(_0(,\w+)*)?"
    rb")(?(1)(,.*)?)\n"
)
_SEARCHED = 2**24  # bytes, since a PDF names its maker last
_renaming = threading.Lock()
_stagings: set[Path] = set()


class RawData:
    """The inputs, known by identity, so that no link or other spelling reaches them."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs: set[object] = set()
        self._holders: set[object] = set()
        for path in inputs:
            self.add(path)

    def add(self, path: Path) -> None:
        self._inputs.add(_identity(path))
        self._holders.update(map(_identity, (path, *path.parents)))

    def check_target(self, path: Path, is_folder: bool, force: bool) -> None:
        """Raise unless `path` may be written."""
        target = path.resolve()
        inside_input = any(_identity(place) in self._inputs for place in target.parents)
        is_export = not is_folder and target.suffix in _EXPORTS
        if _identity(target) in self._holders or (inside_input and not is_export):
            raise BadFileError(path, "refusing to write over the input, or a folder that holds it")
        if _is_part_of_a_data_set(target):
            raise BadFileError(path, "it is part of a data set, so it is never replaced; choose another name")
        _check_replaceable(path, target, is_folder, force)


def _check_replaceable(path: Path, target: Path, is_folder: bool, force: bool) -> None:
    if not target.exists():
        blocker = next(place for place in target.parents if place.exists())
        if not blocker.is_dir():
            raise BadFileError(path, f"{blocker} is a file, not a folder")
    elif target.is_dir() and not (is_folder and _is_data_set(target)):
        kind = "a data set" if is_folder else "a file"
        raise FileExistsError(f"{path}: this folder already exists and is not {kind}; it is never replaced")
    elif not (target.is_dir() or target.is_file()):
        raise FileExistsError(f"{path}: it already exists and is not a regular file, so it is never replaced")
    elif not force:
        cure = "use --force (force=True in Python), which replaces earlier output and sets other data aside"
        raise FileExistsError(f"{path}: it already exists; choose another name, or {cure}")


def publish(path: Path, payload: Payload) -> tuple[str, ...]:
    """Build beside the checked target, and rename. What is not ours is set aside, and named in the answer."""
    target = path.resolve()
    keep_old = target.exists() and not is_replaceable(target)
    # Not `mkdtemp`: on Windows, what is made inside its folder stays private after it has moved.
    staging = target.with_name(f".chordv-{secrets.token_hex(6)}")
    new, old = staging / "new", _free_name(target) if keep_old else staging / "old"
    _stagings.add(staging)
    try:
        for name, content in payload.items() if isinstance(payload, dict) else [("", payload)]:
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)
        with _renaming:
            _swap(new, target, old, keep_old)
    except OSError as error:
        cause = f"it could not be written: {error.strerror or error}"
        raise OSError(error.errno, cause, str(path)) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        _stagings.discard(staging)
    return (f"{path} held data that chordv_fast did not write, which is now {old}",) * keep_old


def is_replaceable(path: Path) -> bool:
    """Return whether it is empty, or provably an FID, table or plot of ours."""
    if path.is_dir():
        return holds_our_record(path)
    start = _start(path)
    is_our_plot = start.startswith(_PLOTS) and PLOT_MARK in start
    return not start or is_our_plot or _is_our_table(start) or holds_our_record(path)


def _is_our_table(content: bytes) -> bool:
    """Return whether it has one of our headings, and nothing under that but numbers."""
    heading = _OUR_TABLES.match(content)
    return heading is not None and not content[heading.end() :].translate(None, b"0123456789+-.,einf\n")


def abandon() -> None:
    """Prepare for an exit at once: let a rename finish, allow no other, and remove what is half written."""
    _renaming.acquire()
    for staging in list(_stagings):
        shutil.rmtree(staging, ignore_errors=True)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SEARCHED)


def _swap(new: Path, target: Path, old: Path, keep_old: bool) -> None:
    try:
        if target.exists() and (keep_old or target.is_dir() or new.is_dir()):
            target.rename(old)
        os.replace(new, target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _free_name(target: Path) -> Path:
    stem, dot, suffixes = target.name.partition(".")
    counts = itertools.chain([""], itertools.count(2))
    names = (target.with_name(f"{stem}_replaced{count}{dot}{suffixes}") for count in counts)
    return next(name for name in names if not os.path.lexists(name))


def _identity(path: Path) -> object:
    if not path.exists():
        return path
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path


def _is_part_of_a_data_set(target: Path) -> bool:
    """Return whether an experiment needs this file, so that setting it aside would break the experiment."""
    folder = target.parents[2] if target.parent.parent.name == "pdata" else target.parent
    if not (target.is_file() and any((folder / name).is_file() for name in DATA_SET_FILES)):
        return False
    return not (target.suffix in _EXPORTS or _OUR_TABLES.match(_start(target)))


def _is_data_set(folder: Path) -> bool:
    """Return whether the folder is one experiment, with no other stored inside it."""
    samples = [path for name in ("fid", "ser") for path in folder.rglob(name)]
    has_parameters = (folder / "acqus").is_file() or (folder / "procpar").is_file()
    return has_parameters and bool(samples) and all(path.parent == folder for path in samples)
