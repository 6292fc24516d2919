"""What the words in a table's heading, and the names of the values beside it, mean."""

import re
from typing import NamedTuple

TIME, INDEX, FREQUENCY = "time", "index", "frequency"
REAL, IMAGINARY, MAGNITUDE, PHASE = "real", "imaginary", "magnitude", "phase"


def _table(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, synonyms in words.items() for word in synonyms.split()}


_ROLES = _table(
    time="t time times zeit",
    index="index idx point points pt row unnamed",
    frequency="ppm hz khz freq frequency shift",
    real="re real realteil mx",
    imaginary="im imag imaginary imaginärteil",
    magnitude="magnitude mag abs absolute modulus",
    phase="phase angle arg phi",
)
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_SECONDS |= dict.fromkeys(("ms", "msec", "millisec", "millisecond", "milliseconds"), 1e-3)
_SECONDS |= dict.fromkeys(("us", "µs", "usec", "µsec", "microsec", "microsecond", "microseconds"), 1e-6)
_SECONDS |= dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}
_ANGLES = _table(degrees="deg degree degrees °", radians="rad radian radians")
VOLTS = {"mv", "uv", "µv"}
# Names that programs give to columns that have none, and words that any signal may bear.
PLACEHOLDERS = {"a", "b", "c", "d", "x", "y", "z", "v", "var", "col", "column", "ch", "channel"}
_PLAIN = """
part signal fid data value values intensity amplitude amp complex au u arb arbitrary unit units volt volts
voltage count counts in of the sample scan no number n i q r k my
"""
_KNOWN = {*_ROLES, *_SECONDS, *_ANGLES, *VOLTS, *PLACEHOLDERS, *_PLAIN.split()}
_VALUES = _table(
    sw_hz="sw swh spectralwidth sweepwidth bandwidth samplingrate samplerate samplingfrequency fs",
    dwell="dwell dwelltime dt samplinginterval",
    observe_mhz="sf sfo sfrq observe observefrequency spectrometerfrequency larmorfrequency",
    carrier_ppm="carrier",
)


class Name(NamedTuple):
    """Of a column, from every row of the heading."""

    written: str
    words: list[str]

    @classmethod
    def of(cls, written: str) -> "Name":
        return cls(written, words_in(written))

    @property
    def role(self) -> str | None:
        """Return the role. A part outranks an axis, as in "real(t)", and a unit of time implies time."""
        roles = [_ROLES[word] for word in self.words if word in _ROLES]
        parts = [role for role in roles if role not in (TIME, INDEX, FREQUENCY)]
        if len(set(parts)) > 1:
            return None
        if parts or (self.seconds and FREQUENCY not in roles):
            return parts[0] if parts else TIME
        return min(roles, key=(FREQUENCY, TIME, INDEX).index, default=None)

    @property
    def seconds(self) -> float | None:
        return next((_SECONDS[word] for word in reversed(self.words) if word in _SECONDS), None)

    @property
    def angle_unit(self) -> str | None:
        return next((_ANGLES[word] for word in self.words if word in _ANGLES), None)

    @property
    def unknown(self) -> list[str]:
        return [word for word in self.words if word not in _KNOWN and not word.isdecimal()]

    @property
    def tag(self) -> list[str]:
        """Return what tells one FID's columns from another's."""
        return [word for word in self.words if word not in _ROLES and word not in _ANGLES]


def words_in(text: str) -> list[str]:
    """Return the words in lower case, also where they run together, as in timeMs, real2 and timems."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    pieces = re.findall(r"[^\W\d_]+|\d+|°", spaced.lower())
    return [word for piece in pieces for word in _as_two(piece.replace("μ", "µ"))]


def _as_two(word: str) -> list[str]:
    halves = ([word[:cut], word[cut:]] for cut in range(1 if word[0] == "t" else 2, len(word) - 1))
    return [word] if word in _KNOWN else next((pair for pair in halves if _KNOWN.issuperset(pair)), [word])


def axis_value(name: str, value: float, unit: str = "") -> tuple[str, float] | None:
    """Return the field of a `Recording` that this states, in that field's unit, if all of it is clear."""
    words = re.findall(r"[^\W\d_]+", f"{name} {unit}".lower().replace("μ", "µ"))
    unit = words.pop() if len(words) > 1 and words[-1] in {*_SECONDS, *_HERTZ, "ppm"} else ""
    field = _VALUES.get("".join(words))
    if field == "carrier_ppm":
        return (field, value) if unit == "ppm" else None
    if value <= 0:
        return None
    if field == "dwell" and (not unit or unit in _SECONDS):
        return "sw_hz", 1 / (value * _SECONDS.get(unit, 1))
    if field == "sw_hz" and (not unit or unit in _HERTZ):
        return field, value * _HERTZ.get(unit, 1)
    if field == "observe_mhz" and (not unit or unit in _HERTZ):
        return field, value * _HERTZ[unit] / 1e6 if unit else value
    return None
