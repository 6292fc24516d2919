"""What the formats that are folders share."""

import re
from contextlib import suppress
from pathlib import Path

from .._recording import Payload, Recording
from . import record
from .layout import Layout
from .recording import BadFileError
from .text import decode_text

# Samples, spectra and things made from them, by any program.
_NOT_PARAMETERS = re.compile(
    r"(fid|ser|rawdata)([._].*)?|2dseq|data|phasefile|[1-3][ri]+|chordv\.json|\..*"
    r"|.*\.(npy|csv|png|pdf|svg|jpe?g|fid|pipe|ft\d?|j?dx|mnova|zip)",
    re.IGNORECASE,
)
_PROCESSING_PARAMETERS = re.compile(r"proc\d?s?|title|outd")
_LARGEST_PARAMETER_FILE = 2**23


def parameter_text(path: Path) -> str:
    if not path.is_file():
        raise BadFileError(path, "this parameter file is missing")
    return decode_text(path.read_bytes())


def parameter_files(folder: Path) -> dict[str, bytes]:
    """Return all that a copy of the data set should keep, by relative path."""
    paths = [path for path in folder.iterdir() if not _NOT_PARAMETERS.fullmatch(path.name)]
    paths += [path for path in folder.glob("pdata/*/*") if _PROCESSING_PARAMETERS.fullmatch(path.name)]
    files = {}
    for path in paths:
        with suppress(PermissionError):
            if path.is_file() and path.stat().st_size <= _LARGEST_PARAMETER_FILE:
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def processing(folder: Path, layout: Layout) -> dict[str, object] | None:
    path = folder / record.FILE_NAME
    text = parameter_text(path) if path.is_file() else ""
    return record.decode(text)[0].get("processing") if record.describes(text, layout.content) else None


def rewrite(parameters: dict[str, bytes], name: str, layout: Layout, recording: Recording) -> Payload:
    files = {**parameters, name: layout.encode(recording.fid)}
    if recording.processing:
        files[record.FILE_NAME] = record.encode(recording, files[name])
    return files
