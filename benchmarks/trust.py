"""Measure what docs/trust.md promises: python -m benchmarks.trust."""

import warnings
from collections.abc import Iterator

import numpy as np

import chordv_fast as cv

from .report import print_table
from .signals import FIVE_AMPLITUDES, FIVE_FREQUENCIES, Signal, five_decays, five_lines

Row = list[object]

_POINTS = 2**22  # of noise, in each measurement of a rate


def _noise(rows: int, n: int, seed: int = 0) -> Signal:
    return np.random.default_rng(seed).standard_normal((rows, 2 * n)).view(complex)


def _lines(y: Signal, **options: float) -> np.ndarray:
    return np.array([len(peaks) for peaks in cv.denoise(y, **options).peaks])


def pure_noise() -> Iterator[Row]:
    for n in (1024, 4096):
        y, t = _noise(_POINTS // n, n), np.arange(n) / n
        kinds = [y, np.fft.ifft(np.fft.fft(y) / np.sqrt(1 + (np.abs(np.fft.fftfreq(n)) / 0.4) ** 31))]
        kinds += [y * window for window in (np.exp(-3 * t), np.exp(-5 * t * t), np.cos(np.pi / 2 * t) ** 2)]
        yield [n, len(y), *(f"{np.mean(_lines(kind) > 0):.1%}" for kind in kinds)]


def false_lines() -> Iterator[Row]:
    for n in (512, 4096, 65536):
        runs = {asked: min(int(100 / asked), 16 * _POINTS // n) for asked in (0.02, 0.2, 2)}
        found = {
            asked: sum(_lines(_noise(count // 10, n, seed), false_lines=asked).sum() for seed in range(10))
            for asked, count in runs.items()
        }
        yield [n, *(f"{found[asked] / (count // 10 * 10):.2g}" for asked, count in runs.items())]


def weak_line() -> Iterator[Row]:
    n, runs = 4096, 300
    for lifetimes in (1, 8, 100):
        height, shares = np.sqrt(60) / np.linalg.norm(cv.simulate(n, 0, lifetimes / n)), []
        for neighbour in (0, 3000):
            clean = cv.simulate(n, [0.1234, 0.1234 + 40 / n], lifetimes / n, [height, neighbour * height])
            result = cv.denoise(clean + _noise(runs, n))
            reach = max(3, lifetimes / 4) / n
            shares.append(
                np.mean([(np.abs(peaks.frequency - 0.1234) < reach).any() for peaks in result.peaks])
            )
        yield [lifetimes, *(f"{share:.0%}" for share in shares)]


def five_amplitudes() -> Iterator[Row]:
    result = cv.denoise(five_lines(1024) + 0.03 * _noise(800, 1024))
    for frequency, truth in zip(FIVE_FREQUENCIES, FIVE_AMPLITUDES, strict=True):
        nearest = [(peaks, np.abs(peaks.frequency - frequency).argmin()) for peaks in result.peaks]
        found = [
            (abs(p.amplitude[i]), p.amplitude_error[i])
            for p, i in nearest
            if abs(p.frequency[i] - frequency) < 0.02
        ]
        sizes, errors = np.transpose(found)
        covered = np.mean(np.abs(sizes - truth) < 1.96 * errors)
        yield [
            f"{truth:.2f}",
            f"{len(found) / 800:.0%}",
            f"{sizes.mean() / truth - 1:+.1%}",
            f"{covered:.0%}",
        ]


def triplet_integrals() -> Iterator[Row]:
    n, sigma, region = 4096, 0.1, (0.19, 0.21)
    inside = np.abs(np.fft.fftfreq(n) - 0.2) < 0.01

    def integral(fids: Signal) -> np.ndarray:
        return 2 * (np.fft.fft(fids) - fids[..., :1] / 2).real[..., inside].sum(axis=-1) / n

    for size in (0.08, 0.12, 0.2, 1.0):
        clean = cv.simulate(n, [0.197, 0.2, 0.203, -0.1, -0.3], 8 / n, [size / 4, size / 2, size / 4, 1, 1])
        noisy, truth = clean + sigma * _noise(300, n), integral(clean)
        results = [cv.denoise(y) for y in noisy]
        denoised, reported = (
            integral(np.array([r.fid for r in results])),
            [r.integrals([region]) for r in results],
        )
        error = np.linalg.norm(denoised - truth) / np.linalg.norm(integral(noisy) - truth)
        values, errors = np.array([(found.value[0], found.error[0]) for found in reported]).T
        yield [
            f"{size / 4 / np.mean([r.detection_limit for r in results]):.1f}",
            *(f"{denoised.mean() / truth - 1:+.0%}", f"{error:.2f}", f"{values.mean() / truth - 1:+.0%}"),
            f"{np.mean(np.abs(values - truth) < 1.96 * errors):.0%}",
        ]


def decay_series() -> Iterator[Row]:
    """Each line has an energy of 25 sigma^2 in the first of 24 rows."""
    shapes = np.array(
        [cv.simulate(1024, *line) for line in zip(FIVE_FREQUENCIES, five_decays(1024), strict=True)]
    )
    rates, delays = np.array([2.0, 1.0, 3.0, 1.5, 0.7]), np.linspace(0, 1, 24)
    truth = 5 / np.linalg.norm(shapes, axis=1) * np.exp(-np.outer(delays, rates))
    measured, covered = [], []
    for seed in range(400):
        added = _noise(24, 1024, seed)
        result = cv.denoise(truth @ shapes + added, joint=True)
        measured.append(((result.fid - added) @ np.linalg.pinv(shapes)).real)  # the noise has no mean
        for peaks, right in zip(result.peaks, truth, strict=True):
            i = np.abs(peaks.frequency - FIVE_FREQUENCIES[:, None]).argmin(axis=1)
            covered.append(np.abs(np.abs(peaks.amplitude[i]) - right) < 1.96 * peaks.amplitude_error[i])
    for rate, mean, share in zip(rates, np.mean(measured, axis=0).T, np.mean(covered, axis=0), strict=True):
        yield [rate, f"{-np.polyfit(delays, np.log(mean), 1, w=mean)[0] / rate - 1:+.1%}", f"{share:.0%}"]


def main() -> None:
    warnings.simplefilter("ignore", cv.DataWarning)
    windows = ["exponential", "Gaussian", "cosine squared"]
    print_table(
        "FIDs of pure noise that give a line", ["N", "runs", "white", "rolled off", *windows], pure_noise()
    )
    print_table("False lines, by `false_lines`", ["N", "0.02", "0.2", "2"], false_lines())
    print_table(
        "A line of 60 sigma^2 is found", ["lifetimes", "alone", "beside one 3000 times as high"], weak_line()
    )
    print_table("Five lines", ["amplitude", "found", "bias", "intervals cover"], five_amplitudes())
    heading = [
        "outer line / limit",
        "denoised: bias",
        "error / raw FID's",
        "`integrals()`: bias",
        "intervals cover",
    ]
    print_table("The integral of a triplet", heading, triplet_integrals())
    print_table(
        "A decay series, jointly", ["rate", "its bias", "amplitudes' intervals cover"], decay_series()
    )


if __name__ == "__main__":
    main()
