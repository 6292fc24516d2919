"""Lines under the threshold, needles among broad lines, and noise that rises."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import i0

import chordv_fast as cv
from chordv_fast._denoise import faint
from chordv_fast._denoise.detection import Detector
from chordv_fast._noise.bounds import noise_bounds
from chordv_fast._noise.rise import risen_noise

from ..signals import noise

N, DECAY = 8192, 1 / 1200
QUARTET = 0.2 + 0.0025 * np.arange(4)
OUTER = 3.5 * np.sqrt(2 * DECAY)  # 3.5 standard errors
TRUTH = cv.simulate(N, [*QUARTET, -0.3, -0.1], DECAY, [OUTER, 3 * OUTER, 3 * OUTER, OUTER, 1.5, 2])


def test_a_weak_quartet_keeps_its_outer_lines():
    probe = np.exp(-2j * np.pi * np.outer(np.arange(N), QUARTET[[0, 3]]))
    results = [cv.denoise(TRUTH + noise(N, seed=seed)) for seed in range(30)]
    assert 0.65 < np.mean([result.fid @ probe for result in results]).real / (TRUTH @ probe).real.mean() < 1.1
    for result in results:
        peaks = result.peaks
        assert_allclose(
            cv.simulate(N, peaks.frequency, peaks.decay, peaks.amplitude) + result.leftover,
            result.fid,
            atol=1e-5,
        )
        assert "leftover" not in str(result)


def test_one_faint_line_comes_back_at_its_size_and_noise_does_not():
    rates, amplitudes = 2j * np.pi * np.array([-0.3, -0.1, 0.1]) - DECAY, np.full(3, 0.5j)
    line, detector = (
        cv.simulate(N, 0.3, DECAY, 1j * OUTER * 5.5 / 3.5),
        Detector(np.array([[2.0]]), np.empty(0), N),
    )
    count, _ = faint.take_faint_lines(rest := line.copy(), rates, amplitudes, detector)
    assert count == pytest.approx(1, abs=0.1)
    assert cv.nrmse(line - rest, line) < 0.4
    assert faint.take_faint_lines(noise(N), rates, amplitudes, detector)[1] < 0.2 * np.vdot(line, line).real


@pytest.mark.parametrize("response", [2 + 1j, -3j, 4.5])
def test_the_bayes_factor_against_its_formula(response):
    heights = faint._HEIGHT * np.array([1, 2])
    exact = np.exp(-(heights**2) / 2) * (
        0.7 * np.exp(heights * np.real(response)) + 0.3 * i0(heights * abs(response))
    )
    assert faint._evidence(complex(response), 0.7)[0] == pytest.approx(exact.mean(), rel=0.05)


def broad(seed):
    rng, t = np.random.default_rng(seed), np.arange(4096)[:, None]
    truth = np.exp(2j * np.pi * rng.uniform(-0.3, 0.3, 8) * t - (rng.uniform(0.01, 0.03, 8) * t) ** 2).sum(
        axis=1
    )
    return truth / np.abs(np.fft.fft(truth)).max() * 320 + noise(4096, seed=seed)


def test_broad_lines_do_not_vouch_for_a_needle_but_a_true_one_is_found():
    assert sum((cv.denoise(broad(seed)).peaks.decay < 0.002).any() for seed in range(100)) <= 2
    needle = cv.simulate(4096, 0.4, 5e-4, 0.3)
    for seed in range(10):
        assert np.abs(cv.denoise(broad(seed) + needle).peaks.frequency - 0.4).min() < 2e-4


def rising(n, centre, rise, width):
    gain = 1 + (rise - 1) / (1 + ((np.fft.fftfreq(n) - centre) / width) ** 2)
    return np.fft.ifft(gain * np.fft.fft(noise(n)))


@pytest.mark.parametrize(
    ("n", "centre", "rise"), [(8192, 0, 5), (32768, 0, 10), (32768, 0.1, 4), (2**18, 0, 10)]
)
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_noise_that_rises_gives_no_lines(n, centre, rise, part):
    truth = part(cv.simulate(n, [-0.3, 0.23, 0.37], 10 / n, [1, 0.6, 0.8]))
    result = cv.denoise(truth + part(rising(n, centre, rise, 0.02)))
    assert len(result.peaks) <= (3 if part is np.asarray else 6) + 2
    assert cv.nrmse(result.fid, truth) < 0.3


def test_a_crowd_of_lines_that_decays_has_not_risen():
    rng = np.random.default_rng(0)
    crowd = cv.simulate(
        32768, rng.uniform(-0.02, 0.02, 3000), 1 / 32768, 0.05 * np.exp(7j * rng.random(3000))
    )
    y = crowd + noise(32768)
    assert risen_noise(y, noise_bounds(y[None])) is None


@pytest.mark.parametrize(("n", "count", "span"), [(4096, 30, 0.05), (4096, 150, 0.05), (8192, 150, 0.4)])
def test_multiplets_that_outlast_the_fid_have_not_risen(n, count, span):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        frequency = rng.uniform(-span, span, (count, 1)) + rng.uniform(1e-3, 3e-3, (count, 1)) * [-1, 0, 1]
        sizes = 20 ** rng.random((count, 1)) * [1, 2, 1]
        y = cv.simulate(n, frequency.ravel(), 0.3 / n, sizes.ravel()) + noise(n, seed=seed)
        assert risen_noise(y, noise_bounds(y[None])) is None
