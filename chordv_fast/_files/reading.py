"""Detect a format from what the file or folder holds, and read it."""

import errno
import gzip
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from .._recording import Recording
from .._result import emit
from . import archive, record, t1
from .axes import with_checked_axes
from .formats import bruker, pipe, spinsolve, varian
from .recording import BadFileError
from .scanners import refuse_folder, refuse_scanner_file
from .text import decode_text

_FOLDER_MEMBERS = ("fid", "ser", "acqus", "acqu", "acqu2s", "procpar", "acqu.par")
DATA_SET_FILES = (*_FOLDER_MEMBERS, *spinsolve.FILE_NAMES)
_OF_INSTRUMENTS = (".jdf", ".dx", ".jdx", ".nii", ".nii.gz", ".fid", ".pipe", ".tnt", ".nmrml", ".raw")
_SELF_CONTAINED = (*_OF_INSTRUMENTS, ".gz", ".mat", ".npy", ".npz", ".txt", ".csv", ".1d")
_PROCESSED = "this is a processed spectrum, not an FID; give the folder that holds fid or ser"
_WORKBOOKS = (b"\xd0\xcf\x11\xe0", b"CPYA", b"CPYUA")  # how those of Excel 97 and of Origin begin


def read(
    path: str | os.PathLike[str], *, t1_mode: str | None = None, t1_reversed: bool | None = None
) -> Recording:
    """Read an FID, or an array of them, given its file or its folder. The format is detected.

    Raises ValueError, naming the file and the cause, for anything that is damaged or is not an FID.

    Parameters
    ----------
    t1_mode : {"QF", "TPPI", "States", "States-TPPI", "echo-antiecho"}, optional
        The quadrature of a 2-D set, in place of what its file says or leaves open.
    t1_reversed : bool, optional
        Whether its t1 runs against Bruker's sense, as Varian's mostly does.
    """
    if t1_mode not in (None, *t1.MODES):
        raise ValueError(f"t1_mode must be one of {', '.join(t1.MODES)}, not {t1_mode!r}")
    source = Path(path)
    if not source.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    with _naming_the_file(source):
        recording = archive.read(source, _read_plain) if _is_zip(source) else _read_plain(source)
        recording = with_checked_axes(recording)
    recording = t1.with_given_t1(recording, t1_mode, t1_reversed)
    assert recording._origin is not None
    emit((f"{source}: {fault}" for fault in recording._origin.faults), stacklevel=2)
    return replace(recording, _origin=replace(recording._origin, path=recording._origin.path.resolve()))


def _read_plain(source: Path) -> Recording:
    with _naming_the_file(source):
        return _read_folder(source) if source.is_dir() else _read_file(source)


@contextmanager
def _naming_the_file(source: Path) -> Iterator[None]:
    try:
        yield
    except (BadFileError, ImportError, PermissionError):
        raise
    except Exception as error:  # the parsers raise all kinds on damaged input
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            cure = "close other programs, or use a machine with more"
            raise BadFileError(source, f"it is too large for the free memory; {cure}") from error
        raise BadFileError(source, f"it is cut off, damaged or of an unknown format ({error})") from error


def _is_zip(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(archive.MAGIC)) == archive.MAGIC


def experiments(folder: Path) -> list[Path]:
    """Return the numbered experiments in a sample's folder, without those that we wrote."""
    return [path for path in _numbered(folder) if _has_samples(path) and not holds_our_record(path)]


def data_sets_under(folder: Path) -> Iterator[Path]:
    """Yield the data sets at any depth, but for ours. Tables and arrays may be anything, and are left out."""
    if not folder.is_dir() or _has_samples(folder):
        yield from [folder] * (not holds_our_record(folder))
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or (path.is_dir() and path.is_symlink()):
            continue
        if path.is_dir() or (path.name.lower().endswith(_OF_INSTRUMENTS) and _is_an_fid_by_its_start(path)):
            try:
                yield from data_sets_under(path)
            except OSError:
                yield path  # which then fails with its cause, as any input does


def _is_an_fid_by_its_start(path: Path) -> bool:
    """Return False for a processed spectrum or an anatomical image, which have the suffixes of FIDs."""
    with suppress(OSError, EOFError), (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        start = file.read(4096)
        if ".nii" in path.name.lower():
            return b"mrs_v" in start
        return not re.search(rb"##\s*DATA ?TYPE\s*=.*SPECTRUM", start, re.IGNORECASE)
    return True


def experiments_without_samples(folder: Path) -> list[Path]:
    return [path for path in _numbered(folder) if not _has_samples(path)]


def _numbered(folder: Path) -> list[Path]:
    if not folder.is_dir() or any((folder / name).is_file() for name in DATA_SET_FILES):
        return []
    numbered = (path for path in folder.iterdir() if path.name.isdecimal() and path.is_dir())
    return sorted(numbered, key=lambda path: int(path.name))


def _has_samples(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("fid", "ser", *spinsolve.FILE_NAMES))


def holds_our_record(path: Path) -> bool:
    """Return whether it is an FID that chordv_fast wrote."""
    if path.is_dir() and not (path / record.FILE_NAME).is_file():
        return False
    try:
        recording = _read_plain(path)
    except (BadFileError, ImportError, OSError):
        return False
    return recording.processing is not None or (path.is_file() and record.is_within(path))


def data_set(path: Path) -> Path:
    """Return the folder, if `path` is one file of a format that is a folder."""
    is_member = path.name.lower() in DATA_SET_FILES and path.is_file()
    return path.parent if is_member else path


def _read_folder(folder: Path) -> Recording:
    names = {path.name for path in folder.iterdir()}
    has_samples_alone = "acqus" not in names and (folder / "fid").is_file()
    if "procpar" in names or (has_samples_alone and varian.has_header(folder / "fid")):
        return varian.read(folder)
    refuse_folder(folder, names)
    if names & {"acqus", "ser", "fid"}:
        return bruker.read(folder)
    if "procs" in names:
        raise BadFileError(folder, _PROCESSED)
    for name in (*spinsolve.FILE_NAMES, "nmr_fid.dx"):
        if name in names:
            return _read_file(folder / name)
    numbered = experiments(folder)
    if len(numbered) == 1:
        return _read_folder(numbered[0])
    if numbered:
        listed = ", ".join(path.name for path in numbered[:6])
        raise BadFileError(folder, f"it holds several experiments ({listed}); name the one to read")
    files = sorted(name for name in names if name.lower().endswith(_SELF_CONTAINED) and name[0] != ".")
    if len(files) == 1:
        return _read_file(folder / files[0])
    if files:
        raise BadFileError(folder, f"it holds several files ({', '.join(files[:4])}); name the one to read")
    raise BadFileError(folder, "unknown format: this folder holds no FID (no fid, ser, data.1d or other)")


def _read_file(path: Path) -> Recording:
    # The command should not wait for these when it is given a folder.
    from .formats import columns, jcamp, jeol, jmrui, lcmodel, matlab, nifti, nmrml, npy, simpson, tecmag

    if not path.is_file():
        raise BadFileError(path, "this is not a regular file")
    with path.open("rb") as file:
        start = file.read(4096)
    name = path.name.lower()
    if start.startswith(npy.MAGIC):
        return npy.read(path)
    if start.startswith(jeol.MAGIC):
        return jeol.read(path)
    if start.startswith(spinsolve.MAGIC):
        return spinsolve.read(path)
    if start.startswith(tecmag.MAGIC):
        return tecmag.read(path)
    if pipe.byte_order(start):
        return pipe.read(path)
    if name in _FOLDER_MEMBERS:
        return _read_folder(path.parent)
    if name.startswith(("rawdata.job", "acqp", "method")):
        refuse_folder(path.parent, {other.name for other in path.parent.iterdir()})
    if not start:
        raise BadFileError(path, "it is empty")
    if re.fullmatch(r"[1-3][ri]{1,3}|procs|phasefile", name):
        raise BadFileError(path, _PROCESSED)
    if name.endswith((".nii", ".nii.gz")):
        return nifti.read(path)
    if start.startswith((b"# Created by Octave", b"Octave-1-")):
        raise BadFileError(path, "this is Octave's own format, which is not read; save it again with -v7")
    if re.match(rb"MATLAB \d\.\d MAT-file", start) or name.endswith(".mat"):
        return matlab.read(path)
    if start.startswith(_WORKBOOKS):
        raise BadFileError(path, archive.WORKBOOK)
    refuse_scanner_file(path, start)
    if re.search(r"[\x00-\x08\x0e-\x19]", decode_text(start)):
        raise BadFileError(path, "unknown format: it is neither text nor any binary format that can be read")
    text = decode_text(path.read_bytes())
    for reader in (jcamp, jmrui, lcmodel, simpson, nmrml):
        if reader.matches(text):
            return reader.read(path, text)
    return columns.read(path, text)
