"""Integrals are within their stated errors whatever the instrument did, or say that they are not."""

import dataclasses
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chordv_fast as cv
from benchmarks.coverage import POPULATIONS, verdicts

from .. import datasets
from ..conftest import RECORDINGS, needs_recordings
from ..signals import five, noise

N = 4096
CENTRES, AREAS = np.array([-0.31, -0.17, 0.06, 0.23]), np.array([1, 3, 2, 1.5])
REGIONS = CENTRES[:, None] + [-0.01, 0.01]
LINES = cv.simulate(N, CENTRES, 1e-3, AREAS)


@pytest.mark.parametrize("name", POPULATIONS)
def test_a_population_is_useful_and_seldom_wrong(name):
    found = verdicts(name, range(25))
    assert found.count("useful") >= 22
    assert found.count("wrong") <= 1


def stored(recording, **changes):
    return dataclasses.replace(recording, _origin=dataclasses.replace(recording._origin, **changes))


@pytest.mark.parametrize("degrees", [0, 10, 90, 180])
@pytest.mark.filterwarnings("ignore:.*stored phases")
def test_a_stale_phase_is_overruled_and_named(tmp_path, degrees):
    recording = cv.read(datasets.bruker(tmp_path / "1", np.round(1e5 * (1j * LINES + 0.01 * noise(N)))))
    result = cv.denoise(stored(recording, phases=(np.radians(degrees - 90), 0.0)))
    table = result.integrals(REGIONS)
    assert_allclose(table.value, 1e5 * AREAS, rtol=0.02)
    assert [f"by {degrees} degrees" in words for words in table.warnings] == [True] * bool(degrees)
    assert_allclose(result.integrals(REGIONS, phases=(90, 0)).value, -table.value, rtol=0.01)


def test_the_stated_start_settles_time_zero(tmp_path):
    """Two lines fit a time zero every five points, and the nearest would make them 8% too small."""
    times = np.arange(1024) + 10.0
    y = np.exp(np.outer(times, 2j * np.pi * np.array([-0.1, 0.1]) - 0.008)).sum(axis=1) + 1e-3 * noise(1024)
    path = datasets.nifti(tmp_path / "a.nii", y.reshape(1, 1, 1, -1))
    image = pytest.importorskip("nibabel").load(path, mmap=False)
    (extension,) = image.header.extensions
    metadata = json.loads(extension.content) | {"AcquisitionStartTime": 10 / cv.read(path).sw_hz}
    image.header.extensions[:] = [type(extension)(44, json.dumps(metadata).encode())]
    image.to_filename(tmp_path / "b.nii")
    table = cv.denoise(cv.read(tmp_path / "b.nii")).integrals([(-0.19, -0.01), (0.01, 0.19)])
    assert table.phases[1] == pytest.approx(-3600, abs=10)
    assert_allclose(table.value, 1, rtol=0.01)


def test_both_signs_draw_a_warning_unless_the_phases_are_known():
    result = cv.denoise(cv.simulate(N, CENTRES, 1e-3, AREAS * [1, -1, -1, 1], sigma=0.01, rng=0))
    with pytest.warns(cv.DataWarning, match="which signals are negative"):
        assert_allclose(np.abs(result.integrals(REGIONS).value), AREAS, rtol=0.02)
    assert result.integrals(REGIONS, phases=(0, 0)).warnings == ()


@pytest.mark.parametrize("joint", [False, True])
def test_rows_of_unsuppressed_water_leave_the_others_alone(joint):
    water = cv.simulate(N, 0.0, 0.004) * np.exp(-((np.arange(N) / 700) ** 2))
    rows = LINES + np.where(np.arange(16) < 2, 5000, 3j)[:, None] * water + 0.01 * noise(16, N)
    table = cv.denoise(rows, joint=joint).integrals(REGIONS)
    assert table.warnings == ()
    assert_allclose(table.value[2:], np.tile(0.99 * AREAS, (14, 1)), rtol=0.02)


def test_a_wide_dynamic_range_draws_no_warning():
    sizes = AREAS * np.exp(-np.outer(np.linspace(0, 1, 16) ** 2, [5, 8, 12, 20]))
    rows = sizes @ [cv.simulate(N, centre, 1e-3) for centre in CENTRES] + 1e-4 * noise(16, N)
    result = cv.denoise(np.exp(2j) * rows, joint=True)
    table = result.integrals(REGIONS)
    assert result.warnings == table.warnings == ()
    assert_allclose(table.value, 0.99 * sizes, rtol=0.01, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*no phases")
def test_an_echo_in_one_row_leaves_the_others_alone():
    rows, t = [five(N, 0.01, seed) for seed in range(3)], np.arange(N)
    mixed = cv.denoise([*rows, np.exp(1j * t - np.abs(t - 3000) / 100) + 0.01 * noise(N)])
    among, alone = (result.integrals([(0.3, 0.4)]) for result in (mixed, cv.denoise(rows)))
    assert "in 1 of 4 FIDs, no phases" in among.warnings[0]
    assert_allclose(among.value[:3], alone.value, rtol=0.01)
    assert_allclose(among.error[:3], alone.error, rtol=0.3)


BRAIN = [(1.9, 2.1), (2.95, 3.1), (3.14, 3.3)]


@needs_recordings
@pytest.mark.parametrize(
    "name", ["trouble/press_te30.nii.gz", "files/niftimrs_steam7t_avg", "files/mat_press3t"]
)
@pytest.mark.parametrize("water", [30j, -30j, 30])
def test_a_brain_spectrum_is_upright_beside_water(name, water):
    recording = cv.read(RECORDINGS / name)
    table = cv.denoise(recording).integrals(ppm=BRAIN)
    assert table.warnings == ()
    assert (table.value > 0).all()
    assert abs(table.phases[1]) < 60
    added = cv.simulate(len(recording.fid), 0, 30 / recording.sw_hz, water * table.value[0])
    fid = recording.fid + added * np.exp(-1j * np.radians(table.phases[0])) * (recording.fid != 0)
    wet = cv.denoise(dataclasses.replace(recording, fid=fid)).integrals(ppm=BRAIN)
    assert (np.abs(wet.value - table.value) < np.maximum(3 * wet.error, 0.03 * table.value)).all()
    assert_allclose(wet.value, table.value, rtol=0.12)
    assert (wet.error < 0.25 * wet.value).all()


@needs_recordings
@pytest.mark.filterwarnings("ignore:.*stored phases")
def test_a_real_recovery_keeps_its_signs_under_drift():
    recording = cv.read(RECORDINGS / "files" / "bruker_ser_t1ir")
    drifting = recording.fid * np.exp(1j * np.radians(np.linspace(0, 35, len(recording.fid))))[:, None]
    regions = [(1.45, 1.55), (1.75, 1.9), (2.1, 2.25)]
    before, after = (
        cv.denoise(dataclasses.replace(recording, fid=fid)).integrals(ppm=regions)
        for fid in (recording.fid, drifting)
    )
    assert_allclose(after.value, before.value, atol=0.02 * np.abs(before.value).max())


@needs_recordings
@pytest.mark.parametrize("degrees", [10, 180])
@pytest.mark.filterwarnings("ignore:.*stored phases")
def test_aspirin_with_a_stale_phase(degrees):
    recording = cv.read(RECORDINGS / "files" / "bruker_1h_aspirin")
    zero, slope = recording._origin.phases
    right, stale = (
        cv.denoise(stored(recording, phases=(zero - np.radians(turn), slope))).integrals()
        for turn in (0, degrees)
    )
    assert (right.warnings, len(stale.warnings)) == ((), 1)
    assert_allclose(stale.value, right.value, rtol=0.01)


@needs_recordings
def test_a_spectrum_has_no_peak_that_the_data_rule_out():
    rows = np.load(RECORDINGS / "series" / "coils_1h.npy")
    spectrum = cv.denoise(rows, joint=True).spectrum()
    edges = np.abs(np.fft.fft(rows, len(spectrum.frequency)))[
        ..., np.abs(np.fft.ifftshift(spectrum.frequency)) > 0.4
    ]
    assert np.abs(spectrum.values[..., np.abs(spectrum.frequency) > 0.4]).max() < 2 * edges.max()


def test_a_sunken_baseline_under_merged_signals_is_corrected():
    rng, region = np.random.default_rng(0), [(-0.2, -0.15)]
    sharp = cv.simulate(1024, [-0.27, -0.17, -0.14, -0.08], 0.008, [4, 3, 2, 2])
    y = (
        sharp
        + cv.simulate(1024, np.linspace(-0.3, -0.05, 9), 0.03, 1.0)
        + 0.02 * rng.normal(size=(1024, 2)) @ [1, 1j]
    )
    whole = cv.denoise(y).integrals(region)
    y[0] /= 2
    sunk = cv.denoise(y).integrals(region)
    assert_allclose(sunk.value, whole.value, rtol=0.02)
    assert sunk.error < 0.1 * sunk.value
