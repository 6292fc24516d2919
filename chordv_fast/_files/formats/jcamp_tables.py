"""The numbers in a JCAMP-DX data table, in any mixture of the standard's forms.

A line is an abscissa and then values. Besides plain numbers, a letter may stand for a value's sign and first
digit (SQZ), for those of its difference from the last (DIF), or for a count of repeats (DUP). After a line
that ends in a difference, the next begins with the same value again, as a check.
"""

import re

import numpy as np

from ..._types import Real

_SQZ = {letter: str(digit) for digit, letter in zip(range(-9, 10), "ihgfedcba@ABCDEFGHI", strict=True)}
_DIF = {letter: str(digit) for digit, letter in zip(range(-9, 10), "rqponmlkj%JKLMNOPQR", strict=True)}
_DUP = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?")
# Among letters, E is a digit, unless it stands between a decimal fraction and a signed exponent.
_MIXED = re.compile(r"[+-]?\d*\.\d+[Ee][+-]\d\d|[@%A-Za-s+-]\d*\.?\d*|\d+\.?\d*|\.\d+")


def decode(lines: list[str], most: int) -> Real:
    """Return the values of a table. Raise ValueError if a check fails, or if there are more than `most`."""
    text = "\n".join(lines)
    if stray := re.search(r"[^\s\d.,;@%A-Za-s+-]", text):
        raise ValueError(f"{stray[0]!r} is no part of a number")
    if not re.search(r"[@%A-DF-Za-df-s]|(?<![\d.])[Ee]", text):
        return np.array([value for line in lines for value in _PLAIN.findall(line)[1:]], float)
    values: list[float] = []
    checked = False
    for number, line in enumerate(lines, 1):
        if tokens := _MIXED.findall(line)[1:]:
            last = values[-1] if checked else None
            start = len(values) - checked
            del values[start:]
            checked = _decode_line(tokens, values, last, most + 1)
            if last is not None and abs(values[start] - last) > 1e-9 * abs(last):
                raise ValueError(f"its line {number} fails the check: {values[start]:g} is not {last:g}")
    return np.array(values)


def _decode_line(tokens: list[str], values: list[float], last: float | None, most: int) -> bool:
    """Append the values, and return whether the line ended in a difference."""
    step: float | None = None
    if tokens[0][0] in _DIF and last is not None:  # some writers leave the check out
        values.append(last)
    for token in tokens:
        lead = token[0]
        if lead in _DUP:
            repeats = int(_DUP[lead] + token[1:]) - 1
            if len(values) + repeats > most:
                raise ValueError("it repeats a value more often than there are points")
            values += [values[-1] + (step or 0) * count for count in range(1, repeats + 1)]
        elif lead in _DIF:
            step = float(_DIF[lead] + token[1:])
            values.append(values[-1] + step)
        else:
            step = None
            values.append(float(_SQZ.get(lead, lead) + token[1:]))
    return step is not None
