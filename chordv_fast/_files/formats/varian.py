"""Varian and Agilent folders. nmrglue's reader fails on Latin-1 text, and its writer alters block headers."""

import math
import re
import struct
from functools import partial
from pathlib import Path

from .. import folders
from ..layout import Layout
from ..recording import BadFileError, Origin, Recording, missing_rows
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
    layout = _layout(folder / "fid")
    fid = layout.decode().reshape(-1, layout.shape[-1])
    zero, first = math.radians(zero or 0), math.radians(first or 0)
    faults = missing_rows(len(fid), to_number(values.get("arraydim", "")))
    rewrite = partial(folders.rewrite, folders.parameter_files(folder), "fid", layout)
    return Recording(
        fid[0] if len(fid) == 1 else fid,
        sw,
        mhz,
        None if left is None else (sw / 2 - left + (point or 0)) / (reference or mhz),
        0.0,
        nucleus_name(values.get("tn")),
        folders.processing(folder),
        Origin(folder, "Varian", rewrite, (zero + first / 2, first) if zero or first else None, faults),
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


def _layout(path: Path) -> Layout:
    if not path.is_file():
        raise BadFileError(path, "this file of samples is missing")
    if not has_header(path):
        raise BadFileError(path, "it is cut off or damaged: it has no Varian header")
    content = path.read_bytes()
    blocks, traces, values, size, trace_bytes, block_bytes, _, status, headers = _HEADER.unpack_from(content)
    if status & _SPECTRUM:
        raise BadFileError(path, "this is a spectrum, not an FID")
    if len(content) < (needed := _HEADER.size + blocks * block_bytes):
        raise BadFileError(
            path, f"it is cut off: its header promises {needed} bytes, and it has {len(content)}"
        )
    dtype, offset = ">f4" if status & _FLOAT else f">i{size}", _HEADER.size + headers * _BLOCK_HEADER
    strides = block_bytes, trace_bytes, 2 * size, size
    return Layout(content, dtype, offset, (blocks, traces, values // 2), strides, conjugate=True)
