"""What Bruker's parameters and lists say about the rows of a series."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Real
from ..recording import INCREMENT, Indirect
from ..text import nucleus_name, to_number

Parameters = dict[str, Any]
Rows = tuple[tuple[Indirect, ...], dict[str, Real]]

MODES = {1: "QF", 3: "TPPI", 4: "States", 5: "States-TPPI", 6: "echo-antiecho"}  # by FnMODE, or MC2 + 1
LISTS = {"vdlist": "delay_s", "vclist": "loops", "difflist": "gradient_g_per_cm"}
_RAMP = {"Difframp": "gradient_fraction"}  # of the pulse's strength, where no difflist was made from it
_SECONDS = {"u": 1e-6, "m": 1e-3, "s": 1.0, "": 1.0}
_NON_UNIFORM = 2  # FnTYPE
_F1_FIRST = 1  # AQSEQ 312
_REFERENCE_RANGE = 0.02  # of BF1: an SF further off is left over from another nucleus


def carrier_ppm(parameters: Parameters) -> float | None:
    """Without the processed reference SF, the scale rests on the nominal BF1."""
    zero, nominal = parameters.get("SF"), parameters.get("BF1")
    if not zero or (nominal and abs(zero / nominal - 1) > _REFERENCE_RANGE):
        zero = nominal
    return (parameters["SFO1"] / zero - 1) * 1e6 if zero and parameters.get("SFO1") else None


def describe_rows(
    direct: Parameters, others: list[Parameters], rows: int, text_of: Callable[[str], str]
) -> Rows:
    """The indirect dimensions, slowest first, and the labels. `others` are acqu2s, acqu3s and so on."""
    dimensions = [_dimension(parameters) for parameters in others]
    order = list(range(len(others)))[:: 1 if direct.get("AQSEQ") == _F1_FIRST and len(others) == 2 else -1]
    schedule = _schedule(direct, dimensions, rows, text_of("nuslist"))
    if schedule is not None:
        dimensions = [
            dimension._replace(
                size=max(parameters.get("NusTD", 0), int(column.max() + 1) * dimension.rows_each)
            )
            for dimension, parameters, column in zip(dimensions, others, schedule.T, strict=True)
        ]
        names = (
            [INCREMENT] if len(order) == 1 else [f"{INCREMENT}_{place + 1}" for place in range(len(order))]
        )
        return tuple(dimensions[i] for i in order), dict(zip(names, schedule.T[order], strict=True))
    if direct.get("FnTYPE") == _NON_UNIFORM:  # and its list is lost
        return (), {}
    if len(others) != 1:
        return tuple(dimensions[i] for i in order), {}
    # Lists are left over from other experiments, and series are set up as QF.
    labels = _labels(rows, dimensions[0].size or 0, text_of) if dimensions[0].mode in ("QF", None) else {}
    return (() if labels or not dimensions[0].mode else (dimensions[0],)), labels


def _dimension(parameters: Parameters) -> Indirect:
    sw, mhz = parameters.get("SW_h"), parameters.get("SFO1")
    if mhz and parameters.get("SW"):  # TopSpin keeps only the width in ppm up to date
        sw = parameters["SW"] * mhz
    mode = MODES.get(parameters.get("FnMODE") or parameters.get("MC2", -1) + 1)
    nucleus, size = nucleus_name(parameters.get("NUC1")), int(parameters.get("TD", 0))
    return Indirect(sw or None, mhz or None, carrier_ppm(parameters), nucleus, mode, size)


def _schedule(direct: Parameters, dimensions: list[Indirect], rows: int, text: str) -> Real | None:
    """Each row's increments, in a column for each dimension. A list may be left over, so it must fit."""
    entries = [line.split() for line in text.splitlines() if re.fullmatch(r"\s*\d+(\s+\d+)*\s*", line)]
    each = math.prod(dimension.rows_each for dimension in dimensions)
    is_declared = direct.get("FnTYPE") == _NON_UNIFORM or len(entries) * each == rows
    if (
        not is_declared
        or {len(entry) for entry in entries} != {len(dimensions)}
        or len(entries) * each < rows
    ):
        return None
    return np.repeat(np.array(entries, float), each, axis=0)[:rows]


def _labels(rows: int, planned: int, text_of: Callable[[str], str]) -> dict[str, Real]:
    """From each list that has an entry for every planned row."""
    labels = {}
    for name, column in (LISTS | ({} if text_of("difflist") else _RAMP)).items():
        entries = re.findall(r"^\s*([\d.,eE+-]+)\s*([ums]?)s?\s*$", text_of(name), re.MULTILINE)
        if len(entries) >= max(rows, planned):
            labels[column] = np.array(
                [(to_number(value) or 0) * _SECONDS[unit] for value, unit in entries[:rows]]
            )
    return labels
