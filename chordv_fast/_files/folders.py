"""What the formats that are folders share."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._recording import Payload, Recording
from . import record
from .layout import Layout
from .recording import BadFileError
from .text import decode_text

# Samples, spectra and things made from them, by any program.
_NOT_PARAMETERS = r"(?i)(fid|ser|rawdata)([._].*)?|2dseq|data|phasefile|[1-3][ri]+|chordv\.json|\..*"
_NOT_PARAMETERS += r"|.*\.(npy|csv|png|pdf|svg|jpe?g|fid|pipe|ft\d?|j?dx|mnova|zip)"
_PROCESSING_PARAMETERS = re.compile(r"proc\d?s?|title|outd")
_LARGEST_PARAMETER_FILE = 2**23


def parameter_text(path: Path) -> str:
    if not path.is_file():
        raise BadFileError(path, "this parameter file is missing")
    return decode_text(path.read_bytes())


def parameter_files(folder: Path) -> dict[str, bytes]:
    """Return all that a copy of the data set should keep, by relative path."""
    paths = [path for path in folder.iterdir() if not re.fullmatch(_NOT_PARAMETERS, path.name)]
    paths += [path for path in folder.glob("pdata/*/*") if _PROCESSING_PARAMETERS.fullmatch(path.name)]
    paths += folder.glob("lists/**/*")
    files = {}
    for path in paths:
        with suppress(PermissionError):
            if path.is_file() and path.stat().st_size <= _LARGEST_PARAMETER_FILE:
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def with_record(recording: Recording, folder: Path, layout: Layout) -> Recording:
    """Add what our record says of the processing, and of t1 if the user gave that."""
    path = folder / record.FILE_NAME
    text = parameter_text(path) if path.is_file() else ""
    if not record.describes(text, layout.content):
        return recording
    fields = record.decode(text)[0]
    if "t1_given" in text and len(fields["indirect"]) == len(recording.indirect) == 1:
        t1 = recording.indirect[0]._replace(mode=fields["indirect"][0].mode)
        origin = recording._origin and replace(recording._origin, is_t1_given=True)
        is_reversed = fields["_is_t1_reversed"]
        recording = replace(recording, indirect=(t1,), _is_t1_reversed=is_reversed, _origin=origin)
    return replace(recording, processing=fields.get("processing"))


def rewrite(parameters: dict[str, bytes], name: str, layout: Layout, recording: Recording) -> Payload:
    files = {**parameters, name: layout.encode(recording.fid)}
    if recording.processing or (recording._origin and recording._origin.is_t1_given):
        files[record.FILE_NAME] = record.encode(recording, files[name])
    return files
