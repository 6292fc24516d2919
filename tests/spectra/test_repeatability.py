"""The same recording gives the same numbers, whatever its gain and phase, and they are an operator's."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chordv_fast as cv

from ..conftest import RECORDINGS, needs_recordings
from ..signals import noise

FACTORS = 1.001, np.exp(0.035j), np.exp(2.27j)
CENTRES, AREAS = np.array([-0.27, -0.11, 0.08, 0.21]), np.array([3.0, 1, 2, 6])
REGIONS = CENTRES[:, None] + [-0.008, 0.008]


def repeated(recording, measure):
    """What `measure` gives for the recording as it is, and with each factor and a trace of noise."""
    result = cv.denoise(recording)
    trace = np.mean(result.sigma) / 100 * noise(*recording.fid.shape)
    others = [cv.denoise(recording.with_fid(recording.fid * factor + trace)) for factor in FACTORS]
    return measure(result), np.array(
        [measure(other) / abs(f) for other, f in zip(others, FACTORS, strict=True)]
    )


def badly_shimmed(seed, n=8192):
    """Multiplets whose lines are neither Lorentzian nor symmetric, after a dead time."""
    rng = np.random.default_rng(seed)
    t, height = np.arange(n) + rng.uniform(0, 1.5), np.linspace(-1, 1, 41)
    shim = np.exp(2j * np.pi * np.outer(t, rng.normal(0, 2e-4, 3) @ [height, height**2, height**3])).mean(
        axis=1
    )
    lines = np.exp(2j * np.pi * np.outer(CENTRES, t)) * np.cos(np.pi * 8e-4 * t) ** np.arange(4)[:, None]
    return AREAS @ lines * shim * np.exp(-4e-4 * t) + 2e-3 * noise(n, seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_lines_of_any_shape(seed):
    first, others = repeated(
        cv.Recording(badly_shimmed(seed)), lambda result: result.integrals(REGIONS).value
    )
    assert_allclose(first, AREAS, rtol=0.025)
    assert_allclose(others / first, 1, rtol=0.002)


@needs_recordings
@pytest.mark.parametrize("name", ["2216-51-5.dx", "620-71-3.dx", "86-55-5.dx"])
@pytest.mark.filterwarnings("ignore:.*stored phases")
def test_routine_recordings(name):
    with (RECORDINGS / "proton" / "regions.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["recording"] == name]
    ppm = [(float(row["low_ppm"]), float(row["high_ppm"])) for row in rows]
    first, others = repeated(
        cv.read(RECORDINGS / "proton" / name), lambda result: result.integrals(ppm=ppm).value
    )
    assert_allclose(first / first.sum(), [float(row["share"]) for row in rows], rtol=0.035)
    assert_allclose(others / first, 1, rtol=0.002)


@needs_recordings
@pytest.mark.filterwarnings("ignore:.*passes half")
def test_a_brain_spectrum_without_its_water():
    recording = cv.read(RECORDINGS / "trouble" / "press_te30.nii.gz")
    first, others = repeated(
        recording,
        lambda result: result.without(ppm=[(4.4, 5.0)]).integrals(ppm=[(1.9, 2.1), (2.95, 3.1)]).value,
    )
    assert_allclose(others / first, 1, rtol=0.01)
    table = cv.denoise(recording).without(ppm=[(4.4, 5.0)]).integrals()
    assert (table.value > -2 * table.error)[(table.ppm > 0.5) & (table.ppm < 4.2)].all()


def test_regions_follow_each_rows_shift():
    centres, shifts = np.array([-0.17, -0.105, -0.09]), np.linspace(-0.006, 0.006, 32)[:, None]
    rows = cv.simulate(2048, centres, 0.004, [1, 0.7, 0.5]) * np.exp(2j * np.pi * shifts * np.arange(2048))
    result = cv.denoise(rows + 0.02 * noise(32, 2048), joint=True)
    values = result.integrals(centres[:, None] + [-0.006, 0.006]).value
    assert_allclose(values / values.mean(axis=0), 1, rtol=0.04)


def test_a_weak_voxel_borrows_its_phase():
    x, y = np.mgrid[:8, :8]
    sizes = np.where((x + 3 * y) % 5 == 0, 0.003, 1.0)
    image = (sizes * np.exp(0.15j * (x - y)))[..., None] * cv.simulate(1024, CENTRES, 0.005, AREAS)
    values = cv.denoise(image + 0.03 * noise(8, 8, 1024), joint=True).integrals(REGIONS).value.sum(axis=-1)
    assert values[sizes < 1].mean() == pytest.approx(0.003 * values[sizes == 1].mean(), rel=0.25)


@pytest.mark.parametrize("joint", [False, True])
def test_water_of_another_shape_in_each_row_is_removed(joint):
    rng, t = np.random.default_rng(0), np.arange(1024)
    shifts, decays, spreads = rng.uniform([-0.006, 0.004, 0], [0.006, 0.02, 0.01], (40, 3)).T[..., None]
    water = 100 * np.exp((2j * np.pi * shifts - decays) * t - (spreads * t) ** 2 + 6j * rng.random((40, 1)))
    lines = cv.simulate(1024, CENTRES, 0.005, AREAS / 6)
    dry = cv.denoise(water + lines + 0.02 * noise(40, 1024), joint=joint).without([(-0.03, 0.03)])
    assert cv.nrmse(dry.fid, np.tile(lines, (40, 1))) < 0.15


def test_an_error_over_half_of_a_clear_signal_is_explained():
    """A small signal on the flank of water that is a thousand times as large, and has another phase."""
    t = np.arange(4096)
    water = 3000j * np.exp(-t / 60 - (t / 200) ** 2)
    result = cv.denoise(cv.simulate(4096, [0.022, *CENTRES], 0.002, [1, *AREAS]) + water + 0.01 * noise(4096))
    with pytest.warns(cv.DataWarning, match="passes half of its integral, since the"):
        table = result.integrals([(0.018, 0.026), *REGIONS])
    assert_allclose(table.value[1:], AREAS, rtol=0.06)
