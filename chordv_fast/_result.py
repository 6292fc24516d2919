"""What the denoisers return."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._kind import Kind, kind_of_sentence
from ._recording import Scale
from ._runtime.forking import first_use
from ._spectra.outputs import Integrals, Spectrum
from ._summary import summary
from ._types import Array, Complex, Index, Mask, Real

_NO_SCALE = Scale()


class DataWarning(UserWarning):
    """The data, or what became of them, are not what the method assumes."""


def emit(faults: Iterable[str], stacklevel: int) -> None:
    """Emit each line as a `DataWarning`. `stacklevel` counts from the caller."""
    for fault in faults:
        warnings.warn(fault, DataWarning, stacklevel=stacklevel + 1)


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
    ppm : `frequency` in ppm, if a `Recording` with such an axis was denoised; else None
    """

    frequency: Real
    decay: Real
    amplitude: Complex
    frequency_error: Real
    decay_error: Real
    amplitude_error: Real
    phase_error: Real
    ppm: Real | None = None

    @property
    def width(self) -> Real:
        """The full width at half height, in cycles per sample."""
        return self.decay / np.pi

    @property
    def width_error(self) -> Real:
        return self.decay_error / np.pi

    @property
    def phase(self) -> Real:
        """The phase of `amplitude`, in radians."""
        return np.angle(self.amplitude)

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        return f"Peaks({len(self)} lines)"


def make_peaks(rates: Complex, amplitudes: Complex, errors: Real | None = None) -> Peaks:
    """Return the lines in order of frequency. `errors` has a row for each of the four error fields."""
    frequency = (rates.imag / (2 * np.pi) + 0.5) % 1 - 0.5
    order: Any = frequency.argsort(kind="stable")
    order = (order,) if rates.ndim == 1 else (np.arange(len(rates))[:, None], order)
    if errors is None:
        errors = np.full((4, len(rates)), np.nan)
    return Peaks(frequency[order], 0.0 - rates.real[order], amplitudes[order], *errors[:, *order])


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
    leftover : the part of `fid` that is not in `peaks`: faint lines, at the size of their evidence, and
        whatever else stands above the noise (`denoise` only)
    history : the relative change of x at each iteration (`chordv` only)
    warnings : one line for each thing that could not be put right; each was also emitted as a `DataWarning`
    detection_limit : the least amplitude at which a line of this FID's typical width is kept
        In a series, that is a line which varies from row to row as the others do, or a cross peak at t1 = 0.
    difference_limit : with `joint=True`, the least amplitude by which such a line must differ between one
        half of the rows and the other for that to be kept. At either limit, half of all cases are kept.
    window : the window that the FID was found to be under, or None. `fid` keeps it; `peaks`, `sigma` and
        `detection_limit` describe the FID without it.
    residual : the input less `fid`: the noise, and whatever the repaired points held
    axis : the time axis
    model : in words, the model that was chosen for a series, or the echoes that were found; else None
    """

    fid: Array
    peaks: Peaks | NDArray[np.object_]
    sigma: float | Real
    iterations: int | Index
    converged: bool | Mask
    residual_ratio: float | Real
    leftover: Array | None = None
    history: Real = field(default_factory=lambda: np.empty(0))
    warnings: tuple[str, ...] = ()
    detection_limit: float | Real = math.nan
    window: Real | None = None
    axis: int = -1
    model: str | None = None
    residual: Array | None = None
    difference_limit: float | Real = math.nan
    _scale: Scale = _NO_SCALE
    _kinds: tuple[Kind, ...] = ()  # of each FID's model
    _repaired: Mask | None = None  # the points that were predicted, if any were
    _faint: float = 0.0  # the norm of the part of `leftover` that is lines under the threshold
    _shifts: Real | None = None  # of each FID's frequency against the mean, if a joint fit found any
    _schedule: tuple[Index, Index] | None = None  # the rows' increments, and the extents of their grid

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. Pickles of 0.3.0 and before name their model only in words."""
        vars(self).update(state)
        if "_kinds" not in state and self.model:
            vars(self)["_kinds"] = (kind_of_sentence(self.model),) * np.size(self.sigma)

    def spectrum(self, *, phases: ArrayLike | None = None) -> Spectrum:
        """Return the phased spectrum behind `integrals` and the plots. `phases` are as for `integrals`."""
        with first_use:
            from ._spectra.integration import spectrum_of  # `denoise` alone should not wait for these
            from ._spectra.results import analysed

        return spectrum_of(analysed(self, self._scale, phases))

    def integrals(
        self,
        regions: ArrayLike | None = None,
        *,
        gap: float | None = None,
        ppm: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        phases: ArrayLike | None = None,
    ) -> Integrals:
        """Return the integral of each signal or multiplet, with its standard error.

        Parameters
        ----------
        regions : sequence of (low, high), optional
            In cycles per sample. By default the signals are found, and listed by rising frequency. They
            are for the mean row, and follow the shift that a joint fit found for each.
        gap : float, optional
            Peaks closer than this, in cycles per sample, are one multiplet. By default 18 Hz, or near 0.003.
        ppm : sequence of (low, high), optional
            The regions in ppm, for the result of a `Recording`.
        reference : (position, amount), optional
            The region at this position counts as this much in `relative`. The position is in ppm, or else
            in Hz from the carrier, or else in cycles per sample, as far as the axis is known.
        phases : (p0, p1), optional
            In place of the automatic ones: turn the spectrum by p0 + p1 f degrees at f cycles per sample.
        """
        with first_use:
            from ._spectra.integration import integrals_of
            from ._spectra.results import analysed

        given = self._in_cycles(regions, ppm)
        form = "a position and an amount"
        chosen = None if reference is None else _checks.pair(reference, "reference", form)
        integrals = integrals_of(analysed(self, self._scale, phases, gap), given, chosen)
        emit(integrals.warnings, stacklevel=2)
        return integrals

    def without(self, regions: ArrayLike | None = None, *, ppm: ArrayLike | None = None) -> "Result":
        """Return the result without the signal in these ranges, such as a solvent's, and without its tails.

        `regions` and `ppm` are as for `integrals`. `residual` stays as it is, so that ``fid + residual`` is
        the input without that signal and with all of its noise.
        """
        with first_use:
            from ._spectra.results import without_ranges

        ranges = self._in_cycles(regions, ppm)
        if ranges is None:
            raise ValueError("give the ranges to remove, as regions or as ppm")
        return without_ranges(self, ranges)

    def filled(self) -> Array:
        """Return the rows on the whole t1 grid, in its order and with time last.

        Increments that sparse sampling left out are predicted. The grid is the one that the file declares, or
        else ends at the largest increment. With nothing missing, this is a copy of `fid`.
        """
        with first_use:
            from ._spectra.results import by_row
            from ._t1.filling import filled

        schedule = self._schedule
        if schedule is None or len(np.unique(schedule[0], axis=0)) == math.prod(schedule[1]):
            return np.moveaxis(self.fid, self.axis, -1).copy()
        rows, sigma = by_row(self, self.fid), float(np.mean(self.sigma))
        return filled(rows, rows + by_row(self, self._trusted_residual), sigma, *schedule)

    @property
    def _trusted_residual(self) -> Array:
        """The residual without what the repaired points held."""
        residual = np.zeros_like(self.fid) if self.residual is None else self.residual
        return residual if self._repaired is None else np.where(self._repaired, 0, residual)

    def _in_cycles(self, regions: ArrayLike | None, ppm: ArrayLike | None) -> Real | None:
        given = None if regions is None else _checks.ranges(regions, "regions")
        if given is not None and np.abs(given).max(initial=0) > 0.5:
            wanted = "regions must be in cycles per sample, from -0.5 to 0.5"
            raise ValueError(f"{wanted}, and one lies outside the spectrum; for shifts, give ppm=")
        if ppm is None:
            return given
        if given is not None:
            raise ValueError("give either regions or ppm, not both")
        if self._scale.unit != "ppm":
            raise ValueError("ppm needs the result of a Recording with sw_hz, observe_mhz and carrier_ppm")
        return self._scale.regions_in_cycles(_checks.ranges(ppm, "ppm"))

    def __repr__(self) -> str:
        return summary(self)


def peaks_by_row(result: Result) -> list[Peaks]:
    return [result.peaks] if isinstance(result.peaks, Peaks) else result.peaks.ravel().tolist()


def with_scale(result: Result, scale: Scale) -> Result:
    def with_ppm(peaks: Peaks) -> Peaks:
        return replace(peaks, ppm=scale.to_axis(peaks.frequency) if scale.unit == "ppm" else None)

    peaks = np.frompyfunc(with_ppm, 1, 1)(np.asarray(result.peaks, object))
    return replace(result, peaks=peaks, _scale=scale)
