"""From peaks to the rows of the table: each signal or multiplet, and the range that holds it.

Peaks are taken from the largest down. Each joins a multiplet within a coupling of it, and ties two together
only if it is not tiny beside both, so satellites chain nothing. Evenly spaced, symmetric peaks are one
multiplet even further apart, as a deuterated solvent's are. A multiplet's range then grows until it
holds all but its far tails, or until it meets a neighbour's.
"""

import bisect
import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._types import Real
from .signals import Peak

_TIE = 0.1  # of the lesser multiplet's largest peak: a smaller one does not tie two together
_UNRESOLVED = 0.9  # times the sum of their widths: closer peaks are one signal
_SLIGHT = 0.015  # of the largest signal: any more has a row, and less does not if it is under
_SATELLITE = 0.04  # this share of a multiplet within
_SATELLITE_REACH = 8.0  # this many gaps: satellites and sidebands, which count towards it
_RIPPLE = 0.15  # of a line's dispersive tail, which shims and phases let into the real part
_FAINTEST = 0.003  # of the second largest signal; the largest may be solvent
_FOOT = 0.05  # a hump with this share of a line on whose tail it lies has no row
_WIDEST_COUPLING = 2.5  # gaps, in an evenly spaced multiplet
_EVEN = 0.04  # of the spacing
_SYMMETRIC = 1.5  # the factor within which its peaks mirror each other
_MARGIN = 20.0  # widths of a narrow line, which leave 0.8% of a Lorentzian on either side
_LEAST_MARGIN = 2.0  # widths, which hold a Gaussian
_BROAD_MARGIN = 12.0  # for a hump, whose far tails are lost in the baseline anyway
_WIDE = 0.003  # of the spectrum: a wider peak's own shape decides between those
_BIAS = 0.3  # of its standard error: what the tails may lack


@dataclass(eq=False)
class _Multiplet:
    first: float
    last: float
    largest: Peak
    area: float
    tallest: Peak
    reach: float = 0.0  # of its satellites


def default_gap(width: float) -> float:
    """Return the widest coupling to expect: 0.3% of a 1H spectrum's width, or ten line widths."""
    return max(0.003, min(10 * width, 0.008))


def find_regions(peaks_by_row: list[list[Peak]], sigma: float, gap: float) -> Real:
    """Return (low, high) for each signal in any of the rows."""
    peaks = [peak for peaks in peaks_by_row for peak in peaks]
    narrow = _joined_if_even(_multiplets([peak for peak in peaks if not peak.is_broad], gap), gap)
    broad = _multiplets([peak for peak in peaks if peak.is_broad], gap)
    largest = max((multiplet.area for multiplet in narrow + broad), default=0)
    narrow = _significant(narrow, gap)
    feet = [one for one in broad for top in narrow if one.area < _FOOT * top.area and _is_on_tail(one, top)]
    humps = [hump for hump in broad if hump.area > _SLIGHT * largest and hump not in feet]
    multiplets = _with_humps(narrow, humps)
    if not multiplets:
        return np.empty((0, 2))
    margins = np.array([_margin(multiplet, sigma) for multiplet in multiplets])
    first, last, reach = np.array([(one.first, one.last, one.reach) for one in multiplets]).T
    room = np.concatenate([[1], (first[1:] - last[:-1]) / 2, [1]])
    margins = np.maximum(margins, np.minimum.reduce([reach, room[:-1], room[1:]]))  # for both satellites
    low, high = first - margins, last + margins
    for i, (left, right) in enumerate(itertools.pairwise(multiplets)):
        if high[i] > low[i + 1]:
            high[i] = low[i + 1] = np.clip(_boundary(left, right), low[i + 1], high[i])
    return np.column_stack([low, high]).clip(-0.5, 0.5)


def _multiplets(peaks: list[Peak], gap: float) -> list[_Multiplet]:
    """Group the peaks into multiplets, in order of frequency."""
    found: list[_Multiplet] = []
    for peak in sorted(peaks, key=lambda peak: -peak.area):
        place = bisect.bisect(found, peak.position, key=lambda multiplet: multiplet.first)
        near = [other for other in found[max(place - 1, 0) : place + 1] if _touches(other, peak, gap)]
        near.sort(key=lambda other: _distance(other, peak.position))
        if not near:
            found.insert(place, _alone(peak))
            continue
        if len(near) == 2 and peak.area > _TIE * min(other.largest.area for other in near):
            near.sort(key=lambda other: -other.area)
            _absorb(near[0], near[1])
            found.remove(near[1])
        _absorb(near[0], _alone(peak))
    return found


def _alone(peak: Peak) -> _Multiplet:
    return _Multiplet(peak.position, peak.position, peak, peak.area, peak)


def _distance(multiplet: _Multiplet, position: float) -> float:
    return max(multiplet.first - position, position - multiplet.last, 0)


def _touches(multiplet: _Multiplet, peak: Peak, gap: float) -> bool:
    """Return whether the peak is within a coupling, is unresolved, or is only a lobe from a wrong phase."""
    distance, largest = _distance(multiplet, peak.position), multiplet.largest
    is_lobe = 0 < -peak.height / largest.height * distance < largest.width
    is_near = distance < max(gap, _UNRESOLVED * (largest.width + peak.width))
    return is_near or (is_lobe and peak.width > distance / 8)


def _absorb(multiplet: _Multiplet, other: _Multiplet) -> None:
    """Add a peak. A tiny one does not extend the multiplet, or such would creep up to its neighbours."""
    if abs(other.tallest.height) > _SLIGHT * abs(multiplet.tallest.height):
        multiplet.first = min(multiplet.first, other.first)
        multiplet.last = max(multiplet.last, other.last)
    multiplet.largest = max(multiplet.largest, other.largest, key=lambda peak: peak.area)
    multiplet.tallest = max(multiplet.tallest, other.tallest, key=lambda peak: abs(peak.height))
    multiplet.area += other.area


def _joined_if_even(multiplets: list[_Multiplet], gap: float) -> list[_Multiplet]:
    """Join multiplets that are one pattern: outwards from a middle peak, while the next two are mirrored."""
    for middle in sorted(multiplets, key=lambda multiplet: -multiplet.area):
        centre, spacing, count = middle.tallest.position, 0.0, 1
        while middle in multiplets[1:-1]:
            place = multiplets.index(middle)
            left, right = multiplets[place - 1].tallest, multiplets[place + 1].tallest
            spacing = spacing or (right.position - left.position) / 2
            misses = [_distance(multiplets[place + way], centre + way * count * spacing) for way in (-1, 1)]
            ratio = left.height / right.height
            allowed = _SYMMETRIC**count  # once the spacing is known, another line may lie on one of them
            is_even = max(misses) < _EVEN * spacing and 1 / allowed < ratio < allowed
            has_taller_sides = left.height / middle.tallest.height > _SYMMETRIC
            if not is_even or has_taller_sides or spacing > _WIDEST_COUPLING * gap:
                break
            _absorb(middle, multiplets.pop(place + 1))
            _absorb(middle, multiplets.pop(place - 1))
            count += 1
    return multiplets


def _significant(multiplets: list[_Multiplet], gap: float) -> list[_Multiplet]:
    kept: list[_Multiplet] = []
    for multiplet in sorted(multiplets, key=lambda multiplet: -multiplet.area):
        position = multiplet.largest.position
        parent = next((other for other in kept if _is_satellite(multiplet, other, gap)), None)
        parent = parent if parent and multiplet.area < _SLIGHT * kept[0].area else None
        if parent is None and (len(kept) < 2 or multiplet.area > _FAINTEST * kept[1].area):
            kept.append(multiplet)
        elif parent is not None and multiplet.area > _SLIGHT / 8 * parent.area:
            distance = min(_distance(parent, position), _SATELLITE_REACH * gap)
            parent.reach = max(parent.reach, distance + 2 * parent.tallest.width)
    return sorted(kept, key=lambda multiplet: multiplet.first)


def _is_satellite(multiplet: _Multiplet, parent: _Multiplet, gap: float) -> bool:
    is_near = _distance(parent, multiplet.largest.position) < _SATELLITE_REACH * gap
    return multiplet.area < _SATELLITE * parent.area and (is_near or _is_on_tail(multiplet, parent))


def _is_on_tail(multiplet: _Multiplet, parent: _Multiplet) -> bool:
    """Return whether the peak is so low that it may be a ripple on the other's tail."""
    tail = _RIPPLE * abs(parent.tallest.height) * parent.tallest.width / 2
    return abs(multiplet.tallest.height) * _distance(parent, multiplet.largest.position) < tail


def _with_humps(multiplets: list[_Multiplet], humps: list[_Multiplet]) -> list[_Multiplet]:
    """Add the broad signals. A hump whose top has a multiplet on it is one signal with that."""
    for hump in sorted(humps, key=lambda hump: -hump.area):
        top, width = hump.largest.position, hump.largest.width
        holder = min(multiplets, key=lambda other: _distance(other, top), default=None)
        if holder is not None and _distance(holder, top) < max(width / 2, 3 * holder.tallest.width):
            if width > holder.last - holder.first:  # or else it is only the multiplet's own outline
                _absorb(holder, _Multiplet(holder.first, holder.last, hump.largest, hump.area, hump.tallest))
        else:
            multiplets.append(_Multiplet(top, top, hump.largest, hump.area, hump.tallest))
    return sorted(multiplets, key=lambda multiplet: multiplet.first)


def _margin(multiplet: _Multiplet, sigma: float) -> float:
    """Return a region's margin, which is no wider than its tails call for or its noise is worth."""

    def of_peak(peak: Peak) -> float:
        widths = _BROAD_MARGIN if peak.is_broad else _MARGIN
        if peak.width > _WIDE:
            widths = _LEAST_MARGIN + (widths - _LEAST_MARGIN) * peak.tails
        # Beyond a margin m, tails hold area x width / (pi m), and the noise within is sigma sqrt(8 m).
        worthwhile = (multiplet.area / (sigma + 1e-300) * peak.width / (math.pi * _BIAS * 8**0.5)) ** (2 / 3)
        return min(widths * peak.width, max(worthwhile, 2 * _LEAST_MARGIN * peak.width))

    largest = multiplet.largest
    wide_part = of_peak(largest) if largest.is_broad else _LEAST_MARGIN * largest.width
    return max(of_peak(multiplet.tallest), wide_part)


def _boundary(left: _Multiplet, right: _Multiplet) -> float:
    """Return the boundary between two signals: where their tails are about equal, but well clear of both."""
    first, second = (math.sqrt(side.largest.area) * math.sqrt(side.largest.width) for side in (left, right))
    return left.last + (right.first - left.last) * min(max(first / (first + second), 0.15), 0.85)
