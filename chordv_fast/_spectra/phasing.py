"""The phases of a spectrum: those that the data give, or the stored ones as far as the data bear them out."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._types import Complex, Real
from .baseline import Refined, coarse_spectra, refine_phases, turning_shapes
from .tails import Tails
from .tops import BINS, Guess, Tops, gate, settled
from .transform import Phases

_MOST_REFINED = 4  # guesses,
_UNLIKELY = 7.0  # with log odds within this of the best one's
_BY_HAND = math.radians(2)  # the error of stored phases, which count where the data's is as large
_STALE = math.radians(7)  # those that miss the signals by more are not used, and are named in a warning,
_SURE = 4.0  # if that is this many standard errors


class Phasing(NamedTuple):
    phases: Phases
    doubts: Real = np.empty((0, BINS))  # how the coarse spectrum changes among the phases that fit
    sign_risk: float = 0.0  # the chance that some signal has the wrong sign
    negative_share: float = 0.0  # of the signals
    outlying_share: float = 0.0  # of the signals have a phase of their own
    signals: float = 0.0  # that had a say
    stored_miss: float = 0.0  # the angle, modulo pi, by which stored phases are stale; else 0


def find_phases(fid: Complex, sigma: float, tails: Tails, tops: Tops, stored: Phases | None) -> Phasing:
    """Return the phases for the first points of an FID, but for their sign if it has signals of both."""
    fits = [_refined(fid, sigma, tails, tops, guess) for guess in _likely(tops)]
    odds = np.exp(np.array([fit.log_odds for fit in fits]) - max(fit.log_odds for fit in fits))
    odds /= odds.sum()
    best, weight = fits[int(odds.argmax())], tops.weight / (tops.weight.sum() + 1e-200)
    agreement, phases = tops.agreement(best.guess), best.guess.phases
    clear = tops.weight * gate(0.15, tops.variance, 4)
    differs = np.array([clear @ (tops.agreement(fit.guess).signs != agreement.signs) > 0.5 for fit in fits])
    rivals = np.sqrt(odds * ~differs)[:, None] * [fit.corrected - best.corrected for fit in fits]
    doubts, stale = np.vstack([best.doubts, rivals]), 0.0
    if stored is not None:
        phases, stale = _with_stored(phases, best.covariance, stored, tops.frequency, weight)
    negative = float(clear * agreement.trust @ (agreement.signs < 0) / max(clear.sum(), 1))
    outlying = float(clear @ (1 - agreement.trust) / max(clear.sum(), 1))
    return Phasing(phases, doubts, float(odds @ differs), negative, outlying, float(clear.sum()), stale)


def _with_stored(
    found: Phases, covariance: Real, stored: Phases, frequency: Real, weight: Real
) -> tuple[Phases, float]:
    """Return phases that lean on the stored ones where the data are unsure, and the miss of stale ones."""
    design, pivot = np.array([np.ones(BINS), -2 * np.pi * frequency]), float(weight @ frequency)
    error = math.sqrt(weight @ np.sum(design * (covariance @ design), axis=0))
    limit, tilt = max(_STALE, _SURE * error), stored.slope - found.slope
    misses = np.angle((stored.factors(frequency) / found.factors(frequency)) ** 2) / 2
    miss = math.sqrt(weight @ misses**2)
    # The slope belongs to the experiment, so it is of use even where the zero phase has moved.
    spread = math.sqrt(weight @ (frequency - pivot) ** 2)
    tilt *= gate(limit, abs(tilt) * spread, 8) * gate(error, _BY_HAND, 4)
    tilted = Phases(found.zero - tilt * covariance[0, 1] / covariance[1, 1] / (2 * np.pi), found.slope + tilt)
    trust = gate(limit, miss, 8) * settled(gate(error, _STALE, 4))
    return _between(tilted, stored, trust, pivot), miss * (miss > limit)


def _likely(tops: Tops) -> list[Guess]:
    def log_odds(guess: Guess) -> float:
        agreement = tops.agreement(guess)
        return agreement.log_odds - np.linalg.slogdet(agreement.precision)[1] / 2

    scored = sorted(((log_odds(guess), guess) for guess in tops.guesses()), reverse=True)
    kept = list[Guess]()
    for score, guess in scored:
        is_new = all(abs(guess.phases.delay - other.phases.delay) > 0.1 for other in kept)
        if is_new and score > scored[0][0] - _UNLIKELY:
            kept.append(guess)
    return kept[:_MOST_REFINED]


def _refined(fid: Complex, sigma: float, tails: Tails, tops: Tops, guess: Guess) -> Refined:
    """Refine a guess from the baseline, but for merged signals, which have none between them."""
    if tops.merging < 1:
        fine = refine_phases(fid, sigma, tails, guess, tops)
        if not tops.merging:
            return fine
    agreement, spectrum = tops.agreement(guess), coarse_spectra(fid, guess.phases, tails.window)
    covariance: Real = np.linalg.inv(agreement.precision).astype(float)
    turning = turning_shapes(fid, spectrum, guess.phases)
    doubts = np.linalg.cholesky(covariance).T @ (turning - np.median(turning, axis=1, keepdims=True))
    rough = Refined(guess, agreement.log_odds, covariance, spectrum.real - np.median(spectrum.real), doubts)
    if tops.merging == 1:
        return rough
    pairs: list[tuple[Any, Any]] = list(zip(rough[1:], fine[1:], strict=True))
    phases = _between(fine.guess.phases, guess.phases, tops.merging, 0.0)
    return Refined._make([guess._replace(phases=phases), *(b + tops.merging * (a - b) for a, b in pairs)])


def _between(first: Phases, second: Phases, share: float, pivot: float) -> Phases:
    """Return phases this share of the way to the second, which is taken modulo pi at the pivot."""
    slope = second.slope - first.slope
    turn = (second.zero - first.zero + slope * pivot + np.pi / 2) % np.pi - np.pi / 2
    return Phases(first.zero + share * (turn - slope * pivot), first.slope + share * slope)
