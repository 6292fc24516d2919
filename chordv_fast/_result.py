"""What the denoisers return."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._spectra.integration import Denoised
from ._spectra.spectrum import Lines
from ._types import Complex, Index, Real

_BLOCK = 2**20
_TWO_SIGMA = 1.96
_START = 8  # points in which a receiver recovers from the pulse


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
        lines = [len(peaks) for peaks in peaks_by_row(self)]
        parts = [
            f"{_span(lines, '.0f')} line{'' if lines == [1] else 's'}",
            f"noise sigma {_span(self.sigma, '.3g')}",
            f"residual {_span(self.residual_ratio, '.2f')} x noise",
        ]
        if self.fid.ndim > 1:
            parts.insert(0, f"{len(lines)} FIDs")
        if self.model:
            parts[0] += f" ({self.model})"
        if np.isfinite(self.detection_limit).all():
            parts.append(f"detection limit {_span(self.detection_limit, '.2g')}")
        if self.window is not None:
            parts.append("under a window")
        if self.leftover is not None and self.leftover.any():
            parts.append(_leftover_in_words(self.leftover, self.fid, self.axis))
        if not np.all(self.converged):
            parts.append("not converged")
        return ", ".join(parts)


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


def stack(results: Iterable[Result], shape: tuple[int, ...], axis: int) -> Result:
    """One result for an array of this shape of FIDs, with time along `axis`. None is held for long."""
    signals, rest = dict[str, NDArray[Any]](), list[Result]()
    for row, result in enumerate(results):
        for name, blank in (
            ("fid", np.zeros),
            ("leftover", np.zeros),
            ("residual", np.zeros),
            ("window", np.ones),
        ):
            if (values := getattr(result, name)) is not None:
                if name not in signals:
                    signals[name] = blank((math.prod(shape), len(values)), values.dtype)
                if name != "leftover" or values.any():  # pages that are never written take no memory
                    signals[name][row] = values
        rest.append(replace(result, fid=np.empty(0), leftover=None, residual=None, window=None))
    fields: dict[str, Any] = {
        name: np.moveaxis(rows.reshape(*shape, -1), -1, axis) for name, rows in signals.items()
    }
    for name in ("sigma", "iterations", "converged", "residual_ratio", "detection_limit"):
        fields[name] = np.reshape([getattr(result, name) for result in rest], shape)
    peaks = np.fromiter((result.peaks for result in rest), object).reshape(shape)
    return Result(
        peaks=peaks, warnings=merged_warnings([result.warnings for result in rest]), axis=axis, **fields
    )


def merged_warnings(by_row: list[tuple[str, ...]]) -> tuple[str, ...]:
    """One line for each kind of fault, in the words of the first FID that has it."""
    counts, first = Counter[str](), dict[str, tuple[int, str]]()
    for row, faults in enumerate(by_row):
        for fault in faults:
            kind = fault.rpartition(": ")[2]  # the cure, which holds no figures
            counts[kind] += 1
            first.setdefault(kind, (row, fault))
    return tuple(
        f"in {counts[kind]} of {len(by_row)} FIDs (the first is row {row}), {fault}"
        for kind, (row, fault) in first.items()
    )


def _leftover_in_words(leftover: NDArray[Any], fid: NDArray[Any], axis: int) -> str:
    """A spike in the first points only shifts the baseline, however much of the norm it holds."""
    peak = np.abs(fid).max()  # squares of the raw values could overflow

    def size(part: NDArray[Any]) -> float:
        blocks = np.array_split(part, 1 + part.size // _BLOCK)  # so that no large copy is made
        return math.hypot(*(float(np.linalg.norm(block / peak)) for block in blocks))

    start, later = map(size, np.split(np.moveaxis(leftover, axis, 0), [_START]))
    share = later / (size(np.moveaxis(fid, axis, 0)[_START:]) or 1)
    if start > 5 * later:
        return "a spike in the first points kept as leftover"
    return f"{float(f'{100 * share:.2g}'):g}% of the signal kept as leftover"


def _span(values: Any, style: str) -> str:
    low, high = format(np.min(values), style), format(np.max(values), style)
    return low if low == high else f"{low} to {high}"
