"""Tecmag .tnt files: tagged sections for the acquisition (TMAG), samples (DATA) and processing (TMG2)."""

import math
import struct
from pathlib import Path

import numpy as np

from ..._recording import Origin, Recording
from ..axes import disagreement
from ..recording import SPECTRUM, BadFileError, missing_rows
from ..text import nucleus_name

MAGIC = b"TNT1."
_SECTION = struct.Struct("<4s4xI")
_SIZES = struct.Struct("<8i")  # planned, then acquired
# In TMAG: each channel's frequency, the reference, which channel is observed, and so on.
_FREQUENCIES_AT, _REFERENCE_AT, _CHANNEL_AT, _WIDTH_AT, _DWELL_AT, _NUCLEUS_AT = 84, 180, 196, 240, 272, 896
_TRANSFORMED_AT = 828  # in TMG2


def read(path: Path) -> Recording:
    content, sections, place = path.read_bytes(), dict[bytes, bytes](), 8
    while not {b"TMAG", b"DATA", b"TMG2"} <= set(sections):
        tag, length = _SECTION.unpack(content[place : place + _SECTION.size].ljust(_SECTION.size, b"\0"))
        place += _SECTION.size + length
        if place > len(content):
            raise BadFileError(path, "it is cut off: a section ends early, or is missing")
        sections[tag] = content[place - length : place]
    acquisition = sections[b"TMAG"]
    if any(sections[b"TMG2"][_TRANSFORMED_AT:][:2]):
        raise BadFileError(path, SPECTRUM)
    sizes = _SIZES.unpack_from(acquisition)
    if len(sections[b"DATA"]) != 8 * math.prod(sizes[4:]):
        raise BadFileError(path, f"it is damaged: its samples do not fill {sizes[4:]} points")
    shape = [size for size in sizes[:4:-1] if size > 1] + [sizes[4]]
    (channel,) = struct.unpack_from("<h", acquisition, _CHANNEL_AT)
    observed = _FREQUENCIES_AT + 8 * (channel - 1 if 1 <= channel <= 4 else 0)
    places = observed, _REFERENCE_AT, _WIDTH_AT, _DWELL_AT
    mhz, reference, half_width, dwell = (struct.unpack_from("<d", acquisition, at)[0] for at in places)
    faults = missing_rows(math.prod(sizes[5:]), math.prod(sizes[1:4]))
    faults += disagreement("width in Hz", dwell and 1 / dwell, 2 * half_width)
    fid = np.frombuffer(sections[b"DATA"], "<c8").reshape(shape).astype(complex).conj()
    axis = 1 / dwell if dwell else None, mhz or None, -reference / mhz if mhz else None
    nucleus = nucleus_name(acquisition[_NUCLEUS_AT:][:16].partition(b"\0")[0].decode("latin-1"))
    return Recording(fid, *axis, 0.0, nucleus, _origin=Origin(path, "Tecmag", faults=faults))
