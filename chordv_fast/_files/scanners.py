"""Clinical scanners' own files, which spec2nii converts to NIfTI-MRS."""

import re
import struct
from pathlib import Path

from .recording import BadFileError


def refuse_scanner_file(path: Path, start: bytes) -> None:
    """Raise, with the command that converts it, if it is one."""
    name, suffix = path.name, path.suffix.lower()
    if suffix == ".rda" or start.startswith(b">>> Begin of header <<<"):
        kind, command = "Siemens RDA", f"rda {name}"
    elif suffix == ".dat" and _is_twix(start):
        kind, command = "Siemens Twix", f"twix -e image {name}"
    elif suffix in (".sdat", ".spar"):
        pair = (path.stem + (end if path.suffix.isupper() else end.lower()) for end in (".SDAT", ".SPAR"))
        kind, command = "Philips SDAT/SPAR", f"philips {' '.join(pair)}"
    elif suffix in (".data", ".list") and path.with_suffix(".list").is_file():
        kind, command = "Philips data/list", f"philips_dl {path.stem}.data {path.stem}.list SPAR_FILE"
    elif suffix == ".7":
        kind, command = "GE P-file", f"ge {name}"
    elif start[128:132] == b"DICM" or suffix in (".ima", ".dcm"):
        is_philips = b"philips" in start.lower()
        kind, command = (
            ("Philips DICOM", f"philips_dcm {name}") if is_philips else ("Siemens DICOM", f"dicom {name}")
        )
        if not is_philips and suffix != ".ima" and b"siemens" not in start.lower():
            kind = "DICOM"
    else:
        return
    raise BadFileError(
        path, f"this is a {kind} file; convert it to NIfTI-MRS first, with: spec2nii {command}"
    )


def _is_twix(start: bytes) -> bool:
    """The older kind names its first header buffer at once; the newer counts its measurements."""
    if len(start) < 8:
        return False
    first, second = struct.unpack_from("<2I", start)
    return bool(re.match(rb".{8}Config\0", start, re.DOTALL)) or (first < 10_000 and 1 <= second <= 64)
