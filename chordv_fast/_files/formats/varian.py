"""Varian and Agilent folders."""

import math
import re
import struct
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import folders
from ..layout import Layout, check_size
from ..recording import BadFileError, Indirect, Origin, Recording, missing_rows
from ..text import nucleus_name, to_number

_HEADER = struct.Struct(">6ihhi")
_BLOCK_HEADER = 28
_SPECTRUM, _FLOAT = 0x2, 0x8


def read(folder: Path) -> Recording:
    procpar = folder / "procpar"
    text = folders.parameter_text(procpar)
    # A parameter is a line of its name and ten attributes, then a line of a count and the values.
    values = dict(re.findall(r'^(\w+)(?: +\S+){10} *\n\s*\d+ +"?([^\s"]*)', text, re.MULTILINE))
    sw, mhz, reference, left, point, zero, first = (
        to_number(values.get(name, "")) for name in ("sw", "sfrq", "reffrq", "rfl", "rfp", "rp", "lp")
    )
    if not sw or not mhz:
        raise BadFileError(procpar, "it is cut off or damaged: it gives no sw or sfrq")
    layout, faults = _layout(folder / "fid")
    fid = layout.decode().reshape(-1, layout.shape[-1])
    zero, first = math.radians(zero or 0), math.radians(first or 0)
    faults += missing_rows(len(fid), to_number(values.get("arraydim", "")))
    phases = (zero + first / 2, first) if zero or first else None
    rewrite = partial(folders.rewrite, folders.parameter_files(folder), "fid", layout)
    return Recording(
        fid[0] if len(fid) == 1 else fid,
        sw,
        mhz,
        None if left is None else (sw / 2 - left + (point or 0)) / (reference or mhz),
        0.0,
        nucleus_name(values.get("tn")),
        folders.processing(folder, layout),
        Origin(
            folder,
            "Varian",
            rewrite,
            phases,
            faults,
            title=values.get("samplename", ""),
            **_rows(text, values, len(fid)),
        ),
    )


def _rows(text: str, values: dict[str, str], count: int) -> dict[str, Any]:
    """The t1 axis of a 2-D experiment, or the values of the one parameter that is arrayed."""
    sw, increments, mhz = (to_number(values.get(name, "")) for name in ("sw1", "ni", "sfrq"))
    if sw and mhz and increments and increments > 1:
        left, point, zero = (to_number(values.get(name, "")) for name in ("rfl1", "rfp1", "reffrq1"))
        carrier = (sw / 2 - (left or 0) + (point or 0)) / (zero or mhz)
        mode = "States" if "phase" in values.get("array", "") else "QF"
        return {"indirect": Indirect(sw, zero or mhz, carrier, None, mode)}
    name = values.get("array", "")
    listed = (
        re.search(rf"^{re.escape(name)}(?: +\S+){{10}} *\n\s*\d+ +(.*)", text, re.MULTILINE) if name else None
    )
    numbers = [to_number(word) for word in listed[1].split()] if listed else []
    return (
        {"labels": {name: np.array(numbers[:count], float)}}
        if len(numbers) >= count > 1 and None not in numbers
        else {}
    )


def has_header(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
    if len(start) < _HEADER.size:
        return False
    blocks, traces, values, size, trace_bytes, block_bytes, _, _, headers = _HEADER.unpack(start)
    consistent = (
        trace_bytes == values * size and block_bytes == traces * trace_bytes + headers * _BLOCK_HEADER
    )
    return consistent and size in (2, 4) and min(blocks, traces, values) > 0


def _layout(path: Path) -> tuple[Layout, tuple[str, ...]]:
    if not path.is_file():
        raise BadFileError(path, "this file of samples is missing")
    if not has_header(path):
        raise BadFileError(path, "it is cut off or damaged: it has no Varian header")
    content = path.read_bytes()
    blocks, traces, values, size, trace_bytes, block_bytes, _, status, headers = _HEADER.unpack_from(content)
    if status & _SPECTRUM:
        raise BadFileError(path, "this is a spectrum, not an FID")
    faults = check_size(path, content, _HEADER.size + blocks * block_bytes, block_bytes)
    dtype, offset = ">f4" if status & _FLOAT else f">i{size}", _HEADER.size + headers * _BLOCK_HEADER
    strides = block_bytes, trace_bytes, 2 * size, size
    return Layout(content, dtype, offset, (blocks, traces, values // 2), strides, conjugate=True), faults
