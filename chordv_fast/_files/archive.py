"""A zip that holds one data set."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from .._checks import MAX_BYTES
from .._recording import Recording
from .formats import npy
from .recording import BadFileError

MAGIC = b"PK\x03\x04"
WORKBOOK = "this is a workbook, which is not read; save its sheet as CSV"
_MOST_MEMBERS = 20_000
_MOST_TRIED = 16  # loose files
_SAMPLE_FILES = ("fid", "ser", "data.1d", "fid.1d", "data.2d")


def read(path: Path, read_plain: Callable[[Path], Recording]) -> Recording:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory(prefix="chordv-") as scratch:
        members = _members(path, archive)
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(map(str, members)):
            raise BadFileError(path, WORKBOOK)
        if path.suffix.lower() == ".npz" and len(members) > 1:
            return npy.read_archive(path)
        folders = sorted({name.parent for name in members if name.name in _SAMPLE_FILES})
        folders = [folder for folder in folders if not set(folder.parents) & set(folders)]
        if len(folders) > 1:
            raise _several(path, folders)
        for name, member in members.items():
            if not folders or folders[0] in name.parents:
                target = Path(scratch, *name.parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)  # zipfile stops at the stated size, and checks the CRC
        try:
            root = Path(scratch, *folders)
            recording = read_plain(root) if folders else _only_file(path, root, list(members), read_plain)
        except BadFileError as error:
            inner = str(error.args[0]).replace(scratch, str(path))
            raise BadFileError(Path(inner), error.args[1]) from error
    assert recording._origin is not None
    return replace(recording, _origin=replace(recording._origin, path=path))


def _members(path: Path, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Return the files, checked before any is unpacked. A link becomes a file that names its target."""
    files = [member for member in archive.infolist() if not member.is_dir()]
    if len(files) > _MOST_MEMBERS or sum(member.file_size for member in files) > MAX_BYTES:
        limit = f"{MAX_BYTES >> 30} GiB or {_MOST_MEMBERS} files"
        raise BadFileError(path, f"it unpacks to more than the limit of {limit}")
    members = {PurePosixPath(member.filename.replace("\\", "/")): member for member in files}
    for name, member in members.items():
        if name.is_absolute() or ".." in name.parts or any(":" in part[:2] for part in name.parts):
            raise BadFileError(path, f"its member {name} would unpack outside its folder")
        if member.flag_bits & 1:
            raise BadFileError(path, "it is encrypted; unpack it first")
    return {name: members[name] for name in members if "__MACOSX" not in name.parts and name.name[:1] != "."}


def _only_file(
    path: Path, scratch: Path, names: list[PurePosixPath], read_plain: Callable[[Path], Recording]
) -> Recording:
    if len(names) == 1:
        return read_plain(scratch / names[0])
    found = {}
    for name in names[:_MOST_TRIED]:
        with suppress(BadFileError):
            found[name] = read_plain(scratch / name)
    if len(found) > 1 or len(names) > _MOST_TRIED:
        raise _several(path, list(found) or names)
    if not found:
        raise BadFileError(path, "this zip holds no FID")
    return found.popitem()[1]


def _several(path: Path, names: list[PurePosixPath]) -> BadFileError:
    listed = ", ".join(map(str, names[:4]))
    return BadFileError(path, f"it holds several data sets ({listed}); unpack it and name one")
