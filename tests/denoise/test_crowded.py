"""Data in which components would be as dense as bins."""

import numpy as np
import pytest

import chordv_fast as cv
from benchmarks.signals import crowded_series, multiplets
from chordv_fast._denoise import occupied, search

from ..signals import noise


def test_the_plane_gives_the_rows_back():
    rows = noise(3, 1000)
    found = occupied.find_occupied(rows, np.array([1e-6]))
    assert found.share == 1
    np.testing.assert_allclose(found.part_of(rows), rows, atol=1e-12)


def test_noise_occupies_little_and_is_measured_beside_the_signal():
    rows = noise(8, 2048) * np.linspace(0.65, 0.75, 8)[:, None]
    assert occupied.find_occupied(rows, np.ones(1)).share < 0.02
    with_signal = rows + 100 * multiplets(2048, 9)
    found = occupied.find_occupied(with_signal, np.ones(1))
    np.testing.assert_allclose(found.power_outside(with_signal), np.mean(np.abs(rows) ** 2, axis=1), rtol=0.1)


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
