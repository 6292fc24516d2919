"""Real recordings, which are not part of the project."""

import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chordv_fast as cv
from chordv_fast._cli import main

from .conftest import RECORDINGS, manifest, needs_recordings
from .signals import noise


@pytest.mark.parametrize("row", manifest())
def test_reads_the_right_values(row):
    recording, expected = (
        cv.read(RECORDINGS / row["open"]),
        np.load(RECORDINGS / "samples" / f"{row['name']}.npy"),
    )
    assert_array_equal(
        recording.fid if recording.fid.shape == expected.shape else recording.fid[[0, -1]], expected
    )
    if not row["format"].startswith("text"):
        assert recording.nucleus == row["nucleus"]
        for name in ("sw_hz", "observe_mhz", "carrier_ppm", "group_delay"):
            assert getattr(recording, name) == pytest.approx(float(row[name]), abs=1e-3)


def highest_peak(residual):
    """Against the local noise, since receivers colour it; crowded regions may fall below it."""
    power = np.abs(np.fft.fft(np.trim_zeros(residual, "b"))) ** 2
    return max(part.max() / max(np.quantile(part, 0.75), power.mean()) for part in np.array_split(power, 16))


@pytest.mark.parametrize("row", manifest())
def test_residual_looks_like_noise(row):
    y = np.atleast_2d(cv.read(RECORDINGS / row["open"]).fid)[-1]
    result = cv.denoise(y)
    assert result.window is None
    assert result.warnings == ()
    assert 0.85 < result.residual_ratio < 1.05
    assert highest_peak(y - result.fid) < 15


@needs_recordings
@pytest.mark.parametrize(
    "name", ["bruker_13c_padded", "bruker_ser_t1ir", "bruker_23na_1scan", "varian_31p_array"]
)
def test_writes_the_same_bytes(tmp_path, name):
    source, samples = RECORDINGS / "files" / name, "ser" if "ser" in name else "fid"
    cv.write(tmp_path / "out", cv.read(source))
    assert (tmp_path / "out" / samples).read_bytes() == (source / samples).read_bytes()


@needs_recordings
@pytest.mark.parametrize(
    ("name", "fewest", "most"),
    [("windowed_prospa", 50, 70), ("near_zero_fill.txt", 3, 3), ("rising_tail.npy", 45, 65)],
)
def test_unsteady_noise(name, fewest, most):
    result = cv.denoise(cv.read(RECORDINGS / "trouble" / name).fid)
    assert fewest <= len(result.peaks) <= most
    assert result.residual_ratio == pytest.approx(1, abs=0.05)


@needs_recordings
@pytest.mark.parametrize("hertz", [1, 3])
def test_carbon_spectrum_under_line_broadening(hertz):
    recording = cv.read(RECORDINGS / "files" / "bruker_13c_gaba")
    window = np.exp(-np.pi * hertz * np.arange(recording.fid.size) / recording.sw_hz)
    assert len(cv.denoise(recording.fid * window).peaks) == 6


@needs_recordings
@pytest.mark.parametrize("name", ["series/bruker_hsqc", "files/bruker_ser_t1ir", "files/varian_31p_array"])
def test_series_leave_their_noise_and_go_back(tmp_path, name):
    assert main(["denoise", str(RECORDINGS / name), "-o", str(tmp_path / "out")]) == 0
    before, after = cv.read(RECORDINGS / name).fid, cv.read(tmp_path / "out").fid
    result = cv.denoise(cv.read(RECORDINGS / name))
    assert np.abs(after - result.fid).max() < 0.71
    assert result.warnings == ()
    assert 0.8 < result.residual_ratio.min() <= result.residual_ratio.max() < 1.15
    assert max(map(highest_peak, before - result.fid)) < 15 + np.log(len(before))  # as many more chances


@needs_recordings
def test_carbon_spectrum_keeps_its_lines_and_loses_its_floor(tmp_path):
    source = RECORDINGS / "files" / "bruker_13c_gaba"
    assert main(["denoise", str(source), "-o", str(tmp_path / "out.npy")]) == 0
    recording = cv.read(source)
    before, after = (np.fft.fft(fid) for fid in (recording.fid, np.load(tmp_path / "out.npy")))
    ppm = recording.carrier_ppm + np.fft.fftfreq(len(before)) * recording.sw_hz / recording.observe_mhz
    for line, tolerance in {26.45: 0.1, 37.18: 0.1, 42.16: 0.1, 184.35: 0.25}.items():
        near = np.abs(ppm - line) < 0.1
        assert np.abs(after[near]).max() == pytest.approx(np.abs(before[near]).max(), rel=tolerance)
    empty = (ppm > 100) & (ppm < 150)
    assert np.diff(after[empty]).std() < 0.01 * np.diff(before[empty]).std()


@needs_recordings
@pytest.mark.parametrize(
    ("name", "shape", "sw_hz", "carrier", "tallest"),
    [
        ("oxford.jdx", (32768,), 5208, 5.0, 1.37),
        ("nanalysis.jdx", (2048,), 862.07, 6.0, 0.95),
        ("nanalysis_t1.jdx", (8, 2048), 242.72, 5.0, 4.71),
        ("decimal_comma.dx", (256,), 20000, None, None),
        ("echo_train", (500,), 285.71, None, None),
        ("rx_offset.nii.gz", (4095,), 12004.8, 2.65, 2.66),
        ("one_step.nii.gz", (4095,), 12004.8, 4.65, 4.66),
        ("fida_rising_ppm.mat", (1024,), 2000, 4.65, 2.01),
        ("cube.fid", (6, 8, 5), 50000, 4.7, None),
        ("aborted_ser", (6, 124), 3607.5, 2.53, None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*so it was stopped early or cop")
def test_files_that_went_wrong(name, shape, sw_hz, carrier, tallest):
    recording = cv.read(RECORDINGS / "trouble" / name)
    assert recording.fid.shape == shape
    assert (recording.sw_hz, recording.carrier_ppm) == pytest.approx((sw_hz, carrier), abs=0.01)
    if tallest:
        top = np.fft.fftfreq(shape[-1])[np.abs(np.fft.fft(np.atleast_2d(recording.fid)[0])).argmax()]
        assert carrier + top * sw_hz / recording.observe_mhz == pytest.approx(tallest, abs=0.02)


@needs_recordings
@pytest.mark.parametrize(
    ("name", "protons", "tolerance"),
    [
        ("bruker_1h_aspirin", {8.04: 1, 7.52: 1, 7.28: 1, 7.07: 1, 2.29: 3}, 0.1),
        ("bruker_1h_gaba", {3.02: 2, 2.30: 2, 1.91: 2}, 0.02),
    ],
)
def test_integrals_count_protons(tmp_path, name, protons, tolerance):
    words = ["denoise", str(RECORDINGS / "files" / name), "-o", str(tmp_path / "a.npy")]
    assert main([*words, "--integrals", str(tmp_path / "i.csv")]) == 0
    table = np.genfromtxt(tmp_path / "i.csv", delimiter=",", names=True)
    each = [
        table["integral"][np.abs(table["ppm"] - ppm) < 0.03].item() / count for ppm, count in protons.items()
    ]
    assert len(table) <= 25
    np.testing.assert_allclose(each, each[-1], rtol=tolerance)


@needs_recordings
def test_intervals_of_integrals_cover_with_noise_added():
    clean = np.load(RECORDINGS / "samples" / "bruker_1h_aspirin.npy")
    truth, sigma = cv.denoise(clean).integrals(), 0.03 * np.abs(clean).max()
    regions = np.column_stack([truth.low, truth.high])
    runs = [cv.denoise(clean + sigma * noise(len(clean), seed=seed)).integrals(regions) for seed in range(40)]
    assert 0.90 <= np.mean([np.abs(run.value - truth.value) < 1.96 * run.error for run in runs]) <= 0.98


@needs_recordings
@pytest.mark.parametrize(
    "name",
    [
        *[
            "files/bruker_13c_gaba",
            "files/bruker_13c_padded",
            "files/bruker_1h_aspirin",
            "files/spinsolve_1h",
        ],
        *["files/mat_press3t", "files/niftimrs_steam7t_avg", "files/txt_31p_brain7t", "files/pipe_13c"],
        *["files/jeol_19f", "trouble/undecayed_line.npy", "trouble/oxford.jdx", "trouble/nanalysis.jdx"],
    ],
)
def test_comes_out_upright_without_stored_phases(name):
    result = cv.denoise(cv.read(RECORDINGS / name).fid)
    spectrum = result.spectrum()
    shown = np.abs(spectrum.frequency) > (0.008 if "7t_avg" in name else -1)  # its residual water is inverted
    real, imaginary = spectrum.denoised.real[shown], spectrum.denoised.imag[shown]
    assert real.max() > 0.9 * np.hypot(real, imaginary).max()
    assert real.min() > -0.45 * real.max()


@needs_recordings
def test_hsqc_has_its_aromatic_carbons_at_high_shift():
    recording = cv.read(RECORDINGS / "series" / "bruker_hsqc")
    contours = cv.plot(recording, cv.denoise(recording.fid, joint=True)).axes[1].collections[0]
    points = np.vstack([path.vertices for path in contours.get_paths()[4:]])
    assert points[points[:, 0] > 5, 1].min() > 110
    assert points[points[:, 0] < 1.2, 1].mean() < 50


@needs_recordings
def test_an_export_of_jeol_holds_the_vendors_whole_record(tmp_path):
    source = RECORDINGS / "files" / "jeol_19f" / "fluorine.jdf"
    cv.write(tmp_path / "a.fid", cv.read(source))
    header, exported = nmrglue.pipe.read(str(tmp_path / "a.fid"))
    assert cv.nrmse(exported, nmrglue.jeol.read(source)[1]) < 1e-7
    assert header["FDDMXVAL"] == pytest.approx(19.6562, abs=1e-3)


def integrals_of(name, *axis):
    recording = cv.read(RECORDINGS / name)
    return cv.denoise(cv.Recording(recording.fid, *axis) if axis else recording).integrals()


def values_at(table, shifts):
    return np.array([table.value[(table.low_ppm < ppm) & (ppm < table.high_ppm)].item() for ppm in shifts])


@needs_recordings
def test_the_three_atp_peaks_are_about_equal():
    atp = values_at(integrals_of("files/txt_31p_brain7t", 10000, 120, 0), [-16.16, -7.57, -2.52])
    np.testing.assert_allclose(atp, atp.mean(), rtol=0.1)


@needs_recordings
@pytest.mark.filterwarnings("ignore:.*signals are negative")
def test_signals_are_neither_missed_nor_split():
    assert values_at(integrals_of("trouble/dept135.npy", 25062.66, 125.7697, 96), [68.05]) > 0
    assert len(set(values_at(integrals_of("files/jcamp_13c_cytisine"), [53.15, 53.51, 53.87]))) == 1
    water = integrals_of("trouble/nanalysis_t1.jdx")
    assert (len(water), water.warnings) == (1, ())
    assert water.value[0] < 0 < water.value[-1]
    crotonate = integrals_of("trouble/oxford.jdx").relative
    np.testing.assert_allclose(3 * crotonate, [3, 3, 2, 1, 1], rtol=0.06)


@needs_recordings
@pytest.mark.parametrize("name", ["bruker_119sn_8scans", "bruker_23na_1scan"])
def test_no_confident_number_where_no_phases_fit(name):
    with pytest.warns(cv.DataWarning, match="no phases"):
        table = integrals_of(f"files/{name}")
    assert (table.error >= np.abs(table.value)).all()


@needs_recordings
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "axis", "t1"),
    [
        ("topspin_hmqc.dx", (2394.64, 300.1316, 5.3), (10565.24, 75.4736, 77.0, "13C", "QF", 128)),
        ("gaba.nmrML", (6002.4, 500.1625, 5.0), None),
        ("cross_polarisation.tnt", (1e6, 71.661, 0), None),
        ("offset_khz.jdf", (6410.26, 399.756, 6.0), None),
        ("varian_ghsqcad", (4464.29, 399.511, 4.515), (12055.46, 100.457, 60, "13C", "echo-antiecho", 128)),
        ("nus_mqmas", (1e4, 196.342, -68), (1e4, 196.342, -70, "87Rb", "QF", 129)),
    ],
)
def test_axes_that_went_wrong(name, axis, t1):
    recording = cv.read(RECORDINGS / "trouble" / name)
    assert (recording.sw_hz, recording.observe_mhz, recording.carrier_ppm) == pytest.approx(axis, abs=0.01)
    assert list(recording.indirect) == ([pytest.approx(t1, abs=0.01)] if t1 else [])


@needs_recordings
@pytest.mark.parametrize(
    ("name", "shifts", "t1_shifts"),
    [
        ("bruker_tppi", (7, 8), (-127.5, -125)),
        ("topspin_hmqc.dx", (2, 2.6), (15, 27)),
        ("varian_ghsqcad", (0, 1.4), (0, 40)),
    ],
)
def test_the_tallest_peaks_lie_where_they_should_in_t1(name, shifts, t1_shifts):
    recording = cv.read(RECORDINGS / "trouble" / name)
    paths = cv.plot(recording, cv.denoise(recording)).axes[1].collections[0].get_paths()
    points = np.vstack([path.vertices for path in paths[-3:]])
    inside = points[(shifts[0] < points[:, 0]) & (points[:, 0] < shifts[1]), 1]
    assert t1_shifts[0] < inside.min() < inside.max() < t1_shifts[1]


@needs_recordings
@pytest.mark.filterwarnings("ignore:.*echo-antiecho rows")
def test_nmrglue_processes_an_exported_hsqc(tmp_path):
    cv.write(tmp_path / "a.fid", cv.read(RECORDINGS / "series" / "bruker_hsqc"), cut_delay=True)
    header, data = nmrglue.pipe.read(str(tmp_path / "a.fid"))
    data[0::2], data[1::2] = data[0::2] + data[1::2], 1j * (data[0::2] - data[1::2])  # as in docs/formats.md
    for step in ("ft", "di", "tp", "ft"):
        header, data = getattr(nmrglue.pipe_proc, step)(header, data)
    protons, carbons = (nmrglue.pipe.make_uc(header, data, axis).ppm_scale() for axis in (0, 1))
    assert carbons[np.abs(data[np.abs(protons - 6.6) < 0.05]).max(axis=0).argmax()] == pytest.approx(
        149, abs=1.5
    )


@needs_recordings
def test_a_real_train_of_echoes_comes_close_to_128_times_the_scans():
    few, many = (np.load(RECORDINGS / "samples" / f"bruker_119sn_{n}scans.npy")[:8700] for n in (8, 1024))
    result = cv.denoise(few)
    assert "291 points apart" in result.model
    assert cv.nrmse(result.fid, many / 128) < 0.16


@needs_recordings
def test_real_rows_of_echoes_are_named():
    assert "a whole echo in each row" in str(cv.denoise(cv.read(RECORDINGS / "trouble" / "nus_mqmas")))


@needs_recordings
@pytest.mark.parametrize(("name", "sigma"), [("cosy_1h", 128), ("cpmg_1h", 7.4)])
def test_crowded_series_have_the_noise_of_their_empty_regions(name, sigma):
    result = cv.denoise(np.load(RECORDINGS / "series" / f"{name}.npy"), joint=True)
    assert "too crowded" in result.model
    np.testing.assert_allclose(result.sigma, sigma, rtol=0.15)


@needs_recordings
def test_a_crowded_fid_is_left_early_with_its_integrals():
    y = np.load(RECORDINGS / "trouble" / "hop_extract.npy")
    result = cv.denoise(y)
    assert len(result.peaks) < 1500
    assert result.sigma == pytest.approx(2.4, rel=0.05)
    before, after = (np.fft.fft(fid).reshape(64, -1).sum(axis=1) for fid in (y, result.fid))
    assert np.abs(after - before).max() < 1e-3 * np.abs(before).max()


@needs_recordings
@pytest.mark.parametrize("joint", [True, False])
def test_the_rows_of_a_clean_recovery_keep_one_phase(joint):
    result = cv.denoise(cv.read(RECORDINGS / "files" / "bruker_ser_t1ir"), joint=joint)
    protons = result.integrals(ppm=[(1.45, 1.55), (1.55, 1.65), (1.75, 1.9), (2.1, 2.25)]).value
    np.testing.assert_allclose(protons[0], protons[0].mean(), rtol=0.05)
    np.testing.assert_allclose(protons[-1], -protons[0], rtol=0.17)


@needs_recordings
@pytest.mark.parametrize("name", ["cosy_a.dx", "cosy_b.dx", "cosy_c.dx", "hmbc.dx", "hmqc.dx", "trosy"])
@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_everyday_2d_sets_lose_no_peak(name, as_array):
    recording = cv.read(RECORDINGS / "routine" / name)
    rows = recording.fid[:64] if as_array else recording.fid
    result = cv.denoise(rows if as_array else recording, joint=True)
    window = np.outer(*(np.cos(np.pi / 2 * np.arange(size) / size) for size in rows.shape))
    tallest = np.abs(np.fft.fft2(result.residual * window)).max() / np.linalg.norm(window)
    assert result.window is None
    assert tallest < 6.5 * np.median(result.sigma)
    least = 0.55 if name == "cosy_b.dx" else 0.7  # most of its plane is t1 noise and tails, which are kept
    assert least < np.median(result.residual_ratio) < 1.1
