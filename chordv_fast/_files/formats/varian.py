"""Varian and Agilent folders."""

import math
import re
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..._checks import MAX_POINTS
from ..._recording import INCREMENT, Indirect, Origin, Payload, Recording
from ..._types import Real
from .. import folders
from ..axes import disagreement
from ..layout import Layout, check_size
from ..recording import SPECTRUM, BadFileError, lost_schedule, missing_rows
from ..text import decode_text, nucleus_name, numbers_in, to_number

_HEADER = struct.Struct(">6ihhi")
_BLOCK_HEADER = 28
_SPECTRUM, _FLOAT = 0x2, 0x8
_TPPI = 3  # as a value of phase
_PAIRED_TPPI = [1, 4]
_ROUNDED_TIME = 0.05


def read(folder: Path) -> Recording:
    procpar = folder / "procpar"
    text = folders.parameter_text(procpar)
    # A parameter is a line of its name and ten attributes, then a line of a count and the values.
    values = dict(re.findall(r'^(\w+)(?: +\S+){10} *\n\s*\d+ +"?([^\s"]*)', text, re.MULTILINE))
    sw, mhz, reference, left, point = numbers_in(values, "sw", "sfrq", "reffrq", "rfl", "rfp")
    if not sw or not mhz:
        raise BadFileError(procpar, "it is cut off or damaged: it gives no sw or sfrq")
    layout, faults = _layout(folder / "fid")
    fid = layout.decode().reshape(-1, layout.shape[-1])
    zero, first = (math.radians(angle or 0) for angle in numbers_in(values, "rp", "lp"))
    faults += missing_rows(len(fid), to_number(values.get("arraydim", "")))
    phases = (zero + first / 2, first) if zero or first else None
    rewrite = partial(_rewrite, folders.parameter_files(folder), layout)
    seconds = to_number(values.get("at", ""))
    faults += disagreement("width in Hz", sw, seconds and fid.shape[-1] / seconds, _ROUNDED_TIME)
    indirect = _indirect(text, values)
    if indirect and _listed(text, "phase") == _PAIRED_TPPI:
        faults += ("with phase=1,4 its rows were taken as successive TPPI increments: check a t1 shift",)
    labels = {} if indirect else _arrayed(text, values.get("array", ""), len(fid))
    if indirect and values.get("sampling") == "sparse" and len(fid) != indirect[0].size:
        increments = _schedule(folder / "sampling.sch", values, indirect[0], len(fid))
        if increments is None:
            indirect, faults = (), (*faults, lost_schedule("sampling.sch"))
        else:
            labels = {INCREMENT: increments}
    carrier = None if left is None else (sw / 2 - left + (point or 0)) / (reference or mhz)
    origin = Origin(folder, "Varian", rewrite, phases, faults, title=values.get("samplename", ""))
    direct = fid[0] if len(fid) == 1 else fid, sw, mhz, carrier, 0.0, nucleus_name(values.get("tn"))
    recording = Recording(*direct, None, origin, indirect, labels, bool(indirect) and _is_reversed(text))
    return folders.with_record(recording, folder, layout)


def _rewrite(files: dict[str, bytes], layout: Layout, recording: Recording) -> Payload:
    rows = recording.fid[..., 0].size
    if rows != math.prod(layout.shape[:2]):  # a sparsely sampled set was filled
        text = files["procpar"].decode("latin-1")
        increments = rows // max(len(_listed(text, "phase")), 1)
        uniform = {"ni": increments, "arraydim": rows, "acqcycles": rows, "sampling": '"linear"'}
        for name, value in uniform.items():
            text = re.sub(rf"(?m)^({name}(?: +\S+){{10}} *\n\s*1 +)\S+", rf"\g<1>{value}", text)
        files = {name: content for name, content in files.items() if name != "sampling.sch"}
        files["procpar"], layout = text.encode("latin-1"), _with_blocks(layout, rows)
    return folders.rewrite(files, "fid", layout, recording)


def _with_blocks(layout: Layout, rows: int) -> Layout:
    """Return an empty file of this many blocks, each with one FID and the first block's header."""
    _, _, values, size, trace_bytes, _, version, status, headers = _HEADER.unpack_from(layout.content)
    block, start = trace_bytes + headers * _BLOCK_HEADER, layout.content[_HEADER.size : layout.offset]
    content = _HEADER.pack(rows, 1, values, size, trace_bytes, block, version, status, headers)
    numbered = (start and start[:4] + struct.pack(">H", (row + 1) % 2**16) + start[6:] for row in range(rows))
    content += b"".join(header + bytes(trace_bytes) for header in numbered)
    strides = block, *layout.strides[1:]
    return replace(layout, content=content, shape=(rows, 1, values // 2), strides=strides)


def _schedule(path: Path, values: dict[str, str], t1: Indirect, rows: int) -> Real | None:
    """Return each row's increment, from a list of increments or of delays; None if that does not fit."""
    lines = re.sub("#.*", "", decode_text(path.read_bytes())).splitlines() if path.is_file() else []
    entries = np.array([to_number(line.split()[0]) for line in lines if line.strip()], float)
    if values.get("CStype") == "d":
        entries *= to_number(values["sw1"])
    increments = np.repeat(np.rint(entries), t1.rows_each)[:rows]
    is_sound = len(increments) == rows and (np.abs(entries - np.rint(entries)) < 0.3).all()
    return increments if is_sound and 0 <= increments.min() <= increments.max() <= MAX_POINTS else None


def _listed(text: str, name: str) -> list[float]:
    """Return a parameter's numbers, which may stand in one string."""
    found = re.search(rf"^{re.escape(name)}(?: +\S+){{10}} *\n\s*\d+ +(.*)", text, re.MULTILINE)
    numbers = [to_number(word) for word in found[1].replace('"', " ").split()] if found else []
    return [] if None in numbers else [number or 0.0 for number in numbers]


def _indirect(text: str, values: dict[str, str]) -> tuple[Indirect, ...]:
    """Return t1, if it is the only indirect dimension. More would nest their phases as no shape can."""
    sw, increments, more, mhz = numbers_in(values, "sw1", "ni", "ni2", "sfrq")
    left, point, zero = numbers_in(values, "rfl1", "rfp1", "reffrq1")
    arrayed = values.get("array", "")
    if not (sw and mhz and increments and increments > 1) or (more or 0) > 1 or arrayed not in ("", "phase"):
        return ()
    if not zero and values.get("axis", "")[1:2] == "d":  # t1 is the decoupler's nucleus
        zero = to_number(values.get("dfrq", ""))
    phases, weights = _listed(text, "phase"), _listed(text, "f1coef")
    if len(phases) == 2:
        mode = "echo-antiecho" if any(weights[:2]) and any(weights[2:4]) else "States"
    else:
        mode = "TPPI" if phases == [_TPPI] else "States" if arrayed else "QF"
    carrier = (sw / 2 - (left or 0) + (point or 0)) / (zero or mhz)
    if phases == _PAIRED_TPPI:
        mode = "TPPI"
    dimension = Indirect(sw / 2 if mode == "TPPI" else sw, zero or mhz, carrier, None, mode)
    if values.get("sampling") == "sparse":  # BioPack keeps the full grid under another name
        increments = max(increments, to_number(values.get("nimax", "")) or 0)
    return (dimension._replace(size=int(increments) * max(len(phases) * bool(arrayed), dimension.rows_each)),)


def _is_reversed(text: str) -> bool:
    """Return whether t1 runs against Bruker's sense, by the determinant of the weights in `f1coef`."""
    w = _listed(text, "f1coef")
    if len(w) == 4:
        return w[0] * w[3] - w[1] * w[2] < 0
    if len(w) != 8:
        return True
    return (w[0] * w[5] - w[1] * w[4] or w[0] * w[6] - w[2] * w[4]) < 0


def _arrayed(text: str, array: str, count: int) -> dict[str, Real]:
    """Return the values of one parameter, or of several that change together, as in (gzlvl1,del)."""
    names = array.strip("()").split(",") if re.fullmatch(r"\w+|\([\w,]+\)", array) else []
    listed = {name: _listed(text, name) for name in names}
    return {name: np.array(numbers[:count]) for name, numbers in listed.items() if len(numbers) >= count > 1}


def has_header(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
    if len(start) < _HEADER.size:
        return False
    blocks, traces, values, size, trace_bytes, block_bytes, _, _, headers = _HEADER.unpack(start)
    is_whole = block_bytes == traces * trace_bytes + headers * _BLOCK_HEADER
    consistent = is_whole and trace_bytes == values * size
    return consistent and size in (2, 4) and min(blocks, traces, values) > 0


def _layout(path: Path) -> tuple[Layout, tuple[str, ...]]:
    if not path.is_file():
        raise BadFileError(path, "this file of samples is missing")
    if not has_header(path):
        raise BadFileError(path, "it is cut off or damaged: it has no Varian header")
    content = path.read_bytes()
    blocks, traces, values, size, trace_bytes, block_bytes, _, status, headers = _HEADER.unpack_from(content)
    if status & _SPECTRUM:
        raise BadFileError(path, SPECTRUM)
    faults = check_size(path, content, _HEADER.size + blocks * block_bytes, block_bytes)
    dtype, offset = ">f4" if status & _FLOAT else f">i{size}", _HEADER.size + headers * _BLOCK_HEADER
    strides = block_bytes, trace_bytes, 2 * size, size
    return Layout(content, dtype, offset, (blocks, traces, values // 2), strides, conjugate=True), faults
