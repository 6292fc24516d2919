"""Choose among finished answers for the same data.

Under one window, the answer with the lowest expected error wins, by Mallows's Cp (1973). All are judged at
the lowest noise that any of them claims, since a wrong model can only take signal for noise. Answers under
different windows disagree about what the noise is. Among those, the one that describes the data most briefly
wins, by Hansen and Yu's gMDL (2001), with the window's Jacobian.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kind import LINES, Kind
from .._types import FLOOR, Complex, Real

LINE_FREEDOM = 2.5  # complex degrees of freedom: an amplitude, a rate, and half of one for the search
COSTLY = 0.1  # degrees of freedom for each point: a fit with fewer needs no further rival
_BLOCK = 2**14  # points
_LEAST_GAIN = 0.15  # of the noise, for one FID: a fit that promises less may be no gain at all


@dataclass(frozen=True)
class Candidate:
    values: Complex  # in the units of the data, and so under any window
    freedom: float  # complex degrees of freedom
    variance: float  # of the noise, as it claims
    kind: Kind = LINES
    window: Real | None = None
    fit: Any = None  # what it was made from, for the caller

    @classmethod
    def input(cls, data: Complex, variance: float) -> "Candidate":
        """Return the input itself as a candidate, which is always safe."""
        margin = _LEAST_GAIN / math.sqrt(data[..., 0].size)  # more rows know their noise better
        return cls(data, (1 - margin) * data.size, variance, Kind("input"))


def choose(data: Complex, candidates: Sequence[Candidate]) -> Candidate:
    """Return the best candidate; of equally good ones, the first."""
    if any(candidate.window is not None for candidate in candidates):
        return min(candidates, key=lambda candidate: _description_length(data, candidate))
    variance = min(candidate.variance for candidate in candidates)
    return min(candidates, key=lambda candidate: risk(data, candidate, variance))


def risk(data: Complex, candidate: Candidate, variance: float) -> float:
    """Return Mallows's Cp: the expected squared error in noise variances, but for a constant."""
    removed = 0.0 if candidate.values is data else _distance(data, candidate.values)
    return removed / max(variance, FLOOR) + 2 * candidate.freedom


def _distance(data: Complex, values: Complex) -> float:
    """Return the squared distance, in blocks that stay in cache."""
    step = max(_BLOCK * len(data) // max(data.size, 1), 1)
    blocks = (slice(first, first + step) for first in range(0, len(data), step))
    return sum(_energy(data[block] - values[block], None) for block in blocks)


def _description_length(data: Complex, candidate: Candidate) -> float:
    """Return the description length of a candidate, in nats.

    Each degree of freedom is coded at the signal's mean power, and the rest at the residual's. A window
    describes the noise alone, so it earns nothing from the decay of the signal.
    """
    window = candidate.window
    used = data.size if candidate.kind.signal == "input" else min(candidate.freedom, data.size)
    rest = data.size - used
    parts = (_energy(candidate.values, None), used), (_energy(data - candidate.values, window), rest)
    length = sum(count * math.log(energy / count + 1e-300) for energy, count in parts if count)
    length += used and used * math.log(data.size / used) / 2  # to say where they lie
    return length if window is None else length + rest * 2 * np.log(window[: data.shape[-1]]).mean()


def _energy(signal: Complex, window: Real | None) -> float:
    divided = signal if window is None else signal / window[: signal.shape[-1]]
    return float(np.vdot(divided, divided).real)
