"""What the raw data show between rows is still there afterwards, and nothing else is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv
from benchmarks.effects import DESIGNS, LINES, N, kept, states
from chordv_fast._denoise.detection import Detector
from chordv_fast._denoise.series import patterns
from chordv_fast._denoise.series.templates import Templates

from ...signals import noise


def jointly(rows, **options):
    return cv.denoise(rows, joint=True, **options)


@pytest.mark.parametrize("design", DESIGNS)
def test_an_effect_of_ten_standard_errors_is_kept(design):
    assert kept(design, 10, lambda rows, **options: jointly(rows, **options).fid, runs=4) > 0.85


def test_a_pattern_that_shows_in_one_line_is_unbiased_in_the_others():
    on, shares = np.arange(32) // 4 % 2 - 0.5, []
    strong, weak = (
        np.outer(on, LINES[line]) / np.linalg.norm(on) / np.linalg.norm(LINES[line]) for line in (1, 5)
    )
    for seed in range(4):
        rows = 2 * LINES.sum(axis=0) + 9 * strong + noise(32, N, seed=seed)
        shares.append(np.vdot(weak, jointly(rows + weak).fid - jointly(rows).fid).real)
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("shape", [(6,), (32,), (7, 7)])
def test_equal_rows_stay_equal(shape):
    results = [jointly(2 * LINES.sum(axis=0) + noise(*shape, N, seed=seed)) for seed in range(60)]
    fids = [result.fid.reshape(-1, N) for result in results]
    assert np.mean([np.allclose(fid, fid[0]) for fid in fids]) >= 0.9


def share_at(base, unit_effect, limit, **options):
    shares = []
    for seed in range(40):
        rows = base + noise(*base.shape, seed=seed)
        before = jointly(rows, **options)
        effect = getattr(before, limit)[..., None] * unit_effect(np.random.default_rng(seed))
        shares.append(
            np.vdot(effect, jointly(rows + effect, **options).fid - before.fid) / np.vdot(effect, effect)
        )
    return np.mean(shares).real


def new_line(rng):
    return cv.simulate(N, rng.uniform(0.42, 0.48), 0.02)


@pytest.mark.parametrize("profile", [np.ones(16), np.exp(-np.linspace(0, 2, 16))], ids=["equal", "decay"])
def test_half_of_the_lines_at_the_detection_limit_are_kept(profile):
    assert 0.3 < share_at(np.outer(profile, 2 * LINES.sum(axis=0)), new_line, "detection_limit") < 0.75


def test_half_of_the_differences_at_their_limit_are_kept():
    base, halves = np.tile(2 * LINES.sum(axis=0), (24, 1)), (np.arange(24) >= 12)[:, None] - 0.5
    assert 0.3 < share_at(base, lambda rng: halves * rng.choice(LINES), "difference_limit") < 0.75
    assert "smallest difference" in str(jointly(base + noise(24, N)))


@pytest.mark.parametrize("sparse", [False, True])
def test_half_of_the_cross_peaks_at_the_detection_limit_are_kept(sparse):
    times = np.sort(np.random.default_rng(0).choice(96, 32, replace=False)) if sparse else np.arange(32)
    base = states(times, np.linspace(-0.4, 0.4, len(LINES))[::-1]) @ LINES
    options = {"increments": np.repeat(times, 2)} if sparse else {}

    def peak(rng):
        return states(times, rng.uniform(-0.4, 0.4, 1)) * new_line(rng)

    assert 0.3 < share_at(base, peak, "detection_limit", **options) < 0.75


@pytest.mark.parametrize("shape", [(23,), (6, 9), (4, 5, 3)])
def test_families_sum_under_their_patterns(shape):
    values, rng = noise(*shape, 2), np.random.default_rng(0)
    for family in patterns.coarse_families(shape) + patterns.fine_families(shape):
        sums, squared = family.sums(values).values(), family.sums(np.abs(values), True).values()
        assert len(sums) == len(family.log_tests)
        for index in rng.integers(len(sums), size=10).tolist():
            pattern = np.broadcast_to(family.pattern(index)[0], shape).astype(float)
            assert_allclose(sums[index], np.tensordot(pattern, values, len(shape)), atol=1e-5)
            assert_allclose(squared[index], np.tensordot(pattern**2, np.abs(values), len(shape)), atol=1e-4)


def test_templates_are_unit_vectors():
    templates = Templates(20 * LINES.sum(axis=0), 0.02, Detector(np.ones((1, 1)), np.empty(0), N), False)
    rows = noise(2, N)
    sums = templates.sums(rows)
    for index in range(0, sums.shape[1], 17):
        signal = templates.neighbourhood(index)[0]
        assert_allclose(sums[:, index], rows @ signal.conj() / np.linalg.norm(signal), atol=0.03)


def test_rows_with_increments_keep_their_order():
    times = np.random.default_rng(1).permutation(128)[:40]
    clean = states(times, np.linspace(-0.4, 0.4, len(LINES))) @ LINES
    rows = clean + noise(80, N)
    result = jointly(rows, increments=np.repeat(times, 2))
    assert result.model == "2-D, with two interleaved FIDs in t1, sparsely sampled"
    assert cv.nrmse(result.fid, clean) < 0.6 * cv.nrmse(jointly(rows).fid, clean)
    peaks = result.peaks[7]
    assert_allclose(
        cv.simulate(N, peaks.frequency, peaks.decay, peaks.amplitude) + result.leftover[7],
        result.fid[7],
        atol=1e-8,
    )
    assert_array_equal(jointly(rows.T, increments=np.repeat(times, 2), axis=0).fid, result.fid.T)


@pytest.mark.parametrize("flat", [False, True])
def test_three_dimensions(flat):
    rng = np.random.default_rng(0)
    first, second = (states(np.arange(8), rng.uniform(-0.4, 0.4, len(LINES))) for _ in range(2))
    clean, options = (first[:, None] * second) @ LINES, {}
    if flat:
        clean, options = clean.reshape(-1, N), {"increments": np.indices((16, 16)).reshape(2, -1).T // 2}
    result = jointly(clean + noise(*clean.shape), **options)
    assert result.model == "3-D, with 4 interleaved FIDs in t1"
    # The Cramer-Rao bound is 0.19, but a peak takes several cells of the image, each with its noise.
    assert cv.nrmse(result.fid, clean) < 0.33


def test_the_data_win_over_increments():
    rows = np.outer(np.exp(-np.linspace(0, 2, 24)), 2 * LINES.sum(axis=0)) + noise(24, N)
    assert "smoothly" in jointly(rows, increments=np.arange(24)).model


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"increments": [0, 1]}, "each of the 4 rows"),
        ({"increments": [0, 1, 2, -1]}, "whole numbers"),
        ({"increments": [0, 0.1, 0.2, 0.3]}, "not times"),
        ({"increments": [0, 1, 2, 3], "joint": False}, "joint=True"),
    ],
)
def test_bad_increments(options, words):
    with pytest.raises(ValueError, match=words):
        cv.denoise(noise(4, 64), **{"joint": True} | options)
