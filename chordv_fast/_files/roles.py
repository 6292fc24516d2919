"""From named columns to FIDs: which is time, which are the parts of the signal, and which are neither."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._types import Array, Complex, Real
from .recording import SPECTRUM, BadFileError
from .vocabulary import FREQUENCY, IMAGINARY, INDEX, MAGNITUDE, PHASE, PLACEHOLDERS, REAL, TIME, VOLTS, Name

_FEWEST_FOR_AN_AXIS = 5  # points: fewer may be evenly spaced by chance
_NAME_THEM = "head the columns time, real and imag, or real_1, imag_1, real_2 and so on for several FIDs"
# Short names that mean a part of the signal only beside each other.
_PAIRS = [("i", "q", REAL, IMAGINARY), ("r", "i", REAL, IMAGINARY), ("mx", "my", REAL, IMAGINARY)]
_PAIRS += [(size, "phase", MAGNITUDE, PHASE) for size in ("amplitude", "amp", "intensity")]


class Column(NamedTuple):
    name: Name
    values: Array


class Found(NamedTuple):
    fid: Complex
    sw_hz: float | None
    faults: list[str]


def fids_in(path: Path, columns: list[Column], title: str = "", has_record: bool = False) -> Found:
    texts = [column for column in columns if column.values.dtype.kind == "U"]
    numbers = [column for column in columns if column.values.dtype.kind != "U"]
    if any(column.values.imag.any() for column in numbers):  # MATLAB writes a time beside them as 0.1+0i
        numbers = [Column(name, values if values.imag.any() else values.real) for name, values in numbers]
    is_finite = np.isfinite([column.values for column in numbers]).all(axis=0)
    if not (has_record or is_finite.all()):
        row = np.argmin(is_finite) + 1
        raise BadFileError(path, f"data row {row} holds NaN or infinity: put 0 there, and use --repair")
    by_role = _by_role(path, numbers)
    fids = _signals(path, by_role)
    blocks = _stacked_blocks(by_role[TIME], texts)
    times = [Column(name, values[: len(values) // blocks]) for name, values in by_role[TIME]]
    widths = [_width(path, column, title) for column in times if len(column.values) > 1 and not has_record]
    if not np.allclose([width or 0 for width in widths], (widths[0] or 0) if widths else 0, rtol=1e-3):
        raise BadFileError(path, "its time columns differ; save each FID in a file of its own")

    unused = by_role[None] + [column for column in texts if column.name.role not in (None, INDEX)]
    faults = [f"the column {column.name.written or 'without a name'!r} was not used" for column in unused]
    used = [column.name for column in numbers if not any(column is other for other in unused)]
    if unknown := list(dict.fromkeys(word for name in used for word in name.unknown)):
        roles = {id(column): role for role, each in by_role.items() for column in each}
        order = [roles[id(column)] for column in numbers]
        cause = f"{', '.join(map(repr, unknown[:6]))} in the heading is not understood"
        taken = ", ".join(filter(None, order[:7]))
        faults.append(f"{cause}; the columns were taken as {taken}, and times without a unit as seconds")
    fid = np.array(fids).reshape(len(fids) * blocks, -1)
    return Found(fid[0] if len(fid) == 1 else fid, widths[0] if widths else None, faults)


def _by_role(path: Path, columns: list[Column]) -> dict[str | None, list[Column]]:
    """Sort the columns into roles by their names, or else by what they hold and where they stand."""
    roles = [column.name.role for column in columns]
    for first, second, *meanings in _PAIRS:
        holders = [[i for i, c in enumerate(columns) if word in c.name.words] for word in (first, second)]
        for places, meaning in zip(holders, meanings, strict=True):
            for i in places if all(holders) and holders[0] != holders[1] else ():
                roles[i] = roles[i] or meaning
    is_named = {REAL, IMAGINARY} <= set(roles) or {MAGNITUDE, PHASE} <= set(roles)
    for i, (name, values) in enumerate(columns):
        is_long = len(values) >= _FEWEST_FOR_AN_AXIS
        is_axis = values.dtype.kind == "f" and is_long and _step(_first_run(values))
        if values.dtype.kind == "c":
            roles[i] = "complex"
        elif roles[i] == FREQUENCY and is_axis:
            raise BadFileError(path, f"{SPECTRUM}: its axis is {name.written!r}")
        elif roles[i] == FREQUENCY or (roles[i] == INDEX and is_long and not is_axis):
            roles[i] = None
        elif roles[i] is None and is_axis and (is_named or set(roles[:i]) <= {INDEX}):
            roles[i] = INDEX if _step(_first_run(values)) == 1 else None if TIME in roles else TIME
    free = [i for i, role in enumerate(roles) if role is None]
    if len(free) == 3 and len(columns) == 3:
        roles[0] = TIME
    by_role = defaultdict[str | None, list[Column]](list)
    for role, column in zip(roles, columns, strict=True):
        by_role[role].append(column)
    if not (is_named or by_role["complex"]):
        _take_by_place(path, by_role, len(columns))
    return by_role


def _take_by_place(path: Path, by_role: dict[str | None, list[Column]], count: int) -> None:
    """Take two columns as the real and the imaginary part, unless their names say that they are of a kind."""
    free, parts = by_role[None], by_role[REAL] + by_role[IMAGINARY]
    if polar := by_role[MAGNITUDE] + by_role[PHASE]:
        raise BadFileError(path, f"{polar[0].name.written!r} alone does not give an FID; {_NAME_THEM}")
    if parts and not free:
        lacking = IMAGINARY if by_role[REAL] else REAL
        raise BadFileError(path, f"its {lacking} column is missing; save both parts, and {_NAME_THEM}")
    if len(free) + len(parts) < 2 and count > 1:
        raise BadFileError(path, "its first column is an axis: it is a spectrum, or lacks the imaginary part")
    if len(free) + len(parts) != 2 or len(parts) == 2:
        cause = f"it has {count} column(s), and which are real and imaginary is not clear"
        raise BadFileError(path, f"{cause}: {_NAME_THEM} (decimal commas need semicolons or tabs between)")
    stems = [[word for word in column.name.words if not word.isdecimal()] for column in free]
    kinds = [set(stem) - PLACEHOLDERS for stem in stems]
    if len(free) == 2 and kinds[0] and kinds[0] == kinds[1] and free[0].name.words != free[1].name.words:
        cause = f"{free[0].name.written!r} and {free[1].name.written!r} may be two real signals"
        cure = "if they are the real and imaginary part of one FID, name them real and imag"
        raise BadFileError(path, f"{cause}: {cure}; if not, save each with its imag")
    for role in (REAL, IMAGINARY):
        by_role[role] = by_role[role] or [free.pop(0)]


def _signals(path: Path, by_role: dict[str | None, list[Column]]) -> list[Complex]:
    if by_role[REAL] and by_role[IMAGINARY]:
        return [a.values + 1j * b.values for a, b in _paired(path, by_role[REAL], by_role[IMAGINARY])]
    if by_role["complex"]:
        return [column.values for column in by_role["complex"]]
    pairs = _paired(path, by_role[MAGNITUDE], by_role[PHASE])
    return [size.values * np.exp(1j * _radians(path, angle)) for size, angle in pairs]


def _paired(path: Path, firsts: list[Column], seconds: list[Column]) -> list[tuple[Column, Column]]:
    """Pair the columns by the rest of their names where those match, and else in order."""
    if len(firsts) != len(seconds):
        lacking = (seconds if len(seconds) < len(firsts) else firsts)[0].name.role
        lacking = f"one {lacking}" if lacking else "one"
        names = ", ".join(repr(column.name.written) for column in (firsts + seconds)[:6])
        cause = f"the columns {names} do not make pairs, as {lacking} column is missing"
        raise BadFileError(path, f"{cause}; {_NAME_THEM}")
    by_tag = {tuple(column.name.tag): column for column in seconds}
    if len(by_tag) == len(firsts) and set(by_tag) == {tuple(column.name.tag) for column in firsts}:
        seconds = [by_tag[tuple(column.name.tag)] for column in firsts]
    for first, second in zip(firsts, seconds, strict=True):
        if second.name.role != PHASE and VOLTS & (set(first.name.words) ^ set(second.name.words)):
            names = f"{first.name.written!r} and {second.name.written!r}"
            raise BadFileError(path, f"{names} differ in unit; save them in one")
    return list(zip(firsts, seconds, strict=True))


def _radians(path: Path, column: Column) -> Real:
    """Return radians. Without a unit, angles within a turn are radians, and those that leap are degrees."""
    unit, angles = column.name.angle_unit, column.values
    if unit == "radians" or (unit is None and np.abs(angles).max() < 2.001 * np.pi):
        return angles
    if unit is None and np.abs(np.diff(angles)).max() <= np.pi:
        raise BadFileError(path, f"{column.name.written!r} may be in degrees or radians; add deg or rad")
    return np.radians(angles)


def _stacked_blocks(times: list[Column], texts: list[Column]) -> int:
    """Return how many FIDs stand one under the other: time starts again with each, or a name changes."""
    if times:
        values = times[0].values
        length = len(_first_run(values))
        repeats = len(values) % length == 0 and (values.reshape(-1, length) == values[:length]).all()
        return len(values) // length if repeats else 1
    for _, values in texts:
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        lengths = np.diff(starts, append=len(values))
        if len(starts) > 1 and np.ptp(lengths) == 0 and lengths[0] >= _FEWEST_FOR_AN_AXIS:
            return len(starts)
    return 1


def _first_run(values: Real) -> Real:
    """Return the values up to where the first value comes again."""
    again = np.flatnonzero(values == values[0])
    return values[: again[1]] if len(again) > 1 and again[1] >= _FEWEST_FOR_AN_AXIS else values


def _step(column: Real) -> float:
    """Return the step of an evenly spaced column, allowing for few printed digits; else 0."""
    step = (column[-1] - column[0]) / max(len(column) - 1, 1)
    error = np.abs(column - column[0] - step * np.arange(len(column))).max()
    slack = max(0.3 * abs(step), 1e-5 * np.abs(column).max())
    return float(step) if error <= slack else 0.0


def _rounded_step(times: Real) -> float:
    """Return the step of times that were printed too coarsely to show it; else 0."""
    last, places = times[-len(times) // 4 :], np.arange(len(times))
    units = 10.0 ** (np.floor(np.log10(np.abs(times).max() or 1)) - np.arange(1, 6))
    unit = next((unit for unit in units if np.allclose(last / unit, np.rint(last / unit), 0, 1e-6)), 0.0)
    step, start = np.polyfit(places, times, 1)
    # With a step of whole units there was nothing to round, and an uneven one is a row that is missing.
    is_fractional = abs(step - np.median(np.diff(times))) > 0.02 * unit + 2 * unit / len(times)
    is_rounded = is_fractional or (np.diff(times) == 0).any()
    return float(step) if is_rounded and np.abs(times - start - step * places).max() < 0.6 * unit else 0.0


def _width(path: Path, column: Column, title: str) -> float | None:
    name, times = column
    step = _step(times) or _rounded_step(times)
    if not step:
        raise BadFileError(path, f"its time column is not evenly spaced; if it is no time, {_NAME_THEM}")
    if step < 0 or (times[0] < -0.1 * times[-1] and name.role != TIME):
        raise BadFileError(path, f"{SPECTRUM}: its first column falls or starts below zero")
    about = Name.of(title)
    seconds = name.seconds or (about.seconds if "time" in about.words and not name.words else None) or 1
    return None if step == seconds == 1 else 1 / (step * seconds)  # steps of 1 count points
