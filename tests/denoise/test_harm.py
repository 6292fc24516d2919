"""The output is never further from the truth than the input."""

import dataclasses

import numpy as np
import pytest

import chordv_fast as cv
from benchmarks.harm import POPULATIONS, harms
from chordv_fast._denoise.choice import Candidate, choose
from chordv_fast._denoise.series.giving_back import peaks_and_ridges
from chordv_fast._noise.spectrum import white
from chordv_fast._t1.layout import Layout

from .. import datasets
from ..signals import five, noise

T = np.arange(4096)


def harm(y, clean, **options):
    return cv.nrmse(cv.denoise(y, **options).fid, clean) / cv.nrmse(y, clean)


@pytest.mark.parametrize("name", POPULATIONS)
def test_a_population_comes_to_no_harm_and_gains(name):
    found = harms(name, range(40))
    assert found.max() < 2
    assert np.count_nonzero(found > 1.2) <= 1
    assert np.exp(np.log(found).mean()) < 0.7


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*spike")
def test_spikes_are_no_window(seed):
    y = five(4096, 0.01, seed)
    y[np.random.default_rng(seed).choice(4096, 5, replace=False)] += 1
    result = cv.denoise(y)
    assert result.window is None
    assert cv.nrmse(result.fid, five(4096)) < cv.nrmse(y, five(4096))


@pytest.mark.parametrize("decay", [0.5, 2, 8])
@pytest.mark.parametrize("sigma", [0.003, 0.1, 1])
def test_line_narrowing_is_a_window_and_no_echo(decay, sigma):
    clean, window = cv.simulate(4096, [0.1, 0.1005, -0.2], decay / 4096), np.exp(4 * T / 4096)
    result = cv.denoise((clean + sigma * noise(4096)) * window)
    assert result.model is None
    assert cv.nrmse(result.window / result.window.mean(), window / window.mean()) < 0.1
    assert harm((clean + sigma * noise(4096)) * window, clean * window) < 0.2


def test_where_no_noise_shows_the_input_comes_back_with_a_warning():
    y = 1 - 2 * np.exp(-np.geomspace(0.002, 10, 16)) + 1e-7 * noise(16).real
    with pytest.warns(cv.DataWarning, match="nothing was removed"):
        result = cv.denoise(y)
    np.testing.assert_allclose(result.fid, y, atol=1e-12)
    assert result.model == "the input unchanged"


def test_a_raw_recording_is_under_no_window(tmp_path):
    y = np.round(1e5 * five(2048, 0.01) * np.exp(-np.arange(2048) / 1024))
    recording = cv.read(datasets.bruker(tmp_path / "1", y))
    assert cv.denoise(recording).window is None
    assert cv.denoise(dataclasses.replace(recording, _origin=None)).window is not None


def test_the_choice_is_made_at_the_lowest_noise_that_is_claimed():
    y = 10 * np.ones(100) + noise(100)
    flat, blind = Candidate(np.full(100, y.mean()), 1, 2.0), Candidate(0 * y, 0, 102.0)
    assert choose(y, [blind, Candidate.input(y, 102.0), flat]) is flat
    assert choose(y, [blind, Candidate.input(y, 2.0)]).kind.signal == "input"


def test_a_window_wins_only_where_the_noise_follows_it():
    window = np.exp(-3 * np.arange(500) / 500)
    rivals = [Candidate(np.zeros(500), 0, 1.0, window=window), Candidate(np.zeros(500), 0, 1.0)]
    assert choose(noise(500) * window, rivals) is rivals[0]
    assert choose(noise(500), rivals) is rivals[1]


@pytest.mark.parametrize("is_ridge", [False, True])
def test_peaks_and_ridges_go_back(is_ridge):
    layout, rest = Layout((64,), np.arange(64)), noise(64, 256) / np.sqrt(2)
    assert peaks_and_ridges(rest, white(1.0), layout) is None
    along_t1 = 4 * noise(64, seed=1) if is_ridge else 3 * cv.simulate(64, 0.2, 0.01)
    missed = np.outer(along_t1, cv.simulate(256, -0.3, 0.005)) / 10
    back, _ = peaks_and_ridges(rest + missed, white(1.0), layout)
    assert np.vdot(missed, back).real > 0.8 * np.vdot(missed, missed).real
