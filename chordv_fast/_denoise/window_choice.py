"""Which window one FID or a series is under. Each window is a hypothesis, and the fits under them compete."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from .._types import Complex
from .apodisation import Deapodised, under_better_window
from .choice import COSTLY, Candidate, choose


class Fitted(Protocol):
    """A finished fit under one window."""

    @property
    def fid(self) -> Deapodised:
        """The FID, or in a series the row that shows the window."""

    @property
    def best(self) -> Candidate:
        """The estimate, without the window."""

    @property
    def is_crowded(self) -> bool:
        """Whether the residual holds signal that lines could not take."""

    def restored(self) -> Complex:
        """Return that estimate under the window."""

    def residual_and_rates(self) -> tuple[Complex, Complex]:
        """Return one FID that has the power of what was removed, and the rates of any lines in it."""


Fit = TypeVar("Fit", bound=Fitted)


def best_window(
    data: Complex, bare: Deapodised, likeliest: Deapodised, fit: Callable[[Deapodised], Fit], may_learn: bool
) -> Fit:
    """Fit under the likeliest window, and under others only where that fit casts doubt on it.

    If it `may_learn` the noise from the residual, one that is not stationary shows another window.
    """
    fits = [first := fit(likeliest)]
    if may_learn and (better := under_better_window(first.fid, *first.residual_and_rates())):
        fits.append(fit(better))
    if all(one.fid.window is not None and _is_strained(one) for one in fits):
        fits.append(fit(bare))
    if len(fits) == 1:
        return first
    n = min(one.fid.searched for one in fits)
    candidates = [
        replace(one.best, values=one.restored()[..., :n], window=one.fid.window, fit=one) for one in fits
    ]
    return choose(data[..., :n], candidates).fit


def _is_strained(fit: Fitted) -> bool:
    """Return whether the fit is poor enough that a wrong window may be the cause."""
    return fit.is_crowded or fit.best.freedom > COSTLY * fit.best.values.size
