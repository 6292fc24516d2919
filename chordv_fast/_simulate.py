"""Signals with a known answer, and the paper's error measure."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Complex


def simulate(
    n: int,
    frequency: ArrayLike,
    decay: ArrayLike,
    amplitude: ArrayLike = 1.0,
    *,
    sigma: float = 0.0,
    rng: int | np.random.Generator | None = None,
) -> Complex:
    """Return n points of the sum of ``amplitude * exp((2j * pi * frequency - decay) * t)``, plus noise.

    Parameters
    ----------
    frequency, decay, amplitude : array_like
        In the units of `Peaks`, with one entry a line or one for all.
    sigma : float
        Standard deviation of the Gaussian noise in each of the real and imaginary parts.
    rng : int or numpy.random.Generator, optional
        The seed or source of the noise.
    """
    n = _checks.integer(n, "n", 1, _checks.MAX_POINTS)
    columns = []
    for name, values in (("frequency", frequency), ("decay", decay), ("amplitude", amplitude)):
        columns.append(_checks.signal(np.atleast_1d(values), name, shortest=0))
        if name != "amplitude" and columns[-1].dtype.kind == "c":
            raise TypeError(f"{name} must be real")
    if len({len(column) for column in columns} - {1}) > 1:
        lengths = ", ".join(str(len(column)) for column in columns)
        raise ValueError(f"frequency, decay and amplitude must have one length, not {lengths}")
    frequencies, decays, amplitudes = np.broadcast_arrays(*columns)
    if (decays * n < -_checks.MOST_GROWTH * (1 + 1e-9)).any():
        allowed = f"beyond the -{_checks.MOST_GROWTH:g} / n that chordv allows"
        raise ValueError(f"decay must not be negative, {allowed}, but has {decays.min()}")

    fid = sum_of_lines(n, 2j * np.pi * frequencies - decays, amplitudes)
    if sigma != 0:
        noise = np.random.default_rng(rng).standard_normal((2, n))
        real, imaginary = _checks.positive(sigma, "sigma") * noise
        fid += real + 1j * imaginary
    return fid


def sum_of_lines(n: int, rates: Complex, amplitudes: ArrayLike) -> Complex:
    """Return the sum of the lines at n points. Since z^(a B + b) = z^(a B) z^b, it is one matrix product."""
    block = int(np.sqrt(n)) + 1
    steps = np.outer(np.arange(block), rates)

    def powers(exponents: Complex) -> Complex:
        is_normal = exponents.real > -80  # denormal numbers are slow
        return np.exp(exponents, out=np.zeros_like(exponents), where=is_normal)

    with np.errstate(under="ignore"):
        return ((powers(block * steps) * np.asarray(amplitudes)) @ powers(steps).T).ravel()[:n]


def nrmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return ``norm(estimate - truth) / norm(truth)``: Eq. 24 of the paper."""
    guess, right = _checks.numeric_array(estimate, "estimate"), _checks.numeric_array(truth, "truth")
    if guess.shape != right.shape:
        raise ValueError(f"estimate has shape {guess.shape}, but truth has shape {right.shape}")
    if not right.any():
        raise ValueError("truth is all zeros, so there is no size to compare the error with")
    peak = float(np.abs(right).max())  # squares of the raw values could overflow
    return float(np.linalg.norm(guess / peak - right / peak) / np.linalg.norm(right / peak))
