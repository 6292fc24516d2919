"""JEOL Delta .jdf files, of one or two dimensions."""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..._recording import Indirect, Origin, Recording
from ..._types import Complex
from ..axes import disagreement, field_of
from ..layout import check_whole
from ..recording import SPECTRUM, BadFileError
from ..t1 import mode_of_pairs
from ..text import decode_text, nucleus_name

MAGIC = b"JEOL.NMR"
_HEADER_BYTES = 1360
# The header is big-endian. From byte 8: the order of the rest, dimensions, type and layout of the samples,
# kinds of axis, their units, title, points stored, first and last points valid.
_HEADER = struct.Struct(">8xB3xBxB9x8s16s124s4x32s32s32s")
_PARAMETERS_AT, _SAMPLES_AT = 1212, 1284
_PARAMETER = "4xhBB8x16si28s"  # power of ten, unit's prefix, unit, value, its type, name
_HERTZ, _PPM, _SECOND = 13, 26, 28
_COMPLEX, _REAL_COMPLEX = 3, 4
_TILE_EDGES = {2: 32, 12: 4}  # by layout: two dimensions are stored in square tiles
_NO_MODE = "neither the file nor its data show whether t1 is States or echo-antiecho, and States was taken"
_NO_SENSE = "its data show that t1 is echo-antiecho, but not which way it runs: check a known t1 shift"
_OPEN = {
    None: (f"{_NO_MODE}: give --t1-mode (t1_mode= in Python)",),
    "echo-antiecho": (f"{_NO_SENSE}, and if it is mirrored give --t1-sense reversed (t1_reversed=True)",),
}


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER_BYTES:
        raise BadFileError(path, "it is cut off inside its header")
    little, dimensions, layout, kinds, units, title, *extents = _HEADER.unpack_from(content)
    if units[1] != _SECOND:
        raise BadFileError(path, SPECTRUM)
    if dimensions > 2 or kinds[0] not in (_COMPLEX, _REAL_COMPLEX):
        raise BadFileError(path, "only complex JEOL data of one or two dimensions can be read")
    order, hypercomplex = "<" if little else ">", dimensions == 2 and kinds[0] == kinds[1] == _COMPLEX
    fid = _samples(path, content, order, layout, hypercomplex, extents)
    parameters = _parameters(content, order)
    delay = _group_delay(parameters)
    head, fid = np.split(fid[0] if dimensions == 1 else fid, [math.ceil(delay)], axis=-1)
    indirect: tuple[Indirect, ...] = ()
    open_point: tuple[str, ...] = ()
    if dimensions == 2 and parameters.get("y_sweep") and parameters.get("y_freq"):
        mode = mode_of_pairs(fid) if hypercomplex else "QF"
        indirect = (Indirect(*_axis(parameters, "y"), mode or "States", len(fid)),)
        open_point = _OPEN.get(mode, ())
    sw, mhz, carrier, nucleus = _axis(parameters, "x")
    tesla = field_of(nucleus, mhz)
    faults = disagreement("field in tesla", tesla, parameters.get("field_strength")) + open_point
    origin = Origin(path, "JEOL", faults=faults, head=head, title=decode_text(title.partition(b"\0")[0]))
    return Recording(fid, sw, mhz, carrier, delay, nucleus, _origin=origin, indirect=indirect)


def _axis(parameters: dict[str, Any], name: str) -> tuple[float, float, float | None, str | None]:
    """Return a dimension's width, frequency, carrier and nucleus. The file may give Hz or ppm."""
    mhz = parameters[f"{name}_freq"] / 1e6
    sw, offset = parameters[f"{name}_sweep"], parameters.get(f"{name}_offset")
    if parameters[f"{name}_sweep unit"] == _PPM:
        sw *= mhz
    if offset is not None and parameters[f"{name}_offset unit"] == _HERTZ:
        offset /= mhz
    return sw, mhz, offset, nucleus_name(parameters.get(f"{name}_domain"))


def _samples(
    path: Path, content: bytes, order: str, layout: int, hypercomplex: bool, extents: list[bytes]
) -> Complex:
    """Return a row for each FID. Real and imaginary parts are sections, which a complex t1 doubles."""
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
    """Return the parameters, in their units without a prefix, and an entry for each one's unit."""
    (start,), entry = struct.unpack_from(">I", content, _PARAMETERS_AT), struct.Struct(order + _PARAMETER)
    (last,), found = struct.unpack_from(order + "8xI", content, start), dict[str, Any]()
    stop = min(start + 16 + (last + 1) * entry.size, len(content) - entry.size)
    for place in range(start + 16, stop, entry.size):
        power, prefix, unit, value, kind, name = entry.unpack_from(content, place)
        key, thousandths = name.decode("latin-1").strip("\0 ").lower(), ((prefix >> 4) + 8) % 16 - 8
        if kind == 0:
            found[key] = value.decode("latin-1").strip("\0 ")
        elif kind in (1, 2) and abs(power) < 100:
            number = struct.unpack_from(order + "id"[kind - 1], value)[0]
            found[key], found[f"{key} unit"] = number * 10.0 ** (power - 3 * thousandths), unit
    return found


def _group_delay(parameters: dict[str, Any]) -> float:
    """Return half of each filter stage's length, in final points."""
    is_filtered = str(parameters.get("digital_filter")).upper() == "TRUE"
    if not (is_filtered and "orders" in parameters and "factors" in parameters):
        return 0.0
    (_, *orders), factors = (list(map(int, parameters[name].split())) for name in ("orders", "factors"))
    return sum((order - 1) / math.prod(factors[stage:]) for stage, order in enumerate(orders)) / 2
