"""Points that are left out and predicted, and signals that are taken out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import gmean

import chordv_fast as cv
from benchmarks import repair
from benchmarks.signals import echo_train
from chordv_fast._cli import main

from ..signals import noise

N = 2048
FREQUENCIES, AREAS = np.array([-0.3, -0.1, 0.05, 0.2]), np.array([1, 2, 1, 0.5])
CLEAN = cv.simulate(N, FREQUENCIES, 0.001, AREAS)
NOISY = CLEAN + 0.02 * noise(N)
GAP = np.arange(300, 400)


def error(fid):
    return np.linalg.norm(fid - CLEAN)


@pytest.mark.parametrize("points", [np.arange(8), GAP, np.r_[0:4, 700:720, N - 30 : N]])
@pytest.mark.parametrize("junk", [0, 500, np.nan])
def test_repaired_points_may_hold_anything(points, junk):
    spoiled = NOISY.copy()
    spoiled[points] = junk
    result = cv.denoise(spoiled, repair=points)
    assert error(result.fid) < 1.5 * error(cv.denoise(NOISY).fid)
    assert_allclose(result.peaks.amplitude, AREAS, atol=0.02)
    assert_allclose(result.fid + result.residual, spoiled, atol=1e-12)
    assert_allclose(result.integrals().value, AREAS, rtol=0.06)
    assert result.sigma == pytest.approx(0.02, rel=0.05)
    assert not result.warnings


def test_a_count_a_mask_and_indices_are_the_same():
    for same in (np.arange(N) < 8, range(8)):
        assert_array_equal(cv.denoise(NOISY, repair=same).fid, cv.denoise(NOISY, repair=8).fid)
    assert_array_equal(cv.denoise(NOISY, repair=0).fid, cv.denoise(NOISY).fid)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.filterwarnings("ignore:.*spike")
def test_each_row_has_its_own_gaps_and_spikes(joint):
    rows = CLEAN + 0.02 * noise(4, N)
    rows[1, GAP], rows[2, 900] = np.nan, 30
    result = cv.denoise(rows.T, repair=np.isnan(rows.T), axis=0, joint=joint)
    assert max(map(error, result.fid.T)) < 2 * error(cv.denoise(NOISY).fid)
    assert "point 900" in result.warnings[0]
    assert_allclose(result.fid + result.residual, rows.T, atol=1e-12)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (-1, "at least 0"),
        (N - 3, "too few"),
        ([N], "names point"),
        ([True], "mask"),
        ([0.5], "whole indices"),
    ],
)
def test_bad_requests(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cv.denoise(NOISY, repair=given)


@pytest.mark.parametrize("given", [None, 8])
def test_nan_elsewhere_names_the_option(given):
    with pytest.raises(ValueError, match=r"NaN at index 99.*repair="):
        cv.denoise(np.where(np.arange(N) == 99, np.nan, NOISY), repair=given)


@pytest.mark.filterwarnings("ignore:.*spike")
def test_spikes_cost_little_and_noise_has_none():
    assert np.max([repair.damage_errors(seed)[0] for seed in range(30)]) < 1.5
    assert not any(cv.denoise(noise(512, seed=seed)).warnings for seed in range(100))


def test_first_points_are_as_good_as_the_best_linear_prediction():
    assert gmean([repair.first_points_error(seed, 8) for seed in range(12)]) < 1


@pytest.mark.parametrize("strength", [3, 2000])
def test_water_goes_with_its_skirts_and_its_neighbour_stays(strength):
    rng = np.random.default_rng(0)
    rest = cv.simulate(repair.N, [-0.2, 0.035], 0.003, [1, 1])
    rows = [rest + strength * repair.skewed_water(rng) + 0.01 * repair.noise(rng) for _ in range(3)]
    result = cv.denoise(rows).without([repair.WATER_RANGE])
    assert np.linalg.norm(result.fid - rest, axis=1).max() < 0.02 * np.linalg.norm(rest)
    assert [len(peaks) for peaks in result.peaks] == [2, 2, 2]
    assert_allclose(result.integrals().value, 1, rtol=0.1)


def test_a_real_signal_loses_both_sides():
    result = cv.denoise(NOISY.real).without([(0.04, 0.06)])
    assert len(result.peaks) == 6
    assert result.fid.dtype.kind == "f"


def test_the_command_line_and_the_record(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cv.write("in.npy", cv.Recording(NOISY, 1000, 100, 4.5))
    command = ["denoise", "in.npy", "--repair", "8,300:340", "--remove", "4.9:5.1", "--keep-noise"]
    for name in ("a.npy", "a.pipe"):
        assert main([*command, "-o", name, "--peaks", f"{name}.csv", "--plot", f"{name}.png"]) == 0
        settings = cv.read(name).processing["settings"]
        assert (settings["repair"], settings["remove"]) == ("0:8,300:340", "4.9:5.1")
    assert_allclose(np.load("a.npy")[400:], (NOISY - cv.simulate(N, 0.05, 0.001, 1))[400:], atol=0.003)
    assert len(Path("a.npy.csv").read_text().splitlines()) == 1 + 3
    assert main(["denoise", "in.npy", "--remove", "20:30"]) == 1
    assert "outside the spectrum" in capsys.readouterr().err


@pytest.mark.parametrize("seed", [29, 132, 173])
@pytest.mark.filterwarnings("ignore:.*spike")
def test_a_gap_is_not_filled_from_lines_that_are_still_incomplete(seed):
    assert repair.damage_errors(seed)[1] < 3


@pytest.mark.parametrize("decay", [0.003, 0.03, 0.3])
@pytest.mark.parametrize("is_echo", [False, True])
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_an_echos_top_and_a_late_start_are_no_spikes(decay, is_echo):
    times = np.arange(N) - 600
    feature = np.exp(1j * times - decay * np.abs(times)) * (is_echo | (times >= 0))
    for sigma in (1e-2, 1e-4):
        y = CLEAN + 3 * feature + sigma * noise(N)
        assert not any("spike" in warning for warning in cv.denoise(y).warnings)


@pytest.mark.parametrize("sigma", [1e-4, 1e-6])
def test_the_sharp_tops_of_a_clean_train_are_no_spikes(sigma):
    clean = echo_train(N, 99.5, 32)
    y = clean + sigma * noise(N)
    result = cv.denoise(y)
    assert np.linalg.norm(result.fid - clean) < 1.1 * np.linalg.norm(y - clean)
    assert not any("spike" in warning for warning in result.warnings)


@pytest.mark.parametrize("rows", [(), (12,)])
@pytest.mark.parametrize("sigma", [0.05, 0.5])
def test_evenly_spaced_lines_come_back_into_phase_without_a_spike(rows, sigma):
    comb = cv.simulate(512, np.linspace(-0.47, 0.47, 40), 0.02, 1.0)
    assert not cv.denoise(comb + sigma * noise(*rows, 512), joint=True).warnings


@pytest.mark.parametrize("point", [45, 300, 1500])
@pytest.mark.filterwarnings("ignore:.*spike")
def test_a_spike_lower_than_the_start_of_a_wide_spectrum_is_found(point):
    clean = cv.simulate(N, np.random.default_rng(0).uniform(-0.4, 0.4, 24), 0.003, 1.0)
    y = clean + 0.02 * noise(N)
    whole = np.linalg.norm(cv.denoise(y).fid - clean)
    y[point] += 10
    result = cv.denoise(y)
    assert f"a spike at point {point} " in result.warnings[0]
    assert np.linalg.norm(result.fid - clean) < 1.5 * whole


@pytest.mark.parametrize("strength", [300, 2000])
def test_a_broad_hump_beside_strong_water_stays(strength):
    rng = np.random.default_rng(0)
    hump = cv.simulate(repair.N, -95 / repair.WIDTH_HZ, 80 / repair.WIDTH_HZ, 0.5)
    y = hump + strength * repair.skewed_water(rng) + 0.005 * repair.noise(rng)
    assert cv.nrmse(cv.denoise(y).without([repair.WATER_RANGE]).fid, hump) < 0.1


def test_leftover_is_cut_out_without_ringing():
    result = cv.denoise(NOISY)
    burst = np.roll(np.pad(np.hanning(16), (0, N - 16)), N // 4)
    left = replace(result, fid=result.fid + burst, leftover=burst + 0j).without([(-0.01, 0.01)]).leftover
    assert np.abs(left[N // 2 :]).max() < 5e-4  # sharp edges leave ten times that


@pytest.mark.parametrize("points", [[1500, 1504], [1500, 1501, 1502]])
@pytest.mark.filterwarnings("ignore:.*spike")
def test_spikes_close_together_are_found(points):
    y = NOISY.copy()
    y[points] += 50
    assert f"spikes at points {', '.join(map(str, points))} were" in cv.denoise(y).warnings[0]
