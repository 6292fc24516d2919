"""Bruker `fid` and `ser` folders."""

import math
import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import folders, record
from ..layout import Layout
from ..recording import BadFileError, Origin, Payload, Recording, missing_rows
from ..text import nucleus_name, to_number
from .bruker_filters import DELAYS
from .bruker_series import indirect_axis, row_labels

Parameters = dict[str, Any]

_AUDIT_TRAIL = "audita.txt"
_NON_UNIFORM = 2  # FnTYPE
_BLOCK = 1024  # bytes, to which each FID is padded
_TYPES = {0: "i4", 1: "f4", 2: "f8"}


def read(folder: Path) -> Recording:
    path = folder / ("ser" if (folder / "ser").is_file() else "fid")
    if not path.is_file():
        raise BadFileError(
            folder, "this Bruker folder has no fid or ser file; a processed spectrum will not do"
        )
    parameters = _read_parameters(folder / "acqus", "TD", "SW_h", "SFO1", "BYTORDA")
    procs = min(folder.glob("pdata/*/procs"), key=lambda p: (len(p.parent.name), p), default=None)
    if procs is not None:
        stored = _read_parameters(procs)
        parameters |= {name: stored[name] for name in ("SF", "PHC0", "PHC1") if name in stored}
    fields = axes(folder / "acqus", parameters)
    layout = _layout(path, parameters, math.ceil(fields["group_delay"]))
    origin = Origin(
        folder,
        "Bruker",
        partial(_rewrite, folders.parameter_files(folder), path.name, layout),
        phases(parameters, fields["group_delay"]),
        head=layout.decode_head(),
        title=_title(folder, procs),
    )
    if path.name == "ser":
        origin = _with_rows(origin, layout.shape[0], parameters)
    elif extra := len(layout.content[_padded(layout.shape[0] * layout.strides[0]) :].rstrip(b"\0")):
        origin = replace(
            origin, faults=(f"its fid has {extra} bytes more than TD describes: check TD in acqus",)
        )
    return Recording(layout.decode(), **fields, processing=folders.processing(folder, layout), _origin=origin)


def _title(folder: Path, procs: Path | None) -> str:
    """An experiment's folder is only a number, so the sample's is the one above it."""
    title = procs and procs.with_name("title")
    lines = folders.parameter_text(title).strip().splitlines() if title and title.is_file() else []
    place = folder.resolve()
    return lines[0] if lines else f"{place.parent.name}/{place.name}" if place.name.isdecimal() else ""


def _with_rows(origin: Origin, rows: int, parameters: Parameters) -> Origin:
    folder, planned = origin.path, _planned_rows(origin.path)
    labels, indirect = row_labels(folder, rows, planned), None
    is_plane = (folder / "acqu2s").is_file() and not any(
        (folder / name).is_file() for name in ("acqu3s", "nuslist")
    )
    if is_plane and parameters.get("FnTYPE") != _NON_UNIFORM:
        indirect = indirect_axis(_read_parameters(folder / "acqu2s"))
    if indirect and labels:  # lists are left over from other experiments, and series are set up as QF
        indirect, labels = (None, labels) if indirect.mode == "QF" else (indirect, {})
    return replace(origin, faults=missing_rows(rows, planned), labels=labels, indirect=indirect)


def _rewrite(parameters: dict[str, bytes], name: str, layout: Layout, recording: Recording) -> Payload:
    if recording.processing and _AUDIT_TRAIL in parameters:
        parameters = {
            **parameters,
            _AUDIT_TRAIL: _amended_trail(parameters[_AUDIT_TRAIL], recording.processing),
        }
    return folders.rewrite(parameters, name, layout, recording)


def _amended_trail(trail: bytes, processing: dict[str, Any]) -> bytes:
    """Without the hashes that vouch for the old samples, and with an entry that says what replaced them."""
    text = re.sub(r"(data )?hash MD5:?[^\n>]*\n[\s$]*(?:[0-9A-F]{2} ?){16}", "", trail.decode("latin-1"))
    entries, when = len(re.findall(r"^\(\s*\d+,", text, re.MULTILINE)), datetime.now().astimezone()
    what = record.summary(processing).replace(">", "")
    entry = (
        f"({entries + 1:4},<{when:%Y-%m-%d %H:%M:%S.000 %z}>,<>,<>,<chordv_fast>,<{processing['version']}>,\n"
        f"      <{what}\n       these are not the acquired samples>)\n"
    )
    return f"{text.partition('##END=')[0]}{entry}##END=\n".encode("latin-1", "replace")


def scalar_parameters(text: str) -> Parameters:
    """The `##$NAME= value` entries that are one number or one string."""
    entries = re.findall(
        r"^[ \t]*##\$(\w+)=[ \t]*(<[^<>\n]*>|[\w.+-]+)[ \t]*(?:\$\$.*)?$", text, re.MULTILINE
    )
    return {name: _scalar(value) for name, value in entries}


def _scalar(text: str) -> str | float | int:
    number = to_number(text)
    if number is None:
        return text.strip("<>")
    return int(number) if re.fullmatch(r"[+-]?\d+", text) else number


def axes(path: Path, parameters: Parameters) -> dict[str, Any]:
    """`Recording` fields. Without the processed reference SF, the scale rests on the nominal BF1."""
    mhz, reference = parameters["SFO1"], parameters.get("SF") or parameters.get("BF1")
    return {
        "sw_hz": parameters["SW_h"],
        "observe_mhz": mhz,
        "carrier_ppm": (mhz / reference - 1) * 1e6 if reference else None,
        "group_delay": _group_delay(path, parameters),
        "nucleus": nucleus_name(parameters.get("NUC1")),
    }


def phases(parameters: Parameters, group_delay: float) -> tuple[float, float] | None:
    """PHC1 turns about the left edge. The cut FID starts a fraction of a point late, which adds a slope."""
    zero, first = (math.radians(parameters.get(name) or 0) for name in ("PHC0", "PHC1"))
    if not (zero or first):
        return None
    return -zero - first / 2 - math.pi * group_delay, first - 2 * math.pi * (-group_delay % 1)


def _read_parameters(path: Path, *needed: str) -> Parameters:
    text = folders.parameter_text(path)
    if not re.search(r"^\s*##END\s*=", text, re.MULTILINE):
        raise BadFileError(path, "this parameter file is cut off: it has no ##END= line")
    parameters = scalar_parameters(text)
    for name in needed:
        if not isinstance(parameters.get(name), int | float):
            raise BadFileError(path, f"it gives no number for {name}")
    return parameters


def _group_delay(path: Path, parameters: Parameters) -> float:
    version, decimation = parameters.get("DSPFVS", 0), parameters.get("DECIM", 1)
    if parameters.get("GRPDLY", 0) > 0:
        return float(parameters["GRPDLY"])
    stated = parameters.get("GRPDLY") == 0 and version not in DELAYS
    if stated or parameters.get("DIGMOD") == 0 or decimation == 1 or version == 0:
        return 0.0
    if decimation not in DELAYS.get(version, {}):
        raise BadFileError(
            path,
            f"no filter delay is known for DSPFVS {version} with DECIM {decimation}; write it into GRPDLY",
        )
    return DELAYS[version][decimation]


def _padded(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


def _planned_rows(folder: Path) -> int:
    return math.prod(_read_parameters(path, "TD")["TD"] for path in folder.glob("acqu[2-8]s"))


def _layout(path: Path, parameters: Parameters, head: int) -> Layout:
    acqus, kind, points = path.with_name("acqus"), parameters.get("DTYPA", 0), int(parameters["TD"]) // 2
    if kind not in _TYPES:
        raise BadFileError(acqus, f"DTYPA {kind} is not a known sample type")
    if parameters.get("AQ_mod") in (0, 2):
        raise BadFileError(acqus, f"AQ_mod {parameters['AQ_mod']} is not simultaneous quadrature detection")
    if points <= head:
        raise BadFileError(acqus, f"TD {parameters['TD']} leaves no points after the filter delay")
    dtype, content = (">" if parameters["BYTORDA"] else "<") + _TYPES[kind], path.read_bytes()
    size = np.dtype(dtype).itemsize
    used = 2 * size * points
    if len(content) < used:
        raise BadFileError(path, f"it is cut off: TD needs {used} bytes, and it has {len(content)}")
    stride = _padded(used)
    if path.name == "fid":
        if len(content) >= 2 * stride and any(content[stride:]):
            raise BadFileError(
                path, f"it has {len(content)} bytes, but TD and DTYPA in acqus describe {used}"
            )
        return Layout(content, dtype, 0, (points,), (2 * size, size), head)

    planned = _planned_rows(path.parent)
    padding = b"".join(content[end - stride + used : end] for end in range(stride, len(content) + 1, stride))
    is_padded = len(content) % stride == 0 and not padding.strip(b"\0")
    if planned > 1 and len(content) == planned * used and not is_padded:  # some writers do not pad
        stride = used
    rows = (len(content) - used) // stride + 1
    layout = Layout(content, dtype, 0, (rows, points), (stride, 2 * size, size), head)
    while rows > 1 and not content[(rows - 1) * stride : rows * stride].strip(b"\0"):
        rows -= 1  # an aborted series leaves zeros
    return replace(layout, shape=(rows, points))
