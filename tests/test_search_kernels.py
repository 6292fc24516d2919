"""The kernels under `denoise`, each against its naive twin or a known answer."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares as scipy_least_squares

import chordv_fast as cv
from chordv_fast import _noise
from chordv_fast._kernels import (
    bands,
    convolution,
    grouping,
    least_squares,
    matched,
    patches,
    pricing,
    selection,
)
from chordv_fast._kernels import noise as noise_kernels

from . import naive
from .signals import noise

N = 400
RATES = np.array([-0.01 + 1j, -0.02 + 1.1j, -0.005 - 2j])
AMPLITUDES = np.array([5, 3j, -2], complex)
SIGNAL = naive.vandermonde(RATES, N) @ AMPLITUDES
NONE = RATES[:0]


def white_prices(n=N, variance=2.0):
    return np.array([[variance]]), np.empty(0), n


def test_projection():
    y = SIGNAL + noise(N)
    cost, amplitudes, curvature, slope = least_squares.project(y, RATES, np.ones(3, complex), 0.1)
    c, expected_cost = naive.ridge_fit(y, RATES, 0.1)
    z, tz = np.hsplit(naive.tangents(RATES, N), 2)
    outside = tz - z @ np.linalg.solve(z.conj().T @ z + 0.1 * np.eye(3), z.conj().T @ tz)
    assert cost == pytest.approx(expected_cost)
    assert_allclose(amplitudes, c)
    assert_allclose(curvature, tz.conj().T @ outside)
    assert_allclose(slope, tz.conj().T @ (y - z @ c))


def test_refit_reaches_scipys_minimum():
    y = SIGNAL + 0.1 * noise(N)

    def residual(parts):
        rates = parts.view(complex)
        return (y - naive.vandermonde(rates, N) @ naive.ridge_fit(y, rates, 0)[0]).view(float)

    best = scipy_least_squares(residual, RATES.view(float), x_scale=1e-3)
    cost, rates, _, converged = least_squares.refit(y, RATES - 0.004j, AMPLITUDES, 0.0, 1e-6, 30, np.inf)
    assert converged
    assert cost == pytest.approx(2 * best.cost)
    assert_allclose(rates, best.x.view(complex), atol=1e-6)


def test_variances_invert_the_fisher_matrix():
    both = naive.tangents(RATES, N)
    held, free = (np.diag(np.linalg.inv(z.conj().T @ z)).real for z in (both[:, :3], both))
    assert_allclose(least_squares.variances(RATES, AMPLITUDES, N, 0.0, 0.0).ravel(), [*held, *free])


def test_weak_lines_drop_as_in_backward_elimination():
    y, prices = SIGNAL + noise(N), white_prices()
    start = np.concatenate([RATES, -0.01 + 1j * np.array([0.3, 1.03, 2.0, 2.01])])
    rates = start
    while True:
        cost = naive.ridge_fit(y, rates, 0.01)[1]
        losses = np.array(
            [naive.ridge_fit(y, np.delete(rates, i), 0.01)[1] - cost for i in range(len(rates))]
        )
        shares = losses / pricing.quote(prices, rates)[1]
        if shares.min() >= 1:
            break
        rates = np.delete(rates, np.argmin(shares))
    kept, amplitudes = selection.drop_weak(start, naive.ridge_fit(y, start, 0.01)[0], prices, 0.01)
    assert_allclose(kept, rates)
    assert_allclose(amplitudes, naive.ridge_fit(y, rates, 0.01)[0])


@pytest.mark.parametrize(
    ("start", "proposals"),
    [
        (RATES[:2], RATES[2:] + 0.002j),
        (np.array([-0.02 + 1.03j, RATES[2]]), NONE),
        (np.concatenate([RATES[:2], RATES[2] + [0.003j, -0.003j]]), NONE),
    ],
    ids=["adds a proposal", "splits a blend", "merges twins"],
)
def test_improve_finds_the_true_lines(start, proposals):
    y = SIGNAL + 0.1 * noise(N)
    c = naive.ridge_fit(y, start, 1e-3)[0]
    residual = y - naive.vandermonde(start, N) @ c
    change, rates, amplitudes, _ = selection.improve(
        residual, start, c, proposals, white_prices(N, 0.02), 1e-3, 8
    )
    assert_allclose(np.sort(rates.imag), np.sort(RATES.imag), atol=1e-3)
    assert_allclose(residual + change, y - naive.vandermonde(rates, N) @ amplitudes, atol=1e-10)


def test_matched_filter():
    y = SIGNAL + noise(N)
    power = matched.matched_power(y, 1 / N)
    z = naive.vandermonde(-1 / N + 2j * np.pi * np.arange(len(power)) / len(power), N)
    assert_allclose(power, np.abs(z.conj().T @ y) ** 2 / np.linalg.norm(z[:, 0]) ** 2)
    y = 2 * naive.vandermonde(RATES[2:], N)[:, 0] + noise(N)
    proposed, _ = matched.separate(*matched.scan(y, white_prices(), 1.0, 1 / N, 3.0), N)
    assert_allclose(proposed.imag, [2 * np.pi - 2], atol=0.01)


def test_coupling_is_the_squared_cosine():
    z = naive.vandermonde(RATES, 20_000)
    z /= np.linalg.norm(z, axis=0)
    assert pricing.coupling(RATES[0], RATES[1], 20_000) == pytest.approx(
        abs(np.vdot(z[:, 0], z[:, 1])) ** 2, 0.03
    )


def test_noise_is_interpolated_around_the_circle():
    table, frequency = np.array([[1.0, 2, 4, 8]]), np.linspace(-0.5, 0.5, 23)
    expected = np.interp(frequency, (np.arange(4) + 0.5) / 4, table[0], period=1)
    assert_allclose(pricing.quote((table, np.empty(0), N), 2j * np.pi * frequency)[0], expected)


def test_bands_find_each_line_once():
    frequency = np.array([0.0, 0.031, 0.125, 0.5, 0.77])
    y = cv.simulate(4096, frequency, 0.002, sigma=0.05, rng=0)
    rates = bands.band_poles(
        convolution.make_plan(bands.BAND), np.fft.fft(y), white_prices(4096, 0.005), 0, 32
    )
    for line in frequency:
        close = np.abs(np.exp(rates) - np.exp(2j * np.pi * line - 0.002)) < 2e-4
        assert np.count_nonzero(close) == 1


def test_groups():
    rng = np.random.default_rng(0)
    rates = -rng.uniform(0.001, 0.05, 90) + 1j * rng.uniform(-3, 3, 90)
    seen = []
    for low, high in pairwise(grouping.span_edges(rates)):
        members, inside, _ = grouping.gather(rates, NONE, low, high, N)
        core = np.flatnonzero((rates.imag >= low) & (rates.imag < high))
        pull = np.array([sum(pricing.coupling(a, b, N) for a in rates[core]) for b in rates])
        pull[core] = 0
        assert inside <= grouping.GROUP
        assert list(members) == [*core, *(i for i in np.argsort(-pull)[:10] if pull[i] > 0.05)]
        seen += list(core)
    assert sorted(seen) == list(range(90))


def test_medians_and_periodogram():
    values, x, window = noise(32).real.copy(), noise(100), np.hanning(64)
    windows = np.add.outer(np.arange(32), np.arange(-3, 4)) % 32
    assert_allclose(noise_kernels.running_median(values, 3), np.median(values[windows], axis=1))
    x[70] = 0
    expected = np.abs(np.fft.fft(x[-64:] * window)) ** 2
    x[70] = 1e3
    assert_allclose(noise_kernels.periodogram(x, window), expected)


def test_noise_levels_follow_a_filter_and_ignore_a_line():
    n, window = 2**16, np.hanning(2**16)
    gain = 0.1 + np.cos(np.pi * np.arange(n) / n) ** 2
    x = np.fft.ifft(np.fft.fft(noise(n)) * np.sqrt(gain / 2)) + cv.simulate(n, 0.2, 0)
    levels, _ = noise_kernels.estimate_levels(x, window / np.linalg.norm(window), 64, 0.5, NONE)
    assert_allclose(levels, gain.reshape(64, -1).mean(axis=1), rtol=0.2)


def test_spreading_is_a_circular_correlation():
    levels, shapes, table = np.arange(8.0), noise(3, 8).real.copy(), np.empty((3, 8))
    noise_kernels.spread_over_lines(levels, shapes, table)
    assert_allclose(table, shapes @ np.array([np.roll(levels, -cell) for cell in range(8)]).T)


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
    patches.remove_patches(x, window, np.array([2.0]), 15.0)
    assert_allclose(x, expected, atol=1e-11)


def test_spikes_and_glitches():
    x = noise(100)
    x[[2, 50, 80, 83]] = 100
    assert_allclose(patches.without_spikes(x, 50.0), np.where(np.abs(x) ** 2 > 50, 0, x))
    assert patches.blank_glitches(x, 50.0) == 1
    assert np.flatnonzero(x == 0).tolist() == [50]


def test_an_unmeasured_cell_is_priced_like_the_noisiest():
    table = _noise.Noise(np.array([1.0, 2.0, 1.0, 1.0]), np.array([1e6, 1e6, 4.0, 1e6])).table(4096)
    assert_allclose(table[0], [1, 2, 2, 1], rtol=1e-2)
