"""2-D and 3-D sets: weak cross peaks, and the increments that sparse sampling left out."""

import itertools

import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chordv_fast as cv
from chordv_fast._cli import main
from chordv_fast._denoise.series.plane import _Transform
from chordv_fast._noise.spectrum import white
from chordv_fast._t1.layout import Layout
from chordv_fast._t1.sampling import stated_sampling

from ...conftest import RECORDINGS, needs_recordings
from ...signals import noise

N = 256
DIRECT = np.array(
    [cv.simulate(N, f, 0.015, a) for f, a in [(-0.3, 1), (-0.1, 0.5), (0.12, 0.8), (0.125, 0.3)]]
)
ENCODINGS = {
    "QF": lambda angles, t: [np.exp(-1j * angles)],
    "States": lambda angles, t: [np.cos(angles), np.sin(angles)],
    "States-TPPI": lambda angles, t: [(-1) ** t * np.cos(angles), (-1) ** t * np.sin(angles)],
    "echo-antiecho": lambda angles, t: [np.exp(-1j * angles), np.exp(1j * angles)],
}


def evolution(mode, size, seed=0):
    t = np.arange(size)[:, None]
    angles = 2 * np.pi * np.random.default_rng(seed).uniform(-0.4, 0.4, len(DIRECT)) * t
    return (np.stack(ENCODINGS[mode](angles, t), axis=1) * np.exp(-t / size)[:, None]).reshape(
        -1, len(DIRECT)
    )


@pytest.mark.parametrize("mode", ENCODINGS)
def test_a_quarter_of_the_increments_give_them_all(mode):
    whole = evolution(mode, 96) @ DIRECT
    increments = np.arange(len(whole)) // (len(whole) // 96)
    sampled = np.isin(increments, [0, 95, *np.random.default_rng(1).choice(96, 24)])
    result = cv.denoise(
        (whole + 0.02 * noise(*whole.shape))[sampled], joint=True, increments=increments[sampled]
    )
    filled = result.filled()
    assert cv.nrmse(filled[~sampled], whole[~sampled]) < 0.15
    assert np.std(filled[sampled] - result.fid) < 0.02


@pytest.mark.parametrize("modes", [("States", "echo-antiecho"), ("QF", "States")])
def test_two_indirect_dimensions(modes):
    slow, fast = evolution(modes[0], 12), evolution(modes[1], 16, seed=1)
    whole = (slow[:, None] * fast).reshape(-1, len(DIRECT)) @ DIRECT
    increments = np.array(
        list(itertools.product(np.arange(len(slow)) // (len(slow) // 12), np.arange(32) // 2))
    )
    cells = increments @ [16, 1]
    order = np.concatenate(
        [np.flatnonzero(cells == cell) for cell in {0, 191, *np.random.default_rng(0).choice(192, 60)}]
    )
    result = cv.denoise((whole + 0.02 * noise(*whole.shape))[order], joint=True, increments=increments[order])
    assert cv.nrmse(result.filled(), whole) < 0.15


@pytest.mark.parametrize("increments", [None, np.arange(64) // 2, np.arange(64)[::-1] // 2])
def test_with_nothing_missing_nothing_changes(increments):
    result = cv.denoise(
        evolution("States", 32) @ DIRECT + 0.02 * noise(64, N), joint=True, increments=increments
    )
    assert_array_equal(result.filled(), result.fid)


def test_the_transform_against_its_sums():
    times = np.repeat([0, 1, 3, 4, 7, 9], 2)[:, None]
    sampling = stated_sampling(noise(12, 1), Layout((12,), np.arange(12), times), np.array([10]))
    transform, data = (
        _Transform(sampling, np.array([0.05, 0.1]), 20, white(1.0)),
        noise(2, 6, 20).astype(np.complex64),
    )
    images = transform.images(data)
    for component, sign in enumerate(sampling.signs[:, 0]):
        wave = np.exp(
            -2j
            * np.pi
            * (sign * 3 * sampling.group_times / sampling.grid[0] + 5 * np.arange(20) / transform.size)
        )
        assert images[component, 5, 3] == pytest.approx(
            (data[component] * transform.envelope * wave).sum(), abs=1e-5
        )
    other = noise(*images.shape, seed=1).astype(np.complex64)
    assert np.vdot(other, images) == pytest.approx(np.vdot(transform.components(other), data), rel=1e-4)


def test_weak_peaks_among_many_keep_their_height():
    rng, t1, t2 = np.random.default_rng(7), np.arange(64)[:, None], np.arange(512)[:, None]
    heights, angles = 3 * 10 ** rng.random(100), 2 * np.pi * rng.uniform(-0.4, 0.4, 100) * t1
    down = (np.stack([np.cos(angles), np.sin(angles)], axis=1) * np.exp(-t1 / 60)[:, None]).reshape(128, -1)
    along = np.exp(2j * np.pi * rng.uniform(0.1, 0.4, 100) * t2 - t2 / rng.uniform(100, 160, 100))
    down, along = down / np.linalg.norm(down, axis=0), along / np.linalg.norm(along, axis=0)
    truth = down * heights @ along.T
    fid = cv.denoise(truth + noise(128, 512), joint=True, increments=np.arange(128) // 2).fid
    kept = 1 - np.einsum("rk,rk->k", down, (truth - fid) @ along.conj()).real / heights
    assert kept[(heights > 4) & (heights < 6)].mean() > 0.65
    assert cv.nrmse(fid, truth) < 0.3


@needs_recordings
def test_a_filled_bruker_set_is_uniform(tmp_path):
    source, target = RECORDINGS / "trouble" / "nus_mqmas", tmp_path / "1"
    assert main(["denoise", str(source), "-o", str(target), "--fill", "-q"]) == 0
    parameters, rows = nmrglue.bruker.read(str(target), read_pulseprogram=False)
    assert (len(rows), parameters["acqu2s"]["TD"], parameters["acqus"]["FnTYPE"]) == (129, 129, 0)
    assert not (target / "nuslist").exists()
    sparse, whole = cv.read(source), cv.read(target)
    assert (whole.labels, whole.indirect[0].size) == ({}, 129)
    taken = whole.fid[sparse.labels["increment"].astype(int)]
    assert cv.nrmse(taken, sparse.fid) < 0.3


@needs_recordings
@pytest.mark.parametrize("suffix", [".pipe", ".jdx", ".npy", ".csv"])
def test_a_filled_set_is_uniform_in_any_export(tmp_path, suffix):
    sparse = cv.read(RECORDINGS / "trouble" / "nus_mqmas")
    cv.write(path := tmp_path / f"a{suffix}", sparse.with_fid(noise(129, sparse.fid.shape[1])))
    assert (len(cv.read(path).fid), cv.read(path).labels) == (129, {})
    assert not (tmp_path / "nuslist").exists()
