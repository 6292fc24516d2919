"""jMRUI text files."""

import re
from pathlib import Path

from ..._recording import Origin, Recording
from ..axes import resonates
from ..recording import BadFileError
from ..table import numbered_lines, parse_numbers
from ..text import nucleus_name, to_number

_SIGNAL = re.compile(r"\W*signal\s.*\bout\s+of\b", re.IGNORECASE)
_NUCLEI = {1.0: "1H", 2.0: "31P", 3.0: "13C", 4.0: "19F", 5.0: "23Na"}
_NOMINAL_FIELD = 0.045  # a scanner called 3 T may have 2.89


def matches(text: str) -> bool:
    return "pointsindataset" in text[:2000].lower()


def read(path: Path, text: str) -> Recording:
    lines = numbered_lines(text)
    headings = (i for i, (_, line) in enumerate(lines) if _SIGNAL.match(line) or "sig(real)" in line.lower())
    first = next(headings, 0)
    pairs = (line.partition(":") for _, line in lines[:first])
    words = {name.strip().lower(): value.strip(' \t;"') for name, _, value in pairs}
    header = {name: to_number(value) for name, value in words.items()}
    points, count = int(header.get("pointsindataset") or 0), int(header.get("datasetsinfile") or 1)
    if points < 1:
        raise BadFileError(path, "its jMRUI header is cut off, or gives no PointsInDataset")
    table = parse_numbers(path, [line for line in lines[first:] if not _SIGNAL.match(line[1])])
    if len(table) != points * count or table.shape[1] < 2:
        raise BadFileError(path, f"it is cut off or edited: it has {len(table)} rows, not {count} x {points}")
    fid = (table[:, 0] + 1j * table[:, 1]).reshape((count, points) if count > 1 else points)
    interval_ms, frequency = header.get("samplinginterval"), header.get("transmitterfrequency") or 0
    mhz = frequency / 1e6 if frequency > 1e4 else frequency
    nucleus = _nucleus(words.get("typeofnucleus", ""), mhz, header.get("magneticfield") or 0)
    sw = 1000 / interval_ms if interval_ms else None
    return Recording(fid, sw, mhz or None, nucleus=nucleus, _origin=Origin(path, "jMRUI"))


def _nucleus(stated: str, mhz: float, tesla: float) -> str | None:
    """Return the nucleus, from the field if possible, since writers disagree about the codes."""
    number = to_number(stated)
    if number is None and (name := nucleus_name(stated)):
        return name
    numbered = _NUCLEI.get(number or 0)
    if resonates(numbered, mhz, tesla, _NOMINAL_FIELD):
        return numbered
    fitting = (name for name in (*_NUCLEI.values(), "2H") if resonates(name, mhz, tesla, _NOMINAL_FIELD))
    return next(fitting, numbered)
