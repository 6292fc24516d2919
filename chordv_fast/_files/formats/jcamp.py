"""Reading JCAMP-DX files that hold an FID, or a series of them, as NTUPLES."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import MAX_POINTS
from ..._types import Complex, Real
from .. import record
from ..recording import BadFileError, Origin, Recording
from ..text import nucleus_name, to_number
from . import bruker, jcamp_tables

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
        """Older Spinsolve software writes numbers as its computer does, and a space after each separator."""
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
    block, parameters = _fid_block(path, text), bruker.scalar_parameters(text)
    fid, time, pages = _samples(path, block)
    fields, shape = record.decode(text[:10_000])
    phases = None
    if shape is not None:
        fid, delay = fid.reshape(*shape[:-1], -1), parameters.get("GRPDLY", 0)
    else:
        maker = " ".join(map(block.text, ("ORIGIN", "$INSTRUM", "SPECTROMETERDATASYSTEM"))).lower()
        if any(name in maker for name in _MIRRORED):
            fid, fields = fid.conj(), _axes(block, time, fid.shape[-1])
        elif "SW_h" in parameters and "SFO1" in parameters:
            fields = bruker.axes(path, parameters)
            phases = bruker.phases(parameters, fields["group_delay"])
        else:
            fields = _axes(block, time, fid.shape[-1])
        fields["nucleus"], delay = nucleus_name(block.text(".OBSERVENUCLEUS")), fields["group_delay"]
    head, fid = np.split(fid, [math.ceil(delay)], axis=-1)
    origin = Origin(path, "JCAMP-DX", None, phases, head=head, title=block.text("TITLE"), labels=pages)
    return Recording(fid, **fields, _origin=origin)


def _fid_block(path: Path, text: str) -> _Block:
    """A file may link an FID with its spectrum."""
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
    raise BadFileError(
        path, "this is a spectrum, not an FID" if spectrum else "this JCAMP-DX file holds no FID"
    )


def _samples(path: Path, block: _Block) -> tuple[Complex, str, dict[str, Real]]:
    """The FIDs, the symbol of their time, and each one's delay if the pages give one."""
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
    factor, first = (
        to_number(block.by_symbol(current.get(name, "")).get(part, "")) for name in ("FACTOR", "FIRST")
    )
    factor = 1.0 if factor is None else factor
    # Some writers leave FIRST at 0, and some give it without the factor.
    if first and min(abs(values[0] * factor - first), abs(values[0] - first)) > abs(factor) + 1e-3 * abs(
        first
    ):
        raise BadFileError(
            path, f"it is damaged: a table begins with {values[0] * factor:g}, but FIRST is {first:g}"
        )
    return values * factor


def _delays(block: _Block, pages: list[str]) -> dict[str, Real]:
    symbol = pages[0].partition("=")[0].strip().upper()
    values = [to_number(page.partition("=")[2]) for page in pages]
    in_seconds = block.by_symbol(block.text("UNITS")).get(symbol, "").upper() == "SECONDS"
    return {"delay_s": np.array(values, float)} if in_seconds and None not in values else {}


def _axes(block: _Block, time: str, points: int) -> dict[str, Any]:
    duration = (block.of("LAST", time) or 0) - (block.of("FIRST", time) or 0)
    in_seconds = block.by_symbol(block.text("UNITS")).get(time, "").upper().startswith("SECONDS")
    sw, mhz = (
        (points - 1) / duration if duration > 0 and in_seconds else None,
        block.number(".OBSERVEFREQUENCY"),
    )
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
