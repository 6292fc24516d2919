"""One spectrum, made from the lines.

An FID lacks its first points and its end, and a plain transform shows both: as a rolling baseline, and as
ripples. The lines know both ends. So they are taken back to time zero, which the slope of the phase gives,
and on past the last point under a taper. Whatever else the FID holds is transformed as it is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import FIRST_POINTS, Complex, Real
from .lines import Lines, sum_of_lines

_FEWEST_BINS = 2**13  # a short FID is zero-filled further, to draw its lines smoothly
_LIFETIMES_BACK = 1.0  # a component that would have to go back further is no line, and stays where it is
_SPIKE = 3.0  # times the noise, and the leftover that follows


class Phases(NamedTuple):
    zero: float  # radians at the carrier
    slope: float  # their change across the spectral width

    @property
    def lost(self) -> float:
        """Points between time zero and the first one."""
        return -self.slope / (2 * np.pi)

    def in_degrees(self) -> tuple[float, float]:
        return (float(np.degrees(self.zero)) + 180) % 360 - 180, float(np.degrees(self.slope))


def frequencies(n: int) -> Real:
    return np.fft.fftshift(np.fft.fftfreq(_bins(n)))


def _bins(n: int) -> int:
    return max(1 << (3 * n - 1).bit_length(), _FEWEST_BINS)


def at_time_zero(lines: Lines, phases: Phases) -> Lines:
    """Phased, so that an amplitude's real part is the line's area."""
    growth = np.where(_goes_back(lines, phases), lines.decay * phases.lost, 0)
    turn = phases.zero + phases.slope * lines.frequency
    return lines._replace(amplitude=lines.amplitude * np.exp(growth + 1j * turn))


def _goes_back(lines: Lines, phases: Phases) -> NDArray[np.bool_]:
    return lines.decay * abs(phases.lost) < _LIFETIMES_BACK


@dataclass(frozen=True)
class Row:
    """One denoised FID. Its spectra are complex and phased, at `frequencies`."""

    fid: NDArray[Any]
    residual: NDArray[Any]
    window: Real | None
    sigma: float
    lines: Lines

    @cached_property
    def recorded(self) -> int:
        """The points before any zero-fill."""
        return int(np.flatnonzero(self.fid + self.residual).max(initial=-1)) + 1

    def of_lines(self, lines: Lines, phases: Phases) -> Complex:
        n, goes_back = len(self.fid), _goes_back(lines, phases)
        whole = at_time_zero(lines.only(goes_back), phases)
        times = np.arange(2 * n) - phases.lost
        weights = np.cos(np.pi / 2 * np.clip((times + 1 - n) / (times[-1] + 1 - n), 0, 1)) ** 2
        if self.window is not None:
            weights *= np.interp(times, np.arange(n), self.window)
        spectrum = _transform(sum_of_lines(2 * n, whole.rates, whole.amplitude) * weights, n)
        if not goes_back.all():
            spectrum += self.of_points(self._in_time(lines.only(~goes_back)), phases)
        return spectrum

    def of_points(self, points: NDArray[Any], phases: Phases) -> Complex:
        n = len(self.fid)
        return _transform(points, n) * np.exp(1j * (phases.zero + phases.slope * frequencies(n)))

    def leftover(self) -> Complex:
        """What `fid` holds beside its lines, without a spike in its first points, which is baseline."""
        rest = self.fid - self._in_time(self.lines)
        rest[self.recorded :] = 0
        start, following = np.split(np.abs(rest[: 6 * FIRST_POINTS]), [2 * FIRST_POINTS])
        level = max(self.sigma, following.mean() if len(following) else 0)
        rest[: np.flatnonzero(start > _SPIKE * level).max(initial=-1) + 1] = 0
        return rest

    def removed(self) -> NDArray[Any]:
        """Zero-fill hides nothing."""
        return self.residual[: max(self.recorded, 1)]

    def _in_time(self, lines: Lines) -> Complex:
        signal = sum_of_lines(len(self.fid), lines.rates, lines.amplitude)
        return signal if self.window is None else signal * self.window


def _transform(points: NDArray[Any], n: int) -> Complex:
    """Without the offset that a whole first point would add."""
    return np.fft.fftshift(np.fft.fft(points, _bins(n))) - points[0] / 2
