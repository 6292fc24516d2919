from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import chordv_fast as cv

from ..signals import AMPLITUDE, FREQUENCY, crowded, five, five_decays, noise

FILTERS = {
    "white": lambda f: np.ones_like(f),
    "gentle": lambda f: 0.15 + 0.85 * np.cos(np.pi * f) ** 2,
    "steep": lambda f: 1 / (1 + (np.abs(f) / 0.4) ** 31),
    "brick wall": lambda f: np.where(np.abs(f) < 0.4, 1, 1e-3),
}
T = np.arange(4096)


def filtered_noise(n, name, seed):
    return np.fft.ifft(np.fft.fft(noise(2 * n, seed=seed)) * np.sqrt(FILTERS[name](np.fft.fftfreq(2 * n))))[
        :n
    ]


def test_error_is_near_the_cramer_rao_bound():
    """Each line has four real parameters, each of which absorbs sigma^2."""
    squares = [np.linalg.norm(cv.denoise(five(1024, 0.02, seed)).fid - five(1024)) ** 2 for seed in range(50)]
    assert np.mean(squares) < 1.15 * 5 * 4 * 0.02**2


def test_crowded_spectrum():
    result = cv.denoise(crowded(16384, 150, 0.1))
    assert 145 <= len(result.peaks) <= 153
    assert np.linalg.norm(result.fid - crowded(16384, 150)) ** 2 < 1.3 * 150 * 4 * 0.1**2


@pytest.mark.parametrize("n", [1024, 4096])
@pytest.mark.parametrize("name", FILTERS)
def test_invents_nothing(name, n):
    result = cv.denoise([filtered_noise(n, name, seed) for seed in range(200)])
    assert np.mean(result.fid.any(axis=1)) <= 0.05


@pytest.mark.parametrize("neighbour", [0, 3000])
@pytest.mark.parametrize("lifetimes", [1, 8])
def test_finds_a_line_of_sixty_variances(neighbour, lifetimes):
    n, found = 4096, 0
    for seed in range(200):
        frequency = np.random.default_rng(seed).uniform(-0.4, 0.4)
        height = np.sqrt(60) / np.linalg.norm(cv.simulate(n, 0, lifetimes / n))
        lines = [frequency, frequency + 40 / n], lifetimes / n, [height, neighbour * height]
        peaks = cv.denoise(cv.simulate(n, *lines) + noise(n, seed=seed + 1000)).peaks
        found += (np.abs(peaks.frequency - frequency) < 3 / n).any()
    assert found >= 190


def test_a_strong_line_vouches_for_a_weak_one_on_its_flank():
    n, decay = 4096, 8 / 4096
    height = np.sqrt(60) / np.linalg.norm(cv.simulate(n, 0, decay))
    clean = cv.simulate(n, [0.1234, 0.1234 + 4 / n], decay, [height, 3000 * height])
    counts = [len(peaks) for peaks in cv.denoise([clean + noise(n, seed=seed) for seed in range(200)]).peaks]
    assert counts.count(2) >= 150  # as if it had no neighbour, it is found in 64% of runs


def test_integrals_are_true_and_intervals_cover():
    truth = np.array([FREQUENCY, five_decays(1024) / np.pi, AMPLITUDE, np.zeros(5)])[:, 1:]
    estimates, errors = [], []
    for peaks in cv.denoise([five(1024, 0.03, seed) for seed in range(400)]).peaks:
        nearest = np.abs(peaks.frequency - FREQUENCY[1:, None]).argmin(axis=1)
        estimates.append(
            np.array([peaks.frequency, peaks.width, np.abs(peaks.amplitude), peaks.phase])[:, nearest]
        )
        spreads = peaks.frequency_error, peaks.width_error, peaks.amplitude_error, peaks.phase_error
        errors.append(np.array(spreads)[:, nearest])
    np.testing.assert_allclose(np.mean(estimates, axis=0)[2], truth[2], rtol=0.02)
    coverage = np.mean(np.abs(estimates - truth) < 1.96 * np.array(errors), axis=0)
    assert coverage.min() >= 0.90
    assert coverage.max() <= 0.98


HABITS = {
    "DC offset": (five(4096) + 0.3 - 0.2j, 6),
    "cut off": (five(65536)[:2048], 5),
    "dies early": (cv.simulate(65536, [0.1, 0.2, -0.3], [0.005, 0.01, 0.004]), 3),
    "band edge": (cv.simulate(4096, [0.5, -0.498, 0.497], 0.002), 3),
    **{
        f"{n} points": (cv.simulate(n, [0.1, -0.23], [3 / n, 2 / n], [1, 0.5]), 2)
        for n in (16, 33, 256, 257, 1009)
    },
    "2^20 points": (five(2**20), 5),
}


@pytest.mark.parametrize("name", HABITS)
def test_real_habits(name):
    clean, lines = HABITS[name]
    result = cv.denoise(clean + 0.01 * noise(len(clean)))
    assert len(result.peaks) == lines
    assert np.linalg.norm(result.fid - clean) ** 2 < 2.5 * lines * 4 * 0.01**2


@pytest.mark.parametrize("sigma", [0, 1e-5])
@pytest.mark.filterwarnings("ignore:.*already denoised")
def test_nearly_clean_input_is_unharmed(sigma):
    result = cv.denoise(five(2048, sigma))
    assert len(result.peaks) == 5
    assert cv.nrmse(result.fid, five(2048)) < sigma + 1e-9


def test_trailing_zeros_change_nothing():
    y = five(1000, 0.03)
    padded, plain = cv.denoise(np.pad(y, (0, 3000))), cv.denoise(y)
    np.testing.assert_array_equal(padded.fid, np.pad(plain.fid, (0, 3000)))
    assert padded.sigma == plain.sigma


@pytest.mark.parametrize(
    "clean",
    [
        np.exp(1j * T - (T / 400) ** 2),
        np.exp(1j * T - np.abs(T - 3000) / 100),
        five(4096) + 50 * (T < 2),
    ],
    ids=["Gaussian", "echo", "spike at the start"],
)
def test_other_shapes_are_kept(clean):
    y = clean + 0.01 * noise(4096)
    result = cv.denoise(y)
    peaks = result.peaks
    assert cv.nrmse(result.fid, clean) < 0.3 * cv.nrmse(y, clean)
    assert result.residual_ratio == pytest.approx(1, abs=0.05)
    lines = cv.simulate(4096, peaks.frequency, peaks.decay, peaks.amplitude)
    np.testing.assert_allclose(lines + result.leftover, result.fid, atol=1e-9)
    assert ("leftover" in str(result)) == (
        np.linalg.norm(result.leftover[8:]) > 0.01 * np.linalg.norm(clean[8:])
    )


def test_lines_do_not_strain_after_the_leftover():
    """Amplitudes fitted with the echo's leftover still in the data leave 0.27 of the noise; without, 0.24."""
    echo = np.exp(1j * T - np.abs(T - 3000) / 100)
    noisy = [echo + 0.01 * noise(4096, seed=seed) for seed in range(8)]
    assert np.mean([cv.nrmse(cv.denoise(y).fid, echo) / cv.nrmse(y, echo) for y in noisy]) < 0.26


@pytest.mark.filterwarnings("ignore:.*the residual is")
def test_overrides():
    y = five(1024, 0.01)
    assert cv.denoise(y, sigma=0.3).sigma == 0.3
    assert len(cv.denoise(y, sigma=0.3).peaks) < 5
    np.testing.assert_allclose(cv.denoise(y, max_lines=2).peaks.frequency, FREQUENCY[3:], atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 0},
        {"sigma": np.nan},
        {"max_lines": 0},
        {"workers": 0},
        {"axis": 1},
        {"executor": 3},
        {"false_lines": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        cv.denoise(five(64), **options)


@pytest.mark.parametrize(
    ("n", "false_lines", "runs"),
    [(512, 0.2, 300), (512, 2, 60), (4096, 0.5, 100), (4096, 2, 200), (32768, 2, 20)],
)
def test_false_lines_are_as_many_as_asked_for(n, false_lines, runs):
    result = cv.denoise(noise(runs, n), false_lines=false_lines)
    assert 0.5 < np.mean([len(peaks) for peaks in result.peaks]) / false_lines < 2


def test_a_line_at_the_detection_limit_is_found_about_half_the_time():
    strong = cv.simulate(2048, [0.1, 0.2, 0.3], 0.004, 1)
    limit = cv.denoise(strong + 0.1 * noise(2048)).detection_limit
    result = cv.denoise(strong + cv.simulate(2048, -0.2, 0.004, limit) + 0.1 * noise(100, 2048))
    assert 35 <= sum(len(peaks) > 3 for peaks in result.peaks) <= 75


def test_a_spike_at_the_start_is_not_called_signal():
    assert "%" not in str(cv.denoise(five(4096, 0.01) + 50 * (T < 2)))


def test_result_is_frozen_and_prints_a_summary():
    result = cv.denoise(five(4096, 0.02))
    assert str(result) == (
        f"5 lines, noise sigma {result.sigma:.3g}, residual {result.residual_ratio:.2f} x noise, "
        f"detection limit {result.detection_limit:.2g}"
    )
    with pytest.raises(FrozenInstanceError):
        result.sigma = 1


def test_a_faint_signal_that_starts_late_is_noticed():
    """No decaying line fits it, so it has to be found as leftover."""
    noticed = 0
    for seed in range(40):
        late = np.exp(1j * (seed + 1) / 7 * T) * T**3.0
        late *= np.sqrt(60) / np.linalg.norm(late)
        noticed += np.vdot(late, cv.denoise(late + noise(4096, seed=seed)).fid).real > 15
    assert noticed >= 34
