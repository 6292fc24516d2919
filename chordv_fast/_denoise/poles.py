"""First poles: from matched filters where lines are few or apart, and else from CHORD-V in narrow bands."""

import math
from functools import partial

import numpy as np

from .._admm.loop import default_weights
from .._linalg.convolution import make_plan
from .._linalg.dense import new_matrix, new_vector
from .._linalg.fourier import fast_length_below, fft_along
from .._linalg.hankel import antidiagonal_length, solve_diagonal, transform
from .._linalg.lanczos import leading_subspace, track_subspace
from .._linalg.vandermonde import fit_amplitudes, shift_rates
from .._runtime.jit import kernel
from .._types import Complex, Vector
from .detection import Detector, noise_at
from .fit.grouping import GROUP
from .matched import scan_all_widths
from .workers import Workers

_LIFETIMES = 4.0  # of the narrowest peak: later points only bury the live ones
BAND = 256  # bins
_PLAN = make_plan(BAND)
_TRANSIENT = 3  # points at each end of a band's FID that hold the tails of far lines
_MOST_POLES = 12  # a band costs the cube of its rank, and the search finds weaker lines for less
EDGE_OFFSET = 0.37  # bins: an edge on a round frequency would often split a line


def find_poles(y: Complex, detector: Detector, workers: Workers) -> Complex:
    """Return rates for the lines that the rows share. The first row holds most signal."""
    n = y.shape[1]
    if n > BAND:
        peaks, _ = scan_all_widths(y, detector, 1.0, workers)
        if len(peaks) <= GROUP:  # so few are fitted together, which parts them as well
            return peaks
        n = fast_length_below(min(n, max(int(_LIFETIMES / -peaks.real.max()), BAND)))
    if n <= BAND:
        return short_poles(_PLAN, y[0, :n], float(detector.noise_table[0].max()))
    bands = ((peaks.imag * (n / (2 * np.pi)) + EDGE_OFFSET) % n).astype(int) // (BAND // 2)
    is_crowded = np.bincount(bands) > 1
    if not is_crowded.any():
        return peaks
    fft_along(spectrum := y[:1, :n].copy(), 1, True)
    task = partial(band_poles, _PLAN, spectrum[0], detector)
    found = workers.threads.map(task, np.flatnonzero(is_crowded).tolist())
    workers.advance(1.0)
    workers.next_stage()
    return np.concatenate([peaks[~is_crowded[bands]], *found])


@kernel
def short_poles(plan: Vector, y: Vector, variance: float) -> Vector:
    """Return the rates from one iteration of CHORD-V, which is all that the fit needs. None grows."""
    n = len(y)
    floor = math.sqrt(variance * n / 2 * math.log(n))
    left = leading_subspace(plan, transform(plan, y), n, min(n // 3, _MOST_POLES), floor)
    if len(left) == 0:
        return new_vector(0)
    _, model = fit_amplitudes(y, shift_rates(left, 0.0), 0.0)
    lam, mu, _, beta, _ = default_weights(n, math.sqrt(variance / 2))
    pull = new_vector(n)
    for t in range(n):
        pull[t] = antidiagonal_length(t, n) * (beta * model[t])
    track_subspace(plan, transform(plan, solve_diagonal(y, lam, model, mu, pull, beta)), n, left)
    return shift_rates(left, 0.0)


@kernel
def band_fid(spectrum: Vector, first: int) -> Vector:
    """Return the FID of BAND bins from `first` on, whose tapered ends keep its transient short."""
    n, grid = len(spectrum), new_matrix(1, BAND)
    for k in range(BAND):
        ramp = min(min(k, BAND - k) * (4 / BAND), 1.0)
        grid[0, k] = spectrum[(first + k + n) % n] * (ramp * ramp * (3 - 2 * ramp) / n)
    fft_along(grid, 1, False)
    return grid[0, _TRANSIENT : BAND - _TRANSIENT]


@kernel
def band_poles(plan: Vector, spectrum: Vector, detector: Detector, band: int) -> Vector:
    """Return the rates in the middle half of one band. `plan` is for BAND points."""
    n, first, variance = len(spectrum), band * BAND // 2 - BAND // 4, 0.0
    for k in range(first + BAND // 4, first + BAND, BAND // 4):
        variance = max(variance, noise_at(detector, 2j * math.pi * k / n) * BAND / n)
    rates, count = short_poles(plan, band_fid(spectrum, first), variance), 0
    for i in range(len(rates)):
        position = first + (rates[i].imag / (2 * math.pi) + (rates[i].imag < 0)) * BAND
        is_inside = band * BAND // 2 <= position + EDGE_OFFSET < min((band + 1) * BAND // 2, n)
        if is_inside and rates[i].real > -1:
            rates[count], count = complex(rates[i].real * BAND / n, 2 * math.pi * position / n), count + 1
    return rates[:count]
