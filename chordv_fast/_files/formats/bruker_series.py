"""What Bruker's parameters and lists say about the rows of a series."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._recording import INCREMENT, Indirect
from ..._types import Real
from ..recording import lost_schedule
from ..text import nucleus_name, to_number

Parameters = dict[str, Any]
Rows = tuple[tuple[Indirect, ...], dict[str, Real], tuple[str, ...]]

MODES = {1: "QF", 3: "TPPI", 4: "States", 5: "States-TPPI", 6: "echo-antiecho"}  # by FnMODE, or MC2 + 1
SCHEMES = {"QF": "NOT PHASE SENSITIVE", "TPPI": "TPPI", "States": "STATES", "States-TPPI": "TPPI-STATES"}
SCHEMES |= {"echo-antiecho": "ECHO-ANTIECHO"}  # JCAMP-DX's words for the modes
LISTS = {"vdlist": "delay_s", "vclist": "loops", "difflist": "gradient_g_per_cm"}
_RAMP = {"Difframp": "gradient_fraction"}  # of the pulse's strength, where no difflist was made from it
_SECONDS = {"u": 1e-6, "m": 1e-3, "s": 1.0, "": 1.0}
_NON_UNIFORM = 2  # FnTYPE
_F1_FIRST = 1  # AQSEQ 312
# In ppm from BF1: an SF further off is left over from another experiment. Metals' shifts span thousands.
_REFERENCE_RANGES, _ANY_RANGE = {"1H": 30.0, "2H": 30.0, "13C": 300.0}, 2e4
_WIDEST_J_HZ = 200.0


def carrier_ppm(parameters: Parameters) -> float | None:
    """Return the carrier's shift. Without a sound reference SF, the scale rests on the nominal BF1."""
    zero = parameters.get("SF") if not reference_warnings(parameters) else None
    zero = zero or parameters.get("BF1")
    return (parameters["SFO1"] / zero - 1) * 1e6 if zero and parameters.get("SFO1") else None


def reference_warnings(parameters: Parameters) -> tuple[str, ...]:
    zero, nominal = parameters.get("SF"), parameters.get("BF1")
    allowed = _REFERENCE_RANGES.get(nucleus_name(parameters.get("NUC1")) or "", _ANY_RANGE)
    if not (zero and nominal) or abs(ppm := (zero / nominal - 1) * 1e6) <= allowed:
        return ()
    cause = f"its SF is {abs(ppm):.0f} ppm from BF1, as if from another experiment"
    return (f"{cause}, so the axis rests on BF1: check a known shift",)


def dimension_order(direct: Parameters, count: int) -> list[int]:
    """Return the indirect dimensions from the slowest to the fastest, with 0 for that of acqu2s."""
    return list(range(count))[:: 1 if direct.get("AQSEQ") == _F1_FIRST and count == 2 else -1]


def describe_rows(
    direct: Parameters, others: list[Parameters], rows: int, text_of: Callable[[str], str]
) -> Rows:
    """Return the indirect dimensions, slowest first, the labels and any warnings. `others` are acqu2s on."""
    dimensions = [_dimension(parameters) for parameters in others]
    is_j_resolved = "jres" in str(direct.get("PULPROG", "")).lower() and len(others) == 1
    if is_j_resolved and (dimensions[0].sw_hz or 0) < _WIDEST_J_HZ:
        dimensions = [dimensions[0]._replace(carrier_ppm=None)]  # t1 shows couplings, in Hz about zero
    order = dimension_order(direct, len(others))
    schedule = _schedule(direct, dimensions, rows, text_of("nuslist"))
    if schedule is not None:
        for i, column in enumerate(schedule.T):
            sampled = int(column.max() + 1) * dimensions[i].rows_each
            dimensions[i] = dimensions[i]._replace(size=max(_full_size(others[i]), sampled))
        names = [INCREMENT + f"_{place + 1}" * (len(order) > 1) for place in range(len(order))]
        return tuple(dimensions[i] for i in order), dict(zip(names, schedule.T[order], strict=True)), ()
    is_reduced = any(_full_size(parameters) > parameters.get("TD", 0) for parameters in others)
    if direct.get("FnTYPE") == _NON_UNIFORM or (text_of("nuslist") and "FnTYPE" not in direct and is_reduced):
        return (), {}, (lost_schedule("nuslist"),)
    faults: tuple[str, ...] = ()
    if text_of("nuslist").strip() and "FnTYPE" not in direct:
        faults = ("its nuslist does not fit the rows, so they were taken as uniformly sampled: check it",)
    if len(others) != 1:
        return tuple(dimensions[i] for i in order), {}, faults
    labels: dict[str, Real] = {}
    if dimensions[0].mode in ("QF", None):  # lists are left over from other experiments, and series are QF
        labels, damaged = _labels(rows, dimensions[0].size or 0, text_of)
        if damaged:
            return (), labels, faults + damaged
    return (() if labels or not dimensions[0].mode else (dimensions[0],)), labels, faults


def _full_size(parameters: Parameters) -> int:
    size = parameters.get("NusTD")
    return int(size) if isinstance(size, int | float) and math.isfinite(size) else 0


def _dimension(parameters: Parameters) -> Indirect:
    sw, mhz = parameters.get("SW_h"), parameters.get("SFO1")
    if mhz and parameters.get("SW"):  # TopSpin keeps only the width in ppm up to date
        sw = parameters["SW"] * mhz
    mode = MODES.get(parameters.get("FnMODE") or parameters.get("MC2", -1) + 1)
    nucleus, size = nucleus_name(parameters.get("NUC1")), int(parameters.get("TD", 0))
    return Indirect(sw or None, mhz or None, carrier_ppm(parameters), nucleus, mode, size)


def _schedule(direct: Parameters, dimensions: list[Indirect], rows: int, text: str) -> Real | None:
    """Return the increments by row and dimension, if the list fits the rows and so is not left over."""
    entries = [line.split() for line in text.splitlines() if re.fullmatch(r"\s*\d+(\s+\d+)*\s*", line)]
    each = math.prod(dimension.rows_each for dimension in dimensions)
    is_declared = direct.get("FnTYPE") == _NON_UNIFORM or len(entries) * each == rows
    fits = {len(entry) for entry in entries} == {len(dimensions)} and len(entries) * each >= rows
    if not (is_declared and fits):
        return None
    return np.repeat(np.array(entries, float), each, axis=0)[:rows]


def _labels(
    rows: int, planned: int, text_of: Callable[[str], str]
) -> tuple[dict[str, Real], tuple[str, ...]]:
    """Return each list that has an entry for every planned row, and a warning for each that is damaged."""
    labels, faults = {}, []
    for name, column in (LISTS | ({} if text_of("difflist") else _RAMP)).items():
        lines = [line.strip() for line in text_of(name).splitlines()]
        entries = [line for line in lines if line and not line.startswith(("#", "$$", ";"))]
        values = [_list_value(entry) for entry in entries[:rows]]
        if len(entries) >= max(rows, planned) and None in values:
            cause = f"its {name} holds {entries[values.index(None)][:20]!r}, which is no number"
            faults.append(f"{cause}, so the rows have no labels from it: correct that entry")
        elif len(entries) >= max(rows, planned):
            labels[column] = np.array(values)
    return labels, tuple(faults)


def _list_value(entry: str) -> float | None:
    found = re.fullmatch(r"([\d.,eE+-]+)\s*([ums]?)s?", entry)
    number = to_number(found[1]) if found else None
    return None if found is None or number is None else number * _SECONDS[found[2]]
