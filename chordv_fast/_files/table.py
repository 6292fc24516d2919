"""A table of numbers in text, whatever its separator, decimal mark and heading."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._types import Real
from .recording import BadFileError
from .text import to_number

Line = tuple[int, str]  # its number, from 1, and its text
Splitter = Callable[[str], list[str]]

_COMMENT = re.compile(r"(?!#[A-Z/0]+[!?]|#N/A)(#|%|!|//)")  # a spreadsheet's #VALUE! is a bad cell


def numbered_lines(text: str) -> list[Line]:
    """Without blank rows, which a spreadsheet fills with separators."""
    return [(i, line.strip(" ")) for i, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]


def parse_table(path: Path, lines: list[Line]) -> tuple[Real, list[str]]:
    """The numbers, and the lower-case fields of the heading above them."""
    body = [line for _, line in lines if not _COMMENT.match(line)]
    sample = body[len(body) // 2 :][:50]
    split = _splitter(sample)
    width = len(split(sample[0])) if sample else 0
    rows: list[list[float | None]] = []
    heading: list[str] = []
    all_fields: list[str] = []
    for number, line in lines:
        if _COMMENT.match(line):
            heading = heading if rows else split(line.lstrip("#%!/ "))
            continue
        fields = split(line.partition(" #")[0])
        values = [to_number(field) for field in fields]
        if not rows and _is_heading(fields, values, width):
            heading = fields
        elif None in values:
            raise BadFileError(path, f"line {number}: {fields[values.index(None)][:30]!r} is not a number")
        elif rows and len(values) != len(rows[0]):
            raise BadFileError(
                path, f"line {number} has {len(values)} numbers, but earlier lines have {len(rows[0])}"
            )
        else:
            rows.append(values)
            all_fields += fields
    if not rows:
        raise BadFileError(path, "unknown format: it is text, but no line holds only numbers")
    _check_decimal_marks(path, all_fields)
    return np.array(rows), [field.lower() for field in heading]


def _splitter(sample: list[str]) -> Splitter:
    """The separator that makes the most rows of the sample numeric."""

    def score(split: Splitter) -> int:
        rows = [split(line) for line in sample]
        widths = Counter(len(row) for row in rows if len(row) > 1 and None not in map(to_number, row))
        return max(widths.values(), default=0)

    def by(separator: str) -> Splitter:
        def split(line: str) -> list[str]:
            quoted = '"' in line and len(line) < csv.field_size_limit()
            parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else None
            fields = [field.strip().strip("'") for field in parts or line.split(separator)]
            while fields and not fields[-1]:
                fields.pop()
            return fields

        return split

    def by_spaces(line: str) -> list[str]:
        return [field.strip("\"'") for field in line.split()]

    return max([by(";"), by(","), by("\t"), by("|"), by_spaces], key=score)


def _is_heading(fields: list[str], values: list[float | None], width: int) -> bool:
    """A damaged first row is not a title: skipping it would shift the FID in time."""
    numbers = [field for field, value in zip(fields, values, strict=True) if value is not None]
    if len(numbers) == len(fields):
        return not fields
    if len(fields) != width or 2 * len(numbers) < width:
        return True
    return width == 2 and fields[0].rstrip(":").isalpha() and len(fields[0]) > 3 and numbers[0].isdecimal()


def _check_decimal_marks(path: Path, fields: list[str]) -> None:
    commas = [field for field in fields if "," in field]
    if not commas:
        return
    if point := next((field for field in fields if "." in field), None):
        raise BadFileError(path, f"{commas[0]!r} and {point!r} use different decimal marks; save it with one")
    if len(commas) < len(fields) and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", field) for field in commas):
        raise BadFileError(
            path, f"{commas[0]!r} may group thousands or hold a decimal comma; save it ungrouped"
        )
