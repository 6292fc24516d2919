"""Writing JCAMP-DX as Bruker's software does, which is the dialect that most programs know."""

import math

import numpy as np

from ..._types import Real
from .. import record
from ..recording import Recording, with_head

_BITS = 30  # programs read the values into 32-bit integers
_IN_A_LINE = 6  # which keeps it within the standard's 80 characters


def encode(recording: Recording) -> bytes:
    samples, delay = with_head(recording)
    rows = samples.reshape(-1, samples.shape[-1])
    largest = max(np.abs(rows.real).max(), np.abs(rows.imag).max())
    factor = 2.0 ** (math.frexp(largest)[1] - _BITS)
    real, imaginary = (np.rint(part / factor) for part in (rows.real, rows.imag))
    series, points, dwell = len(rows) > 1, rows.shape[1], 1 / (recording.sw_hz or 1)
    kind, time = ("nD NMR FID", "T2") if series else ("NMR FID", "X")
    # For each entry: the rows' variable, if there is one, time, and the two parts.
    variables: dict[str, list[object]] = {
        "VAR_NAME": ["ROW", "TIME", "FID/REAL", "FID/IMAG"],
        "SYMBOL": ["T1", time, "R", "I"],
        "VAR_TYPE": ["INDEPENDENT", "INDEPENDENT", "DEPENDENT", "DEPENDENT"],
        "VAR_FORM": ["AFFN"] * 4,
        "VAR_DIM": [len(rows), points, points, points],
        "UNITS": ["POINTS", "SECONDS" if recording.sw_hz else "POINTS", "ARBITRARY UNITS", "ARBITRARY UNITS"],
        "FACTOR": [1, dwell, factor, factor],
        "FIRST": [0, 0, real[0, 0] * factor, imaginary[0, 0] * factor],
        "LAST": [len(rows) - 1, (points - 1) * dwell, real[-1, -1] * factor, imaginary[-1, -1] * factor],
    }
    title = " ".join((recording._origin.title if recording._origin else "").split())[:70]
    lines = [f"##TITLE= {title or 'FID'}", "##JCAMP-DX= 6.0", f"##DATA TYPE= {kind}", "##DATA CLASS= NTUPLES"]
    lines += ["##ORIGIN= chordv_fast", "##OWNER=", f"$$ {record.encode(recording).decode().strip()}"]
    lines += [f"##{name}= {value}" for name, value in _parameters(recording, points, delay).items()]
    lines += ["##NUM DIM= 2"] * series + [f"##NTUPLES= {kind}"]
    lines += [f"##{name}= {', '.join(map(str, values[not series :]))}" for name, values in variables.items()]
    for row in range(len(rows)):
        for page, (symbol, part) in enumerate((("R", real), ("I", imaginary)), 1):
            lines += [f"##PAGE= T1={row}" if series else f"##PAGE= N={page}"]
            lines += [f"##DATA TABLE= ({time}++({symbol}..{symbol})), XYDATA", *_table(part[row])]
    return "\n".join([*lines, f"##END NTUPLES= {kind}", "##END=", ""]).encode("ascii", "replace")


def _parameters(recording: Recording, points: int, delay: float) -> dict[str, object]:
    sw, mhz, nucleus = recording.sw_hz, recording.observe_mhz, recording.nucleus
    zero = mhz and mhz / (1 + (recording.carrier_ppm or 0) * 1e-6)
    entries = {
        ".OBSERVE FREQUENCY": mhz,
        ".OBSERVE NUCLEUS": nucleus and f"^{nucleus}",
        ".ACQUISITION MODE": "SIMULTANEOUS",
        "$AQ_mod": 3,
        "$BF1": zero,
        "$DECIM": 1,
        "$DIGMOD": int(delay > 0),
        "$DSPFVS": 20 if delay else 0,
        "$GRPDLY": delay,
        "$NUC1": nucleus and f"<{nucleus}>",
        "$O1": mhz and zero and (mhz - zero) * 1e6,
        "$SF": zero,
        "$SFO1": mhz,
        "$SW": sw and mhz and sw / mhz,
        "$SW_h": sw,
        "$TD": 2 * points,
    }
    return {name: value for name, value in entries.items() if value is not None}


def _table(values: Real) -> list[str]:
    words = list(map(str, values.astype(np.int64).tolist()))
    return [
        f"{start} {' '.join(words[start : start + _IN_A_LINE])}" for start in range(0, len(words), _IN_A_LINE)
    ]
