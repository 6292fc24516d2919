"""What a Bruker folder says about the rows of its `ser`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Real
from ..recording import Indirect
from ..text import decode_text, nucleus_name, to_number

_LISTS = {"vdlist": "delay_s", "vclist": "loops", "difflist": "gradient_g_per_cm"}
_SECONDS = {"u": 1e-6, "m": 1e-3, "s": 1.0, "": 1.0}
_MODES = {1: "QF", 3: "TPPI", 4: "States", 5: "States-TPPI", 6: "echo-antiecho"}  # by FnMODE


def row_labels(folder: Path, rows: int, planned: int) -> dict[str, Real]:
    """From each list that has an entry for every planned row."""
    labels = {}
    for name, column in _LISTS.items():
        if (folder / name).is_file():
            entries = re.findall(
                r"^\s*([\d.,eE+-]+)\s*([ums]?)s?\s*$", decode_text((folder / name).read_bytes()), re.MULTILINE
            )
            if len(entries) >= max(rows, planned):
                labels[column] = np.array(
                    [(to_number(value) or 0) * _SECONDS[unit] for value, unit in entries[:rows]]
                )
    return labels


def indirect_axis(parameters: dict[str, Any]) -> Indirect | None:
    """From `acqu2s`."""
    sw, mhz, zero = (parameters.get(name) for name in ("SW_h", "SFO1", "BF1"))
    if mhz and parameters.get("SW"):  # TopSpin keeps only the width in ppm up to date
        sw = parameters["SW"] * mhz
    if not (sw and mhz and zero and parameters.get("FnMODE") in _MODES):
        return None
    return Indirect(
        sw, mhz, (mhz / zero - 1) * 1e6, nucleus_name(parameters.get("NUC1")), _MODES[parameters["FnMODE"]]
    )
