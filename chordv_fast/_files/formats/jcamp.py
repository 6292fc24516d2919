"""JCAMP-DX files that hold an FID as NTUPLES."""

import math
import re
import threading
import warnings
from pathlib import Path
from typing import Any

from ..._runtime.optional import nmrglue
from ..._types import Complex
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name, to_number
from . import bruker

Block = dict[str, list[str]]

_WARNING_FILTERS = threading.Lock()  # they are process-wide


def matches(text: str) -> bool:
    return bool(re.search(r"^\s*##\s*JCAMP", text[:4000], re.MULTILINE | re.IGNORECASE))


def read(path: Path, text: str) -> Recording:
    block = _fid_block(path, text)
    fid, parameters = _samples(path, block), bruker.scalar_parameters(text)
    mhz = _number(block, ".OBSERVEFREQUENCY")
    fields: dict[str, Any] = {"sw_hz": _width(block, len(fid)), "observe_mhz": mhz, "group_delay": 0.0}
    phases = None
    if "magritek" in " ".join(block.get("ORIGIN", []) + block.get("$INSTRUM", [])).lower():
        fid, right_edge = fid.conj(), _number(block, "$REFERENCEPOINT")
        if right_edge is not None and mhz and fields["sw_hz"]:
            fields["carrier_ppm"] = (fields["sw_hz"] / 2 - right_edge) / mhz
    elif "SW_h" in parameters and "SFO1" in parameters:
        fields = bruker.axes(path, parameters)
        phases = bruker.phases(parameters, fields["group_delay"])
    fields["nucleus"] = nucleus_name(block.get(".OBSERVENUCLEUS"))
    return Recording(
        fid[math.ceil(fields["group_delay"]) :], **fields, _origin=Origin(path, "JCAMP-DX", None, phases)
    )


def _fid_block(path: Path, text: str) -> Block:
    """nmrglue's own reader prefers a spectrum where a file links both."""
    blocks: list[Block] = [{}]
    for entry in re.split(r"^[ \t]*##", re.sub(r"\$\$.*", "", text), flags=re.MULTILINE)[1:]:
        label, _, value = entry.partition("=")
        label = re.sub(r"[\s/_-]", "", label).upper()
        if label == "TITLE":
            blocks.append({})
        blocks[-1].setdefault(label, []).append(re.sub(r"\n\s*", "\n", value.strip()))
    kinds = [" ".join(block.get("DATATYPE", [])).upper() for block in blocks]
    for kind, block in zip(kinds, blocks, strict=True):
        if "FID" in kind:
            if "END" not in block and "ENDNTUPLES" not in block:
                raise BadFileError(path, "it is cut off: it has no ##END= line")
            return block
    spectrum = any("SPECTRUM" in kind for kind in kinds)
    raise BadFileError(
        path, "this is a spectrum, not an FID" if spectrum else "this JCAMP-DX file holds no FID"
    )


def _samples(path: Path, block: Block) -> Complex:
    pages, points = block.get("DATATABLE", []), _number(block, "VARDIM")
    if len(pages) != 2:
        raise BadFileError(
            path, f"it has {len(pages)} data table(s); only one real and one imaginary can be read"
        )
    if any(re.search(r"[S-Zs]\d{7}", page) for page in pages):
        raise BadFileError(path, "its data table is damaged: it repeats a value millions of times")
    decode_tables = nmrglue("jcampdx").getdataarray
    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parts = decode_tables({**block, "DATACLASS": ["NTUPLES"]})
    if not isinstance(parts, list) or {len(part) for part in parts} != {points or len(parts[0])}:
        raise BadFileError(path, "its data tables are damaged, or do not hold the points that VAR_DIM gives")
    return parts[0] + 1j * parts[1]


def _number(block: Block, label: str) -> float | None:
    """The first entry, which in NTUPLES belongs to the time axis."""
    return to_number(block.get(label, [""])[0].split(",")[0])


def _width(block: Block, points: int) -> float | None:
    duration = (_number(block, "LAST") or 0) - (_number(block, "FIRST") or 0)
    in_seconds = block.get("UNITS", [""])[0].upper().startswith("SECONDS")
    return (points - 1) / duration if duration > 0 and in_seconds else None
