"""Whole echoes and trains."""

import warnings

import numpy as np
import pytest

import chordv_fast as cv
from benchmarks.signals import echo_train, multiplets, powder_echo

from ..signals import five, noise

T = np.arange(4096)


def of_height(clean, sigmas):
    return clean * sigmas / np.abs(np.fft.fft(clean, norm="ortho")).max()


def best_window(y, clean, top):
    widths = np.geomspace(5, 2000, 30)
    return min(cv.nrmse(y * np.exp(-(np.abs((T - top) / w) ** p)), clean) for w in widths for p in (1, 2, 4))


@pytest.mark.parametrize("height", [10, 30, 100])
@pytest.mark.parametrize(("top", "skew"), [(500, 0), (500.4, 0), (2048, 0.004), (3500, 0)])
def test_a_whole_echo_beats_the_best_window(top, skew, height):
    clean = of_height(powder_echo(T - top) * np.exp(0.7j - skew * (T - top)), height)
    y = clean + noise(4096)
    result = cv.denoise(y)
    assert cv.nrmse(result.fid, clean) < 0.75 * best_window(y, clean, top)
    assert str(result).startswith("a whole echo")
    assert result.sigma == pytest.approx(1, abs=0.06)
    assert result.warnings == ()
    peaks = result.peaks
    lines = cv.simulate(4096, peaks.frequency, peaks.decay, peaks.amplitude)
    np.testing.assert_allclose(lines + result.leftover, result.fid, atol=1e-6)


def test_an_echo_gets_no_confident_integrals():
    result = cv.denoise(of_height(powder_echo(T - 3000.0), 6) + noise(4096))
    with pytest.warns(cv.DataWarning, match="no phases"):
        assert result.integrals().warnings


@pytest.mark.filterwarnings("ignore:.*looks like a spectrum")
def test_a_real_echo_stays_real():
    clean = of_height(powder_echo(T - 700.3).real, 30)
    result = cv.denoise(clean + noise(4096).real)
    assert result.fid.dtype == float
    assert cv.nrmse(result.fid, clean) < 0.06


@pytest.mark.parametrize(
    ("period", "first_top", "tilt"), [(256, 128, 0), (256, 0, 0), (200.37, 90, 0), (256, 100, 15)]
)
def test_a_train_beats_the_best_truncated_svd(period, first_top, tilt):
    clean = echo_train(4096, period, first_top, tilt)
    y = clean + 0.03 * noise(4096)
    result = cv.denoise(y)
    assert f"echoes, {period:.4g} points apart" in str(result)
    left, values, right = np.linalg.svd(y.reshape(-1, 256), full_matrices=False)
    truncated = [(left[:, :rank] * values[:rank] @ right[:rank]).ravel() for rank in range(1, 8)]
    assert cv.nrmse(result.fid, clean) < 0.8 * min(cv.nrmse(each, clean) for each in truncated)


def test_a_train_keeps_what_does_not_repeat():
    line = cv.simulate(4096, 0.3117, 1e-3, 0.02)
    result = cv.denoise(echo_train(4096, 256, 128) + line + 0.03 * noise(4096))
    assert "train" in result.model
    assert np.vdot(line, result.fid).real / np.vdot(line, line).real == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("sigma", [0.001, 0.05])
@pytest.mark.parametrize(
    "clean",
    [
        np.sin(T / 150) * np.exp(1j * T - T / 500),
        cv.simulate(4096, 0.002 * np.arange(7), 1e-3, np.array([1, 6, 15, 20, 15, 6, 1]) / 64),
        cv.simulate(4096, 0.02 * np.arange(-10, 11), 2e-3, np.exp(-(np.arange(-10, 11) ** 2) / 40) / 11),
        np.roll(five(4096), 70),
        five(4096) + 5 * (T == 2000),
        multiplets(4096, 90),
    ],
    ids=["antiphase", "septet", "sidebands", "filter's delay", "glitch", "multiplets"],
)
@pytest.mark.filterwarnings("ignore:.*spike")
def test_beats_are_no_echoes(clean, sigma):
    assert cv.denoise(clean + sigma * noise(4096)).model is None


def test_an_echo_in_each_row_is_found_and_a_difference_is_kept():
    t, steps = np.arange(1024) - 200.0, np.arange(12)[:, None]
    clean = powder_echo(t, 60) * (np.exp(-steps / 8) + np.exp(1.6j * t - steps / 3))
    extra = 0.012 * (steps >= 6) * np.exp(-2j * t - np.abs(t) / 60)
    y = clean + extra + 0.02 * noise(12, 1024)
    joint, each = cv.denoise(y, joint=True), cv.denoise(y)
    assert "a whole echo in each row" in str(joint)
    assert "a whole echo in" in str(each)
    assert cv.nrmse(joint.fid, clean + extra) < 0.75 * cv.nrmse(each.fid, clean + extra)
    assert np.vdot(extra, joint.fid - clean).real / np.vdot(extra, extra).real > 0.6


@pytest.mark.parametrize("digits", [None, 3])
def test_a_decay_of_one_point_for_each_echo_is_not_called_denoised(digits):
    t = np.arange(1000)
    y = 0.6 * np.exp(-t / 40) + 0.4 * np.exp(-t / 90) + 1e-8 * noise(1000).real
    assert not any("denoised" in fault for fault in faults_of(y if digits is None else y.round(digits)))


def faults_of(y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cv.denoise(y).warnings


def test_an_echo_under_a_window_is_found_and_windowed_noise_is_none():
    window = np.exp(-3 * T / 4096)
    clean = of_height(powder_echo(T - 500.0), 30)
    result = cv.denoise((clean + noise(4096)) * window)
    assert "whole echo" in result.model
    assert cv.nrmse(result.fid, clean * window) < 0.04
    assert cv.denoise(noise(300, 4096) * np.cos(np.pi / 2 * T / 4096) ** 2).model is None


@pytest.mark.parametrize("bins", [0, 5, 12, -8])
def test_an_echo_near_the_carrier_is_not_called_a_spectrum(bins):
    clean = np.exp(2j * np.pi * bins * T / 4096 - ((T - 500) / 160) ** 2)
    assert cv.denoise(clean + 1e-3 * noise(4096)).warnings == ()
