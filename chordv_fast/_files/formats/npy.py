"""NumPy's .npy and .npz files. Ours carry their record after the array, where `numpy.load` does not look."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..._recording import Origin, Recording
from .. import record
from ..axes import disagreement
from ..recording import BadFileError
from ..roles import Column, fids_in
from ..vocabulary import TIME, Name, axis_value

MAGIC = b"\x93NUMPY"


def read(path: Path) -> Recording:
    with path.open("rb") as file:
        first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = getattr(np.lib.format, f"read_array_header_{1 if first_version else 2}_0")
        shape, _, dtype = read_header(file)
        if dtype.kind not in "iufc":
            raise BadFileError(path, f"it holds {dtype} values, not numbers; pickled objects are refused")
        if path.stat().st_size < file.tell() + dtype.itemsize * math.prod(shape):
            raise BadFileError(path, f"it is cut off: it is too short for its shape {shape}")
        file.seek(0)
        array = np.load(file, allow_pickle=False)
        fields, _ = record.decode(file.read(record.REACH).decode("latin-1"))
    fid = array.astype(complex if dtype.kind == "c" else float)
    return Recording(fid, **fields, _origin=Origin(path, "NumPy"))


def encode(recording: Recording) -> bytes:
    out = io.BytesIO()
    np.save(out, recording.fid, allow_pickle=False)
    return out.getvalue() + record.encode(recording)


def read_archive(path: Path) -> Recording:
    with np.load(path, allow_pickle=False) as file:
        arrays = {name: file[name] for name in file.files}
    fields, unused = dict[str, Any](), list[str]()
    for name in [name for name, array in arrays.items() if array.size == 1 or array.dtype.kind not in "iufc"]:
        array = arrays.pop(name)
        if array.dtype.kind in "iuf" and (found := axis_value(name, float(array.item()))):
            fields[found[0]] = found[1]
        else:
            unused.append(name)
    signals = [name for name in arrays if name.lower() in ("fid", "fids")]
    signals = signals or [name for name, array in arrays.items() if array.dtype.kind == "c"]
    if len(signals) > 1 or not arrays or any(name.lower().startswith("spec") for name in signals):
        listed = ", ".join(list(arrays)[:6]) or "no array"
        raise BadFileError(path, f"it holds {listed}; save the FID alone, or name it fid")
    if signals or len(arrays) == 1:
        fid = arrays.pop(signals[0] if signals else next(iter(arrays)))
        as_long = [name for name in arrays if arrays[name].shape == fid.shape[-1:]]
        times = [name for name in as_long if Name.of(name).role == TIME]
        unused += [name for name in arrays if name not in times]
        columns = [Column(Name.of(name), arrays[name].astype(float)) for name in times]
        sw_hz = fids_in(path, [*columns, Column(Name.of(""), np.zeros(fid.shape[-1], complex))]).sw_hz
        faults = list[str]()
    elif len({array.shape for array in arrays.values()}) > 1 or next(iter(arrays.values())).ndim > 1:
        raise BadFileError(path, f"it holds {', '.join(list(arrays)[:6])}; save one complex array named fid")
    else:
        fid, sw_hz, faults = fids_in(path, [Column(Name.of(name), 1.0 * arrays[name]) for name in arrays])
    faults += [f"{', '.join(unused[:6])} in it is not understood, and was not used"] * bool(unused)
    faults += disagreement("width in Hz", fields.get("sw_hz"), sw_hz)
    fields["sw_hz"] = fields.get("sw_hz") or sw_hz
    samples = fid.astype(complex if fid.dtype.kind == "c" else float)
    return Recording(samples, **fields, _origin=Origin(path, "NumPy", faults=tuple(faults)))
