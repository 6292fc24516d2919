"""Where the signals are, and the tails that they may have. None of it depends on the phases."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._types import Complex, Real
from .solvent import Solvent
from .tops import AT_CARRIER, AXIS, BINS, gate, without_start
from .transform import from_time_zero, transform

MULTIPOLES = 6  # terms in the solvent's tails
_LONGEST = 300.0  # points: among lines that last longer, there may be some that do not
_CELLS = 48  # in each of which the signals have tails of their own
_FAINTEST = 1e-3  # of the fullest cell: the tails of an emptier one are under the baseline's misfit


class Tails(NamedTuple):
    window: Real  # under which the first points make the coarse spectrum
    envelope: Real  # by bin, about the height of the real spectrum
    fids: Complex  # of each cell's absorptive tail, then of their dispersive ones, and then of the solvent's
    spectra: Real
    solvent: float  # how surely the signal at the carrier is solvent, by its size alone
    lifetime: float

    @property
    def cells(self) -> int:
        return (len(self.fids) - MULTIPOLES) // 2


def find_tails(fids: Complex, sigma: float, lifetime: float, solvent: Solvent) -> Tails:
    """Return the tails for rows of up to `BINS` points."""
    times = np.arange(n := fids.shape[1])
    window = np.cos(np.pi / 2 * times / n) ** 6
    sharpening = window * without_start(n, lifetime, n / 8)
    powers = np.mean(np.abs(transform(fids * sharpening, BINS)) ** 2, axis=0)
    noise = 2 * sigma**2 * (sharpening @ sharpening)
    is_signal = gate(powers, noise * (1 + 4 / math.sqrt(len(fids))), 8)
    envelope = np.sqrt(np.maximum(powers - noise, 0)) * is_signal

    at_carrier = gate(max(1.5 * AT_CARRIER, 1.3 * solvent.remains) + 1 / n, np.abs(AXIS), 8)
    cells = np.maximum(1 - np.abs(AXIS * _CELLS - np.arange(-_CELLS // 2, _CELLS // 2 + 1)[:, None]), 0)
    cells *= envelope * (1 - solvent.share * at_carrier)
    cells = cells[cells.sum(axis=1) > _FAINTEST * cells.sum(axis=1).max()]
    parts = fft.ifft(fft.ifftshift([*cells, envelope * at_carrier], -1))[:, :n]
    parts = parts * window * from_time_zero(times)
    # Each power of time is a derivative in frequency, and so a tail that falls by one more power.
    orders = np.arange(MULTIPOLES)[:, None]
    powers = (1j * times * max(1 / lifetime, AT_CARRIER)) ** orders / np.cumprod(orders.clip(1), axis=0)
    absorptive = parts[:-1] * times / min(lifetime, _LONGEST)
    tails = np.vstack([absorptive, 1j * parts[:-1], 1j * powers * parts[-1]])
    return Tails(window, envelope, tails, transform(tails * window, BINS).real, solvent.share, lifetime)
