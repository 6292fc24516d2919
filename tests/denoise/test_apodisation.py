"""Windows, zero-fill and a rising tail."""

import numpy as np
import pytest
from scipy import fft

import chordv_fast as cv

from ..signals import crowded, five, five_decays, noise

WINDOWS = {
    "none": np.ones_like,
    "mild": lambda t: np.exp(-0.5 * t),
    "exponential": lambda t: np.exp(-4 * t),
    "steep": lambda t: np.exp(-25 * t),
    "Gaussian": lambda t: np.exp(-5 * t * t),
    "cosine": lambda t: np.cos(np.pi / 2 * t),
    "cosine squared": lambda t: np.cos(np.pi / 2 * t) ** 2,
}
FILLS = {
    "none": lambda y: y,
    "exact": lambda y: np.concatenate([y, 0 * y], axis=-1),
    "double": lambda y: fft.ifft(fft.fft(FILLS["exact"](y))),
    "single": lambda y: fft.ifft(fft.fft(FILLS["exact"](y).astype(np.complex64))),
}


def window(name, n):
    return WINDOWS[name](np.linspace(0, 1, n))


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("clean", [five(4096), crowded(8192, 100) / 2], ids=["five", "crowded"])
def test_gives_the_lines_and_the_gain_of_the_bare_fid(clean, name, fill):
    y, w = clean + 0.02 * noise(len(clean)), window(name, len(clean))
    bare, result = cv.denoise(y), cv.denoise(FILLS[fill](y * w))
    truth = FILLS[fill](clean * w)
    assert len(result.peaks) == pytest.approx(len(bare.peaks), rel=0.07)
    assert cv.nrmse(result.fid, truth) < 1.2 * cv.nrmse(bare.fid * w, clean * w)
    assert (result.window is None) == (name == "none")
    assert result.warnings == ()


@pytest.mark.parametrize("fill", ["none", "single"])
@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.filterwarnings("ignore:.*already denoised", "ignore:.*nothing was removed", "ignore:.*spike")
def test_windowed_noise_gives_no_lines(name, fill):
    result = cv.denoise(FILLS[fill](noise(150, 2048) * window(name, 2048)))
    assert np.mean([len(peaks) > 0 for peaks in result.peaks]) <= 0.05


def test_peaks_and_sigma_describe_the_fid_without_its_window():
    result = cv.denoise(five(4096, 0.01) * window("exponential", 4096))
    peaks = result.peaks
    assert (np.abs(peaks.decay - five_decays(4096)) < 4 * peaks.decay_error).all()
    assert result.sigma == pytest.approx(0.01, rel=0.1)
    lines = cv.simulate(4096, peaks.frequency, peaks.decay, peaks.amplitude)
    np.testing.assert_allclose(result.window * lines + result.leftover, result.fid, atol=1e-12)


def test_a_steep_window_rounded_to_integers():
    assert len(cv.denoise(np.round(1e4 * five(8192, 0.01) * window("steep", 8192))).peaks) == 5


def test_ringing_at_the_end_is_kept_but_not_fitted():
    spectrum = fft.fft(cv.simulate(4096, [0.01, -0.05], [0.01, 0.005], [1000, 5], sigma=0.2, rng=0))
    y = fft.ifft(np.delete(spectrum, np.s_[1024:3072])) / 2  # decimation by FFT
    result = cv.denoise(y)
    assert len(result.peaks) < 20
    assert result.sigma == pytest.approx(0.2 / np.sqrt(2), rel=0.1)
    assert cv.nrmse(result.fid[-10:], y[-10:]) < 0.05
