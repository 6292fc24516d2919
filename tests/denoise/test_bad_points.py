"""Points that were not measured: named ones, spikes, dropouts and zero-fill."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chordv_fast as cv

from ..conftest import RECORDINGS, needs_recordings
from ..signals import noise

N, SIGMA = 1024, 1e-3
T, FREQUENCY = np.arange(N), [-0.21, 0.07, 0.33]
CLEAN = cv.simulate(N, FREQUENCY, 0.01, [1, 0.2, 0.5])
Y = CLEAN + SIGMA * noise(N)


def random_mask(share, seed):
    return np.random.default_rng(seed).random(N) < share


@pytest.mark.parametrize(
    "mask", [T % 3 == 1, T % 4 == 2, random_mask(0.1, 0), random_mask(0.1, 1), random_mask(0.4, 2)]
)
def test_scattered_points_are_predicted(mask):
    result = cv.denoise(np.where(mask, 9, Y), repair=np.flatnonzero(mask))
    assert np.abs(result.fid - CLEAN).max() < 2 * SIGMA
    assert (len(result.peaks), result.warnings) == (3, ())


def test_a_mask_that_leaves_aliases_open_is_named():
    with pytest.warns(cv.DataWarning, match="do not settle"):
        cv.denoise(Y, repair=T % 2 == 1)


def test_a_mask_may_be_of_integers():
    mask = random_mask(0.02, 0)
    assert_array_equal(cv.denoise(Y, repair=mask.astype(int)).fid, cv.denoise(Y, repair=mask).fid)


@pytest.mark.parametrize("mask", [random_mask(0.3, 0), (T > 99) & (T < 130)])
def test_exact_zeros_are_missing_points(mask):
    with pytest.warns(cv.DataWarning, match="exactly zero"):
        result = cv.denoise(np.where(mask & (T > 0), 0, Y))
    assert (len(result.peaks), result.window) == (3, None)
    assert np.abs(result.fid - CLEAN).max() < 2 * SIGMA


def test_zeros_from_rounding_are_data():
    assert cv.denoise(np.round(Y / SIGMA)).warnings == ()


def test_zero_fill_stays_empty():
    assert not cv.denoise(np.pad(Y, (0, N)), repair=[-1]).fid[N:].any()


@pytest.mark.parametrize("decay", [0.7, 1, 2])
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_a_sharp_echo_keeps_its_top(decay):
    clean = CLEAN + np.exp(-decay * np.abs(T - 600))
    assert np.abs(cv.denoise(clean + SIGMA * noise(N)).fid - clean).max() < 6 * SIGMA


@pytest.mark.parametrize("size", [1e3, 1e7, 1e15])
def test_a_spike_of_any_size_is_repaired_unless_that_is_turned_off(size):
    y = np.where(T == 100, size, Y)
    with pytest.warns(cv.DataWarning, match="a spike at point 100") as caught:
        assert np.abs(cv.denoise(y).fid - CLEAN).max() < 2 * SIGMA
    assert len(caught) == 1
    with warnings.catch_warnings(action="ignore"):
        assert cv.denoise(y, repair=False).fid[100] == pytest.approx(size, rel=1e-3)


@pytest.mark.parametrize("size", [1e4, 1e7, 1e9])
def test_lines_stay_beside_one_that_is_far_taller(size):
    tall = size * np.exp((0.02j - 0.008) * T)
    result = cv.denoise(Y + tall)
    assert np.linalg.norm(result.fid - tall - CLEAN) < 0.3 * np.linalg.norm(Y - CLEAN)
    assert np.abs(result.peaks.frequency - 0.07).min() < 1e-4


def test_a_summary_does_not_call_changed_data_unchanged():
    y = noise(12)
    with pytest.warns(cv.DataWarning):
        plain, repaired = cv.denoise(y), cv.denoise(y, repair=[5])
    assert "unchanged" in str(plain)
    assert "unchanged" not in f"{repaired} {plain.without([(0.1, 0.3)])}"


@needs_recordings
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_the_first_point_of_every_row_is_predicted_together():
    recording = cv.read(RECORDINGS / "routine" / "cosy_a.dx")
    spoiled = recording.with_fid(np.where(np.arange(recording.fid.shape[1]) == 0, np.nan, recording.fid))
    result = cv.denoise(spoiled, repair=1)
    assert np.std(result.fid[:, 0] - recording.fid[:, 0]) < 0.15 * np.std(recording.fid[:, 0])


def odd_inputs():
    u = np.arange(8)
    yield from (np.exp(-0.1 * u) - np.exp(-0.3 * u), (10 + u) * (1 + 1j), np.eye(60)[8], np.ones((2, 38)))
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n, rows = int(8 * 40 ** rng.random() ** 2), rng.choice([1, 1, 3])
        y = cv.simulate(n, rng.uniform(-0.5, 0.5, 2), 3 / n) + 10 ** rng.uniform(-9, 0) * noise(
            rows, n, seed=seed
        )
        y *= 10 ** rng.uniform(-30, 30) * (rng.random(y.shape) < rng.choice([1, 1, 0.7, 0.05]))
        yield (y.real if seed % 4 == 0 else y).squeeze()


@pytest.mark.filterwarnings("error", "ignore::chordv_fast.DataWarning")
def test_odd_inputs_give_a_finite_result_or_our_own_error():
    for seed, y in enumerate(odd_inputs()):
        mask = np.random.default_rng(seed).random(y.shape[-1]) < 0.2 * (seed > 3) * (seed % 2)
        try:
            result = cv.denoise(y, repair=mask, joint=True)
        except ValueError as error:
            assert "repair leaves" in str(error), seed
        else:
            assert np.isfinite(result.fid).all(), seed


@pytest.mark.filterwarnings("ignore::chordv_fast.DataWarning")
def test_a_mask_does_no_harm_without_a_warning():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n, count, sigma = rng.choice([64, 200, 700]), rng.integers(1, 5), 10 ** rng.uniform(-4, -1)
        clean = cv.simulate(
            n, rng.uniform(-0.5, 0.5, count), rng.uniform(2, 8, count) / n, rng.uniform(0.3, 1, count)
        )
        mask = rng.random(n) < rng.uniform(0, 0.6) if seed % 3 else np.arange(n) % rng.integers(2, 6) == 1
        result = cv.denoise(clean + sigma * noise(n, seed=seed), repair=mask)
        assert result.warnings or np.linalg.norm(result.fid - clean) < sigma * np.sqrt(2 * n), seed
