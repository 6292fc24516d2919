"""Files that are named but not read: most are scanners' own, which spec2nii converts to NIfTI-MRS."""

import re
import struct
from pathlib import Path
from typing import NoReturn

from .recording import BadFileError

_OF_R = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"RDX", b"RDA")  # compressed in one of three ways, or not


def refuse_scanner_file(path: Path, start: bytes) -> None:
    """Raise, with the command that converts it, if it is one."""
    suffix = path.suffix.lower()
    if suffix in (".rda", ".rdata", ".rds") and start.startswith(_OF_R):
        raise BadFileError(path, "this is a data file of R; load it there, and save the FID with write.csv")
    if suffix == ".rda" or start.startswith(b">>> Begin of header <<<"):
        _refuse(path, "Siemens RDA file", "rda", path)
    if suffix == ".dat" and _is_twix(start):
        _refuse(path, "Siemens Twix file", "twix -e image", path)
    if suffix in (".sdat", ".spar"):
        pair = (path.with_suffix(end if path.suffix.isupper() else end.lower()) for end in (".SDAT", ".SPAR"))
        _refuse(path, "Philips SDAT/SPAR file", "philips", *pair)
    if suffix in (".data", ".list") and path.with_suffix(".list").is_file():
        files = path.with_suffix(".data"), path.with_suffix(".list"), Path("SPAR_FILE")
        _refuse(path, "Philips data/list file", "philips_dl", *files)
    if suffix == ".7":
        _refuse(path, "GE P-file", "ge", path)
    if start[128:132] == b"DICM" or suffix in (".ima", ".dcm"):
        if b"philips" in start.lower():
            _refuse(path, "Philips DICOM file", "philips_dcm", path)
        is_siemens = suffix == ".ima" or b"siemens" in start.lower()
        _refuse(path, "Siemens DICOM file" if is_siemens else "DICOM file", "dicom", path)


def refuse_folder(folder: Path, names: set[str]) -> None:
    """Refuse a folder of ParaVision 360 or of an FT-ICR. Earlier ParaVisions write an acqus, and are read."""
    if "acqus" in names:
        return
    if names & {"fid", "ser"} and any(folder.glob("*.m/apexAcquisition.method")):
        samples = folder / ("fid" if "fid" in names else "ser")
        cure = f'load it with numpy.fromfile("{samples.as_posix()}", "<i4"), and give that array to denoise'
        raise BadFileError(folder, f"this is a Bruker FT-ICR transient, which is not read; in Python, {cure}")
    if names & {"acqp", "method"}:
        jobs = sorted(name for name in names if name.startswith("rawdata.job"))
        if jobs and not names & {"fid", "ser"}:
            _refuse(folder, "ParaVision 360 scan", "bruker -m RAWDATA", folder / jobs[0])
        for processed in folder.glob("pdata/*/fid_proc.64"):
            _refuse(folder, "ParaVision 360 scan", "bruker -m FID", processed)
        if "fid" in names:
            _refuse(folder, "ParaVision scan", "bruker -m FID", folder / "fid")
        raise BadFileError(folder, "this is a ParaVision scan without its samples; copy its rawdata.job0 too")


def _refuse(path: Path, kind: str, converter: str, *files: Path) -> NoReturn:
    """Raise an error that gives the command which converts the file, quoted for every usual shell."""
    names = " ".join(f'"{file}"' for file in files)
    command = f"spec2nii {converter} {names}"
    raise BadFileError(path, f"this is a {kind}; convert it to NIfTI-MRS first, with: {command}")


def _is_twix(start: bytes) -> bool:
    """Return whether it starts with a header buffer's name or a count of measurements, as Twix files do."""
    if len(start) < 8:
        return False
    first, second = struct.unpack_from("<2I", start)
    return bool(re.match(rb".{8}Config\0", start, re.DOTALL)) or (first < 10_000 and 1 <= second <= 64)
