"""The kind of model that describes an FID, and the sentence that `Result.model` makes of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

_Across = Literal["alone", "nothing", "equal", "nearly equal", "smooth", "low rank", "t1", "blocks"]
_ACROSS_ROWS = {
    "nothing": "no shared lines",
    "equal": "shared lines in equal rows",
    "nearly equal": "shared lines in nearly equal rows",
    "smooth": "shared lines that change smoothly",
    "low rank": "shared lines of low rank",
}
_CROWDED = "too crowded for lines, so noise is removed between the signals"
_UNCHANGED = "the input unchanged"


@dataclass(frozen=True)
class Kind:
    """Users' pickles hold these, so a field may be added but not renamed."""

    signal: Literal["lines", "echo", "train", "crowded", "input"] = "lines"
    top: int = 0  # the point at which an echo peaks
    echoes: int = 0  # in a train,
    period: float = 0.0  # and the points from one to the next

    across: _Across = "alone"
    why_alone: str = ""  # if a joint fit was asked for
    dimensions: int = 1  # with the direct one, as they were stated or found
    interleaved: int = 1  # FIDs in t1
    is_sparse: bool = False
    is_shifted: bool = False  # each row by a frequency of its own
    shares_noise: bool = False
    is_image: bool = False  # or coils by transients, which are in vivo too

    @property
    def has_echoes(self) -> bool:
        return self.signal in ("echo", "train")


LINES = Kind()


def sentence(kinds: Sequence[Kind], is_array: bool) -> str | None:
    """Describe the model of one FID or of an array's rows. Lines in FIDs that stand alone need no words."""
    first = next((kind for kind in kinds if kind.across != "alone" or kind.why_alone), None)
    if first is not None:
        return f"each row alone, since {first.why_alone}" if first.why_alone else _series(first)
    if not is_array:
        (kind,) = kinds
        details = {"echo": f", with its top at point {kind.top}"}
        details["train"] = f", {kind.period:.4g} points apart"
        return _shape(kind) + details.get(kind.signal, "") or None
    counts = Counter(filter(None, map(_shape, kinds)))
    return " and ".join(f"{shape} in {count} of them" for shape, count in counts.items()) or None


def as_changed(words: str | None) -> str | None:
    """Return a sentence for a result in which points were repaired, or from which a signal was taken."""
    return words and words.replace(_UNCHANGED, "no noise removed")


def _shape(kind: Kind) -> str:
    shapes = {"echo": "a whole echo", "train": f"a train of {kind.echoes} echoes", "input": _UNCHANGED}
    return shapes.get(kind.signal, "")


def _series(kind: Kind) -> str:
    if kind.signal == "input":
        return _UNCHANGED
    if kind.across == "blocks":
        words = _CROWDED
    elif kind.across == "t1":
        number = "two" if kind.interleaved == 2 else kind.interleaved
        count = "one FID" if number == 1 else f"{number} interleaved FIDs"
        words = f"{kind.dimensions}-D, with {count} in t1" + ", sparsely sampled" * kind.is_sparse
    else:
        words = _ACROSS_ROWS[kind.across] + ", with shared noise" * kind.shares_noise
    words += ", with a shift for each row" * kind.is_shifted
    return f"{words}; {_shape(kind)} in each row" if kind.has_echoes else words


def kind_of_sentence(words: str) -> Kind:
    """Recover what plots and integrals need of a result that was stored before there were kinds."""
    return Kind(
        "echo" if "echo" in words else "lines",
        across="t1" if words.startswith("2-D") else "smooth" if "smoothly" in words else "alone",
        dimensions=1 + words.startswith("2-D"),
        interleaved=1 + ("interleaved" in words),
    )
