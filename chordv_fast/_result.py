"""What the denoisers return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._types import Complex, Index, Real


class ConvergenceWarning(RuntimeWarning):
    """An iteration reached its limit before its tolerance."""


@dataclass(frozen=True, eq=False, repr=False)
class Peaks:
    """Exponentials ``amplitude * exp((2j * pi * frequency - decay) * n)``, in order of frequency.

    Attributes
    ----------
    frequency : cycles per sample, -0.5 to 0.5
    decay : per sample
    amplitude : complex, in the input's units
    frequency_error, decay_error, amplitude_error, phase_error
        Standard errors; `amplitude_error` is that of ``abs(amplitude)``. They are NaN from `chordv`,
        whose shrunken estimates have no error formula.
    """

    frequency: Real
    decay: Real
    amplitude: Complex
    frequency_error: Real
    decay_error: Real
    amplitude_error: Real
    phase_error: Real

    @property
    def width(self) -> Real:
        """Full width at half height, in cycles per sample."""
        return self.decay / np.pi

    @property
    def width_error(self) -> Real:
        return self.decay_error / np.pi

    @property
    def phase(self) -> Real:
        """In radians."""
        return np.angle(self.amplitude)

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        return f"Peaks({len(self)} lines)"


def make_peaks(rates: Complex, amplitudes: Complex, errors: Real | None = None) -> Peaks:
    """`errors` has a row for each of the four error fields."""
    frequency = (rates.imag / (2 * np.pi) + 0.5) % 1 - 0.5
    order = np.argsort(frequency, kind="stable")
    if errors is None:
        errors = np.full((4, len(rates)), np.nan)
    return Peaks(frequency[order], 0.0 - rates.real[order], amplitudes[order], *errors[:, order])


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A denoised FID and what is known about it.

    For N-D input, `fid` and `leftover` have the input's shape, and every other field but `history`
    is an array with one entry for each FID.

    Attributes
    ----------
    fid : the denoised signal
    peaks : Peaks
    sigma : standard deviation of the real part of the noise, in the input's units
    iterations : ADMM iterations of `chordv`; rounds of search and refit of `denoise`
    converged : whether the iteration ended before its limit
    residual_ratio : root mean square of what was removed, over that of the noise; near 1 if all is well
    leftover : the part of `fid` that is above the noise but not in `peaks` (`denoise` only)
    history : the relative change of x at each iteration (`chordv` only)
    """

    fid: NDArray[Any]
    peaks: Peaks | NDArray[np.object_]
    sigma: float | Real
    iterations: int | Index
    converged: bool | NDArray[np.bool_]
    residual_ratio: float | Real
    leftover: NDArray[Any] | None = None
    history: Real = field(default_factory=lambda: np.empty(0))

    def __repr__(self) -> str:
        lines = [len(peaks) for peaks in peaks_by_row(self)]
        parts = [
            f"{_span(lines, '.0f')} line{'' if lines == [1] else 's'}",
            f"noise sigma {_span(self.sigma, '.3g')}",
            f"residual {_span(self.residual_ratio, '.2f')} x noise",
        ]
        if self.fid.ndim > 1:
            parts.insert(0, f"{len(lines)} FIDs")
        if self.leftover is not None and self.leftover.any():
            peak = np.abs(self.fid).max()  # squares of the raw values could overflow
            share = np.linalg.norm(self.leftover / peak) / np.linalg.norm(self.fid / peak)
            parts.append(f"{float(f'{100 * share:.2g}'):g}% of the signal kept as leftover")
        if not np.all(self.converged):
            parts.append("not converged")
        return ", ".join(parts)


def peaks_by_row(result: Result) -> list[Peaks]:
    return [result.peaks] if isinstance(result.peaks, Peaks) else result.peaks.ravel().tolist()


def stack(results: list[Result], shape: tuple[int, ...], axis: int) -> Result:
    """One result for an array of this shape of FIDs, with time along `axis`."""

    def signals(name: str) -> NDArray[Any]:
        return np.moveaxis(
            np.array([getattr(result, name) for result in results]).reshape(*shape, -1), -1, axis
        )

    peaks = np.fromiter((result.peaks for result in results), object).reshape(shape)
    figures: dict[str, Any] = {
        name: np.reshape([getattr(result, name) for result in results], shape)
        for name in ("sigma", "iterations", "converged", "residual_ratio")
    }
    return Result(fid=signals("fid"), peaks=peaks, leftover=signals("leftover"), **figures)


def _span(values: Any, style: str) -> str:
    low, high = format(np.min(values), style), format(np.max(values), style)
    return low if low == high else f"{low} to {high}"
