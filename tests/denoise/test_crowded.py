"""Data in which components would be as dense as bins."""

import numpy as np
import pytest

import chordv_fast as cv
from benchmarks.signals import crowded_series, multiplets
from chordv_fast._denoise import leftover, search
from chordv_fast._denoise.series import blocks
from chordv_fast._runtime.threads import Threads

from ..signals import noise


def test_the_plane_gives_the_fid_back():
    found = leftover.find_occupied(noise(1000), np.array([1e-6]))
    assert found.share == 1
    np.testing.assert_allclose(found.part_of(noise(1000)), noise(1000), atol=1e-12)


def test_noise_occupies_little():
    assert leftover.find_occupied(noise(8192), np.array([2.0])).cells.mean() < 0.02


def test_blocks_are_cut_to_their_significant_singular_values():
    signal = 30 * noise(5, 16, 2, seed=1) * [1, 0.2] @ noise(5, 2, 24, seed=2)
    matrices = signal + noise(5, 16, 24) / np.sqrt(2)
    left, values, right = np.linalg.svd(matrices, full_matrices=False)
    cut = matrices.reshape(5, -1).copy()
    assert blocks.truncate_blocks(cut, 16, 10.0).tolist() == [[2] * 5]
    assert cv.nrmse(cut, (left[..., :2] * values[:, None, :2] @ right[:, :2]).reshape(5, -1)) < 1e-3


@pytest.mark.parametrize("shape", [(3, 70), (16, 256), (33, 100), (64, 439)])
def test_blocks_give_back_what_towers_over_the_noise(shape):
    rows = 1e9 * noise(*shape)
    np.testing.assert_allclose(blocks.denoise_blocks(rows, Threads())[0], rows, atol=10)


def test_a_crowded_series_keeps_its_data_and_knows_its_noise():
    clean = crowded_series(8, 4096)
    y = clean + 1e-6 * noise(8, 4096)
    result = cv.denoise(y, joint=True)
    assert "too crowded" in result.model
    assert result.warnings == ()
    np.testing.assert_allclose(result.sigma, 1e-6, rtol=0.15)
    assert cv.nrmse(result.fid, clean) < 0.85 * cv.nrmse(y, clean)
    peaks = result.peaks[3]
    lines = cv.simulate(4096, peaks.frequency, peaks.decay, peaks.amplitude)
    np.testing.assert_allclose(lines + result.leftover[3], result.fid[3], atol=1e-8)


def test_a_crowded_series_keeps_a_weak_line_where_it_is_empty():
    clean = crowded_series(8, 4096)
    line = np.outer(np.arange(8) >= 4, cv.simulate(4096, 0.485, 1e-3, 3e-7))
    result = cv.denoise(clean + line + 1e-6 * noise(8, 4096), joint=True)
    assert np.vdot(line, result.fid - clean).real / np.vdot(line, line).real > 0.75


def test_true_lorentzians_are_fitted_at_any_snr():
    clean = np.outer(np.exp(-np.arange(6) / 3), multiplets(2048, 90))
    y = clean + 1e-6 * noise(6, 2048)
    result = cv.denoise(y, joint=True)
    assert "crowded" not in result.model
    assert cv.nrmse(result.fid, clean) < 0.3 * cv.nrmse(y, clean)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [([250, 440, 740, 1160], True), ([900, 1400, 1500, 1520], False), ([100, 200, 400, 800], False)],
)
def test_only_costly_growth_ends_a_search(counts, expected):
    assert search._is_multiplying(counts, 2**15) == expected


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (noise(4, 16), "too short"),
        (noise(2, 512) * [[1], [0]], "no two of them hold data"),
        (noise(2, 512) * (np.arange(512) < [[512], [300]]), "zero-filled from different points"),
    ],
)
def test_the_reason_for_row_by_row_is_the_true_one(rows, reason):
    assert reason in cv.denoise(rows, joint=True).model
