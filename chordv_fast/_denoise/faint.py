"""Lines under the threshold, shown at the size of their evidence.

The search judges each line alone, as if it could have any width and phase. But the lines of one FID are alike
in width, share a phase, and come in multiplets. So the lines that were found give a prior for those that were
not. Matched filters give the residual's Bayes factor for such a line at every frequency, and the posterior
mean is kept. Where no line was found there is no prior, and nothing is kept.
"""

import cmath
import math

import numpy as np

from .._linalg.dense import new_real_matrix, new_reals, new_vector, power
from .._linalg.fourier import fast_length, fft_single
from .._linalg.vandermonde import wrapped
from .._runtime.jit import helper, kernel
from .._types import RealVector, SingleVector, Vector
from .detection import Detector, line_energy, noise_at

_NARROWER, _WIDER = 0.6, 1.8  # times the typical decay; a wide line is the likelier to be faint
_LIFETIMES = 5.0  # that are transformed
_HEIGHT = 2.2  # standard errors: a faint line is taken to be this high, or twice as high
_LOWER, _HIGHER = math.exp(-(_HEIGHT**2) / 2) / 2, math.exp(-2 * _HEIGHT**2) / 2
_SILENT = 1.0  # squared standard errors: a lower response counts for nothing, and twice that in full
_NEGLIGIBLE = 0.003  # odds: a response that gives less is not worth the time
_CLEAR = 10.0  # standard errors, from which a line has a full say in the width and the phase
_FAINT_EACH = 0.8  # faint lines are expected near each line that was found,
_FAR_ABOVE = 50.0  # unless that is over this many standard errors high
_FEWEST = 0.4  # expected in all, or none are sought
_NEAR = 24.0  # decays
_ELSEWHERE = 0.7  # times the root of that number lie anywhere; more would show as specks on the baseline
_SHOULDER = 8.0  # decays, within which a real line has about one more, since it is no Lorentzian
_NEXT_IN_MULTIPLET = 0.3  # the chance of a line that continues the spacing of two others,
_CLOSEST, _WIDEST_SPACING = 2.0, 60.0  # if they are between these many decays apart
_SAME_LINE = 5.0  # decays: responses so close are explained by one line
_LATEST, _DELAY_STEPS = 12.0, 4  # points by which an FID may miss time zero, and steps in each
_PHASING = 64  # lines, at most, that give the phase
_SURENESS = 0.97  # at most, that a faint line shares it


@kernel
def take_faint_lines(
    residual: Vector, rates: Vector, amplitudes: Vector, detector: Detector
) -> tuple[float, float]:
    """Subtract them, given the found lines by rising frequency. Return their expected number and energy."""
    n, count = len(residual), len(rates)
    says, counts, total, typical, expected = new_reals(count), new_reals(count), 1e-300, 0.0, 0.0
    for i in range(count):
        decay = max(-rates[i].real, 1 / n)
        square = 2 * power(amplitudes[i]) * line_energy(decay, n) / noise_at(detector, rates[i])
        says[i], counts[i] = square / (square + _CLEAR**2), 1 / (1 + square / _FAR_ABOVE**2)
        total, typical, expected = total + says[i], typical + says[i] * math.log(decay), expected + counts[i]
    if expected < _FEWEST:
        return 0.0, 0.0
    typical = _robust_decay(rates, says, typical / total, n)
    size = fast_length(min(2 * n, int(_LIFETIMES / (_NARROWER * typical)) + 8))
    floor = _ELSEWHERE * math.sqrt(expected) / size
    prior = _chances(rates, counts, typical, size, floor)
    least = max(2 * math.log(_NEGLIGIBLE / floor), _SILENT)
    zero, delay, sureness = _common_phase(rates, amplitudes, says)

    level, step = cmath.rect(1.0, zero), size // detector.noise_table.shape[1] // 2 + 1

    # For each width, a row of amplitudes by frequency, and the odds that a line is there.
    grids, odds = np.empty((2, size), np.complex64), new_real_matrix(2, size)
    for row in range(2):
        decay, grid, error = typical * (_WIDER if row else _NARROWER), grids[row], 0.0
        _match(residual, decay, grid)
        norm, measured = math.sqrt(line_energy(decay, min(n, size))), 0
        for k in range(size):
            if k == measured:
                middle = complex(-decay, 2 * math.pi * (k + step / 2) / size)
                error = math.sqrt(noise_at(detector, middle) / 2)
                measured += step
            response = complex(grid[k]) * (1 / (norm * error))
            if power(response) > (least if prior[k] < 2 * floor else _SILENT):
                phase = cmath.rect(1.0, zero + delay * wrapped(2 * math.pi * k / size)) if delay else level
                factor, mean = _evidence(response * phase.conjugate(), sureness)
                odds[row, k] = prior[k] / 2 * factor * min(power(response) / _SILENT - 1, 1.0)
                grid[k] = mean * phase * (error / norm)
    found, reach = 0.0, min(int(_SAME_LINE * typical * size / (2 * math.pi)) + 1, size // 2 - 1)
    for k in range(size):
        rivals = 1.0
        for near in range(k - reach, k + reach + 1 if odds[0, k] + odds[1, k] else k - reach):
            place = near - size if near >= size else near
            rivals += odds[0, place] + odds[1, place]
        for row in range(2):
            found += odds[row, k] / rivals
            grids[row, k] = complex(grids[row, k]).conjugate() * (odds[row, k] / rivals)
    fft_single(grids[0])
    fft_single(grids[1])
    energy, narrow, wide = 0.0, 1.0, 1.0
    narrow_fall, wide_fall = math.exp(-typical * _NARROWER), math.exp(-typical * _WIDER)
    for t in range(min(n, size)):
        value = (complex(grids[0, t]) * narrow + complex(grids[1, t]) * wide).conjugate()
        residual[t] -= value
        energy, narrow, wide = energy + power(value), narrow * narrow_fall, wide * wide_fall
    return found, energy


@helper
def _match(residual: Vector, decay: float, grid: SingleVector) -> None:
    weight, fall = 1.0, math.exp(-decay)
    for t in range(len(grid)):
        grid[t] = residual[t] * weight if t < len(residual) else 0j
        weight *= fall
    fft_single(grid)


@helper
def _evidence(response: complex, sureness: float) -> tuple[float, complex]:
    """Return the Bayes factor and the mean amplitude, for a response in errors, at the common phase."""
    size, factor, moment = math.sqrt(power(response)), 1e-300, 0j
    both = _HEIGHT * min(size, _CLEAR)
    along, anywhere = math.exp(both * response.real / size), math.exp(both)
    # Over all phases the mean is a Bessel function, for which this is within a tenth.
    bessel = (1 - sureness) / math.sqrt(2 * math.pi * both)
    for times, chance in ((1.0, _LOWER), (2.0, _HIGHER)):
        in_phase, any_phase = sureness * along * chance, bessel * anywhere * chance
        factor += in_phase + any_phase
        moment += times * _HEIGHT * (in_phase + any_phase * (1 - 0.5 / (times * both)) / size * response)
        along, anywhere, bessel = along * along, anywhere * anywhere, bessel * math.sqrt(0.5)
    return factor, moment * (1 / factor)


@helper
def _robust_decay(rates: Vector, says: RealVector, log_decay: float, n: int) -> float:
    """Move a mean log decay towards the commonest, away from a few very wide or narrow components."""
    for _ in range(3):
        total, moment = 1e-300, 0.0
        for i in range(len(rates)):
            miss = math.log(max(-rates[i].real, 1 / n)) - log_decay
            total, moment = total + says[i] / (1 + miss * miss), moment + says[i] * miss / (1 + miss * miss)
        log_decay += moment / total
    return math.exp(log_decay)


@helper
def _chances(rates: Vector, counts: RealVector, decay: float, size: int, floor: float) -> RealVector:
    """Return the prior chance of a faint line in each bin."""
    chances, bins = new_reals(size), size / (2 * math.pi)
    for i in range(len(rates)):
        _spread(chances, rates[i].imag * bins, _NEAR * decay * bins, _FAINT_EACH * counts[i])
        _spread(chances, rates[i].imag * bins, _SHOULDER * decay * bins, 1.0)
        for other in (i - 1, (i + 1) % len(rates)):
            spacing = wrapped(rates[i].imag - rates[other].imag)
            if _CLOSEST < abs(spacing) / decay < _WIDEST_SPACING:
                following = (rates[i].imag + spacing) * bins
                _spread(chances, following, 1.5 * decay * bins, _NEXT_IN_MULTIPLET * counts[i])
    for k in range(size):
        chances[k] += floor
    return chances


@kernel
def _spread(chances: RealVector, centre: float, radius: float, chance: float) -> None:
    radius = max(radius, 1.0)
    for k in range(math.ceil(centre - radius), math.floor(centre + radius) + 1):
        chances[k % len(chances)] += chance * (1 - abs(k - centre) / radius) / radius


@helper
def _common_phase(rates: Vector, amplitudes: Vector, says: RealVector) -> tuple[float, float, float]:
    """Return the phase at the carrier, its slope in angular frequency, and the chance that a line has it."""
    steps = int(_LATEST * _DELAY_STEPS)
    sums, total = new_vector(2 * steps + 1), 0.0
    for i in range(0, len(rates), 1 + len(rates) // _PHASING):
        angle = wrapped(rates[i].imag)
        term = says[i] * cmath.rect(1.0, cmath.phase(amplitudes[i]) + _LATEST * angle)
        turn, total = cmath.rect(1.0, -angle / _DELAY_STEPS), total + says[i]
        for step in range(len(sums)):
            sums[step], term = sums[step] + term, term * turn
    best, most = steps, -math.inf
    for step in range(len(sums)):  # most FIDs start within a point of time zero
        odds = 3 * abs(sums[step]) + math.log(0.02 + math.exp(-2 * ((step - steps) / _DELAY_STEPS) ** 2))
        best, most = (step, odds) if odds > most else (best, most)
    agreement = max(abs(sums[best]) - 0.5, 0.0) / max(total - 0.2, 0.3)  # a line agrees with itself
    return cmath.phase(sums[best]), (best - steps) / _DELAY_STEPS, _SURENESS * agreement
