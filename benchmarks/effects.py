"""The share of a small effect that denoising keeps, against its size: python -m benchmarks.effects.

A series in unit noise is denoised with and without the effect, and the difference is measured along it.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import chordv_fast as cv

from .report import print_table
from .signals import Signal

N = 256
LINES = np.array([cv.simulate(N, frequency, 0.02) for frequency in np.linspace(-0.36, 0.34, 8)])
SIZES = (3, 4, 5, 6, 8, 10, 12)  # standard errors

_SPECTRUM = 2 * LINES.sum(axis=0)
_ROWS = np.arange(48)


class Study(NamedTuple):
    base: Signal
    effect: Signal  # at any size
    increments: NDArray[np.int64] | None = None


def states(times: NDArray[Any], frequencies: NDArray[Any]) -> NDArray[np.float64]:
    """Rows of cosine and sine in turn, with a column for each frequency."""
    turns = np.exp(np.outer(times, 2j * np.pi * frequencies - 1 / (times.max() + 1)))
    return np.stack([turns.real, turns.imag], axis=1).reshape(-1, len(frequencies))


def _contrast(pattern: NDArray[Any], shape: Signal = LINES[3]) -> Study:
    return Study(np.ones((*pattern.shape, 1)) * _SPECTRUM, (pattern - pattern.mean())[..., None] * shape)


def _lesion(rng: np.random.Generator) -> Study:
    offsets = np.indices((10, 10)) - rng.uniform(2, 7, (2, 1, 1))
    return _contrast(1.0 * (np.hypot(*offsets) < 1.8))


def _own_rate(_: np.random.Generator) -> Study:
    major, minor = np.exp(-np.outer([2, 3], np.linspace(0, 1, 12)))
    return Study(
        np.outer(major, _SPECTRUM), np.outer(minor - major * (major @ minor) / (major @ major), LINES[3])
    )


def _cross_peak(rng: np.random.Generator, is_sparse: bool) -> Study:
    times = np.sort(rng.choice(96, 32, replace=False)) if is_sparse else np.arange(32)
    rows = states(times, rng.uniform(-0.45, 0.45, len(LINES) + 1))
    peak = rows[:, :1] * cv.simulate(N, rng.uniform(-0.4, 0.4), 0.02)
    return Study(rows[:, 1:] @ LINES, peak, np.repeat(times, 2) if is_sparse else None)


DESIGNS: dict[str, Callable[[np.random.Generator], Study]] = {
    "blocks": lambda rng: _contrast(1.0 * ((_ROWS + rng.integers(12)) % 12 < rng.integers(3, 7))),
    "a smooth dip": lambda rng: _contrast(np.exp(-(((_ROWS - rng.uniform(8, 40)) / 4) ** 2))),
    "random events": lambda rng: _contrast(1.0 * rng.integers(2, size=24)),
    "a round lesion": _lesion,
    "a line that moves": lambda _: _contrast(_ROWS / 1.0, 1j * (np.arange(N) - 25) * LINES[3]),
    "a line's own rate": _own_rate,
    "a cross peak": lambda rng: _cross_peak(rng, False),
    "a cross peak, sparsely sampled": lambda rng: _cross_peak(rng, True),
}


def kept(design: str, size: float, denoise: Callable[..., Signal], runs: int) -> float:
    shares = []
    for rng in map(np.random.default_rng, range(runs)):
        base, effect, increments = DESIGNS[design](rng)
        effect = effect * size / np.linalg.norm(effect)
        rows = base + rng.standard_normal((*base.shape, 2)) @ [1, 1j]
        change = denoise(rows + effect, increments=increments) - denoise(rows, increments=increments)
        shares.append(np.vdot(effect, change).real / size**2)
    return float(np.mean(shares))


def _truncated_svd(rows: Signal, **_: object) -> Signal:
    """At the rank that the known noise gives."""
    matrix = rows.reshape(-1, N)
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    return ((u * s * (s > np.sqrt(2) * np.sqrt(matrix.shape).sum())) @ vh).reshape(rows.shape)


def _table(runs: int) -> Iterator[list[object]]:
    methods = {
        lambda rows, increments: cv.denoise(rows, joint=True, increments=increments).fid: runs,
        _truncated_svd: runs,
        lambda rows, increments: cv.denoise(rows).fid: runs // 4,  # slow, and each run averages over its rows
    }
    for design in DESIGNS:
        shares = ([kept(design, size, *method) for method in methods.items()] for size in SIZES)
        yield [design, *(" / ".join(f"{abs(100 * share):.0f}" for share in trio) for trio in shares)]


if __name__ == "__main__":
    print_table(
        "Percent kept: jointly / truncated SVD / row by row", ["effect", *map(str, SIZES)], _table(24)
    )
