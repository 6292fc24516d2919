"""NMRPipe files in the time domain."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from ..._runtime.optional import nmrglue
from .. import record
from ..layout import Layout
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name

_HEADER = 2048
_COMMENT = slice(4 * 312, 4 * 352)
_EXTREMES_ARE_VALID = slice(4 * 250, 4 * 251)
_ORDER_MARK = 2.345


def byte_order(start: bytes) -> str | None:
    return next(
        (order for order in "<>" if start[8:12] == np.array(_ORDER_MARK, order + "f4").tobytes()), None
    )


def read(path: Path) -> Recording:
    content, pipe = path.read_bytes(), nmrglue("pipe")
    if len(content) < _HEADER:
        raise BadFileError(path, "it is cut off inside its header")
    dtype = f"{byte_order(content)}f4"
    numbers = np.frombuffer(content, dtype, _HEADER // 4)
    # nmrglue's fdata2dic takes every text field for UTF-8.
    header = {name: float(numbers[int(index)]) for name, index in pipe.fdata_dic.items()}
    if header["FDF2FTFLAG"]:
        raise BadFileError(path, "this is a spectrum, not an FID")
    if header["FDTRANSPOSED"] or header["FDF2QUADFLAG"] == 1:
        raise BadFileError(path, "its rows are not complex FIDs: it is transposed or real")
    *outer, values = (int(size) for size in np.atleast_1d(pipe.find_shape(header)))
    if len(content) < (needed := _HEADER + 4 * values * math.prod(outer)):
        raise BadFileError(
            path, f"it is cut off: its header promises {needed} bytes, and it has {len(content)}"
        )
    delay = max(header["FDDMXVAL"], 0.0) if header["FDDMXFLAG"] >= 0 else 0.0
    shape, strides = (math.prod(outer), values // 2), (4 * values, 4, 2 * values)
    layout = Layout(content, dtype, _HEADER, shape, strides, math.ceil(delay))
    return Recording(
        layout.decode().reshape(*outer, -1),
        header["FDF2SW"] or None,
        header["FDF2OBS"] or None,
        header["FDF2CAR"] if header["FDF2OBS"] else None,
        delay,
        nucleus_name(content[64:72].strip(b"\0").decode("latin-1")),
        record.from_summary(_comment(content)),
        Origin(path, "NMRPipe", partial(_rewrite, layout)),
    )


def encode(recording: Recording) -> bytes:
    """A new file, with one row for each FID. Axis values that are not known are written as 0."""
    rows, points = recording.fid.reshape(-1, recording.fid.shape[-1]).shape
    pipe = nmrglue("pipe")
    axes = nmrglue("fileiobase").create_blank_udic(1 if recording.fid.ndim == 1 else 2)
    sw, mhz, ppm = recording.sw_hz or 0.0, recording.observe_mhz or 0.0, recording.carrier_ppm or 0.0
    axes[0].update(size=rows, complex=False, encoding="real", label="row", sw=rows, obs=1.0, car=0.0)
    direct = {"size": points, "complex": True, "encoding": "direct", "label": recording.nucleus or "X"}
    axes[axes["ndim"] - 1].update(direct, sw=sw, obs=mhz or 1.0, car=ppm * mhz)
    header = pipe.dic2fdata({**pipe.create_dic(axes), "FDF2OBS": mhz}).astype("=f4").tobytes()
    blank = header + bytes(8 * rows * points)
    return _rewrite(Layout(blank, "=f4", _HEADER, (rows, points), (8 * points, 4, 4 * points)), recording)


def _comment(content: bytes) -> str:
    return content[_COMMENT].partition(b"\0")[0].decode("latin-1")


def _rewrite(layout: Layout, recording: Recording) -> bytes:
    content = bytearray(layout.encode(recording.fid))
    if recording.processing:
        room = _COMMENT.stop - _COMMENT.start
        note = record.summary(recording.processing)[: room - 2]
        own = _comment(layout.content).partition("denoised by chordv_fast")[0].strip()[: room - 2 - len(note)]
        content[_COMMENT] = f"{own} {note}".strip().encode("latin-1", "replace").ljust(room, b"\0")
        content[_EXTREMES_ARE_VALID] = bytes(4)
    return bytes(content)
