"""NMRPipe files in the time domain."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..._recording import INCREMENT, Indirect, Origin, Recording
from ..._types import Real
from .. import record
from ..axes import disagreement
from ..layout import Layout, check_size
from ..recording import SPECTRUM, BadFileError, with_head
from ..text import nucleus_name, one_line, to_number

_HEADER = 2048
_COMMENT = slice(4 * 312, 4 * 352)
_ORDER_MARK = 2.345
_IEEE_MARK = 0xEEEEEEEE
_PLANE_TYPES = {None: 0, "QF": 0, "TPPI": 1}  # 2DPHASE; rows in pairs are 2
_ALTERNATING, _NEGATED = 2, 16  # AQSIGN
_ECHO_ANTIECHO = "t1 is echo-antiecho"  # in the comment, since no word of the header says so
_ATOMS = {r"H[NABCxyz]?|NH": "1H", r"N[xyz]?": "15N", r"C[OABxyz]?": "13C"}  # as proteins' are labelled
_SPARSE = "NUS"
_CARRIER_SLACK = 0.01  # of the width

# The header's words that we use, by NMRPipe's names without their FD. F2 is the direct dimension.
WORDS = {
    **{"FLTFORMAT": 1, "FLTORDER": 2, "DIMCOUNT": 9, "DIMORDER": 24, "DMXVAL": 40, "DMXFLAG": 41},
    **{"PIPEFLAG": 57, "REALSIZE": 97, "SIZE": 99, "SPECNUM": 219, "TRANSPOSED": 221},
    **{"SCALEFLAG": 250, "2DVIRGIN": 399, "FILECOUNT": 442, "CUBEFLAG": 447},
    **{"F2LABEL": 16, "F2QUADFLAG": 56, "F2CAR": 66, "F2CENTER": 79, "F2APOD": 95, "F2SW": 100},
    **{"F2ORIG": 101, "F2OBS": 119, "F2FTFLAG": 220, "F2TDSIZE": 386, "F2AQSIGN": 64},
    **{"F1LABEL": 18, "F1QUADFLAG": 55, "F1CAR": 67, "F1CENTER": 80, "F1APOD": 428, "F1SW": 229},
    **{"F1ORIG": 249, "F1OBS": 218, "F1TDSIZE": 387, "F1AQSIGN": 475, "2DPHASE": 256},
    **{"F3SIZE": 15, "F3QUADFLAG": 51, "F4SIZE": 32, "F4QUADFLAG": 54},
}


def byte_order(start: bytes) -> str | None:
    return {np.array(_ORDER_MARK, order + "f4").tobytes(): order for order in "<>"}.get(start[8:12])


def read(path: Path) -> Recording:
    content = path.read_bytes()
    if len(content) < _HEADER:
        raise BadFileError(path, "it is cut off inside its header")
    dtype = f"{byte_order(content)}f4"
    words = np.frombuffer(content, dtype, _HEADER // 4)
    header = {name: float(words[index]) for name, index in WORDS.items()}
    if header["F2FTFLAG"]:
        raise BadFileError(path, SPECTRUM)
    if header["TRANSPOSED"] or header["F2QUADFLAG"] == 1:
        raise BadFileError(path, "its rows are not complex FIDs: it is transposed or real")
    outer, points = _rows(header), int(header["SIZE"])
    faults = check_size(path, content, _HEADER + 8 * points * math.prod(outer), 8 * points)
    delay = max(header["DMXVAL"], 0.0) if header["DMXFLAG"] >= 0 else 0.0
    shape, strides = (math.prod(outer), points), (8 * points, 4, 4 * points)
    layout = Layout(content, dtype, _HEADER, shape, strides, math.ceil(delay), header["F2AQSIGN"] >= _NEGATED)
    faults += _carrier_warnings(header, points)
    indirect = _indirect(content, header) if len(outer) == 1 else ()
    head = layout.decode(head=True).reshape(*outer, layout.head)
    axis = header["F2SW"] or None, header["F2OBS"] or None, header["F2CAR"] if header["F2OBS"] else None
    direct = layout.decode().reshape(*outer, -1), *axis, delay, _nucleus(content, "F2")
    origin = Origin(path, "NMRPipe", partial(_rewrite, layout), faults=faults, head=head)
    rows = indirect, _schedule(path, indirect, shape[0]), bool(indirect) and header["F1AQSIGN"] >= _NEGATED
    return Recording(*direct, record.from_summary(_comment(content)), origin, *rows)


def schedule_beside(path: Path) -> Path:
    return path.with_name("nuslist")


def _schedule(path: Path, indirect: tuple[Indirect, ...], rows: int) -> dict[str, Real]:
    """Return the increments from a list beside the file, if the comment says that it is sparse."""
    listed = schedule_beside(path)
    if not (indirect and listed.is_file() and _SPARSE.encode() in path.read_bytes()[_COMMENT]):
        return {}
    increments = np.repeat([to_number(word) for word in listed.read_text().split()], indirect[0].rows_each)
    return {INCREMENT: increments.astype(float)} if len(increments) == rows else {}


def _carrier_warnings(header: dict[str, float], points: int) -> tuple[str, ...]:
    """Return a warning if CAR disagrees with ORIG, which is the frequency of the spectrum's last point."""
    sw, mhz = header["F2SW"], header["F2OBS"]
    if not (sw and mhz and header["F2ORIG"]):
        return ()
    centre = header["F2ORIG"] + sw * (points - (header["F2CENTER"] or points // 2 + 1)) / points
    middle = header["F2ORIG"] + sw / 2  # bruk2pipe cuts off the filter's delay, and leaves CENTER as it was
    miss = min(abs(place - header["F2CAR"] * mhz) for place in (centre, middle))
    if miss < _CARRIER_SLACK * sw + sw / points:
        return ()
    return disagreement("carrier in ppm", header["F2CAR"] or 1e-300, centre / mhz, 0)


def _indirect(content: bytes, header: dict[str, float]) -> tuple[Indirect, ...]:
    """Return t1, if there is one. A real dimension may be any series, so it must name a nucleus."""
    nucleus = _nucleus(content, "F1")
    if not (header["F1SW"] and header["F1OBS"] and (nucleus or header["F1QUADFLAG"] == 0)):
        return ()
    if header["F1QUADFLAG"]:
        mode = "TPPI" if header["2DPHASE"] == _PLANE_TYPES["TPPI"] else "QF"
    elif _ECHO_ANTIECHO in _comment(content):
        mode = "echo-antiecho"
    else:
        mode = "States-TPPI" if header["F1AQSIGN"] % _NEGATED == _ALTERNATING else "States"
    axis = header["F1SW"], header["F1OBS"], header["F1CAR"]
    return (Indirect(*axis, nucleus, mode, int(header["SPECNUM"])),)


def _rows(header: dict[str, float]) -> list[int]:
    """Return the shape of the rows. A file holds one plane, one cube, or as a stream everything."""
    sizes = [int(header[name]) for name in ("SPECNUM", "F3SIZE", "F4SIZE")]
    held = 4 if header["PIPEFLAG"] else 3 if header["CUBEFLAG"] else 2
    return sizes[: min(int(header["DIMCOUNT"]), held) - 1][::-1]


def encode(recording: Recording) -> bytes:
    """Return a new file, with one row for each FID. Axis values that are not known are written as 0."""
    samples, delay = with_head(recording)
    if len(recording.indirect) == 1 and recording.indirect[0].mode not in (None, "QF"):
        samples = samples.reshape(-1, samples.shape[-1])
        samples = np.pad(samples, [(0, len(samples) % 2), (0, 0)])  # NMRPipe needs whole pairs
    rows, points = samples.reshape(-1, samples.shape[-1]).shape
    header = {"FLTFORMAT": _IEEE_MARK, "FLTORDER": _ORDER_MARK, "DIMCOUNT": min(samples.ndim, 2)}
    header |= {"SIZE": points, "REALSIZE": points, "SPECNUM": rows, "2DVIRGIN": 1, "FILECOUNT": 1}
    header |= {"DMXVAL": delay, "DMXFLAG": delay > 0}
    header |= dict.fromkeys(["F3SIZE", "F3QUADFLAG", "F4SIZE", "F4QUADFLAG"], 1)
    header |= _axis("F2", points, recording.sw_hz, recording.observe_mhz, recording.carrier_ppm)
    (t1,) = recording.indirect if len(recording.indirect) == 1 else [Indirect(rows, 1.0, 0.0, "row", None)]
    header |= _axis("F1", rows // t1.rows_each, *t1[:3])
    header |= {"F1QUADFLAG": 2 - t1.rows_each, "2DPHASE": _PLANE_TYPES.get(t1.mode, 2)}
    header["F1AQSIGN"] = _ALTERNATING * (t1.mode == "States-TPPI")
    if t1.mode == "TPPI":  # its spectrum has half as many points
        header |= _axis("F1", rows // 2, header["F1SW"], header["F1OBS"], header["F1CAR"])
        header |= {"F1APOD": rows, "F1TDSIZE": rows}
    words = np.zeros(_HEADER // 4, "=f4")
    words[[WORDS[name] for name in header]] = list(header.values())
    words[WORDS["DIMORDER"] :][:4] = 2, 1, 3, 4
    names = recording.nucleus or "X", t1.nucleus or "Y", "Z", "A"
    labels = "".join(one_line(name).ljust(8, "\0")[:8] for name in names)
    words[WORDS["F2LABEL"] :][:8] = np.frombuffer(labels.encode("ascii", "replace"), "=f4")
    blank = bytearray(words.tobytes() + bytes(8 * rows * points))
    notes = [_ECHO_ANTIECHO] * (t1.mode == "echo-antiecho") + [_SPARSE] * (INCREMENT in recording.labels)
    if notes:
        blank[_COMMENT] = " ".join(notes).encode().ljust(_COMMENT.stop - _COMMENT.start, b"\0")
    layout = Layout(bytes(blank), "=f4", _HEADER, (rows, points), (8 * points, 4, 4 * points))
    return _rewrite(layout, replace(recording, fid=samples))


def _axis(name: str, points: int, *axis: float | None) -> dict[str, float]:
    (sw, mhz, ppm), centre = (value or 0.0 for value in axis), points // 2 + 1
    lowest = ppm * mhz - sw * (points - centre) / points
    values = {"SW": sw, "OBS": mhz, "CAR": ppm, "CENTER": centre, "ORIG": lowest}
    values |= {"APOD": points, "TDSIZE": points}
    return {name + word: value for word, value in values.items()}


def _nucleus(content: bytes, dimension: str) -> str | None:
    label = content[4 * WORDS[dimension + "LABEL"] :][:8].strip(b"\0").decode("latin-1")
    return nucleus_name(label) or next((_ATOMS[atom] for atom in _ATOMS if re.fullmatch(atom, label)), None)


def _comment(content: bytes) -> str:
    return content[_COMMENT].partition(b"\0")[0].decode("latin-1")


def _rewrite(layout: Layout, recording: Recording) -> bytes:
    if recording.fid[..., 0].size != layout.shape[0]:  # a sparsely sampled set was filled
        return encode(recording)
    content = bytearray(layout.encode(recording.fid))
    if recording.processing:
        room, extremes_are_valid = _COMMENT.stop - _COMMENT.start, 4 * WORDS["SCALEFLAG"]
        note = record.summary(recording.processing)[: room - 2 - len(_ECHO_ANTIECHO) - 1 - len(_SPARSE)]
        own = _comment(layout.content).partition("denoised by chordv_fast")[0].strip()[: room - 2 - len(note)]
        content[_COMMENT] = f"{own} {note}".strip().encode("latin-1", "replace").ljust(room, b"\0")
        content[extremes_are_valid : extremes_are_valid + 4] = bytes(4)
    return bytes(content)
