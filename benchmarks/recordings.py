"""Time `denoise` on recordings as they are, beside SANE: python -m benchmarks.recordings PATH..."""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import chordv_fast as cv

from .report import print_table, race
from .signals import Signal

_SAME_RESIDUAL = 1.1  # times ours
_LONGEST_SANE = 12.0  # seconds, after which no higher rank is tried


def _sane(y: Signal, residual: float) -> tuple[float, str]:
    """At the first rank, doubling from 64, that leaves no more than we do. The search itself is not timed."""
    from spike.Algo.sane import sane

    rank = 64
    while True:
        start = time.perf_counter()
        ratio = np.linalg.norm(y - sane(y, rank, orda=len(y) // 2)) / residual
        seconds = time.perf_counter() - start
        if ratio < _SAME_RESIDUAL or seconds > _LONGEST_SANE or 8 * rank > len(y):
            return seconds, f"{seconds:.1f} s at rank {rank}, {ratio:.1f}"
        rank *= 2


def _rows(paths: list[Path], with_sane: bool) -> Iterator[list[object]]:
    for path in paths:
        y = cv.read(path).fid
        ((seconds, result),) = race(partial(cv.denoise, y), budget=4.0)
        row = [
            path.stem,
            len(y),
            len(result.peaks),
            f"{seconds:.2f} s",
            f"{result.residual_ratio:.2f}",
        ]
        if with_sane:
            sane_seconds, words = _sane(y, float(np.linalg.norm(result.residual)))
            row += [words, f"{sane_seconds / seconds:.0f}x"]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.recordings", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--no-sane", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    heading = ["recording", "N", "components", "`denoise`", "residual / noise"]
    heading += [] if arguments.no_sane else ["SANE, and its residual / ours", "SANE / ours"]
    print_table("Recordings as they are", heading, _rows(arguments.paths, not arguments.no_sane))


if __name__ == "__main__":
    main()
