"""Writing JCAMP-DX as Bruker's software does, which is the dialect that most programs know."""

import math

import numpy as np

from ..._recording import INCREMENT, Indirect, Recording
from ..._types import Real
from .. import record
from ..recording import with_head
from ..text import one_line
from .bruker_series import LISTS, MODES, SCHEMES

_BITS = 30  # programs read the values into 32-bit integers
_COLUMNS = 80  # the standard's limit
_IN_A_LINE = 6  # values, which keeps within it


def encode(recording: Recording) -> bytes:
    samples, delay = with_head(recording)
    rows = samples.reshape(-1, samples.shape[-1])
    factor = _factor(np.array([rows.real, rows.imag]))
    real, imaginary = (np.rint(part / factor) for part in (rows.real, rows.imag))
    is_series, points, dwell = len(rows) > 1, rows.shape[1], 1 / (recording.sw_hz or 1)
    kind, time = ("nD NMR FID", "T2") if is_series else ("NMR FID", "X")
    t1 = _t1(recording, len(rows))
    step = 1 / (t1.sw_hz or 1)
    # For each entry: the rows' variable, if there is one, time, and the two parts.
    units = ["SECONDS" if sw else "POINTS" for sw in (t1.sw_hz, recording.sw_hz)]
    ends = [(len(rows) - 1) * step, (points - 1) * dwell]
    variables: dict[str, list[object]] = {
        "VAR_NAME": ["TIME1", "TIME2" if is_series else "TIME", "FID/REAL", "FID/IMAG"],
        "SYMBOL": ["T1", time, "R", "I"],
        **({".NUCLEUS": [t1.nucleus or "X", recording.nucleus or "X"]} if is_series else {}),
        "VAR_TYPE": ["INDEPENDENT", "INDEPENDENT", "DEPENDENT", "DEPENDENT"],
        "VAR_FORM": ["AFFN"] * 4,
        "VAR_DIM": [len(rows), points, points, points],
        "UNITS": [*units, "ARBITRARY UNITS", "ARBITRARY UNITS"],
        "FACTOR": [step, dwell, factor, factor],
        "FIRST": [0, 0, real[0, 0] * factor, imaginary[0, 0] * factor],
        "LAST": [*ends, real[-1, -1] * factor, imaginary[-1, -1] * factor],
    }
    title = one_line(recording._origin.title if recording._origin else "")[:70]
    lines = [f"##TITLE= {title or 'FID'}", "##JCAMP-DX= 6.0", f"##DATA TYPE= {kind}", "##DATA CLASS= NTUPLES"]
    lines += ["##NUM DIM= 2"] * is_series + ["##ORIGIN= chordv_fast", "##OWNER="]
    lines += record.as_comments(recording, _COLUMNS)
    lines += _entries(_parameters(recording, points, delay, t1 if is_series else None))
    if is_series:
        lines += _lists(recording, len(rows))
        lines += ["$$ Bruker specific parameters for F1", *_entries(_axis(t1, len(rows)))]
    lines += [f"##NTUPLES= {kind}"]
    for name, values in variables.items():
        lines += _entries({name: ", ".join(map(_word, values[not is_series :]))})
    for row in range(len(rows)):
        for page, (symbol, part) in enumerate((("R", real), ("I", imaginary)), 1):
            lines += [f"##PAGE= T1={_word(row * step)}" if is_series else f"##PAGE= N={page}"]
            lines += [f"##DATA TABLE= ({time}++({symbol}..{symbol})), XYDATA", *_table(part[row])]
    return "\n".join([*lines, f"##END NTUPLES= {kind}", "##END=", ""]).encode("ascii", "replace")


def _factor(values: Real) -> float:
    """Return the largest power of two that loses no more than the format must, as it will be written."""
    finest = 2.0 ** (math.frexp(np.abs(values).max())[1] - _BITS)
    bits = int(np.bitwise_or.reduce(np.rint(values / finest).astype(np.int64), axis=None))
    return float(_word(finest * (bits & -bits or 1)))


def _t1(recording: Recording, rows: int) -> Indirect:
    """Return the rows' axis. Any series needs one, since programs count axes to tell it from one FID."""
    series = _direct(recording)._replace(mode="QF", size=rows)
    return recording.indirect[0] if len(recording.indirect) == 1 else series


def _direct(recording: Recording) -> Indirect:
    return Indirect(recording.sw_hz, recording.observe_mhz, recording.carrier_ppm, recording.nucleus, None)


def _parameters(recording: Recording, points: int, delay: float, t1: Indirect | None) -> dict[str, object]:
    axis = _axis(_direct(recording), 2 * points)
    if t1 is None and not recording.nucleus:
        del axis["$NUC1"]
    return {
        ".OBSERVE FREQUENCY": recording.observe_mhz,
        ".OBSERVE NUCLEUS": recording.nucleus and f"^{recording.nucleus}",
        ".DELAY": "(0, 0)",  # the standard asks an FID for the time before its first point, in microseconds
        ".ACQUISITION MODE": "SIMULTANEOUS",
        ".ACQUISITION SCHEME": t1 and SCHEMES.get(t1.mode or ""),
        ".PULSE SEQUENCE": t1 and "unknown",  # NMRium needs one to open a homonuclear series
        "$AQ_mod": 3,
        "$DECIM": 1,
        "$DIGMOD": int(delay > 0),
        "$DSPFVS": 20,
        "$GRPDLY": delay,
        **axis,
        "$FnMODE": t1 and 0,
    }


def _axis(axis: Indirect, size: int) -> dict[str, object]:
    sw, mhz, carrier, nucleus, mode, _ = axis
    zero = mhz and mhz / (1 + (carrier or 0) * 1e-6)
    return {
        "$BF1": zero,
        "$FnMODE": next((number for number, name in MODES.items() if name == mode), None),
        "$NUC1": f"<{nucleus or 'X'}>",
        "$O1": mhz and zero and (mhz - zero) * 1e6,
        "$SF": zero,
        "$SFO1": mhz,
        "$SW": sw and mhz and sw / mhz,
        "$SW_h": sw,
        "$TD": size,
    }


def _lists(recording: Recording, rows: int) -> list[str]:
    """Return the rows' lists as comments, as TopSpin embeds them."""
    lines = []
    for name, column in (LISTS | {"nuslist": INCREMENT}).items():
        if len(values := recording.labels.get(column, np.empty(0))) == rows:
            each = recording.indirect[0].rows_each if column == INCREMENT and recording.indirect else 1
            lines += ["##$RELAX=", f"##$BRUKER FILE EXP={name}"]
            lines += [f"$$ {_listed(value, name)}" for value in values[::each]]
    return lines + ["##$RELAX="] * bool(lines)  # ends the last, or the next comment would count as its own


def _listed(value: float, name: str) -> str:
    """Format an entry of a list. NMRium takes a delay only with its unit, and without an exponent."""
    return f"{np.format_float_positional(value, 12, trim='-')}s" if name == "vdlist" else _word(value)


def _entries(values: dict[str, object]) -> list[str]:
    return [f"##{name}= {one_line(str(value))}" for name, value in values.items() if value is not None]


def _word(value: object) -> str:
    """Format a value so that four numbers fit in a line."""
    return f"{value:.11g}" if isinstance(value, float) else str(value).replace(",", " ")


def _table(values: Real) -> list[str]:
    words = list(map(str, values.astype(np.int64).tolist()))
    return [" ".join([str(at), *words[at : at + _IN_A_LINE]]) for at in range(0, len(words), _IN_A_LINE)]
