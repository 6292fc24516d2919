"""FIDs that are long enough to be cut into bands."""

import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._denoise.subbands import Subbands
from chordv_fast._runtime.threads import Threads

from ..signals import noise

N = 2**18


def excess(y, clean, lines, sigma, **options):
    """The squared error over the Cramer-Rao bound, and the result."""
    result = cv.denoise(y, **options)
    return np.linalg.norm(result.fid - clean) ** 2 / (4 * lines * sigma**2), result


def test_a_line_is_the_same_in_its_band():
    cut, rates = Subbands(N, False), np.array([2j * np.pi * 0.29 - 5 / N])
    fid = cut.fid(cut.spectrum(np.exp(rates * np.arange(N)), Threads()), 2)
    expected = cut.gain * np.exp(cut.to_band(2, rates) * np.arange(len(fid)))
    np.testing.assert_allclose(fid[1000:-1000], expected[1000:-1000], atol=2e-3)
    np.testing.assert_allclose(cut.from_band(2, cut.to_band(2, rates)), rates)


@pytest.mark.parametrize("sigma", [1, 1e-2, 2e-5])
@pytest.mark.parametrize("n", [N, 300_007])
def test_lines_of_every_width_and_on_the_borders_are_each_found_once(sigma, n):
    count = Subbands(n, False).count
    borders = (np.arange(count) * n // count + np.linspace(-2, 2, count)) / n
    frequency = np.append((borders + 0.5) % 1 - 0.5, [0.05, 0.17, -0.29, 0.41, -0.06, 0.28])
    decay = np.append(np.full(count, 3), [0, 100, 300, 420, 2000, 30000]) / n
    clean = cv.simulate(n, frequency, decay, 0.2 * np.sqrt(1 + decay * n) * np.exp(9j * frequency))
    error, result = excess(clean + sigma * noise(n), clean, len(decay), sigma)
    peaks = result.peaks
    is_true = np.abs(peaks.amplitude) > 1e-7 * np.abs(clean).max()  # a fit holds seven digits of the peak
    assert is_true.sum() == len(decay)
    assert error < 2
    assert np.linalg.norm(result.leftover) < 8 * sigma  # only faint lines, at the size of their evidence
    misses = (peaks.frequency[is_true] - np.sort(frequency)) / peaks.frequency_error[is_true]
    assert 0.4 < misses.std() < 1.8


def test_a_real_signal_stays_real_and_has_its_lines_in_pairs():
    frequency = np.append(np.random.default_rng(0).uniform(0, 0.5, 200), 100 / N)
    clean = (
        cv.simulate(N, frequency, 2 / N, np.exp(99j * frequency)).real + 0.5 + 0.3 * (-1.0) ** np.arange(N)
    )
    error, result = excess(clean + noise(N).real, clean, 201, 1)
    assert result.fid.dtype == float
    assert len(result.peaks) == pytest.approx(2 * 201 + 2, abs=2)
    assert error < 1.3
    lines = cv.simulate(N, result.peaks.frequency, result.peaks.decay, result.peaks.amplitude)
    np.testing.assert_allclose(lines.real + result.leftover, result.fid, atol=1e-6)


def test_what_is_no_line_is_kept():
    t = np.arange(N)
    clean = 0.5 * np.exp(1j * t - ((t - 150_000) / 9000) ** 2) + 9 * np.exp(2j * t - ((t - 70_000) / 6) ** 2)
    result = cv.denoise(clean + noise(N))
    assert cv.nrmse(result.fid, clean) < 0.3
    assert cv.nrmse(result.fid[69_980:70_020], clean[69_980:70_020]) < 0.4


def test_noise_seldom_gives_a_line():
    assert sum(cv.denoise(noise(N, seed=seed)).fid.any() for seed in range(20)) <= 1


def test_threads_and_progress_change_nothing():
    y, calls = cv.simulate(N, [0.1, -0.3], [2 / N, 0.01], 1, sigma=0.1, rng=0), []
    alone = cv.denoise(y, workers=1, progress=lambda *counts: calls.append(counts))
    np.testing.assert_array_equal(cv.denoise(y, workers=3).fid, alone.fid)
    assert calls == sorted(calls)
    assert len(set(calls)) > 10
    assert len(cv.denoise(y, max_lines=1).peaks) == 1


def test_lines_that_are_no_lorentzians_come_to_no_harm_at_high_snr():
    t = np.arange(N)
    clean = cv.simulate(N, np.linspace(-0.4, 0.37, 6), 0) * np.exp(-((4 * t / N) ** 2))
    assert excess(clean + 1e-5 * noise(N), clean, N / 2, 1e-5)[0] < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_strong_lines_are_not_split_in_two(seed):
    frequency = np.random.default_rng(seed).uniform(-0.5, 0.5, 200)
    y = cv.simulate(N, frequency, 2 / N, np.exp(99j * frequency), sigma=1, rng=seed)
    is_apart = np.sort(np.abs(frequency[:, None] - frequency))[:, 1] > 20 / N
    peaks = cv.denoise(y).peaks
    nearest = np.abs(peaks.frequency - frequency[is_apart, None]).argmin(axis=1)
    np.testing.assert_allclose(np.abs(peaks.amplitude[nearest]), 1, atol=0.05)
