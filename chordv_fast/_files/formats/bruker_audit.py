"""The audit trail of a Bruker data set whose samples have been replaced."""

import re
from datetime import datetime
from typing import Any

from .. import record
from ..text import one_line

FILE_NAME = "audita.txt"
_USUAL_FIELDS = "NUMBER, WHEN, WHO, WHERE, PROCESS, VERSION, WHAT"


def amended(trail: bytes, processing: dict[str, Any]) -> bytes:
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
