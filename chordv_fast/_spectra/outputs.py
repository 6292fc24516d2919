"""What `Result.integrals` and `Result.spectrum` return."""

from dataclasses import dataclass

import numpy as np

from .._types import Complex, Mask, Real

NO_PHASES_FIT = (
    "no phases make this spectrum absorptive, as with a powder pattern or echoes, so its integrals are "
    "not to be trusted: give phases (--phases), or integrate it in a program for solids"
)

_TWO_SIGMA = 1.96


@dataclass(frozen=True, eq=False, repr=False)
class Integrals:
    """Regions of the phased spectrum. For N-D input, `value`, `error` and `detected` have a row for each FID.

    Attributes
    ----------
    low, high, position : cycles per sample; `position` is the centre of the lines in the region
    value : the integral, in the units of `Peaks.amplitude`
    error : its standard error
    detected : whether a line was found in the region
    reference : the index of the region that `relative` is relative to; by default the largest
    reference_amount : what that region counts as
    phases : those of the strongest FID, in degrees: at the carrier, and their change across the spectrum
    warnings : why the numbers are not to be trusted, if they are not
    low_ppm, high_ppm, ppm : the ranges and positions in ppm, or None without such an axis
    """

    low: Real
    high: Real
    position: Real
    value: Real
    error: Real
    detected: Mask
    reference: int
    reference_amount: float = 1.0
    phases: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
    low_ppm: Real | None = None
    high_ppm: Real | None = None
    ppm: Real | None = None

    @property
    def relative(self) -> Real:
        """Return `value` over the reference's; in a series, over its largest in any FID."""
        references = np.abs(self.value[..., self.reference : self.reference + 1])
        return self.value / (references.max(initial=0) or np.nan) * self.reference_amount

    @property
    def upper_limit(self) -> Real:
        """Return a 97.5% bound on the integral's size, for where nothing was detected."""
        return np.abs(self.value) + _TWO_SIGMA * self.error

    def __len__(self) -> int:
        return len(self.low)

    def __repr__(self) -> str:
        return f"Integrals({len(self)} regions)"


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The phased spectrum from time zero. For N-D input, its axis is the last.

    Attributes
    ----------
    frequency : cycles per sample, rising
    ppm : the same, or None without such an axis
    values : complex, with what was removed. Twice the real part's area over `frequency` is an integral.
    denoised : the same without what was removed
    phases : as for integrals
    """

    frequency: Real
    ppm: Real | None
    values: Complex
    denoised: Complex
    phases: tuple[float, float]

    def __repr__(self) -> str:
        return f"Spectrum({len(self.frequency)} points)"
