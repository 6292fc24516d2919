"""What the denoisers return."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._spectra.integration import Denoised
from ._spectra.spectrum import Lines
from ._summary import summary
from ._types import Complex, Index, Real

_TWO_SIGMA = 1.96


class DataWarning(UserWarning):
    """The data, or what became of them, are not what the method assumes."""


class ConvergenceWarning(RuntimeWarning):
    """An iteration reached its limit before its tolerance."""


@dataclass(frozen=True, eq=False, repr=False)
class Peaks:
    """Exponentials ``amplitude * exp((2j * pi * frequency - decay) * n)``, in order of frequency.

    Attributes
    ----------
    frequency : cycles per sample, -0.5 to 0.5
    decay : per sample; slightly negative for a line that `chordv` lets grow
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
class Integrals:
    """Regions of the phased spectrum. For N-D input, `value`, `error` and `detected` have a row for each FID.

    Attributes
    ----------
    low, high, position : cycles per sample; `position` is the centre of the lines in the region
    value : the integral, in the units of `Peaks.amplitude`
    error : its standard error
    detected : whether a line was found in the region
    reference : the index of the region that `relative` is relative to: the one with the largest integral
    """

    low: Real
    high: Real
    position: Real
    value: Real
    error: Real
    detected: NDArray[np.bool_]
    reference: int

    @property
    def relative(self) -> Real:
        """`value` over the reference's; in a series, over the largest that the reference has in any FID."""
        references = np.abs(self.value[..., self.reference : self.reference + 1])
        return self.value / (references.max(initial=0) or np.nan)

    @property
    def upper_limit(self) -> Real:
        """Of the integral's size, at 97.5%: what can be said where nothing was detected."""
        return np.abs(self.value) + _TWO_SIGMA * self.error

    def __len__(self) -> int:
        return len(self.low)

    def __repr__(self) -> str:
        return f"Integrals({len(self)} regions)"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A denoised FID and what is known about it.

    For N-D input, `fid`, `leftover`, `residual` and `window` have the input's shape. `history`, `warnings`,
    `axis` and `model` are for the whole, and every other field is an array with one entry for each FID.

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
    warnings : one line for each thing that could not be put right; each was also emitted as a `DataWarning`
    detection_limit : the least amplitude at which a line of this FID's typical width is kept
        In a series, that is a line which varies from row to row as the others do, or a cross peak at t1 = 0.
    difference_limit : with `joint=True`, the least amplitude by which such a line must differ between one
        half of the rows and the other for that to be kept. At either limit, half of all cases are kept.
    window : the window that the FID was found to be under, or None. `fid` keeps it; `peaks`, `sigma` and
        `detection_limit` describe the FID without it.
    residual : what was removed: the input less `fid`
    axis : the time axis
    model : with `joint=True`, the model that was chosen for the series, in words
    """

    fid: NDArray[Any]
    peaks: Peaks | NDArray[np.object_]
    sigma: float | Real
    iterations: int | Index
    converged: bool | NDArray[np.bool_]
    residual_ratio: float | Real
    leftover: NDArray[Any] | None = None
    history: Real = field(default_factory=lambda: np.empty(0))
    warnings: tuple[str, ...] = ()
    detection_limit: float | Real = math.nan
    window: Real | None = None
    axis: int = -1
    model: str | None = None
    residual: NDArray[Any] | None = None
    difference_limit: float | Real = math.nan

    def integrals(self, regions: ArrayLike | None = None, *, gap: float | None = None) -> Integrals:
        """The integral of each signal or multiplet, with its standard error.

        Parameters
        ----------
        regions : sequence of (low, high), optional
            In cycles per sample. By default the signals are found, and listed by rising frequency.
        gap : float, optional
            Peaks closer than this, in cycles per sample, are one multiplet. By default about 0.003.
        """
        given = None if regions is None else _checks.ranges(regions, "regions")
        if given is not None and np.abs(given).max(initial=0) > 0.5:
            raise ValueError("regions must be in cycles per sample, from -0.5 to 0.5")
        return integrate(
            denoised_rows(self),
            np.shape(self.sigma),
            given,
            None if gap is None else _checks.positive(gap, "gap"),
        )

    def __repr__(self) -> str:
        return summary(self)


def peaks_by_row(result: Result) -> list[Peaks]:
    return [result.peaks] if isinstance(result.peaks, Peaks) else result.peaks.ravel().tolist()


def denoised_rows(result: Result) -> Denoised:
    def rows(array: Any) -> Any:
        return (
            None if array is None else np.moveaxis(array, result.axis, -1).reshape(np.size(result.sigma), -1)
        )

    lines = [Lines(peaks.frequency, peaks.decay, peaks.amplitude) for peaks in peaks_by_row(result)]
    return Denoised(
        rows(result.fid),
        rows(result.residual),
        rows(result.leftover),
        rows(result.window),
        np.ravel(result.sigma),
        lines,
    )


def integrate(rows: Denoised, shape: tuple[int, ...], regions: Real | None, gap: float | None) -> Integrals:
    """For an array of this shape of FIDs."""
    signals = rows.regions(gap)
    chosen = signals if regions is None else regions
    values, errors = rows.integrate(chosen, signals)
    return Integrals(
        low=chosen[:, 0],
        high=chosen[:, 1],
        position=rows.centres(chosen),
        value=values.reshape(*shape, len(chosen)),
        error=errors.reshape(*shape, len(chosen)),
        detected=rows.holds_lines(chosen).reshape(*shape, len(chosen)),
        reference=int(np.abs(values).max(axis=0).argmax()) if len(chosen) else 0,
    )
