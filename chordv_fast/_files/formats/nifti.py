"""NIfTI-MRS files."""

import gzip
import json
import math
import zlib
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import MAX_BYTES, MAX_POINTS, optional_module
from ..._recording import Origin, Recording
from ..._types import Array, Real
from .. import record
from ..axes import disagreement
from ..layout import fitted
from ..recording import BadFileError
from ..text import nucleus_name

_MRS_EXTENSION = 44
_TIME = 3
_DEFAULT_SHIFTS = {"1H": 4.65, "2H": 4.8}  # water; the standard's tools take 0 for other nuclei
_SLACK = 4096  # bytes of padding that may follow the samples


def read(path: Path) -> Recording:
    image = optional_module("nibabel", "reading NIfTI-MRS").load(path, mmap=False)
    metadata = _metadata(image.header)
    if metadata is None or image.ndim <= _TIME or image.get_data_dtype().kind != "c":
        raise BadFileError(path, "this is not NIfTI-MRS: it needs complex FIDs and the MRS extension")
    size = math.prod(image.shape) * image.get_data_dtype().itemsize
    if image.shape[_TIME] > MAX_POINTS or size > MAX_BYTES:
        limit = f"{MAX_POINTS} points or {MAX_BYTES >> 30} GiB"
        raise BadFileError(path, f"its shape {image.shape} is over the limit of {limit}")
    stored = _stored(path, image, image.dataobj.offset + size)
    fid = np.moveaxis(stored, _TIME, -1).astype(np.complex128, order="C")
    np.conjugate(fid, out=fid)
    seconds = {"msec": 1e-3, "usec": 1e-6}.get(image.header.get_xyzt_units()[1], 1.0)
    dwell = seconds * float(image.header["pixdim"][_TIME + 1])
    mhz, label = (np.ravel(metadata.get(name, 0))[0] for name in ("SpectrometerFrequency", "ResonantNucleus"))
    nucleus, shift = nucleus_name(label), metadata.get("SpecFreqChemShift")
    shift = _DEFAULT_SHIFTS.get(nucleus or "", 0.0) if shift is None else shift
    stated = metadata.get("SpectralWidth")
    sw = 1 / dwell if dwell else None
    faults = disagreement("width in Hz", sw, stated if isinstance(stated, int | float) else None)
    start = metadata.get("AcquisitionStartTime")
    start = float(start) if isinstance(start, int | float) and math.isfinite(start) else None
    single_voxel = image.shape[:_TIME] == (1, 1, 1)
    rewrite = partial(_rewrite, type(image), image.header)
    origin = Origin(path, "NIfTI-MRS", rewrite, faults=faults, start_s=start)
    carrier, labels = shift + (metadata.get("RxOffset") or 0.0), _labels(fid.shape[:-1], metadata)
    fid = fid[0, 0, 0] if single_voxel else fid
    return Recording(fid, sw, mhz or None, carrier, 0.0, nucleus, _our_step(metadata), origin, labels=labels)


def _stored(path: Path, image: Any, size: int) -> Array:
    """Return the file's bytes, read to the end, since nibabel never reaches the checksum of a gzip stream."""
    try:
        with (gzip.open if path.name.lower().endswith(".gz") else open)(path, "rb") as file:
            content = file.read(size + _SLACK)
    except (EOFError, OSError, zlib.error) as error:
        raise BadFileError(path, f"it is cut off or damaged ({error})") from error
    if not size <= len(content) < size + _SLACK:
        raise BadFileError(path, f"it is cut off or damaged: its header describes {size} bytes")
    return np.asarray(type(image).from_bytes(content).dataobj)


def _steps(metadata: dict[str, Any]) -> list[Any]:
    """Return the processing steps as a list. MATLAB saves a list of one as that one."""
    steps = metadata.get("ProcessingApplied") or []
    return steps if isinstance(steps, list) else [steps]


def _our_step(metadata: dict[str, Any]) -> dict[str, Any] | None:
    steps = (step for step in _steps(metadata)[::-1] if isinstance(step, dict))
    found = (record.from_summary(str(step.get("Details"))) for step in steps)
    return next(filter(None, found), None)


def _labels(shape: tuple[int, ...], metadata: dict[str, Any]) -> dict[str, Real]:
    """Return each row's voxel, its index in the other dimensions, and the numbers in their headers."""
    places, labels = np.indices(shape, float).reshape(len(shape), -1), {}
    if shape[:_TIME] != (1, 1, 1):
        labels = dict(zip("xyz", places, strict=False))
    for dimension, place in enumerate(places[_TIME:], 5):
        labels[str(metadata.get(f"dim_{dimension}", f"dim_{dimension}")).lower()] = place
        listed = metadata.get(f"dim_{dimension}_header")
        for name, entry in listed.items() if isinstance(listed, dict) else ():
            if (values := _header_values(entry, int(place.max()) + 1)) is not None:
                labels[name] = values[place.astype(int)]
    return labels


def _header_values(entry: Any, count: int) -> Real | None:
    """Return the numbers of a list, or of a start and an increment. Either may stand under "Value"."""
    entry = entry.get("Value", entry) if isinstance(entry, dict) else entry
    is_ramp = isinstance(entry, dict)
    numbers = [entry.get("start"), entry.get("increment")] if is_ramp else entry
    if not isinstance(numbers, list) or not {type(number) for number in numbers} <= {int, float}:
        return None
    values = numbers[0] + numbers[1] * np.arange(count) if is_ramp else numbers
    return np.array(values, float) if len(values) >= count else None


def _metadata(header: Any) -> dict[str, Any] | None:
    contents = [item.content for item in header.extensions if item.get_code() == _MRS_EXTENSION]
    return json.loads(contents[0].rstrip(b"\0")) if contents else None


def _rewrite(image_class: Any, original: Any, recording: Recording) -> bytes:
    header, metadata = original.copy(), _metadata(original) or {}
    if recording.processing:
        steps = metadata["ProcessingApplied"] = _steps(metadata)
        details = record.summary(recording.processing)
        if recording.processing != _our_step(metadata):
            time, version = datetime.now().isoformat(timespec="milliseconds"), recording.processing["version"]
            program = {"Program": "chordv_fast", "Version": version, "Method": "Denoising"}
            steps.append({"Time": time, **program, "Details": details})
        for place, item in enumerate(original.extensions):
            if item.get_code() == _MRS_EXTENSION:
                header.extensions[place] = type(item)(_MRS_EXTENSION, json.dumps(metadata).encode())
    shape = header.get_data_shape()
    fid = recording.fid.conj().reshape(*shape[:_TIME], *shape[_TIME + 1 :], -1)
    return image_class(fitted(np.moveaxis(fid, -1, _TIME), header.get_data_dtype()), None, header).to_bytes()
