"""The signals of a denoised spectrum, each a line or a multiplet, and the baseline between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Real
from .peaks import find_peaks
from .spectrum import Phases, frequencies, real_spectrum

_FAINTEST = 0.004  # of the second tallest signal, in height; the tallest may be solvent
_SATELLITE = 0.04  # of a peak within
_SATELLITE_REACH = 8.0  # this many gaps: satellites and sidebands, which would chain multiplets together
_VISIBLE_SATELLITE = 0.002  # of that peak; those of 13C are 0.0055
_BASELINE_WIDTH = 25.0  # typical widths,
_BASELINE_SHARE = 0.008  # and this share of the spectrum: a wider hump is baseline
_NEGATIVE_WIDTH = 5.0  # typical widths: a wider dip is a rolling baseline
_MARGIN = 12.0  # of its peaks' widths on either side, which holds 97% of a Lorentzian line
_BLOCKS = 48  # in which the baseline is measured,
_CLEAR_SHARE = 0.4  # if this much of one is clear of signals,
_CLEARANCE = 0.5  # by this share of their own extent


def default_gap(width: float) -> float:
    """A coupling is up to 0.3% of a 1H spectrum's width, or ten line widths; broad lines must be resolved."""
    return max(0.003, min(10 * width, 0.008), 2 * width)


def find_regions(fids: NDArray[Any], phases: list[Phases], width: float, gap: float) -> Real:
    """(low, high) for each signal in any of the FIDs. Peaks that are closer than `gap` are one signal."""
    n = fids.shape[-1]
    taper = np.cos(np.pi / 2 * np.arange(n) / n) ** 2  # a line that has not decayed would ring
    found = [
        _peaks(real_spectrum(fid * taper, own), frequencies(n), width)
        for fid, own in zip(fids, phases, strict=True)
    ]
    position, height, breadth = np.hstack(found)
    towering = [height[np.abs(position - at) < _SATELLITE_REACH * gap].max() for at in position]
    everywhere, visible = position, height > _VISIBLE_SATELLITE * np.array(towering)
    position, height, breadth = np.hstack(found)[:, height >= _SATELLITE * np.array(towering)]
    if not len(position):
        return np.empty((0, 2))
    order = np.argsort(position)
    groups = np.split(order, np.flatnonzero(np.diff(position[order]) > gap) + 1)
    tallest = sorted(height[group].max() for group in groups)
    groups = [group for group in groups if height[group].max() >= _FAINTEST * tallest[-2:][0]]
    first, last = (np.array([position[group[end]] for group in groups]) for end in (0, -1))
    # A multiplet's peaks merge into one another, so none counts as much wider than a typical line.
    widths = np.array([np.median(breadth[group]) for group in groups])
    margins = np.maximum(_MARGIN * np.minimum(widths, 2 * width), 2 * widths)
    between = (last[:-1] + first[1:]) / 2
    low, high = np.array([-0.5, *between]), np.array([*between, 0.5])
    # Satellites belong to the integral, as far out as there is room on both sides.
    room = np.minimum(np.minimum(first - low, high - last), _SATELLITE_REACH * gap)
    for i in np.flatnonzero([height[group].max() > _SATELLITE * tallest[-2:][0] for group in groups]):
        beyond = np.maximum(first[i] - everywhere[visible], everywhere[visible] - last[i])
        margins[i] = max(margins[i], min(beyond[beyond <= room[i]].max() + 2 * width, room[i]))
    low, high = np.maximum(first - margins, low), np.minimum(last + margins, high)
    return np.column_stack([low, high])


def _peaks(spectrum: Real, axis: Real, width: float) -> Real:
    """Rows of position, height and width, for peaks of either sign."""
    spectrum, step, found = spectrum - np.median(spectrum), axis[1] - axis[0], []
    for signed, widest in (
        (spectrum, max(_BASELINE_WIDTH * width, _BASELINE_SHARE)),
        (-spectrum, _NEGATIVE_WIDTH * width),
    ):
        least = 1e-5 * np.abs(spectrum).max() + 1e-300
        tops, prominences, points = find_peaks(signed, least, int(widest / step) + 1)
        heights, widths = np.minimum(prominences, signed[tops]), points * step
        # A valley between two peaks of the other sign is prominent too.
        real = (widths < widest) & (heights > prominences / 4)
        found.append(np.array([axis[tops], heights, widths])[:, real])
    return np.hstack(found)


def baseline(spectrum: Real, axis: Real, regions: Real) -> Real:
    """Straight between the medians of blocks that are clear of the regions."""
    clear = np.ones(len(axis), bool)
    for low, high in regions:
        margin = min(_CLEARANCE * (high - low), np.ptp(axis) / _BLOCKS)
        clear[slice(*np.searchsorted(axis, [low - margin, high + margin]))] = False
    blocks = [block[clear[block]] for block in np.array_split(np.arange(len(axis)), _BLOCKS)]
    blocks = [block for block in blocks if len(block) > _CLEAR_SHARE * len(axis) / _BLOCKS]
    if not blocks:
        return np.zeros_like(spectrum)
    return np.interp(
        axis, [axis[block].mean() for block in blocks], [np.median(spectrum[block]) for block in blocks]
    )
