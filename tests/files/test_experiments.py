"""What a file says about its axes and rows is right, reaches `denoise`, and survives an export."""

import pickle
import re
import struct
from dataclasses import replace

import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv
from benchmarks.effects import LINES, N, states

from .. import datasets
from ..datasets import FID, jcamp_parameters
from ..signals import noise

CARBON = {"SW": 100, "SW_h": 1, "SFO1": 125.76, "BF1": 125.75, "NUC1": "<13C>"}
FREQUENCIES = np.linspace(-0.4, 0.4, len(LINES))


def two_d(folder, times, mode=4, direct=None, **t1):
    rows = np.round(1000 * (states(times, FREQUENCIES) @ LINES + noise(2 * len(times), N)))
    datasets.bruker(folder, rows, **direct or {})
    (folder / "acqu2s").write_bytes(jcamp_parameters(TD=len(rows), FnMODE=mode, **CARBON | t1))
    return folder


def sparse(folder):
    times = np.random.default_rng(0).permutation(96)[:32]
    (two_d(folder, times, direct={"FnTYPE": 2}, NusTD=192) / "nuslist").write_text("\n".join(map(str, times)))
    return folder, times


def test_bruker_t1_and_a_stale_nucleus(tmp_path):
    (t1,) = cv.read(two_d(tmp_path / "1", np.arange(8), NUC1="<1H>")).indirect
    assert (t1.sw_hz, t1.observe_mhz, t1.carrier_ppm) == pytest.approx((12576, 125.76, 79.52), abs=0.01)
    assert (t1.nucleus, t1.mode, t1.size) == ("13C", "States", 16)
    assert cv.read(datasets.bruker(tmp_path / "2")).indirect == ()


def test_the_mode_of_an_old_data_set_is_in_proc2s(tmp_path):
    folder = two_d(tmp_path / "1", np.arange(8), mode=0)
    (folder / "pdata/1/proc2s").write_bytes(jcamp_parameters(MC2=5, SF=125.7501))
    (t1,) = cv.read(folder).indirect
    assert (t1.mode, t1.carrier_ppm) == ("echo-antiecho", pytest.approx(78.73, abs=0.01))


def test_a_nuslist_reaches_denoise(tmp_path):
    folder, times = sparse(tmp_path / "1")
    recording = cv.read(folder)
    assert_array_equal(recording.labels["increment"], np.repeat(times, 2))
    assert recording.indirect[0].size == 192
    result = cv.denoise(recording)
    assert "sparsely sampled" in result.model
    assert_array_equal(result.fid, cv.denoise(recording.fid, joint=True, increments=np.repeat(times, 2)).fid)
    assert cv.denoise(recording, joint=False).model is None
    assert cv.plot(recording, result).axes[0].get_ylabel() == "13C ppm"


@pytest.mark.parametrize(("order", "nuclei"), [(0, ["15N", "13C"]), (1, ["13C", "15N"])])
def test_three_dimensions_in_either_order(tmp_path, order, nuclei):
    sizes = {"13C": 12, "15N": 16}
    slow, fast = (
        states(np.arange(sizes[name] // 2), np.roll(FREQUENCIES, sizes[name] // 4)) for name in nuclei
    )
    rows = np.round(1000 * (2 * (slow[:, None] * fast) @ LINES + noise(len(slow), len(fast), N))).reshape(
        -1, N
    )
    folder = datasets.bruker(tmp_path / "1", rows, AQSEQ=order)
    (folder / "acqu2s").write_bytes(jcamp_parameters(TD=12, FnMODE=5, **CARBON))
    (folder / "acqu3s").write_bytes(
        jcamp_parameters(TD=16, FnMODE=6, SW=30, SFO1=50.69, BF1=50.684, NUC1="<15N>")
    )
    recording = cv.read(folder)
    assert recording.fid.shape == rows.shape
    assert [(one.nucleus, one.size) for one in recording.indirect] == [(name, sizes[name]) for name in nuclei]
    assert cv.denoise(recording).model == "3-D, with 4 interleaved FIDs in t1"


@pytest.mark.parametrize(
    ("name", "text", "label"),
    [
        ("difflist", "2.0\n24.5\n47\n", "gradient_g_per_cm"),
        (
            "Difframp",
            "##NPOINTS= 3\n##XYPOINTS= (X++(Y..Y))\n2.0e0\n2.45E+01\n47.\n##END=\n",
            "gradient_fraction",
        ),
    ],
)
def test_gradients(tmp_path, name, text, label):
    (datasets.bruker(tmp_path / "1", datasets.SERIES) / name).write_text(text)
    assert_array_equal(cv.read(tmp_path / "1").labels[label], [2, 24.5, 47])


def test_delays_in_any_order_are_a_smooth_series():
    delays = np.random.default_rng(0).permutation(np.linspace(0, 3, 24))
    clean = np.exp(-np.outer(delays, np.linspace(0.5, 2, len(LINES)))) @ (3 * LINES)
    result = cv.denoise(cv.Recording(clean + noise(24, N), labels={"delay_s": delays}))
    assert "smoothly" in result.model
    assert cv.nrmse(result.fid, clean) < 0.2


def test_the_data_win_over_the_file(tmp_path):
    recording = cv.read(two_d(tmp_path / "1", np.arange(32), mode=1))
    assert cv.denoise(recording).model == "2-D, with two interleaved FIDs in t1"
    drifting = np.exp(2j * np.pi * np.outer(np.linspace(0, 0.02, 64), np.arange(N))) * 3 * LINES.sum(axis=0)
    assert "shift" in cv.denoise(replace(recording, fid=drifting + noise(64, N))).model


def test_the_result_of_a_recording_takes_and_gives_ppm():
    result = cv.denoise(cv.Recording(FID, 1000, 100, 5))
    table = result.integrals(ppm=[(6.5, 7.1), (8.9, 8.1)], reference=(6.8, 7))
    assert_allclose(table.ppm, [6.8, 8.5], atol=0.01)
    assert_allclose(table.relative, [7, 10], rtol=0.05)
    assert_allclose(result.peaks.ppm, 5 + 10 * result.peaks.frequency)
    assert_allclose(result.spectrum().ppm, 5 + 10 * result.spectrum().frequency)
    assert_array_equal(pickle.loads(pickle.dumps(result)).integrals().ppm, result.integrals().ppm)
    assert_array_equal(result.fid, cv.denoise(FID).fid)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"SW_h": 5e12}, "width of 5e"),
        ({"SFO1": 501.2}, "1H carrier at 2399"),
        ({"NUC1": "<15N>"}, "15N at 500"),
    ],
)
def test_an_axis_that_no_spectrometer_has(tmp_path, parameters, words):
    with pytest.warns(cv.DataWarning, match=words):
        recording = cv.read(datasets.bruker(tmp_path / "1", **parameters))
    assert recording.carrier_ppm is None
    assert_array_equal(recording.fid, FID)


@pytest.mark.parametrize("parameters", [{"SW": 20}, {"O1": 9e5}])
def test_a_thing_stated_twice_is_compared(tmp_path, parameters):
    with pytest.warns(cv.DataWarning, match="both as"):
        cv.read(datasets.bruker(tmp_path / "1", **parameters))


def test_tecmag_observes_any_channel(tmp_path):
    content = bytearray(datasets.tecmag(tmp_path / "a.tnt").read_bytes())
    struct.pack_into("<2d", content, 20 + 84, 125.0, 500.0)
    struct.pack_into("<h", content, 20 + 196, 2)
    (tmp_path / "a.tnt").write_bytes(content)
    assert cv.read(tmp_path / "a.tnt").observe_mhz == 500


def test_a_jeol_offset_in_hertz(tmp_path):
    content = datasets.jeol(tmp_path / "a.jdf").read_bytes()
    in_ppm, in_khz = (struct.pack("<BB8xd", *values) for values in ((1, 26, 4.0), (0xF1, 13, 0.6416)))
    (tmp_path / "a.jdf").write_bytes(content.replace(in_ppm, in_khz))
    assert in_ppm in content
    assert cv.read(tmp_path / "a.jdf").carrier_ppm == pytest.approx(4)


@pytest.mark.parametrize(
    ("weights", "mode"), [("1 0 0 0 0 0 -1 0", "States"), ("1 0 -1 0 0 -1 0 -1", "echo-antiecho")]
)
def test_varian_modes(tmp_path, weights, mode):
    folder = datasets.varian(tmp_path / "v", np.tile(FID, (4, 1)))
    values = {
        "sw1": "1 9000",
        "ni": "1 2",
        "reffrq1": "1 125.74",
        "array": '1 "phase"',
        "phase": "2 1 2",
        "f1coef": f'1 "{weights}"',
    }
    with (folder / "procpar").open("a") as file:
        file.writelines(f"{name} 1 1 1e9 0 0 2 1 0 1 64\n{value} \n0 \n" for name, value in values.items())
    assert cv.read(folder).indirect[0][3:] == ("13C", mode, 4)


def test_paravision_360_is_named_with_its_converter(tmp_path):
    for name in ("acqp", "method", "rawdata.job0"):
        (tmp_path / name).write_text("##TITLE=")
    for path in (tmp_path, tmp_path / "rawdata.job0"):
        with pytest.raises(ValueError, match=r'ParaVision 360.*spec2nii bruker -m RAWDATA ".*rawdata.job0"'):
            cv.read(path)


@pytest.mark.parametrize("mode", [1, 3, 4, 5, 6])
@pytest.mark.parametrize("name", ["a.pipe", "a.jdx", "a.npy", "a.csv"])
@pytest.mark.filterwarnings("ignore:.*echo-antiecho rows")
def test_exports_keep_t1(tmp_path, name, mode):
    recording = cv.read(two_d(tmp_path / "1", np.arange(4), mode))
    cv.write(tmp_path / name, recording.with_fid(recording.fid, {"joint": True}))
    back = cv.read(tmp_path / name)
    assert back.indirect[0] == pytest.approx(recording.indirect[0], abs=1e-3)
    assert_allclose(back.fid, recording.fid, atol=0.01)


def test_nmrglue_puts_a_states_peak_where_it_is(tmp_path):
    t1 = cv.read(two_d(tmp_path / "1", np.arange(4))).indirect[0]._replace(size=64)
    rows = states(np.arange(32), np.array([0.125])) * cv.simulate(64, -0.25, 0.05)
    cv.write(tmp_path / "a.fid", cv.Recording(rows, 5000, 500, 4, nucleus="1H", indirect=(t1,)))
    header, data = nmrglue.pipe.read(str(tmp_path / "a.fid"))
    for step in ("ft", "di", "tp", "ft", "di"):
        header, data = getattr(nmrglue.pipe_proc, step)(header, data)
    places = np.unravel_index(data.argmax(), data.shape)
    found = [nmrglue.pipe.make_uc(header, data, axis).ppm(place) for axis, place in enumerate(places)]
    assert_allclose(found, [1.5, t1.carrier_ppm + 12.5], atol=0.01)


def without_our_record(path):
    path.write_text(path.read_text().replace("chordv_record", "something else"))
    return cv.read(path)


def test_jcamp_states_t1_and_lists_as_topspin_does(tmp_path):
    delays = cv.Recording(datasets.SERIES, 5000, 500, 4, nucleus="1H", labels={"delay_s": [3, 0.125, 1e-4]})
    for index, recording in enumerate([cv.read(sparse(tmp_path / "1")[0]), delays]):
        cv.write(path := tmp_path / f"{index}.jdx", recording)
        assert max(map(len, path.read_text().splitlines())) <= 80
        assert path.read_text().count("##$NUC1=") == 2
        for back in (cv.read(path), without_our_record(path)):
            assert (back.sw_hz, back.carrier_ppm) == pytest.approx((5000, 4), abs=1e-4)
            assert [one[:5] for one in back.indirect] == [
                pytest.approx(one[:5]) for one in recording.indirect
            ]
            np.testing.assert_equal(back.labels, recording.labels)


@pytest.mark.parametrize("name", ["a.pipe", "a.jdx"])
def test_the_delay_may_be_cut(tmp_path, name):
    cv.write(tmp_path / name, cv.read(datasets.bruker(tmp_path / "1")), cut_delay=True)
    assert_allclose(cv.read(tmp_path / name).fid, FID, atol=0.01)
    if name == "a.pipe":
        header, data = nmrglue.pipe.read(str(tmp_path / name))
        assert (len(data), header["FDDMXVAL"]) == (len(FID), 0)


@pytest.mark.parametrize("fields", ["", "VERSION, ", "PROCESS, VERSION, "])
def test_an_audit_entry_has_the_declared_fields(tmp_path, fields):
    folder, digest = datasets.bruker(tmp_path / "1"), lambda byte: " ".join([byte] * 16)
    (folder / "audita.txt").write_text(
        f"##AUDIT TRAIL=  $$ (NUMBER, WHEN, WHO, WHERE, {fields}WHAT)\n(   1,<2006>,<a>,<b>,\n <zg\n"
        f" configuration hash MD5:\n {digest('C0')}\n data hash MD5: 1K * 128\n {digest('DA')}>)\n##END=\n"
    )
    cv.write(tmp_path / "2", cv.read(folder).with_fid(2 * FID))
    trail = (tmp_path / "2" / "audita.txt").read_text()
    assert f"configuration hash MD5:\n {digest('C0')}" in trail
    assert digest("DA") not in trail
    assert len(re.findall("<", trail.partition("(   2,")[2])) == 4 + fields.count(",")
