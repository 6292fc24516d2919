import numpy as np
from numpy.testing import assert_allclose

from chordv_fast._denoise import leftover

from .. import naive
from ..signals import noise
from .three_lines import N


def test_patches():
    t, window = np.arange(N), np.sin(np.pi * (np.arange(16) + 0.5) / 16)
    x = noise(N) + 9 * np.exp(1j * t - ((t - 200) / 20) ** 2) + 5 * np.exp(2j * t - (N - t) / 10)

    def keep(plane):
        excess = np.abs(plane) ** 2 / (2.0 * np.array([4, *[8] * (len(plane) - 2), 4]))[:, None]
        patch = excess > 15
        for _ in range(50):
            apart = np.pad(patch, [(0, 1), (0, 0)])  # frequency wraps around, and time does not
            near = sum(np.roll(apart, step, axis) for step in (1, -1) for axis in (0, 1))[:-1]
            patch |= (near > 0) & (excess > 3)
        return plane * patch * (1 - 1 / excess)

    expected = x - naive.short_time_filter(x, window, keep)
    leftover.remove_patches(x, window, np.array([2.0]), 15.0)
    assert_allclose(x, expected, atol=1e-11)


def test_spikes():
    x = noise(100)
    x[[2, 50, 80, 83]] = 100
    rest, freedom = leftover.noise_only(x, np.array([[2.0]]))
    assert_allclose(rest, np.where(np.abs(x) ** 2 > 50, 0, x))
    assert freedom == 4
