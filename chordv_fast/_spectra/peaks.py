"""The peaks of a curve. `scipy.signal` has this too, but importing it would double the command's time."""

import numpy as np

from .._types import Index, Real


def find_peaks(curve: Real, least: float, widest: int) -> tuple[Index, Real, Real]:
    """Return the peaks' positions, prominences, and widths at half of those, up to about `widest` each way.

    A peak's prominence is its height over the higher of the lowest points that part it from a taller one.
    """
    inner = curve[1:-1]
    tops = 1 + np.flatnonzero((inner > curve[:-2]) & (inner >= curve[2:]) & (inner > least))
    heights, valleys = curve[tops], np.minimum.reduceat(curve, np.append(0, tops))
    bases = np.maximum(_bases(heights, valleys[:-1]), _bases(heights[::-1], valleys[:0:-1])[::-1])
    tops, prominences = tops[heights - bases > least], (heights - bases)[heights - bases > least]
    widths = [
        _run(curve[top : top + widest], level) + _run(curve[max(top - widest, 0) : top + 1][::-1], level)
        for top, level in zip(tops.tolist(), (curve[tops] - prominences / 2).tolist(), strict=True)
    ]
    return tops, prominences, np.array(widths)


def _bases(heights: Real, valleys: Real) -> Real:
    """Return the lowest point between each peak and the last taller one. `valleys` precede the peaks."""
    taller: list[tuple[float, float]] = []
    bases = []
    for height, base in zip(heights.tolist(), valleys.tolist(), strict=True):
        while taller and taller[-1][0] <= height:
            base = min(base, taller.pop()[1])
        taller.append((height, base))
        bases.append(base)
    return np.array(bases)


def _run(values: Real, level: float) -> float:
    """Return the place, between points, at which the values first fall to the level."""
    if not (end := int((values <= level).argmax())):
        return len(values)
    return end - (level - values[end]) / (values[end - 1] - values[end])
