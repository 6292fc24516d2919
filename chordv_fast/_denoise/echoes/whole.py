"""One whole echo.

If its spectrum is real, the echo's first half mirrors its second: x(top - s) = conj x(top + s), but for one
phase. The halves' sum then holds all the signal in half the noise, and their difference whatever does not
mirror. Where too little does, the halves are better denoised apart.
"""

import math

import numpy as np

from ..._noise.spectrum import Noise
from ..._types import Complex
from ..choice import Candidate, choose, risk
from ..search import Search
from ..workers import Workers

_STEPS = 16  # of the search for the top, to a point
_TEMPERATURE = 8.0  # of risk: estimates that are this close are averaged, as their errors partly cancel
_SHORTEST = 8  # points


def denoise_echo(y: Complex, pilot: Complex, noise: Noise, log_odds: float) -> Candidate:
    """Denoise a whole echo, whose top the rough estimate `pilot` shows."""
    top, phase = _mirror_point(pilot)
    cut = min(max(math.ceil(top), 1), len(y) - 1)
    backwards = 2 * cut > len(y)
    shift = cut - 0.5 - top  # which puts the top halfway between two points

    def halves(signal: Complex) -> tuple[Complex, Complex]:
        """Return the halves as FIDs, the longer first. Reversed and conjugated, a line stays in place."""
        earlier, later = signal[cut - 1 :: -1].conj(), signal[cut:]
        return (earlier, later) if backwards else (later, earlier)

    def joined(longer: Complex, shorter: Complex) -> Complex:
        earlier, later = (longer, shorter) if backwards else (shorter, longer)
        return np.concatenate([earlier[::-1].conj(), later])

    first, second = (denoise_piece(half, noise, log_odds) for half in halves(y))
    apart = Candidate(joined(first.values, second.values), first.freedom + second.freedom, noise.variance)

    even_and_odd = _folded(*halves(delayed(y, shift) / phase))
    first, second = (denoise_piece(part, noise, log_odds) for part in even_and_odd)
    values = delayed(joined(*_folded(first.values, second.values)) * phase, -shift)
    folded = Candidate(values, first.freedom + second.freedom, noise.variance)

    advantage = (risk(y, apart, noise.variance) - risk(y, folded, noise.variance)) / _TEMPERATURE
    share = (1 + math.tanh(advantage / 2)) / 2
    freedom = share * folded.freedom + (1 - share) * apart.freedom
    return Candidate(share * folded.values + (1 - share) * apart.values, freedom, noise.variance)


def _mirror_point(pilot: Complex) -> tuple[float, complex]:
    """Return the top and its phase, from the peak of the echo's convolution with itself."""
    size = 2 * len(pilot)
    squared = np.fft.fft(pilot, size) ** 2
    twice = np.abs(np.fft.ifft(squared)).argmax() + np.linspace(-1, 1, _STEPS + 1)
    values = np.exp(2j * np.pi * np.outer(twice, np.fft.fftfreq(size))) @ squared
    best = np.abs(values).argmax()
    return float(twice[best] / 2), complex(np.exp(0.5j * np.angle(values[best])))


def _folded(longer: Complex, shorter: Complex) -> tuple[Complex, Complex]:
    """Return the halves' sum, with the longer's tail, and their difference. This is its own inverse."""
    both = len(shorter)
    even = np.concatenate([(longer[:both] + shorter) / math.sqrt(2), longer[both:]])
    return even, (longer[:both] - shorter) / math.sqrt(2)


def denoise_piece(y: Complex, noise: Noise, log_odds: float) -> Candidate:
    peak, candidates = float(np.abs(y).max()) or 1.0, [Candidate.input(y, noise.variance)]
    if len(y) >= _SHORTEST:
        search = Search(np.ascontiguousarray(y[None] / peak), noise.scaled(peak**-2), log_odds, Workers())
        lines = search.run().finished().candidate()
        candidates.append(Candidate(lines.values * peak, lines.freedom, noise.variance))
    return choose(y, candidates)


def delayed(signals: Complex, points: float | Complex) -> Complex:
    """Delay by a fraction of a point, around the ends, which leaves the noise as it is."""
    turns = np.exp(-2j * np.pi * np.multiply.outer(points, np.fft.fftfreq(signals.shape[-1])))
    return np.fft.ifft(np.fft.fft(signals) * turns)
