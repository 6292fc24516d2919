"""LCModel's RAW files: Fortran namelists, and then the samples, whose frequency runs against ours."""

import re
from pathlib import Path

import numpy as np

from ..._recording import Origin, Recording
from .. import record
from ..recording import BadFileError
from ..text import one_line, to_number

_WATER_PPM = 4.65  # where LCModel takes the carrier to be
_NAMELIST = re.compile(r"[$&]NMID\b.*?(?:[$&]END|^\s*/|/\s*$)", re.IGNORECASE | re.DOTALL | re.MULTILINE)
# Fixed-width numbers may touch, and Fortran drops the E before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d{3})(?![\d.]))?", re.IGNORECASE)


def matches(text: str) -> bool:
    return re.search(r"^\s*[$&]NMID\b", text[: record.REACH], re.IGNORECASE | re.MULTILINE) is not None


def read(path: Path, text: str) -> Recording:
    header = _NAMELIST.search(text)
    if header is None or re.search(r"[$&]BASIS", text, re.IGNORECASE):
        raise BadFileError(path, "this is a basis set of LCModel, or a RAW file cut off in its header")
    stated = dict(re.findall(r"(\w+)\s*=\s*([^\s,]+)", text[: header.end()].upper()))
    body = text[header.end() :]
    values = [float(f"{digits}e{exponent or bare or 0}") for digits, exponent, bare in _NUMBER.findall(body)]
    if not values or len(values) % 2 or _NUMBER.sub("", body).strip(" \t\r\n,"):
        raise BadFileError(path, "it is cut off or damaged: its samples are not pairs of numbers")
    fid = np.array(values).view(complex)
    # With BRUKER set, LCModel takes the conjugate of the samples before it starts.
    fid = fid if stated.get("BRUKER", "F").strip(".").upper().startswith("T") else fid.conj()
    origin, (fields, _) = Origin(path, "LCModel", encode), record.decode(text)
    if fields:
        return Recording(fid, **fields, _origin=origin)
    mhz = to_number(stated.get("HZPPPM", ""))
    dwell = to_number(stated.get("DWELLTIME") or stated.get("DELTAT", ""))
    return Recording(fid, 1 / dwell if dwell else None, mhz or None, _WATER_PPM, _origin=origin)


def encode(recording: Recording) -> bytes:
    """Return a RAW file. LCModel passes over the lines before its namelists, so the record goes there."""
    if recording.fid[..., 0].size > 1:
        cause = f"a RAW file holds one FID, and this recording has {recording.fid[..., 0].size}"
        raise ValueError(f"{cause}: combine its coils and transients first, or write it as NIfTI-MRS")
    fid, mhz = recording.fid.ravel().conj(), recording.observe_mhz
    title = re.sub(r"[^\w .-]", "_", one_line(recording._origin.title if recording._origin else ""))[:20]
    lines = [" " + record.encode(recording).decode().strip().replace("$", r"\u0024").replace("&", r"\u0026")]
    lines += [" $SEQPAR", f" HZPPPM={mhz:.9g}", " $END"] if mhz else []
    lines += [" $NMID", f" ID='{title or 'FID'}', FMTDAT='(2E16.7)'", " VOLUME=1", " TRAMP=1", " $END"]
    lines += [f"{value.real:16.7E}{value.imag:16.7E}" for value in fid.astype(complex).tolist()]
    return "\n".join([*lines, ""]).encode("ascii", "replace")
