"""JEOL Delta .jdf files, of one or two dimensions."""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Complex
from ..layout import check_whole
from ..recording import BadFileError, Indirect, Origin, Recording
from ..text import decode_text, nucleus_name

MAGIC = b"JEOL.NMR"
_HEADER_BYTES = 1360
# The header is big-endian. From byte 8: the order of the rest, dimensions, type and layout of the samples,
# kinds of axis, their units, title, points stored, first and last points valid.
_HEADER = struct.Struct(">8xB3xBxB9x8s16s124s4x32s32s32s")
_PARAMETERS_AT, _SAMPLES_AT = 1212, 1284
_PARAMETER = "4xhBB8x16si28s"  # power of ten, unit's prefix, unit, value, its type, name
_SECOND = 28
_COMPLEX, _REAL_COMPLEX = 3, 4
_TILE_EDGES = {2: 32, 12: 4}  # by layout: two dimensions are stored in square tiles


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER_BYTES:
        raise BadFileError(path, "it is cut off inside its header")
    little, dimensions, layout, kinds, units, title, *extents = _HEADER.unpack_from(content)
    if units[1] != _SECOND:
        raise BadFileError(path, "this is a spectrum, not an FID")
    if dimensions > 2 or kinds[0] not in (_COMPLEX, _REAL_COMPLEX):
        raise BadFileError(path, "only complex JEOL data of one or two dimensions can be read")
    order, hypercomplex = "<" if little else ">", dimensions == 2 and kinds[0] == kinds[1] == _COMPLEX
    fid = _samples(path, content, order, layout, hypercomplex, extents)
    parameters = _parameters(content, order)
    delay = _group_delay(parameters)
    head, fid = np.split(fid[0] if dimensions == 1 else fid, [math.ceil(delay)], axis=-1)
    indirect = None
    if dimensions == 2 and parameters.get("y_sweep") and parameters.get("y_freq"):
        axis = parameters["y_sweep"], parameters["y_freq"] / 1e6, parameters.get("y_offset", 0.0)
        indirect = Indirect(
            *axis, nucleus_name(parameters.get("y_domain")), "States" if hypercomplex else "QF"
        )
    return Recording(
        fid,
        parameters["x_sweep"],
        parameters["x_freq"] / 1e6,
        parameters.get("x_offset"),
        delay,
        nucleus_name(parameters.get("x_domain")),
        _origin=Origin(
            path, "JEOL", head=head, title=decode_text(title.partition(b"\0")[0]), indirect=indirect
        ),
    )


def _samples(
    path: Path, content: bytes, order: str, layout: int, hypercomplex: bool, extents: list[bytes]
) -> Complex:
    """A row for each FID. Real and imaginary parts are separate sections, and a complex t1 doubles them."""
    (points, rows), first, last = (struct.unpack_from(">2I", extent) for extent in extents)
    dtype, sections = np.dtype(order + ("f4" if layout >> 6 else "f8")), 4 if hypercomplex else 2
    (start,), count = struct.unpack_from(">I", content, _SAMPLES_AT), sections * rows * points
    check_whole(path, content, start + count * dtype.itemsize)
    parts = np.frombuffer(content, dtype, count, start).astype(float)
    if edge := _TILE_EDGES.get(layout & 0x3F):
        parts = parts.reshape(sections, rows // edge, points // edge, edge, edge).swapaxes(2, 3)
    parts = parts.reshape(sections, rows, points)[:, first[1] : last[1] + 1, first[0] : last[0] + 1]
    fids = parts[0::2] - 1j * parts[1::2]
    fids[1:] *= -1
    return fids.swapaxes(0, 1).reshape(-1, parts.shape[-1])


def _parameters(content: bytes, order: str) -> dict[str, Any]:
    """Numbers are in their units without a prefix."""
    (start,), entry = struct.unpack_from(">I", content, _PARAMETERS_AT), struct.Struct(order + _PARAMETER)
    (last,), found = struct.unpack_from(order + "8xI", content, start), dict[str, Any]()
    for place in range(
        start + 16, min(start + 16 + (last + 1) * entry.size, len(content) - entry.size), entry.size
    ):
        power, prefix, _unit, value, kind, name = entry.unpack_from(content, place)
        key, thousandths = name.decode("latin-1").strip("\0 ").lower(), ((prefix >> 4) + 8) % 16 - 8
        if kind == 0:
            found[key] = value.decode("latin-1").strip("\0 ")
        elif kind in (1, 2) and abs(power) < 100:
            found[key] = struct.unpack_from(order + "id"[kind - 1], value)[0] * 10.0 ** (
                power - 3 * thousandths
            )
    return found


def _group_delay(parameters: dict[str, Any]) -> float:
    """Half of each filter stage's length, in final points."""
    if str(parameters.get("digital_filter")).upper() != "TRUE" or not {"orders", "factors"} <= set(
        parameters
    ):
        return 0.0
    (_, *orders), factors = (
        [int(word) for word in parameters[name].split()] for name in ("orders", "factors")
    )
    return sum((order - 1) / math.prod(factors[stage:]) for stage, order in enumerate(orders)) / 2
