"""The one line of JSON with which an output says how it was made. docs/formats.md defines it."""

import json
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._recording import Indirect, Recording
from .text import one_line

FILE_NAME = "chordv.json"
_VERSION = 1
_LONGEST = 2**19  # characters of labels; more are left out, as the voxels of a large scan are
REACH = 2 * _LONGEST  # from a file's start or end, within which the record lies
_OPENING = '{"chordv_record":'
_FIELDS = ("sw_hz", "observe_mhz", "carrier_ppm", "group_delay", "nucleus", "processing")


def to_json(value: object) -> str:
    """Escape what would start a JCAMP-DX entry, or a formula in a spreadsheet's cell, inside any text."""
    text = json.dumps(value, default=lambda item: item.item() if isinstance(item, np.generic) else str(item))
    return re.sub(r"#|(?<=[,;])[=+@-]", lambda found: f"\\u{ord(found[0]):04x}", text)


def encode(recording: Recording, samples: bytes | None = None) -> bytes:
    """Return the record, with the checksum of the `samples`, where they are a file of their own."""
    fields = {name: getattr(recording, name) for name in _FIELDS}
    if recording.indirect:
        fields["indirect"] = [dimension._asdict() for dimension in recording.indirect]
    if recording._is_t1_reversed:
        fields["t1_reversed"] = True
    if recording._origin and recording._origin.is_t1_given:
        fields["t1_given"] = True
    labels = {name: values.tolist() for name, values in recording.labels.items()}
    if labels and len(to_json(labels)) < _LONGEST:
        fields["labels"] = labels
    if samples is not None:
        fields["crc32"] = zlib.crc32(samples)
    return (to_json({"chordv_record": _VERSION, "shape": recording.fid.shape, **fields}) + "\n").encode()


def as_comments(recording: Recording, columns: int) -> list[str]:
    """Return the record as comments of JCAMP-DX. A line that goes on ends in a backslash."""
    text, room = encode(recording).decode().strip(), columns - len("$$ \\")
    return "\\\n".join(f"$$ {text[start : start + room]}" for start in range(0, len(text), room)).split("\n")


def decode(text: str) -> tuple[dict[str, Any], list[int] | None]:
    """Return the `Recording` fields and the shape in the first record within `text`, if there is one."""
    start = text.find(_OPENING, 0, REACH)
    if start < 0:
        return {}, None
    record = json.JSONDecoder().raw_decode(text[start : start + REACH].replace("\\\n$$ ", ""))[0]
    if record["chordv_record"] > _VERSION:
        raise ValueError("it was written by a later chordv_fast; upgrade to read it")
    fields = {name: record[name] for name in _FIELDS}
    dimensions = record.get("indirect", ())
    fields["indirect"] = tuple(Indirect(*map(one.get, Indirect._fields)) for one in dimensions)
    fields["_is_t1_reversed"] = bool(record.get("t1_reversed"))
    return fields | {"labels": record.get("labels", {})}, record["shape"]


def is_within(path: Path) -> bool:
    """Return whether the file holds a record. Text has the record near its start, and .npy at its end."""
    with path.open("rb") as file:
        start = file.read(REACH)
        file.seek(max(path.stat().st_size - REACH, 0))
        return _OPENING.encode() in start + file.read()


def describes(text: str, samples: bytes) -> bool:
    """Return whether the record is that of these samples, which may since have been recorded over."""
    stated = re.search(r'"crc32": (\d+)', text)
    return _OPENING in text and (stated is None or int(stated[1]) == zlib.crc32(samples))


def summary(processing: dict[str, Any]) -> str:
    settings = " ".join(f"{name}={value}" for name, value in processing["settings"].items())
    return one_line(f"denoised by {processing['denoised_by']} {processing['version']} {settings}")


def from_summary(text: str) -> dict[str, Any] | None:
    """Undo `summary`, for formats with room for a comment only. The settings come back as text."""
    version, *settings = text.partition("denoised by chordv_fast ")[2].split() or [""]
    pairs = dict(setting.split("=", 1) for setting in settings if "=" in setting)
    return {"denoised_by": "chordv_fast", "version": version, "settings": pairs} if version else None
