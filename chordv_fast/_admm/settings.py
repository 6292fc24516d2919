"""Arguments, defaults and reporting that `chordv` and the dense reference have in common."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from .._diagnosis.outcome import ranked_warnings
from .._noise.spectrum import from_tail
from .._result import ConvergenceWarning, Result, emit, make_peaks
from .._types import Array, Complex
from .loop import Weights, default_weights

Callback = Callable[[int, Array, float], object]
Given = dict[str, float | None]  # weights by name


class Run:
    """One checked call of CHORD-V. `y` is the input over `scale`, so that no square overflows."""

    def __init__(
        self, samples: Array, rank: int, weights: Given, tol: float, max_iter: int, init: str, callback: Any
    ) -> None:
        self.rank = _checks.rank(rank, len(samples))
        self._given = {name: _checks.positive(v, name) for name, v in weights.items() if v is not None}
        self.tol = 0.0 if tol == 0 and tol is not False else _checks.positive(tol, "tol")
        self.max_iter = _checks.integer(max_iter, "max_iter", 1)
        if init not in ("warm", "paper"):
            raise ValueError(f"init must be 'warm' or 'paper', not {init!r}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        self.warm = init == "warm"
        self._samples, self._callback = samples, callback
        self._history: list[float] = []
        self.y, self.scale = _checks.normalized(samples)

    @cached_property
    def _variance(self) -> float:
        return from_tail(self.y).variance if self.y.any() else 0.0

    @property
    def accuracy(self) -> float:
        """Estimate the relative error that the noise leaves in x."""
        return math.sqrt(self.rank * self._variance) / float(np.linalg.norm(self.y))

    def weights(self, first_fit: Complex) -> Weights:
        """Return lam, mu, gamma, beta and tau in the units of `self.y`, given Z0 c0."""
        n = len(self.y)
        misfit = float(np.linalg.norm(self.y - first_fit)) ** 2 / max(n - 2 * self.rank, 1)
        if misfit < self._variance / 4:  # the tail was signal, not noise
            self._variance = misfit
        sigma = max(math.sqrt(self._variance / 2), 1e-13)
        given = {name: value * self.scale for name, value in self._given.items()}
        lam, mu, gamma, beta, _ = default_weights(n, sigma)
        if "lam" in given:
            factor = given["lam"] / lam
            lam, mu, gamma, beta = given["lam"], mu * factor, given["lam"] / 1000, beta * factor
        beta = given.get("beta", beta)
        return lam, given.get("mu", mu), given.get("gamma", gamma), beta, given.get("tau", beta)

    def is_done(self, x: Complex, change: float) -> bool:
        """Record an iteration, and apply the paper's stopping rule."""
        self._history.append(change)
        if self._callback is not None:
            self._callback(len(self._history), _checks.like_input(x, self.scale, self._samples), change)
        return (self.tol > 0 and change <= self.tol) or len(self._history) == self.max_iter

    def result(self, x: Complex, rates: Complex, amplitudes: Complex) -> Result:
        converged = not self._history or self._history[-1] <= self.tol
        if not converged and self.tol:
            last = f"the last change was {self._history[-1]:.2g} and tol is {self.tol:g}"
            message = f"CHORD-V did not converge in {self.max_iter} iterations: {last}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        faults = ranked_warnings(self.y, x)
        emit(faults, stacklevel=3)
        parts = 2 if self._samples.dtype.kind == "c" else 1
        removed = float(np.linalg.norm(self.y - x)) ** 2 / len(x)
        return Result(
            fid=_checks.like_input(x, self.scale, self._samples),
            residual=_checks.like_input(self.y - x, self.scale, self._samples),
            peaks=make_peaks(rates, amplitudes * self.scale),
            sigma=math.sqrt(self._variance / parts) * self.scale,
            iterations=len(self._history),
            converged=converged,
            residual_ratio=math.sqrt(removed / self._variance) if self._variance else 0.0,
            history=np.array(self._history),
            warnings=faults,
        )
