import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._noise import envelope, extent

from ..signals import five, noise


def test_band_levels():
    y, taper = noise(200), np.hanning(32)
    frames = np.array([y[f * 168 // 4 :][:32] for f in range(5)])
    logs = np.log(np.abs(np.fft.fft(frames * taper))).reshape(5, 4, 8).mean(axis=2)
    assert_allclose(envelope.band_levels(y, taper, 5), logs.T + np.euler_gamma / 2)


def test_fall_is_a_fitted_slope():
    levels = noise(9).real.copy()
    assert envelope._fall(levels) == pytest.approx(-8 * np.polyfit(np.arange(9), levels, 1)[0])


def test_envelope_follows_the_noise_and_not_the_lines():
    w = np.exp(-np.arange(8192) / 3000)
    found = envelope.from_quiet_bands(five(8192, 1e-4) * w)
    assert_allclose(found.levels, np.log(np.sqrt(2) * 1e-4) - found.times.mean(axis=1) / 3000, atol=0.15)
    assert envelope.from_quiet_bands(five(8192, 1e-4)) is envelope.from_quiet_bands(five(8192)) is None


@pytest.mark.parametrize("level", [0, 1e-16, 1e-7, 1e-5])
def test_zero_fill_begins_at_the_step(level):
    assert extent.filled_from(np.concatenate([noise(300), level * noise(200)]) / 4) == 300


def test_neither_a_spike_nor_noise_ends_the_fid():
    y = 1e-4 * noise(1000)
    y[[0, 500]] = 1
    assert extent.filled_from(y) == extent.rising_from(y) == 1000
    y[-20:] *= np.arange(1, 21) ** 2
    assert 950 < extent.rising_from(y) <= 982
