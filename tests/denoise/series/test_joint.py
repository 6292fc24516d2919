from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit

import chordv_fast as cv

from ...signals import FREQUENCY, five, five_decays, noise

N = 1024
SHAPES = np.array([cv.simulate(N, f, d) for f, d in zip(FREQUENCY, five_decays(N), strict=True)])
DELAYS = np.linspace(0, 1, 24)[:, None]
RATES = np.array([2.0, 1.0, 3.0, 1.5, 0.7])
DECAYS = np.exp(-RATES * DELAYS) @ SHAPES


def two_d(rows, step=1):
    t1 = np.arange(rows // step)[:, None]
    turning = np.exp((2j * np.pi * np.array([0.1, -0.3, 0.22, 0.4, -0.05]) - 2 / len(t1)) * t1)
    parts = [turning] if step == 1 else [turning, turning.conj()]
    return np.stack(parts, axis=1).reshape(rows, 5) @ SHAPES


def errors(clean, noisy, **options):
    joint = cv.denoise(noisy, joint=True, **options)
    return joint, cv.nrmse(joint.fid, clean) / cv.nrmse(cv.denoise(noisy).fid, clean)


DRIFT = np.exp(2j * np.pi * np.outer(np.random.default_rng(0).uniform(-0.008, 0.008, 32), np.arange(N)))
KINDS = {
    "decay": (DECAYS, "smoothly"),
    "recovery through zero": ((1 - 2 * np.exp(-3 * RATES * DELAYS)) @ SHAPES, "smoothly"),
    "coils": (noise(4, 8, 1) * SHAPES.sum(axis=0) / 2, "low rank"),
    "drift": (DRIFT * SHAPES.sum(axis=0), "shift"),
    "2-D": (two_d(64), "one FID in t1"),
    "echo and antiecho": (two_d(96, 2), "two interleaved"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_finds_the_kind_of_series_and_beats_row_by_row(kind):
    clean, words = KINDS[kind]
    result, ratio = errors(clean, clean + 0.4 * noise(*clean.shape, seed=1))
    assert words in result.model
    assert result.model in str(result)
    assert ratio < 0.55
    assert result.fid.shape == result.leftover.shape == clean.shape
    assert result.peaks.shape == result.sigma.shape == clean.shape[:-1]
    peaks = result.peaks.flat[3]
    lines = cv.simulate(N, peaks.frequency, peaks.decay, peaks.amplitude)
    assert_allclose(lines + result.leftover.reshape(-1, N)[3], result.fid.reshape(-1, N)[3], atol=1e-8)


@pytest.mark.parametrize("energy", [100, 1e4])
@pytest.mark.parametrize("kind", ["decay", "coils", "2-D"])
def test_a_line_of_one_row_stays_there_alone(kind, energy):
    line = cv.simulate(N, -0.08, 0.004)
    line *= 0.2 * np.sqrt(energy) / np.linalg.norm(line)
    clean = KINDS[kind][0].reshape(-1, N).copy()
    clean[5] += line
    result = cv.denoise(clean + 0.2 * noise(*clean.shape), joint=True)
    holders = [row for row, peaks in enumerate(result.peaks) if (np.abs(peaks.frequency + 0.08) < 0.01).any()]
    assert holders == [5]
    share = (result.fid - clean) @ line.conj() / np.vdot(line, line)
    assert abs(share[5]) < 4 / np.sqrt(energy)
    assert np.abs(np.delete(share, 5)).max() < 0.5 / np.sqrt(energy)


@pytest.mark.parametrize("rows", [2, 6, 40])
def test_rows_that_share_nothing(rows):
    rng = np.random.default_rng(rows)
    clean = np.array(
        [cv.simulate(N, rng.uniform(-0.5, 0.5, 4), 0.006, rng.uniform(0.1, 1, 4)) for _ in range(rows)]
    )
    assert errors(clean, clean + 0.1 * noise(rows, N))[1] < 1.05


def test_rows_that_differ_in_noise():
    sigmas = 0.1 * 10 ** np.linspace(0, 1, 24)
    result, ratio = errors(DECAYS, DECAYS + sigmas[:, None] * noise(24, N))
    assert_allclose(result.sigma, sigmas, rtol=0.15)
    assert ratio < 0.5


@pytest.mark.parametrize("shape", [(8,), (8, 6), (96,)])
def test_coils_that_share_noise(shape):
    clean = noise(*shape, 1, seed=2) * SHAPES.sum(axis=0) / 2
    shared = 0.2 * noise(*shape, N) + 0.3 * noise(*shape[1:], N, seed=1)
    result, ratio = errors(clean, clean + shared)
    assert max(len(peaks) for peaks in result.peaks.flat) <= 6
    assert ratio < 0.7


@pytest.mark.parametrize(("shape", "shared"), [((2, 512), 0), ((12, 1024), 0), ((64, 256), 0), ((8, 512), 1)])
def test_pure_noise_gives_no_lines(shape, shared):
    runs = [noise(*shape, seed=seed) + shared * noise(shape[-1], seed=999 + seed) for seed in range(100)]
    assert np.mean([cv.denoise(y, joint=True).fid.any() for y in runs]) <= 0.05


def test_rates_are_unbiased_and_intervals_cover():
    """Each line's energy in the first row is 25 sigma^2, about two thirds of what a single FID needs."""
    heights = 5 / np.linalg.norm(SHAPES, axis=1)
    truth = heights * np.exp(-RATES * DELAYS)
    measured, covered = [], []
    for seed in range(120):
        added = noise(24, N, seed=seed)
        result = cv.denoise(truth @ SHAPES + added, joint=True)
        # The noise along the true lines has no mean, and would take thousands of runs to average out.
        measured.append(((result.fid - added) @ np.linalg.pinv(SHAPES)).real)
        for peaks, right in zip(result.peaks, truth, strict=True):
            nearest = np.abs(peaks.frequency - FREQUENCY[:, None]).argmin(axis=1)
            covered += list(
                np.abs(np.abs(peaks.amplitude[nearest]) - right) < 1.96 * peaks.amplitude_error[nearest]
            )
    mean = np.mean(measured, axis=0)
    rates = [curve_fit(lambda t, a, k: a * np.exp(-k * t), DELAYS[:, 0], column)[0][1] for column in mean.T]
    assert_allclose(rates, RATES, rtol=0.03)
    assert 0.90 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("kind", ["non-uniform", "3-D"])
def test_other_sampling_comes_to_no_harm(kind):
    full = two_d(256)
    clean = full[np.sort(np.random.default_rng(0).choice(256, 64, replace=False))]
    if kind == "3-D":
        clean = (full[:16] * np.exp(0.9j * np.arange(8))[:, None, None]).reshape(-1, N)
    assert errors(clean, clean + 0.4 * noise(*clean.shape))[1] < 0.8


def test_window_zero_fill_and_empty_rows():
    window = np.exp(-3 * np.arange(N) / N)
    clean, noisy = (np.pad(rows * window, [(0, 2), (0, N)]) for rows in (DECAYS, DECAYS + 0.3 * noise(24, N)))
    result, ratio = errors(clean, noisy)
    assert ratio < 0.6
    assert [len(peaks) for peaks in result.peaks] == [5] * 24 + [0, 0]
    assert not result.fid[:, N:].any()


@pytest.mark.filterwarnings("ignore:.*already denoised")
def test_options_axis_real_input_and_scale():
    y = DECAYS + 0.2 * noise(24, N)
    result = cv.denoise(y, joint=True)
    assert_array_equal(cv.denoise(y.T, joint=True, axis=0).fid, result.fid.T)
    assert cv.nrmse(cv.denoise(1e150 * y, joint=True).fid, 1e150 * result.fid) < 1e-6
    assert cv.nrmse(cv.denoise(y.real, joint=True).fid, DECAYS.real) < 0.1
    assert {len(peaks) for peaks in cv.denoise(y, joint=True, max_lines=2, sigma=0.2).peaks} == {2}
    assert cv.nrmse(cv.denoise(DECAYS, joint=True).fid, DECAYS) < 1e-6


@pytest.mark.parametrize("y", [five(N, 0.03), five(N, 0.03)[None], noise(3, 16), np.zeros((3, 64))])
def test_too_little_to_share(y):
    assert_array_equal(cv.denoise(y, joint=True).fid, cv.denoise(y).fid)


def test_threads_executors_and_progress():
    y, calls = two_d(64) + 0.3 * noise(64, N), []
    alone = cv.denoise(y, joint=True, workers=1, progress=lambda *counts: calls.append(counts)).fid
    assert_array_equal(cv.denoise(y, joint=True, workers=3).fid, alone)
    with ProcessPoolExecutor(2) as pool:
        assert_array_equal(cv.denoise(y, joint=True, executor=pool).fid, alone)
    assert calls == sorted(calls)
    assert len(calls) >= 4
    assert calls[-1] == (100, 100)
