"""Magritek Spinsolve and Prospa files."""

import re
import struct
from pathlib import Path

from ..._recording import Origin, Recording
from .. import folders
from ..axes import disagreement
from ..layout import Layout, check_size
from ..recording import SPECTRUM, BadFileError
from ..text import nucleus_name, numbers_in

MAGIC = b"SORPATAD"
FILE_NAMES = ("data.1d", "fid.1d", "data.2d")
_HEADER = struct.Struct("<12x5i")
_COMPLEX, _AXIS_AND_COMPLEX = 501, 504
_ROUNDED = 0.05  # the bandwidth is often given to two digits


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER.size or not content.startswith(MAGIC):
        raise BadFileError(path, "it is cut off or damaged: it has no Prospa header")
    kind, points, *outer = _HEADER.unpack_from(content)
    has_axis = kind == _AXIS_AND_COMPLEX
    if path.name.lower().startswith("spectrum") or (has_axis and content[_HEADER.size + 3 :][:1] > b"\x80"):
        raise BadFileError(path, SPECTRUM)  # the byte is the sign of the axis's start
    if kind not in (_COMPLEX, _AXIS_AND_COMPLEX):
        raise BadFileError(path, f"Prospa data type {kind} holds no complex FID")
    rows, offset = outer[0] * outer[1] * outer[2], _HEADER.size + 4 * points * has_axis
    faults = check_size(path, content, offset + 8 * points * rows, 8 * points)
    fid = Layout(content, "<f4", offset, (rows, points), (8 * points, 8, 4), conjugate=True).decode()

    acqu = path.with_name("acqu.par")
    values = dict(re.findall(r'^\s*(\w+)\s*=[ \t]*"?([^"\n]*)', folders.parameter_text(acqu), re.MULTILINE))
    khz, dwell_us, mhz, lowest = numbers_in(values, "bandwidth", "dwellTime", "b1Freq", "lowestFrequency")
    sw = 1e6 / dwell_us if dwell_us else 1e3 * (khz or 0)
    faults += disagreement("width in Hz", sw, khz and 1e3 * khz, _ROUNDED)
    if echo_spacing := _echo_spacing(values, points):
        sw, lowest = 1 / echo_spacing, None
    if not sw:
        raise BadFileError(acqu, "it is cut off or damaged: it gives no dwellTime or bandwidth")
    carrier = (lowest + sw / 2) / mhz if mhz and lowest is not None else None
    nucleus = nucleus_name(values.get("rxChannel") or values.get("nucleus"))
    origin = Origin(path.parent, "Spinsolve", faults=faults, title=values.get("Sample", ""))
    return Recording(fid[0] if rows == 1 else fid, sw, mhz or None, carrier, 0.0, nucleus, _origin=origin)


def _echo_spacing(values: dict[str, str], points: int) -> float | None:
    """Return the echo spacing in seconds, if the file holds one point for each echo of a train."""
    numbers = numbers_in(values, "nrEchoes", "echoTime", "nrPnts", "dwellTime")
    echoes, spacing, recorded, dwell_us = (number or 0 for number in numbers)
    if echoes != points or not spacing or (recorded == points and recorded * dwell_us > 1e3 * spacing):
        return None
    return spacing * (1e-6 if spacing >= recorded * dwell_us else 1e-3)  # an echo outlasts its own points
