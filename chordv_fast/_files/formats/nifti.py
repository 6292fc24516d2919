"""NIfTI-MRS files."""

import json
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.optional import optional_module
from .. import record
from ..layout import fitted
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name

_MRS_EXTENSION = 44
_TIME = 3
_WATER_PPM = 4.65


def read(path: Path) -> Recording:
    image = optional_module("nibabel", "reading NIfTI-MRS").load(path, mmap=False)
    metadata = _metadata(image.header)
    if metadata is None or image.ndim <= _TIME or image.get_data_dtype().kind != "c":
        raise BadFileError(
            path, "this NIfTI file is not NIfTI-MRS: it needs complex FIDs and the MRS extension"
        )
    try:
        stored = np.asarray(image.dataobj, np.complex128)
    except (EOFError, OSError) as error:
        raise BadFileError(path, "it is cut off or damaged: its samples end early") from error
    fid = np.ascontiguousarray(np.moveaxis(stored.conj(), _TIME, -1))
    seconds = {"msec": 1e-3, "usec": 1e-6}.get(image.header.get_xyzt_units()[1], 1.0)
    dwell = seconds * float(image.header["pixdim"][_TIME + 1])
    mhz, label = (np.ravel(metadata.get(name, 0))[0] for name in ("SpectrometerFrequency", "ResonantNucleus"))
    nucleus, steps = nucleus_name(label), metadata.get("ProcessingApplied") or [{}]
    return Recording(
        fid[0, 0, 0] if stored.shape[:_TIME] == (1, 1, 1) else fid,
        1 / dwell if dwell else None,
        mhz or None,
        metadata.get("SpecFreqChemShift", _WATER_PPM if nucleus == "1H" else None),
        0.0,
        nucleus,
        record.from_summary(str(steps[-1].get("Details"))),
        Origin(path, "NIfTI-MRS", partial(_rewrite, type(image), image.header)),
    )


def _metadata(header: Any) -> dict[str, Any] | None:
    contents = [item.content for item in header.extensions if item.get_code() == _MRS_EXTENSION]
    return json.loads(contents[0].rstrip(b"\0")) if contents else None


def _rewrite(image_class: Any, original: Any, recording: Recording) -> bytes:
    header, metadata = original.copy(), _metadata(original) or {}
    if recording.processing:
        steps, details = metadata.setdefault("ProcessingApplied", []), record.summary(recording.processing)
        if not steps or steps[-1].get("Details") != details:
            time, version = datetime.now().isoformat(timespec="milliseconds"), recording.processing["version"]
            steps.append(
                {
                    "Time": time,
                    "Program": "chordv_fast",
                    "Version": version,
                    "Method": "Denoising",
                    "Details": details,
                }
            )
        header.extensions[:] = [
            type(item)(_MRS_EXTENSION, json.dumps(metadata).encode())
            if item.get_code() == _MRS_EXTENSION
            else item
            for item in original.extensions
        ]
    shape = header.get_data_shape()
    fid = recording.fid.conj().reshape(*shape[:_TIME], *shape[_TIME + 1 :], -1)
    return image_class(fitted(np.moveaxis(fid, -1, _TIME), header.get_data_dtype()), None, header).to_bytes()
