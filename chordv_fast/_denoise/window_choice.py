"""Which window one FID or a series is under. Each window is a hypothesis, and the fits under them compete."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .._types import Complex, Real
from .apodisation import Deapodised, under_better_window
from .choice import COSTLY, Candidate, choose


class Fitted(NamedTuple):
    """A finished fit under one window."""

    fid: Deapodised  # the FID, or in a series the row that shows the window
    best: Candidate  # the estimate, without the window
    gains: float | Real  # which put it back under the window
    removed: Complex  # one FID that has the power of what was removed,
    rates: Complex  # and any lines that it had
    is_crowded: bool  # the residual holds signal that lines could not take
    details: Any  # for the caller

    def candidate(self, n: int) -> Candidate:
        values = (self.best.values * self.gains)[..., :n]
        return replace(self.best, values=values, window=self.fid.window, fit=self)

    @property
    def doubts_window(self) -> bool:
        """Return whether the fit is poor enough that a wrong window may be the cause."""
        is_poor = self.is_crowded or self.best.freedom > COSTLY * self.best.values.size
        return is_poor and self.fid.window is not None


def best_window(
    data: Complex, bare: Deapodised, first: Deapodised, fit: Callable[[Deapodised], Fitted], may_learn: bool
) -> Fitted:
    """Fit under the `first` window, and under others only where that fit casts doubt on it."""
    fits = [fit(first)]
    # A residual that is not stationary shows another window.
    if may_learn and (better := under_better_window(first, fits[0].removed, fits[0].rates)):
        fits.append(fit(better))
    if all(one.doubts_window for one in fits):
        fits.append(fit(bare))
    n = min(one.fid.searched for one in fits)
    return fits[0] if len(fits) == 1 else choose(data[..., :n], [one.candidate(n) for one in fits]).fit
