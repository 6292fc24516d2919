"""Detect a format from what the file or folder holds, and read it."""

import errno
import os
import re
from dataclasses import replace
from pathlib import Path

from .._diagnosis import emit
from .formats import bruker, columns, jcamp, jeol, jmrui, matlab, nifti, npy, pipe, spinsolve, varian
from .recording import BadFileError, Recording
from .text import decode_text

_FOLDER_MEMBERS = ("fid", "ser", "acqus", "acqu", "acqu2s", "procpar", "acqu.par")
_SELF_CONTAINED = (".jdf", ".dx", ".jdx", ".nii", ".gz", ".mat", ".npy", ".fid", ".pipe", ".txt", ".csv")


def read(path: str | os.PathLike[str]) -> Recording:
    """Read an FID, or an array of them, given its file or its folder. The format is detected.

    Raises ValueError, naming the file and the cause, for anything that is damaged or is not an FID.
    """
    source = Path(path)
    if not source.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    try:
        recording = _read_folder(source) if source.is_dir() else _read_file(source)
    except (BadFileError, ImportError, PermissionError):
        raise
    except Exception as error:  # the parsers raise all kinds on damaged input
        raise BadFileError(source, f"it is cut off, damaged or of an unknown format ({error})") from error
    assert recording._origin is not None
    emit((f"{source}: {fault}" for fault in recording._origin.faults), stacklevel=2)
    return replace(recording, _origin=replace(recording._origin, path=recording._origin.path.resolve()))


def data_set(path: Path) -> Path:
    """The folder, if `path` is one file of a format that is a folder."""
    is_member = path.name.lower() in (*_FOLDER_MEMBERS, *spinsolve.FILE_NAMES) and path.is_file()
    return path.parent if is_member else path


def _read_folder(folder: Path) -> Recording:
    names = {path.name for path in folder.iterdir()}
    if "procpar" in names or (
        "acqus" not in names and (folder / "fid").is_file() and varian.has_header(folder / "fid")
    ):
        return varian.read(folder)
    if names & {"acqus", "ser", "fid"}:
        return bruker.read(folder)
    if "procs" in names:
        raise BadFileError(
            folder, "this is a processed spectrum, not an FID; give the folder that holds fid or ser"
        )
    for name in (*spinsolve.FILE_NAMES, "nmr_fid.dx"):
        if name in names:
            return _read_file(folder / name)
    files = sorted(
        name for name in names if name.lower().endswith((*_SELF_CONTAINED, ".1d")) and name[0] != "."
    )
    if len(files) == 1:
        return _read_file(folder / files[0])
    if files:
        raise BadFileError(folder, f"it holds several files ({', '.join(files[:4])}); name the one to read")
    raise BadFileError(
        folder, "unknown format: this folder holds no FID (looked for fid, ser, data.1d and others)"
    )


def _read_file(path: Path) -> Recording:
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
    if pipe.byte_order(start):
        return pipe.read(path)
    if name in _FOLDER_MEMBERS:
        return _read_folder(path.parent)
    if not start:
        raise BadFileError(path, "it is empty")
    if re.fullmatch(r"[1-3][ri]{1,3}|procs|phasefile", name):
        raise BadFileError(
            path, "this is a processed spectrum, not an FID; give the folder that holds fid or ser"
        )
    if name.endswith((".nii", ".nii.gz")):
        return nifti.read(path)
    if re.match(rb"MATLAB \d\.\d MAT-file", start) or name.endswith(".mat"):
        return matlab.read(path)
    if re.search(r"[\x00-\x08\x0e-\x19]", decode_text(start)):
        raise BadFileError(path, "unknown format: it is neither text nor any binary format that can be read")
    text = decode_text(path.read_bytes())
    if jcamp.matches(text):
        return jcamp.read(path, text)
    return jmrui.read(path, text) if jmrui.matches(text) else columns.read(path, text)
