"""JEOL Delta .jdf files."""

import math
import re
from pathlib import Path

from ..._runtime.optional import nmrglue
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name

MAGIC = b"JEOL.NMR"
_HEADER_BYTES = 1360


def read(path: Path) -> Recording:
    content, jeol = path.read_bytes(), nmrglue("jeol")
    if len(content) < _HEADER_BYTES:
        raise BadFileError(path, "it is cut off inside its header")
    _, header = jeol.read_header(jeol.IOBuffer(content, conversion_table=jeol.ConversionTable))
    if len(content) < header["data_start"] + max(header["data_length"], 4 * math.prod(header["data_points"])):
        raise BadFileError(path, f"it is cut off: it has only {len(content)} of {header['total_size']} bytes")
    if header["units"][0][2] != "second":
        raise BadFileError(path, "this is a spectrum, not an FID")
    everything, fid = jeol.read(path)
    parameters = everything["parameters"]
    delay = _group_delay(content) if str(parameters.get("digital_filter")).upper() == "TRUE" else 0.0
    return Recording(
        fid[..., math.ceil(delay) :],
        parameters["x_sweep"],
        parameters["x_freq"] / 1e6,
        parameters.get("x_offset"),
        delay,
        nucleus_name(parameters.get("x_domain")),
        _origin=Origin(path, "JEOL"),
    )


def _group_delay(content: bytes) -> float:
    """Half of each filter stage's length, in final points. nmrglue drops the spaces in these lists."""
    found = [
        re.search(rb"([\d ]{16})\0{4}" + name, content, re.IGNORECASE) for name in (b"orders", b"factors")
    ]
    if not (found[0] and found[1]):
        return 0.0
    (_, *orders), factors = ([int(word) for word in match[1].split()] for match in (found[0], found[1]))
    return sum((order - 1) / math.prod(factors[stage:]) for stage, order in enumerate(orders)) / 2
