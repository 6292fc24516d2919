"""Test signals with a known answer. Each peaks at 1, so a noise sigma reads as in the paper."""

import numpy as np
from numpy.typing import NDArray

import chordv_fast as cv

Signal = NDArray[np.complex128]

FIVE_FREQUENCIES = np.array([-0.33, -0.17, 0.02, 0.18, 0.35])
FIVE_AMPLITUDES = np.array([0.1, 0.3, 0.5, 0.7, 1.0]) / 2.6


def five_decays(n: int) -> NDArray[np.float64]:
    return 1024 / n / np.array([50, 75, 100, 125, 150])


def five_lines(n: int) -> Signal:
    """Separate lines, from a tenth of the strongest up, that decay well within the FID."""
    return cv.simulate(n, FIVE_FREQUENCIES, five_decays(n), FIVE_AMPLITUDES)


def multiplets(n: int, lines: int) -> Signal:
    """Triplets whose heights span a factor of 30."""
    rng, groups = np.random.default_rng(lines), -(-lines // 3)
    centre, coupling = rng.uniform(-0.45, 0.45, (groups, 1)), rng.uniform(8, 30, (groups, 1)) / n
    frequency = centre + coupling * [0, -1, 1]
    amplitude = 30 ** -rng.random((groups, 1)) * [2, 1, 1]
    decay = rng.uniform(4, 14, (groups, 1)) / n * [1, 1, 1]
    fid = cv.simulate(n, *(column.ravel()[:lines] for column in (frequency, decay, amplitude)))
    return fid / np.abs(fid).max()


def crowded_and_skewed(n: int, lines: int) -> Signal:
    """As a well-shimmed spectrum is at high SNR: no line is quite Lorentzian, so each takes several poles."""
    t = np.arange(n) / n
    return multiplets(n, lines) * np.exp(-3 * t * t + 2j * t**3)


def series(kind: str, shape: tuple[int, ...], n: int) -> Signal:
    """Rows that share their lines: a "decay", a "recovery", "2-D" or "MRSI"."""
    rows, rng = int(np.prod(shape)), np.random.default_rng(0)
    if kind == "MRSI":
        turns = np.outer(0.01 * np.sin(np.arange(rows) / 7), np.arange(n)) + np.arange(rows)[:, None] / 50
        return (np.exp(1j * turns) * multiplets(n, 20)).reshape(*shape, n)
    count, steps = 60 if kind == "2-D" else 12, np.arange(rows)[:, None] / rows
    shapes = np.array(
        [cv.simulate(n, rng.uniform(-0.42, 0.42), 12 / n, rng.uniform(0.03, 0.15)) for _ in range(count)]
    )
    rates = rng.uniform(2, 6, count) - (2j * np.pi * rows * rng.random(count) if kind == "2-D" else 0)
    return (1 - 2 * np.exp(-rates * steps) if kind == "recovery" else np.exp(-rates * steps)) @ shapes


def powder_echo(times: NDArray[np.float64], lifetime: float = 150, tilt: float = 0) -> Signal:
    """At these times from its top. `tilt` weights one side of the pattern, as anisotropic relaxation does."""
    cosine, angle = np.meshgrid(np.linspace(0, 1, 120), np.linspace(0, np.pi / 2, 40))
    shifts = (3 * cosine**2 - 1 - 0.3 * (1 - cosine**2) * np.cos(2 * angle)) / 15
    weights, edges = np.histogram(shifts, 300)
    frequency = (edges[1:] + edges[:-1]) / 2
    weights = weights / weights.sum() * np.exp(tilt * frequency)
    return np.exp(2j * np.pi * np.outer(times, frequency)) @ weights * np.exp(-np.abs(times) / lifetime)


def echo_train(n: int, period: float, first_top: float, tilt: float = 0) -> Signal:
    """Echoes that fade over a third of the FID, and whose shape changes by `tilt` over all of it."""
    train, t = np.zeros(n, complex), np.arange(n)
    for top in np.arange(first_top, n + period, period):
        near = np.abs(t - top) < period
        train[near] += powder_echo(t[near] - top, period / 10, tilt * top / n) * np.exp(-3 * top / n)
    return train


def crowded_series(rows: int, n: int) -> Signal:
    """A recovery in which no line is Lorentzian, and the field wanders a little within each row."""
    rng, t = np.random.default_rng(0), np.arange(n) / n
    wander = 0.02 * np.sin(2 * np.pi * (3 * rng.random((rows, 1)) * t + rng.random((rows, 1))))
    recovery = 1 - 2 * np.exp(-np.arange(1, rows + 1)[:, None] / 3)
    return recovery * multiplets(n, n // 50) * np.exp(1j * wander - 3 * t**0.5 + 4j * t**1.5)


def noisy(clean: Signal, sigma: float, seed: int = 0) -> Signal:
    return clean + cv.simulate(len(clean), 0, 0, 0, sigma=sigma, rng=seed)


def transient(n: int, lines: int) -> tuple[Signal, Signal]:
    """Clusters of ten lines, as in FT-ICR, without and with noise that rises towards zero."""
    rng = np.random.default_rng(0)
    frequency = (rng.uniform(0.03, 0.45, lines // 10)[:, None] + np.arange(10) * 10 / n).ravel()
    clean = cv.simulate(
        n, frequency, 1.5 / n, 10 ** rng.uniform(-1, 1.3, lines) * np.exp(3e4j * frequency)
    ).real
    gain = 1 + 9 / (1 + (np.fft.rfftfreq(n) / 0.01) ** 2)
    return clean, clean + np.fft.irfft(gain * np.fft.rfft(rng.standard_normal(n)))


def image(side: int, n: int) -> Signal:
    """A disc of three metabolites, in a field and with a phase that vary over it."""
    x, y = (axis[..., None] for axis in np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    sizes = np.concatenate([1 - 0.3 * x, 0.8 + 0 * x, 0.6 + 0.2 * y], axis=-1) * (np.hypot(x, y) < 0.75)
    lines = [cv.simulate(n, frequency, 0.016) for frequency in (-0.27, -0.167, -0.147)]
    return sizes @ lines * np.exp(1j * (x + 0.02 * (x * y + y) * np.arange(n)))
