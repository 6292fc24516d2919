"""The poles that the rows share, fitted to the few combinations of rows that hold the signal.

Real lines are no Lorentzians, differ a little from row to row, and carry t1 noise. The higher the SNR, the
more components each takes, until they remove no more noise than `blocks` does, at many times the cost. Such
a series is *crowded*, and only its strong lines are fitted.
"""

import numpy as np

from ..._noise.spectrum import Noise, white
from ..._t1.layout import sampled
from ..._types import Complex, Real
from ..detection import Detector
from ..matched import scan_all_widths
from ..search import Search
from .line_basis import LineBasis
from .low_rank import leading_profiles, significant_vectors, strongest_bins
from .row_noise import excess_noise, noise_spectrum
from .whitened import Series

_MOST_VECTORS = 24  # a fit's cost grows with them, and further ones seldom hold a line of their own
_LEAST_POWER = 2e3  # of the rows, in noise variances: under it, the full fit is quick,
_LEAST_POWER_IN_T1 = 2.0  # or under this, if every line must be fitted along t1 too
_CROWDED_SHARE = 0.2  # of the noise, which the blocks keep; with less, lines do much better,
_CROWDED_SHARE_IN_T1 = 0.04  # but in t1 only with less than this
_CROWDED_VECTORS = 3
_FINE_LEVEL = 1e-5  # of the signal's mean power: the lines above it hold all that an integral rests on
_COARSER = 100.0
_MULTIPLYING = 1.5  # between the two levels; the number of true Lorentzians soon stops growing
_FEWEST_LINES = 64


def may_be_crowded(series: Series, rows: Complex) -> bool:
    least = _LEAST_POWER_IN_T1 if series.is_t1 else _LEAST_POWER
    return series.options.max_lines is None and bool(np.mean(np.abs(sampled(rows)) ** 2) >= least)


def crowded_poles(series: Series, rows: Complex, kept_by_blocks: float) -> Search | None:
    """Fit the strong lines, at noise levels far above the true one. None if the series is not crowded."""
    if kept_by_blocks < (_CROWDED_SHARE_IN_T1 if series.is_t1 else _CROWDED_SHARE) * rows.size:
        return None
    rows = series.row_noise.unmix(rows)
    combined = leading_profiles(strongest_bins(rows), _CROWDED_VECTORS).conj().T @ rows
    peak, settings = np.abs(combined).max(), (series.log_odds, series.workers)
    level = max(_FINE_LEVEL * np.mean(np.abs(combined[0]) ** 2), 1) / peak**2
    coarse = Search(combined / peak, white(_COARSER * level), *settings).run()
    if series.is_t1:
        return coarse
    fine = Search(combined / peak, white(level), *settings, coarse.fit.rates).run()
    return fine if len(fine.fit.rates) >= max(_MULTIPLYING * len(coarse.fit.rates), _FEWEST_LINES) else None


def shared_poles(series: Series, scaled: Complex) -> tuple[Search | None, Noise]:
    """Return the finished search of these aligned rows, or None if they show no line; and the noise."""
    row_noise, log_odds, workers = series.row_noise, series.log_odds, series.workers
    known_noise = white(1.0) if series.options.sigma or series.exceeds_bounds else None
    rows, n = row_noise.unmix(scaled), scaled.shape[1]
    noise = known_noise or noise_spectrum(scaled).within(series.bounds)

    def peaks_of(signals: Complex, known: Real) -> Complex:
        """Return each row's coordinates along the lines that stand out in the power of all rows."""
        detector = Detector(noise.table(n), known, n, log_odds, len(rows))
        rates, _ = scan_all_widths(signals, detector, 1.0, workers)
        return LineBasis(rates, n).coordinates(signals)

    def combine(vectors: Complex) -> tuple[Complex, Noise]:
        combined = vectors.conj().T @ rows
        if known_noise is None:
            combined /= excess_noise(combined, scaled)[:, None]
        peak = np.abs(combined).max()
        return combined / peak, noise.scaled(peak**-2)

    vectors = significant_vectors(strongest_bins(rows), _MOST_VECTORS)
    if not vectors.size:  # lines that are too weak for that may still show in the power of all rows
        vectors = _leading(peaks_of(rows, np.empty(0)))
    if not vectors.size:
        return None, noise
    first = Search(*combine(vectors), log_odds, workers).run().fit

    # Vectors from the fitted lines are far less noisy, and show the lines that the first ones missed.
    basis = LineBasis(first.rates, n)
    coordinates = basis.coordinates(rows)
    rest = rows - basis.signals(basis.amplitudes(coordinates))
    noise = known_noise or noise_spectrum(row_noise.mix(rest), first.rates).within(series.bounds)
    vectors = _leading(np.hstack([coordinates, peaks_of(rest, first.frequencies)]))
    if not vectors.size:
        return None, noise
    search = Search(*combine(vectors), log_odds, workers, first.rates).run()
    if series.options.max_lines is not None:
        search.keep_strongest(series.options.max_lines)
    return search, noise


def _leading(coordinates: Complex) -> Complex:
    """Return the significant vectors, and at least one if there is any line."""
    vectors = significant_vectors(coordinates, _MOST_VECTORS)
    return vectors if vectors.size else leading_profiles(coordinates)
