"""Bruker `fid` and `ser` folders."""

import math
import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._recording import Origin, Payload, Recording
from .. import folders, record
from ..axes import disagreement
from ..layout import Layout
from ..recording import BadFileError, missing_rows, with_head
from ..text import decode_text, nucleus_name, one_line, to_number
from .bruker_filters import DELAYS
from .bruker_series import Parameters, carrier_ppm, describe_rows, dimension_order, reference_warnings

_SAME_FREQUENCY = 1e-4  # a lock or a list may move the transmitter by a few ppm after O1 is set
_BLOCK = 1024  # bytes, to which each FID is padded
_TYPES = {0: "i4", 1: "f4", 2: "f8"}
_AUDIT_TRAIL = "audita.txt"
_USUAL_FIELDS = "NUMBER, WHEN, WHO, WHERE, PROCESS, VERSION, WHAT"


def read(folder: Path) -> Recording:
    path = folder / ("ser" if (folder / "ser").is_file() else "fid")
    if not path.is_file():
        raise BadFileError(folder, "this Bruker folder has no fid or ser file; a spectrum will not do")
    parameters = _read_parameters(folder / "acqus", "TD", "SW_h", "SFO1", "BYTORDA")
    procs = min(folder.glob("pdata/*/procs"), key=lambda p: (len(p.parent.name), p), default=None)
    parameters |= _stored(procs, "SF", "PHC0", "PHC1", "REVERSE")
    fields = axes(folder / "acqus", parameters)
    layout = _layout(path, parameters, math.ceil(fields["group_delay"]))
    faults = axis_warnings(parameters)
    # TopSpin mirrors a dimension that has REVERSE set. So the samples' own sense is the other one.
    if is_mirrored := parameters.get("REVERSE") == "yes":
        layout = replace(layout, conjugate=True)
    if path.name == "ser":
        faults += missing_rows(layout.shape[0], _planned_rows(folder))
        others = []
        for acqu in sorted(folder.glob("acqu[2-8]s")):
            proc = procs and procs.with_name(f"proc{acqu.name[4:]}")
            others.append(_read_parameters(acqu) | _stored(proc, "SF", "MC2", "REVERSE"))
        rows = describe_rows(parameters, others, layout.shape[0], partial(_list, folder))
        fields["indirect"], fields["labels"], of_lists = rows
        faults += of_lists
        if len(fields["indirect"]) == 1:  # the conjugate also turns t1 round, unless its rows are cosines
            is_turned = is_mirrored and fields["indirect"][0].mode in ("QF", "echo-antiecho")
            fields["_is_t1_reversed"] = is_turned != (others[0].get("REVERSE") == "yes")
    elif extra := len(layout.content[_padded(layout.shape[0] * layout.strides[0]) :].rstrip(b"\0")):
        faults += (f"its fid has {extra} bytes more than TD describes: check TD in acqus",)
    rewrite = partial(_rewrite, folders.parameter_files(folder), path.name, layout)
    stored = None if is_mirrored else phases(parameters, fields["group_delay"])
    origin = Origin(folder, "Bruker", rewrite, stored, faults, layout.decode(True), _title(folder, procs))
    return folders.with_record(Recording(layout.decode(), **fields, _origin=origin), folder, layout)


def _stored(path: Path | None, *names: str) -> Parameters:
    """Return these values from a file of processing parameters, if there is one."""
    found = _read_parameters(path) if path and path.is_file() else {}
    return {name: found[name] for name in names if name in found}


def _list(folder: Path, name: str) -> str:
    paths = (path for path in (folder / name, folder / "lists" / "gp" / name) if path.is_file())
    return next(map(folders.parameter_text, paths), "")


def _title(folder: Path, procs: Path | None) -> str:
    """Return the title. An experiment's folder is only a number, so the sample's is the one above it."""
    title = procs and procs.with_name("title")
    lines = folders.parameter_text(title).strip().splitlines() if title and title.is_file() else []
    place = folder.resolve()
    return lines[0] if lines else f"{place.parent.name}/{place.name}" if place.name.isdecimal() else ""


def _rewrite(parameters: dict[str, bytes], name: str, layout: Layout, recording: Recording) -> Payload:
    if recording.processing and (trail := parameters.get(_AUDIT_TRAIL)):
        parameters = parameters | {_AUDIT_TRAIL: _amended(trail, recording.processing)}
    if name == "ser" and len(recording.fid) != layout.shape[0]:
        parameters = _as_uniform(parameters, [dimension.size or 0 for dimension in recording.indirect])
        rows = len(recording.fid)
        shape = rows, layout.shape[1]
        blank = replace(layout, content=bytes(rows * layout.strides[0]), shape=shape, head=0)
        samples = with_head(recording)[0]
        return folders.rewrite(parameters, name, blank, replace(recording, fid=samples))
    return folders.rewrite(parameters, name, layout, recording)


def _as_uniform(files: dict[str, bytes], sizes: list[int]) -> dict[str, bytes]:
    """Return the parameter files of a sparsely sampled set that was filled to these sizes, slowest first."""
    direct = dict(scalar_entries(decode_text(files["acqus"])))
    by_dimension = dict(zip(dimension_order(direct, len(sizes)), sizes, strict=True))
    changed = {name: content for name, content in files.items() if name != "nuslist"}
    for name, content in changed.items():
        if found := re.fullmatch(r"acqu(\d?)s?", name):
            values = {"FnTYPE": 0, "NusAMOUNT": 100}
            if found[1] and (size := by_dimension.get(int(found[1]) - 2)):
                values |= {"TD": size, "NusTD": size}
        elif re.fullmatch(r"pdata/.*/proc\d?s?", name):
            values = {"TDeff": 0}  # which would cut the set to its old size
        else:
            continue
        for key, value in values.items():
            content = re.sub(rb"(?m)^(##\$%b=)[ \t]*[\w.+-]+" % key.encode(), rb"\1 %d" % value, content)
        changed[name] = content
    return changed


def scalar_entries(text: str) -> list[tuple[str, Any]]:
    """Return the `##$NAME= value` entries that are one number or one string."""
    entries = re.findall(r"(?m)^[ \t]*##\$(\w+)=[ \t]*(<[^<>\n]*>|[\w.+-]+)[ \t]*(?:\$\$.*)?$", text)
    return [(name, _scalar(value)) for name, value in entries]


def _scalar(text: str) -> str | float | int:
    number = to_number(text)
    if number is None:
        return text.strip("<>")
    return int(number) if re.fullmatch(r"[+-]?\d+", text) else number


def axes(path: Path, parameters: Parameters) -> dict[str, Any]:
    """Return the fields of a `Recording` that describe the axis."""
    return {
        "sw_hz": parameters["SW_h"],
        "observe_mhz": parameters["SFO1"],
        "carrier_ppm": carrier_ppm(parameters),
        "group_delay": _group_delay(path, parameters),
        "nucleus": nucleus_name(parameters.get("NUC1")),
    }


def axis_warnings(parameters: Parameters) -> tuple[str, ...]:
    mhz = parameters["SFO1"]
    faults = disagreement("width in Hz", parameters["SW_h"], parameters.get("SW", 0) * mhz)
    faults += reference_warnings(parameters)
    if parameters.get("BF1") and "O1" in parameters:
        from_offset = parameters["BF1"] + parameters["O1"] / 1e6
        faults += disagreement("frequency in MHz", mhz, from_offset, _SAME_FREQUENCY)
    return faults


def phases(parameters: Parameters, group_delay: float) -> tuple[float, float] | None:
    """Return the stored phases. PHC1 turns about the left edge, and the cut FID starts a little late."""
    zero, first = (math.radians(parameters.get(name) or 0) for name in ("PHC0", "PHC1"))
    if not (zero or first):
        return None
    return -zero - first / 2 - math.pi * group_delay, first - 2 * math.pi * (-group_delay % 1)


def _read_parameters(path: Path, *needed: str) -> Parameters:
    text = folders.parameter_text(path)
    if not re.search(r"^\s*##END\s*=", text, re.MULTILINE):
        raise BadFileError(path, "this parameter file is cut off: it has no ##END= line")
    parameters = dict(scalar_entries(text))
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
        console = f"DSPFVS {version} with DECIM {decimation}"
        raise BadFileError(path, f"no filter delay is known for {console}; write it into GRPDLY")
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
            raise BadFileError(path, f"it has {len(content)} bytes, but TD and DTYPA describe {used}")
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


def _amended(trail: bytes, processing: dict[str, Any]) -> bytes:
    """Return the audit trail without the old samples' hashes, and with an entry for the denoising."""
    text = trail.decode("latin-1").partition("##END=")[0]
    text = re.sub(r"(fid )?data hash MD5:?[^\n>]*\n[\s$]*(?:[0-9A-F]{2} ?){16}", "", text)
    entries = len(re.findall(r"^\(\s*\d+,", text, re.MULTILINE))
    declared = re.search(r"##AUDIT TRAIL=.*?\((.*?)\)", text)
    now, version = datetime.now().astimezone(), one_line(str(processing["version"]))
    known = {"WHEN": f"{now:%Y-%m-%d %H:%M:%S.000 %z}", "PROCESS": "chordv_fast", "VERSION": version}
    between = (declared[1] if declared else _USUAL_FIELDS).split(",")[1:-1]
    fields = "".join(f"<{known.get(name.strip(), '')}>," for name in between)
    what = record.summary(processing).replace(">", "")
    entry = f"({entries + 1:4},{fields}\n      <{what}\n       these are not the acquired samples>)\n"
    return f"{text}{entry}##END=\n".encode("latin-1", "replace")
