"""The one line of JSON with which an output says how it was made. docs/formats.md defines it."""

import json
from typing import Any

import numpy as np

from .recording import Recording

FILE_NAME = "chordv.json"
_VERSION = 1
_OPENING = '{"chordv_record":'
_FIELDS = ("sw_hz", "observe_mhz", "carrier_ppm", "group_delay", "nucleus", "processing")


def to_json(value: object) -> str:
    return json.dumps(
        value, default=lambda item: item.tolist() if isinstance(item, np.generic) else str(item)
    )


def encode(recording: Recording) -> bytes:
    fields = {name: getattr(recording, name) for name in _FIELDS}
    return (to_json({"chordv_record": _VERSION, "shape": recording.fid.shape, **fields}) + "\n").encode()


def decode(text: str) -> tuple[dict[str, Any], list[int] | None]:
    """The `Recording` fields and the shape in the first record within `text`, if there is one."""
    start = text.find(_OPENING)
    if start < 0:
        return {}, None
    record = json.JSONDecoder().raw_decode(text, start)[0]
    if record["chordv_record"] > _VERSION:
        raise ValueError("it was written by a later chordv_fast; upgrade to read it")
    return {name: record[name] for name in _FIELDS}, record["shape"]


def summary(processing: dict[str, Any]) -> str:
    settings = " ".join(f"{name}={value}" for name, value in processing["settings"].items())
    return f"denoised by {processing['denoised_by']} {processing['version']} {settings}".strip()


def from_summary(text: str) -> dict[str, Any] | None:
    """Undo `summary`, for formats with room for a comment only. The settings come back as text."""
    version, *settings = text.partition("denoised by chordv_fast ")[2].split() or [""]
    pairs = dict(setting.split("=", 1) for setting in settings if "=" in setting)
    return {"denoised_by": "chordv_fast", "version": version, "settings": pairs} if version else None
