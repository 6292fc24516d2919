"""SIMPSON's text files."""

import re
from pathlib import Path

from ..._recording import Origin, Recording
from ..recording import SPECTRUM, BadFileError
from ..table import numbered_lines, parse_numbers
from ..text import to_number


def matches(text: str) -> bool:
    return bool(re.match(r"\s*SIMP\s", text))


def read(path: Path, text: str) -> Recording:
    lines = numbered_lines(text)
    words = [line.strip() for _, line in lines]
    if "DATA" not in words or "END" not in words:
        raise BadFileError(path, "it is cut off: it has no DATA or no END line")
    start, end = words.index("DATA"), words.index("END")
    pairs = (word.partition("=") for word in words[:start])
    header = {name.strip(): value.strip() for name, _, value in pairs}
    if header.get("TYPE") == "SPE":
        raise BadFileError(path, SPECTRUM)
    if header.get("FORMAT", "TEXT") != "TEXT":
        raise BadFileError(path, "SIMPSON's packed format is not read; use fsave without -binary")
    elements, rows, points = (int(to_number(header.get(name, "")) or 1) for name in ("NELEM", "NI", "NP"))
    table = parse_numbers(path, lines[start + 1 : end])
    if table.shape != (elements * rows * points, 2):
        stated = elements * rows * points
        raise BadFileError(path, f"it is cut off or edited: it has {len(table)} points, not {stated}")
    fid = (table[:, 0] + 1j * table[:, 1]).reshape(-1, points)
    sw = to_number(header.get("SW", ""))
    origin = Origin(path, "SIMPSON")
    return Recording(fid[0] if len(fid) == 1 else fid, sw or None, group_delay=0.0, _origin=origin)
