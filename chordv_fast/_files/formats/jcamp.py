"""Reading JCAMP-DX files that hold an FID, or a series of them, as NTUPLES."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import MAX_POINTS
from ..._recording import Indirect, Origin, Recording
from ..._types import Complex, Real
from .. import record
from ..axes import disagreement
from ..recording import SPECTRUM, BadFileError
from ..text import nucleus_name, to_number
from . import bruker, jcamp_tables
from .bruker_series import MODES, SCHEMES, Parameters, describe_rows

_MIRRORED = ("magritek", "oxford")  # makers who store the conjugate


class _Block:
    """One block's entries, in order, under labels without spaces, dashes or underscores."""

    def __init__(self) -> None:
        self.entries: list[tuple[str, str]] = []

    def text(self, label: str) -> str:
        return next((value for name, value in self.entries if name == label), "")

    def number(self, label: str) -> float | None:
        return to_number(self.text(label))

    def has_decimal_commas(self) -> bool:
        """Return whether numbers have decimal commas and spaces after separators, as in older Spinsolves."""
        symbols = len(self.text("SYMBOL").split(","))
        lists = [self.text(label).strip(", ") for label in ("FIRST", "LAST", "FACTOR")]
        return any(len(text.split(",")) > symbols >= len(re.split(r",\s", text)) > 1 for text in lists)

    def by_symbol(self, value: str) -> dict[str, str]:
        fields = re.split(r",\s" if self.has_decimal_commas() else ",", value)
        symbols = [symbol.strip().upper() for symbol in self.text("SYMBOL").split(",")]
        return dict(zip(symbols, (field.strip() for field in fields), strict=False))

    def of(self, label: str, symbol: str) -> float | None:
        return to_number(self.by_symbol(self.text(label)).get(symbol, ""))


def matches(text: str) -> bool:
    return bool(re.search(r"^\s*##\s*JCAMP", text[:4000], re.MULTILINE | re.IGNORECASE))


def read(path: Path, text: str) -> Recording:
    block = _fid_block(path, text)
    fid, time, pages = _samples(path, block)
    fields, shape = record.decode(text)
    stated = _axes(block, time, fid.shape[-1])
    direct, t1 = _bruker_parameters(text, stated["sw_hz"])
    phases, faults = None, tuple[str, ...]()
    if shape is not None:
        fid, delay = fid.reshape(*shape[:-1], -1), direct.get("GRPDLY", 0)
    else:
        maker = " ".join(map(block.text, ("ORIGIN", "$INSTRUM", "SPECTROMETERDATASYSTEM"))).lower()
        fields = stated | {"labels": pages}
        if any(name in maker for name in _MIRRORED):
            fid = fid.conj()
        elif "SW_h" in direct and "SFO1" in direct:
            fields |= bruker.axes(path, direct)
            phases, faults = bruker.phases(direct, fields["group_delay"]), bruker.axis_warnings(direct)
            faults += disagreement("frequency in MHz", direct["SFO1"], stated["observe_mhz"])
        scheme = block.text(".ACQUISITIONSCHEME").upper().replace("STATES-TPPI", "TPPI-STATES")
        mode = next((mode for mode, word in SCHEMES.items() if word == scheme), None)
        if fid.ndim > 1 and ("FnMODE" in t1 or ("SFO1" in t1 and (mode or "MC2" in t1))):
            numbers = {name: number for number, name in MODES.items()}
            others = [{"FnMODE": numbers.get(mode or "")} | t1]
            rows = describe_rows(direct, others, len(fid), partial(_embedded, text))
            fields["indirect"], fields["labels"], of_lists = rows
            faults += of_lists
        elif fid.ndim > 1 and (dimension := _standard_t1(block, mode, pages, len(fid))):
            fields["indirect"], fields["labels"] = (dimension,), {}
        fields["nucleus"] = nucleus_name(block.text(".OBSERVENUCLEUS")) or fields.get("nucleus")
        delay = fields["group_delay"]
    head, fid = np.split(fid, [math.ceil(delay)], axis=-1)
    is_raw = shape is None and "SW_h" in direct
    origin = Origin(path, "JCAMP-DX", None, phases, faults, head, block.text("TITLE"), is_raw=is_raw)
    return Recording(fid, **fields, _origin=origin)


def _standard_t1(block: _Block, mode: str | None, pages: dict[str, Real], rows: int) -> Indirect | None:
    """Return t1 from the standard's own entries, if they show evenly spaced rows of a 2-D experiment."""
    nuclei = [nucleus_name(name) for name in block.text(".NUCLEUS").split(",")]
    steps = np.diff(pages.get("delay_s", np.empty(0)))
    is_even = len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    if not (is_even and (mode or (len(nuclei) == 2 and nuclei[0] != nuclei[1]))):
        return None
    return Indirect(1 / float(steps.mean()), None, None, nuclei[0], mode or "QF", rows)


def _bruker_parameters(text: str, sw_hz: float | None) -> tuple[Parameters, Parameters]:
    """Return the direct and the indirect parameters: in the file's order, unless the times say not."""
    first, second = Parameters(), Parameters()
    for name, value in bruker.scalar_entries(text):
        (second if name in first else first).setdefault(name, value)
    fits = [not disagreement("", sw_hz, one.get("SW_h", -1)) for one in (first, second)]
    if fits == [False, True]:
        return first | second, {name: first[name] for name in second}
    return first, second


def _embedded(text: str, name: str) -> str:
    """Return a file of the data set's folder, which TopSpin writes as comments."""
    found = re.search(rf"^##\$BRUKER FILE EXP=\s*{name}\s*\n((?:\$\$.*\n)*)", text, re.MULTILINE)
    return found[1].replace("$$", "") if found else ""


def _fid_block(path: Path, text: str) -> _Block:
    """Return the block that holds the FID, since a file may link an FID with its spectrum."""
    blocks = [_Block()]
    for entry in re.split(r"^[ \t]*##", re.sub(r"\$\$.*", "", text), flags=re.MULTILINE)[1:]:
        label, _, value = entry.partition("=")
        label = re.sub(r"[\s/_-]", "", label).upper()
        if label == "TITLE":
            blocks.append(_Block())
        blocks[-1].entries.append((label, value.strip()))
    for block in blocks:
        if "FID" in block.text("DATATYPE").upper():
            if not {"END", "ENDNTUPLES"} & {label for label, _ in block.entries}:
                raise BadFileError(path, "it is cut off: it has no ##END= line")
            return block
    spectrum = any("SPECTRUM" in block.text("DATATYPE").upper() for block in blocks)
    raise BadFileError(path, SPECTRUM if spectrum else "this JCAMP-DX file holds no FID")


def _samples(path: Path, block: _Block) -> tuple[Complex, str, dict[str, Real]]:
    """Return the FIDs, the symbol of their time, and each one's delay if the pages give one."""
    parts: dict[str, list[Real]] = {"R": [], "I": []}
    current, time, pages = dict[str, str](), "X", list[str]()
    for label, value in block.entries:
        current[label] = value
        if label == "DATATABLE":
            form = re.match(r"\(\s*(\w+)\s*\+\+\s*\(\s*([RI])\s*\.\.", value.upper())
            if not form:
                raise BadFileError(path, f"a data table of the form {value.splitlines()[0]} cannot be read")
            time, part = form.groups()
            parts[part].append(_page(path, block, current, time, part))
            pages += [current.get("PAGE", "")] * (part == "R")
            if len(parts["R"]) == len(parts["I"]):
                current.pop("FIRST", None)  # it speaks for one FID only
    if not parts["R"] or len(parts["R"]) != len(parts["I"]):
        found = f"{len(parts['R'])} real and {len(parts['I'])} imaginary data table(s)"
        raise BadFileError(path, f"it has {found}; an FID needs one of each")
    if len({len(page) for page in parts["R"] + parts["I"]}) > 1:
        raise BadFileError(path, "its data tables are damaged: they differ in length")
    fid = np.array(parts["R"]) + 1j * np.array(parts["I"])
    return (fid[0], time, {}) if len(fid) == 1 else (fid, time, _delays(block, pages))


def _page(path: Path, block: _Block, current: dict[str, str], time: str, part: str) -> Real:
    table, points = current["DATATABLE"], block.of("VARDIM", time)
    if block.has_decimal_commas():
        table = re.sub(r"(?<=\d),(?=\d)", ".", table)
    try:
        values = jcamp_tables.decode(table.splitlines()[1:], int(min(points or MAX_POINTS, MAX_POINTS)))
    except (ValueError, IndexError) as error:
        raise BadFileError(path, f"a data table is damaged: {error}") from error
    if not len(values) or len(values) != (points or len(values)):
        raise BadFileError(path, "its data tables are damaged, or do not hold the points that VAR_DIM gives")
    stated = (block.by_symbol(current.get(name, "")) for name in ("FACTOR", "FIRST"))
    factor, first = (to_number(entry.get(part, "")) for entry in stated)
    factor = 1.0 if factor is None else factor
    # Some writers leave FIRST at 0, and some give it without the factor.
    miss = min(abs(values[0] * factor - first), abs(values[0] - first)) if first else 0.0
    if miss > abs(factor) + 1e-3 * abs(first or 0):
        cause = f"a table begins with {values[0] * factor:g}, but FIRST is {first:g}"
        raise BadFileError(path, f"it is damaged: {cause}")
    return values * factor


def _delays(block: _Block, pages: list[str]) -> dict[str, Real]:
    symbol = pages[0].partition("=")[0].strip().upper()
    values = [to_number(page.partition("=")[2]) for page in pages]
    in_seconds = block.by_symbol(block.text("UNITS")).get(symbol, "").upper() == "SECONDS"
    return {"delay_s": np.array(values, float)} if in_seconds and None not in values else {}


def _axes(block: _Block, time: str, points: int) -> dict[str, Any]:
    duration = (block.of("LAST", time) or 0) - (block.of("FIRST", time) or 0)
    in_seconds = block.by_symbol(block.text("UNITS")).get(time, "").upper().startswith("SECONDS")
    sw = (points - 1) / duration if duration > 0 and in_seconds else None
    mhz = block.number(".OBSERVEFREQUENCY")
    right_edge, zero = block.number("$REFERENCEPOINT"), block.number("$SF")
    transmitter = block.number("$SFO1") or block.number("$BF1")
    carrier: float | None
    if right_edge is not None and sw and mhz:
        carrier = (sw / 2 - right_edge) / mhz
    elif zero and transmitter:
        carrier = (transmitter / zero - 1) * 1e6
    else:
        carrier = block.number("$SPECTRALCENTER")
    return {"sw_hz": sw, "observe_mhz": mhz, "carrier_ppm": carrier, "group_delay": 0.0}
