"""A table of numbers in text, whatever its separator and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._types import Array, Real
from .recording import BadFileError
from .text import to_complex

Line = tuple[int, str]  # its number, from 1, and its text
Splitter = Callable[[str], list[str]]

COMMENT = re.compile(r"(?!#[A-Z/0]+[!?]|#N/A)\"?(#|%|!|//)")  # a spreadsheet's #VALUE! is a bad cell
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) ([+-]) +(?=[\d.]+(?:[eE][+-]?\d+)?[ij]\b)")  # as MATLAB shows one
_SAMPLED_LINES = 50


class Table(NamedTuple):
    columns: list[Array]  # each of floats, complex numbers or text
    first_row: list[str]  # as it was written
    above: list[str]  # the lines before that
    split: Splitter

    @property
    def is_spaced(self) -> bool:
        """Return whether a name of two words would pass for two names."""
        return self.split is by_spaces


def numbered_lines(text: str) -> list[Line]:
    """Number the lines, without blank rows, which a spreadsheet fills with separators."""
    return [(i, line.strip(" ")) for i, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]


def parse_numbers(path: Path, lines: list[Line]) -> Real:
    columns = parse_table(path, lines).columns
    if any(column.dtype.kind != "f" for column in columns):
        raise BadFileError(path, "its table holds a column that is not of real numbers")
    return np.column_stack(columns)


def parse_table(path: Path, lines: list[Line]) -> Table:
    """Parse a table. The middle of the table shows its separator, and which columns hold numbers."""
    body = [line for _, line in lines if not COMMENT.match(line)]
    sample = body[len(body) // 2 :][:_SAMPLED_LINES]
    usual = {split: _usual_kinds(sample, split) for split in (*map(_by, ";,\t|"), by_spaces)}
    split = max(usual, key=lambda split: _score(*usual[split]))
    is_number, _ = usual[split]
    if not any(is_number):
        raise BadFileError(path, "unknown format: it is text, but holds no table of numbers")
    rows, above = list[list[str]](), list[str]()
    numbers = list[list[complex | None]]()
    for number, line in lines:
        fields = [] if COMMENT.match(line) else split(line.partition(" #")[0])
        values = list(map(to_complex, fields))
        if not fields or (not rows and _is_above(fields, values, is_number)):
            above += [line] * (not rows)
            continue
        if None in values or len(fields) != len(is_number):
            fields = _checked_row(path, number, fields, values, is_number)
        rows.append(fields)
        numbers.append(values)
    places = [place for place, wanted in enumerate(is_number) if wanted]
    _check_decimal_marks(path, [row[at] for row in rows for at in places if row[at][-1] not in "ij)"])
    sources = [numbers if wanted else rows for wanted in is_number]
    columns = [np.array([row[place] for row in source]) for place, source in enumerate(sources)]
    return Table(columns, [rows[0][place] for place in places], above, split)


def _checked_row(
    path: Path, number: int, fields: list[str], values: list[complex | None], is_number: tuple[bool, ...]
) -> list[str]:
    """Return the row with any empty texts that end it, or raise an error that names what is wrong."""
    for field, value, wanted in zip(fields, values, is_number + (True,) * len(fields), strict=False):
        if wanted and value is None:
            raise BadFileError(path, f"line {number}: {field[:30]!r} is not a number")
    if len(fields) > len(is_number) or any(is_number[len(fields) :]):
        counts = f"{len(fields)} numbers, but other lines have {len(is_number)}"
        raise BadFileError(path, f"line {number} has {counts}")
    return fields + [""] * (len(is_number) - len(fields))


def _usual_kinds(sample: list[str], split: Splitter) -> tuple[tuple[bool, ...], int]:
    """Return which fields are numbers in most of these lines, and in how many."""
    kinds = Counter(tuple(to_complex(field) is not None for field in split(line)) for line in sample)
    return max(kinds.items(), key=lambda item: (any(item[0]), item[1], sum(item[0])), default=((), 0))


def _score(is_number: tuple[bool, ...], count: int) -> tuple[bool, bool, int, int]:
    """Score a separator. One that cuts numbers apart, as at a decimal comma, leaves pieces that are none."""
    return sum(is_number) > 1, any(is_number), sum(is_number) - len(is_number), count


def _by(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        quoted = '"' in line and len(line) < csv.field_size_limit()
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else None
        fields = [field.strip().strip("'") for field in parts or line.split(separator)]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    return split


def by_spaces(line: str) -> list[str]:
    fields = re.findall(r'"[^"]*"|\S+', _SPACED_COMPLEX.sub(r"\1", line))
    return [field.strip("\"'") for field in fields]


def _is_above(fields: list[str], values: list[complex | None], is_number: tuple[bool, ...]) -> bool:
    """Return whether the line precedes the table. A damaged first row must not, or time would shift."""
    if None not in values:  # unless it lacks only a text, or is R's or pandas's heading
        return len(fields) < len(is_number) and fields == list(map(str, range(len(fields))))
    if len(fields) > 3 and fields[1:] == list(map(str, range(len(fields) - 1))):  # pandas names its index
        return True
    found = sum(value is not None for value, wanted in zip(values, is_number, strict=False) if wanted)
    if len(fields) != len(is_number):
        return found < sum(is_number) or len(fields) > len(is_number)
    if 2 * found < sum(is_number) or (not fields[0] and is_number[0] and fields[1] == "0"):
        return True
    names_a_value = re.fullmatch(r"[^\W\d][\w\s()\[\]/.:=-]*", fields[0]) and is_number[0]
    return bool(names_a_value and found == 1)


def _check_decimal_marks(path: Path, fields: list[str]) -> None:
    commas = [field for field in fields if "," in field]
    if not commas:
        return
    if point := next((field for field in fields if "." in field), None):
        raise BadFileError(path, f"{commas[0]!r} and {point!r} use different decimal marks; save it with one")
    if len(commas) < len(fields) and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", field) for field in commas):
        raise BadFileError(path, f"{commas[0]!r} may group thousands or hold a decimal comma; ungroup it")
