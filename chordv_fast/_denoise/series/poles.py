"""The poles that the rows share, fitted to the few combinations of rows that hold the signal."""

import numpy as np
from scipy import linalg

from ..._linalg.rates import coupling
from ..._noise.spectrum import Noise
from ..._types import Complex, Real
from ..detection import Detector
from ..search import Search, scan_all_widths
from ..workers import Workers
from .across import is_smooth, trends
from .line_basis import LineBasis
from .low_rank import left_singular, significant_vectors, strongest_bins
from .row_noise import RowNoise, excess_noise, noise_spectrum

_MOST_VECTORS = 24  # a fit's cost grows with them, and further ones seldom hold a line of their own
_PARTLY_HIDDEN = 0.8  # of the threshold suffices for a line whose gain its neighbours have partly absorbed,
_NEIGHBOURS = 0.1  # which is one that couples to them by this much
_NEW_DIRECTION = 0.1  # a trend that lies closer than this to the vectors adds nothing


def shared_poles(
    scaled: Complex, row_noise: RowNoise, known_noise: Noise | None, log_odds: float, workers: Workers
) -> tuple[Search | None, Noise]:
    """The finished search, or None if the rows show no line; and the noise."""
    rows, n, noise = row_noise.unmix(scaled), scaled.shape[1], known_noise or noise_spectrum(scaled)

    def peaks_of(signals: Complex, known: Real) -> Complex:
        return _along_peaks(signals, Detector(noise.table(n), known, n, log_odds, len(rows)), workers)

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
    noise = known_noise or noise_spectrum(row_noise.mix(rest), first.rates)
    vectors = _leading(np.hstack([coordinates, peaks_of(rest, first.frequencies)]))
    if not vectors.size:
        return None, noise
    search = Search(*combine(vectors), log_odds, workers, first.rates).run()

    weak = _weak_lines(search, workers)
    # Poles fitted to the common profile alone would draw each line's own profile towards it.
    if not row_noise.mixings and is_smooth(coordinates):
        vectors = linalg.orth(np.hstack([vectors, trends(coordinates)]), _NEW_DIRECTION)
    elif not len(weak):
        return search, noise
    return Search(*combine(vectors), log_odds, workers, np.append(search.fit.rates, weak)).polish(
        search
    ), noise


def _weak_lines(search: Search, workers: Workers) -> Complex:
    """Weak lines mostly follow the leading vector, along which alone they need far less to be believed."""
    detector = search.detector()._replace(rows=1)
    rates, scores = scan_all_widths(search.fit.residual[:1], detector, _PARTLY_HIDDEN, workers)
    known = search.fit.rates.tolist()
    hidden = np.array(
        [sum(coupling(a, b, detector.n) for b in known) > _NEIGHBOURS for a in rates.tolist()], bool
    )
    return rates[(scores > 1) | hidden]


def _leading(coordinates: Complex) -> Complex:
    """The significant vectors, and at least one if there is any line."""
    vectors = significant_vectors(coordinates, _MOST_VECTORS)
    return vectors if vectors.size else left_singular(coordinates)[0][:, :1]


def _along_peaks(rows: Complex, detector: Detector, workers: Workers) -> Complex:
    """Each row's coordinates along the lines that stand out in the power summed over all rows."""
    rates, _ = scan_all_widths(rows, detector, 1.0, workers)
    return LineBasis(rates, detector.n).coordinates(rows)
