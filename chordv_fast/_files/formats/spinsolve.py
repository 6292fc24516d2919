"""Magritek Spinsolve and Prospa files. nmrglue's reader assumes a time column, and fails on `14.2d`."""

import re
import struct
from pathlib import Path

from .. import folders
from ..layout import Layout
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name, to_number

MAGIC = b"SORPATAD"
FILE_NAMES = ("data.1d", "fid.1d", "data.2d")
_HEADER = struct.Struct("<12x5i")
_COMPLEX, _AXIS_AND_COMPLEX = 501, 504


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER.size or not content.startswith(MAGIC):
        raise BadFileError(path, "it is cut off or damaged: it has no Prospa header")
    kind, points, *outer = _HEADER.unpack_from(content)
    has_axis = kind == _AXIS_AND_COMPLEX
    if path.name.lower().startswith("spectrum") or (has_axis and content[_HEADER.size + 3 :][:1] > b"\x80"):
        raise BadFileError(path, "this is a spectrum, not an FID")  # the byte is the sign of the axis's start
    if kind not in (_COMPLEX, _AXIS_AND_COMPLEX):
        raise BadFileError(path, f"Prospa data type {kind} holds no complex FID")
    rows, offset = outer[0] * outer[1] * outer[2], _HEADER.size + 4 * points * has_axis
    if len(content) < (needed := offset + 8 * points * rows):
        raise BadFileError(
            path, f"it is cut off: its header promises {needed} bytes, and it has {len(content)}"
        )
    fid = Layout(content, "<f4", offset, (rows, points), (8 * points, 8, 4), conjugate=True).decode()

    acqu = path.with_name("acqu.par")
    values = dict(re.findall(r'^\s*(\w+)\s*=[ \t]*"?([^"\n]*)', folders.parameter_text(acqu), re.MULTILINE))
    khz, dwell_us, mhz, lowest = (
        to_number(values.get(name, "")) for name in ("bandwidth", "dwellTime", "b1Freq", "lowestFrequency")
    )
    sw = 1e6 / dwell_us if dwell_us else 1e3 * (khz or 0)
    if not sw:
        raise BadFileError(acqu, "it is cut off or damaged: it gives no dwellTime or bandwidth")
    return Recording(
        fid[0] if rows == 1 else fid,
        sw,
        mhz or None,
        (lowest + sw / 2) / mhz if mhz and lowest is not None else None,
        0.0,
        nucleus_name(values.get("rxChannel") or values.get("nucleus")),
        _origin=Origin(path.parent, "Spinsolve"),
    )
