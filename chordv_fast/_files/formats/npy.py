"""NumPy .npy files. Ours carry their record after the array, where `numpy.load` does not look."""

import io
import math
from pathlib import Path

import numpy as np

from ..._recording import Origin, Recording
from .. import record
from ..recording import BadFileError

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
