"""Choose an output format, and write it."""

import gzip
import math
import os
from dataclasses import replace
from pathlib import Path

from .. import _checks
from .._recording import Payload, Recording, schedule_of
from .._result import emit
from .formats import columns, jcamp_writing, lcmodel, npy, pipe
from .output import RawData, publish
from .recording import BadFileError
from .t1 import as_states, in_standard_sense

FOLDER_FORMATS = ("Bruker", "Varian")
EXPORTS = {"npy": "NumPy", "csv": "text", "pipe": "NMRPipe", "jcamp": "JCAMP-DX", "raw": "LCModel"}
_ENCODERS = {"NumPy": npy, "text": columns, "NMRPipe": pipe, "JCAMP-DX": jcamp_writing, "LCModel": lcmodel}
_SUFFIXES = {f".{name}": format for name, format in EXPORTS.items() if name != "jcamp"}
_SUFFIXES |= {".txt": "text", ".fid": "NMRPipe", ".jdx": "JCAMP-DX", ".dx": "JCAMP-DX", ".h2o": "LCModel"}
_READ_ONLY = tuple(".mat .jdf .tnt .nmrml .1d .npz .gz .zip .png .pdf .ft .ft1 .ft2".split())  # noqa: SIM905
_OF_OTHER_PROGRAMS = """
.xlsx .xls .xlsm .ods .numbers .doc .docx .odt .pptx .json .xml .html .tsv .h5 .hdf5 .parquet .pkl .mnova .opj
.opju .nii .svg .jpg .jpeg .tif .tiff
""".split()  # noqa: SIM905
_ALSO_FITS = {(".fid", "Varian"), (".nii", "NIfTI-MRS"), (".gz", "NIfTI-MRS")}


def write(
    path: str | os.PathLike[str],
    recording: Recording,
    *,
    format: str | None = None,
    force: bool = False,
    cut_delay: bool = False,
    states: bool = False,
) -> None:
    """Write a recording, whole or not at all. The input that it came from is never replaced.

    Parameters
    ----------
    path
        Ending in .npy, .csv, .jdx (JCAMP-DX), .raw (LCModel), or .pipe or .fid (NMRPipe), it chooses that
        format. Otherwise Bruker, Varian, NMRPipe and NIfTI-MRS recordings go back in their own, as does a
        Varian one named .fid.
    format : {"npy", "csv", "pipe", "jcamp", "raw"}, optional
        Use this format, whatever the name.
    force : bool
        Replace an existing file or data set. Data that chordv_fast did not write is not deleted, but set
        aside under a name that a `DataWarning` gives.
    cut_delay : bool
        Leave the points of the digital filter's delay out of an NMRPipe or JCAMP-DX export.
    states : bool
        Convert echo-antiecho rows to States in an export, as bruk2pipe does.
    """
    if not isinstance(recording, Recording):
        found = type(recording).__name__
        raise TypeError(f"recording must be a Recording, not {found}; see Recording.with_fid")
    target = Path(path)
    chosen = output_format(target, recording, format)
    inputs = RawData([recording._origin.path] if recording._origin else [])
    inputs.check_target(target, chosen in FOLDER_FORMATS, force)
    files, faults = encode(target, recording, chosen, cut_delay, states)
    notes = tuple(note for name, payload in files.items() for note in publish(name, payload))
    emit(notes + faults + suffix_warnings(target, chosen), stacklevel=2)


def suffix_warnings(path: Path, written: str) -> tuple[str, ...]:
    """Return a warning if other programs would expect another format under this name."""
    suffix = path.suffix.lower()
    fits = _SUFFIXES.get(suffix) == written or (suffix, written) in _ALSO_FITS
    if fits or suffix not in (*_SUFFIXES, *_READ_ONLY, *_OF_OTHER_PROGRAMS):
        return ()
    what = f"a {written} folder" if written in FOLDER_FORMATS else "CSV" if written == "text" else written
    return (f"{path} is written as {what}, although its name ends in {suffix}",)


def output_format(path: Path, recording: Recording, requested: str | None) -> str:
    if requested is not None:
        if requested not in EXPORTS:
            raise ValueError(f"format must be one of {', '.join(EXPORTS)}, not {requested!r}")
        return EXPORTS[requested]
    origin, name, suffix = recording._origin, path.name.lower(), path.suffix.lower()
    own = origin.format if origin and origin.rewrite else None
    if suffix in _SUFFIXES:
        return "Varian" if (own, suffix) == ("Varian", ".fid") else _SUFFIXES[suffix]
    is_nifti = name.endswith((".nii", ".nii.gz"))
    if own and is_nifti == (own == "NIfTI-MRS") and (is_nifti or suffix not in _READ_ONLY):
        return own
    extra = {None: "", "NIfTI-MRS": ", or .nii.gz"}.get(own, f", or give no suffix for {own}")
    cure = f"end it in .npy, .csv, .jdx or .pipe{extra}"
    raise BadFileError(path, f"this recording cannot be written under that name; {cure}")


def encode(
    path: Path, recording: Recording, chosen: str, cut_delay: bool, states: bool
) -> tuple[dict[Path, Payload], tuple[str, ...]]:
    """Return the files to write, and any warnings."""
    _checks.check_finite(recording.fid, "fid")
    origin, files, faults = recording._origin, dict[Path, Payload](), list[str]()
    is_echo_antiecho = [dimension.mode for dimension in recording.indirect] == ["echo-antiecho"]
    if states and is_echo_antiecho and chosen not in _ENCODERS:
        raise BadFileError(path, f"a {chosen} copy keeps its rows; to convert them to States, write .pipe")
    is_changed = chosen == "NMRPipe" and (states and is_echo_antiecho)
    if origin and origin.rewrite and origin.format == chosen and not is_changed:
        payload = origin.rewrite(recording)
    else:
        if origin and cut_delay:
            recording = replace(recording, _origin=replace(origin, head=None))
        if states or chosen in ("NMRPipe", "JCAMP-DX"):  # the others say in their record which way t1 runs
            recording = in_standard_sense(recording)
        payload = _ENCODERS[chosen].encode(as_states(recording) if states else recording)
        if chosen == "NMRPipe" and is_echo_antiecho and not states:
            cause = f"{path} holds echo-antiecho rows, which NMRPipe's usual scripts transform wrongly"
            faults.append(f"{cause}: give --states (states=True) to convert them")
    if chosen == "NIfTI-MRS" and path.suffix.lower() == ".gz" and isinstance(payload, bytes):
        payload = gzip.compress(payload, compresslevel=1, mtime=0)
    if chosen == "NMRPipe" and (schedule := schedule_of(recording)) is not None:
        each = math.prod(dimension.rows_each for dimension in recording.indirect)
        text = "".join(" ".join(map(str, row[::-1])) + "\n" for row in schedule[0][::each].tolist()).encode()
        if not (listed := pipe.schedule_beside(path)).exists():
            files[listed] = text
        elif listed.read_bytes().split() != text.split():
            raise BadFileError(listed, "it holds another schedule; write this set into a folder of its own")
    return {path: payload, **files}, tuple(faults)
