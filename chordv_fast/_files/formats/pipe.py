"""NMRPipe files in the time domain."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import record
from ..layout import Layout, check_size
from ..recording import BadFileError, Indirect, Origin, Recording, with_head
from ..text import nucleus_name

_HEADER = 2048
_COMMENT = slice(4 * 312, 4 * 352)
_ORDER_MARK = 2.345
_IEEE_MARK = 0xEEEEEEEE

# The header's words that we use, by NMRPipe's names without their FD. F2 is the direct dimension.
WORDS = {
    **{"FLTFORMAT": 1, "FLTORDER": 2, "DIMCOUNT": 9, "DIMORDER": 24, "DMXVAL": 40, "DMXFLAG": 41},
    **{"PIPEFLAG": 57, "REALSIZE": 97, "SIZE": 99, "SPECNUM": 219, "TRANSPOSED": 221},
    **{"SCALEFLAG": 250, "2DVIRGIN": 399, "FILECOUNT": 442, "CUBEFLAG": 447},
    **{"F2LABEL": 16, "F2QUADFLAG": 56, "F2CAR": 66, "F2CENTER": 79, "F2APOD": 95, "F2SW": 100},
    **{"F2ORIG": 101, "F2OBS": 119, "F2FTFLAG": 220, "F2TDSIZE": 386},
    **{"F1LABEL": 18, "F1QUADFLAG": 55, "F1CAR": 67, "F1CENTER": 80, "F1APOD": 428, "F1SW": 229},
    **{"F1ORIG": 249, "F1OBS": 218, "F1TDSIZE": 387},
    **{"F3SIZE": 15, "F3QUADFLAG": 51, "F4SIZE": 32, "F4QUADFLAG": 54},
}


def byte_order(start: bytes) -> str | None:
    return next(
        (order for order in "<>" if start[8:12] == np.array(_ORDER_MARK, order + "f4").tobytes()), None
    )


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER:
        raise BadFileError(path, "it is cut off inside its header")
    dtype = f"{byte_order(content)}f4"
    words = np.frombuffer(content, dtype, _HEADER // 4)
    header = {name: float(words[index]) for name, index in WORDS.items()}
    if header["F2FTFLAG"]:
        raise BadFileError(path, "this is a spectrum, not an FID")
    if header["TRANSPOSED"] or header["F2QUADFLAG"] == 1:
        raise BadFileError(path, "its rows are not complex FIDs: it is transposed or real")
    outer, points = _rows(header), int(header["SIZE"])
    faults = check_size(path, content, _HEADER + 8 * points * math.prod(outer), 8 * points)
    delay = max(header["DMXVAL"], 0.0) if header["DMXFLAG"] >= 0 else 0.0
    layout = Layout(
        content, dtype, _HEADER, (math.prod(outer), points), (8 * points, 4, 4 * points), math.ceil(delay)
    )
    indirect = None
    if len(outer) == 1 and header["F1QUADFLAG"] == 0 and header["F1SW"] and header["F1OBS"]:
        indirect = Indirect(
            header["F1SW"], header["F1OBS"], header["F1CAR"], _nucleus(content, "F1"), "States"
        )
    head = layout.decode_head().reshape(*outer, layout.head)
    return Recording(
        layout.decode().reshape(*outer, -1),
        header["F2SW"] or None,
        header["F2OBS"] or None,
        header["F2CAR"] if header["F2OBS"] else None,
        delay,
        _nucleus(content, "F2"),
        record.from_summary(_comment(content)),
        Origin(path, "NMRPipe", partial(_rewrite, layout), faults=faults, head=head, indirect=indirect),
    )


def _rows(header: dict[str, float]) -> list[int]:
    """A file holds one plane, or one cube of a 4-D set, or as a stream everything."""
    sizes = [int(header[name]) for name in ("SPECNUM", "F3SIZE", "F4SIZE")]
    held = 4 if header["PIPEFLAG"] else 3 if header["CUBEFLAG"] else 2
    return sizes[: min(int(header["DIMCOUNT"]), held) - 1][::-1]


def encode(recording: Recording) -> bytes:
    """A new file, with one row for each FID. Axis values that are not known are written as 0."""
    samples, delay = with_head(recording)
    rows, points = samples.reshape(-1, samples.shape[-1]).shape
    header = {
        "FLTFORMAT": _IEEE_MARK,
        "FLTORDER": _ORDER_MARK,
        "DIMCOUNT": min(samples.ndim, 2),
        "FILECOUNT": 1,
    }
    header |= {"SIZE": points, "REALSIZE": points, "SPECNUM": rows, "2DVIRGIN": 1}
    header |= {"DMXVAL": delay, "DMXFLAG": delay > 0, "F1QUADFLAG": 1}
    header |= dict.fromkeys(["F3SIZE", "F3QUADFLAG", "F4SIZE", "F4QUADFLAG"], 1)
    header |= _axis(
        "F2", points, recording.sw_hz or 0.0, recording.observe_mhz or 0.0, recording.carrier_ppm or 0.0
    )
    header |= _axis("F1", rows, rows, 1.0, 0.0)
    words = np.zeros(_HEADER // 4, "=f4")
    words[[WORDS[name] for name in header]] = list(header.values())
    words[WORDS["DIMORDER"] :][:4] = 2, 1, 3, 4
    labels = "".join(label.ljust(8, "\0")[:8] for label in (recording.nucleus or "X", "row", "Z", "A"))
    words[WORDS["F2LABEL"] :][:8] = np.frombuffer(labels.encode("ascii", "replace"), "=f4")
    blank = words.tobytes() + bytes(8 * rows * points)
    layout = Layout(blank, "=f4", _HEADER, (rows, points), (8 * points, 4, 4 * points))
    return _rewrite(layout, replace(recording, fid=samples))


def _axis(name: str, points: int, sw: float, mhz: float, ppm: float) -> dict[str, float]:
    centre = points // 2 + 1
    lowest = ppm * mhz - sw * (points - centre) / points
    values = {
        "SW": sw,
        "OBS": mhz,
        "CAR": ppm,
        "CENTER": centre,
        "ORIG": lowest,
        "APOD": points,
        "TDSIZE": points,
    }
    return {name + word: value for word, value in values.items()}


def _nucleus(content: bytes, dimension: str) -> str | None:
    return nucleus_name(content[4 * WORDS[dimension + "LABEL"] :][:8].strip(b"\0").decode("latin-1"))


def _comment(content: bytes) -> str:
    return content[_COMMENT].partition(b"\0")[0].decode("latin-1")


def _rewrite(layout: Layout, recording: Recording) -> bytes:
    content = bytearray(layout.encode(recording.fid))
    if recording.processing:
        room, extremes_are_valid = _COMMENT.stop - _COMMENT.start, 4 * WORDS["SCALEFLAG"]
        note = record.summary(recording.processing)[: room - 2]
        own = _comment(layout.content).partition("denoised by chordv_fast")[0].strip()[: room - 2 - len(note)]
        content[_COMMENT] = f"{own} {note}".strip().encode("latin-1", "replace").ljust(room, b"\0")
        content[extremes_are_valid : extremes_are_valid + 4] = bytes(4)
    return bytes(content)
