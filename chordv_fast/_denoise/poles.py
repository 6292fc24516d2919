"""First estimates of the poles: from matched filters where lines stand apart, and else from CHORD-V."""

from functools import partial

import numpy as np

from .._linalg.convolution import make_plan
from .._linalg.fourier import fast_length_below, fft_rows
from .._types import Complex
from .bands import BAND, EDGE_OFFSET, band_poles, short_poles
from .detection import Detector
from .matched import scan_all_widths
from .workers import Workers

_PLAN = make_plan(BAND)
_LIFETIMES = 4.0  # of the narrowest peak: later points only bury the live ones


def find_poles(y: Complex, detector: Detector, workers: Workers) -> Complex:
    """Return rates for the lines that the rows share. The first row holds most signal."""
    n = y.shape[1]
    if n > BAND:
        peaks, _ = scan_all_widths(y, detector, 1.0, workers)
        if not len(peaks):
            return peaks
        n = fast_length_below(min(n, max(int(_LIFETIMES / -peaks.real.max()), BAND)))
    if n <= BAND:
        return short_poles(_PLAN, y[0, :n], float(detector.noise_table[0].max()))
    bands = ((peaks.imag * (n / (2 * np.pi)) + EDGE_OFFSET) % n).astype(int) // (BAND // 2)
    is_crowded = np.bincount(bands) > 1
    if not is_crowded.any():
        return peaks
    fft_rows(spectrum := y[:1, :n].copy(), True)
    task = partial(band_poles, _PLAN, spectrum[0], detector)
    found = workers.threads.map(task, np.flatnonzero(is_crowded).tolist())
    workers.advance(1.0)
    workers.next_stage()
    return np.concatenate([peaks[~is_crowded[bands]], *found])
