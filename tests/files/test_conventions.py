"""Conventions that set an axis, and what an export must not lose."""

import re
import shutil

import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv
from chordv_fast._files.formats.pipe import WORDS
from chordv_fast._files.t1 import is_reversed, magnitude

from .. import datasets
from ..conftest import RECORDINGS, needs_recordings

T1 = np.exp(2j * np.pi * 0.2 * np.arange(16))[:, None] * datasets.FID
ECHO_ANTIECHO = np.stack([T1 * np.exp(-0.8j * np.pi * np.arange(16))[:, None], T1], axis=1).reshape(32, -1)


def two_d(folder, rows=ECHO_ANTIECHO, mode=6, sw=2000, processing=None, **direct):
    datasets.bruker(folder, np.round(rows), **direct)
    acqu2s = datasets.jcamp_parameters(
        TD=len(rows), FnMODE=mode, SW_h=sw, SFO1=125.01, BF1=125.0, NUC1="<13C>"
    )
    (folder / "acqu2s").write_bytes(acqu2s)
    (folder / "pdata/1/proc2s").write_bytes(datasets.jcamp_parameters(**processing or {}))
    return folder


@needs_recordings
def test_a_real_raw_file_has_naa_at_its_shift_and_is_written_back(tmp_path):
    source = RECORDINGS / "trouble" / "lcmodel.raw"
    recording = cv.read(source)
    spectrum = np.abs(np.fft.fft(recording.fid))
    ppm = recording.carrier_ppm + np.fft.fftfreq(len(spectrum), 1 / 2000) / 127.786
    assert ppm[(spectrum * (np.abs(ppm - 4.65) > 0.5)).argmax()] == pytest.approx(2.01, abs=0.02)
    cv.write(tmp_path / "copy", recording)
    assert_allclose(
        *(np.loadtxt(path.read_text().split("$END")[-1].splitlines()) for path in (source, tmp_path / "copy"))
    )


def test_raw_with_eight_values_to_a_line_and_its_axis(tmp_path):
    values = "".join(f"{value:13.6E}".replace("E", "D") for value in -np.arange(1.0, 9))
    header = " &SEQPAR hzpppm = 123.2, dwellTime = 5.0e-4 /\n &NMID FMTDAT='(8E13.6)', id='a'\n /\n"
    (tmp_path / "a.RAW").write_text(header + f"{values}\n" * 2)
    recording = cv.read(tmp_path / "a.RAW")
    assert (recording.sw_hz, recording.observe_mhz, len(recording.fid)) == (2000, 123.2, 8)
    assert recording.fid[0] == -1 + 2j


def test_any_single_voxel_is_written_as_raw(tmp_path):
    voxel = cv.read(datasets.nifti(tmp_path / "a.nii", datasets.FID.reshape(1, 1, 1, -1)))
    cv.write(tmp_path / "a.raw", voxel)
    copy = cv.read(tmp_path / "a.raw")
    assert_allclose(copy.fid, voxel.fid.ravel())
    assert (copy.sw_hz, copy.carrier_ppm) == (voxel.sw_hz, voxel.carrier_ppm)
    with pytest.raises(ValueError, match="holds one FID"):
        cv.write(tmp_path / "b.raw", cv.Recording(datasets.SERIES))


def test_a_reference_from_another_experiment_is_not_used(tmp_path):
    folder = datasets.bruker(tmp_path / "1")
    (folder / "pdata/1/procs").write_bytes(datasets.jcamp_parameters(SF=499.96))
    with pytest.warns(cv.DataWarning, match="80 ppm from BF1"):
        assert cv.read(folder).carrier_ppm == pytest.approx(5.0)


def test_a_j_resolved_set_has_t1_in_hz(tmp_path):
    (t1,) = cv.read(two_d(tmp_path / "1", mode=1, sw=50, PULPROG="<jresgpprqf>")).indirect
    assert (t1.sw_hz, t1.carrier_ppm) == (50, None)


def test_a_copy_keeps_the_lists(tmp_path):
    (datasets.bruker(tmp_path / "1") / "lists/gp").mkdir(parents=True)
    (tmp_path / "1/lists/gp/SMSQ10.100").write_text("shape")
    cv.write(tmp_path / "2", cv.read(tmp_path / "1"))
    assert (tmp_path / "2/lists/gp/SMSQ10.100").read_text() == "shape"


def test_reverse_mirrors_its_own_dimension_alone(tmp_path):
    def top(recording):
        spectrum = magnitude(recording.fid, "echo-antiecho")
        down, across = (
            np.array(np.unravel_index(spectrum.argmax(), spectrum.shape)) - np.array(spectrum.shape) // 2
        )
        return down * (-1) ** is_reversed(recording), across

    down, across = top(cv.read(two_d(tmp_path / "1")))
    assert top(cv.read(two_d(tmp_path / "2", processing={"REVERSE": "yes"}))) == (-down, across)
    (two_d(tmp_path / "3") / "pdata/1/procs").write_bytes(datasets.jcamp_parameters(REVERSE="yes"))
    mirrored = cv.read(tmp_path / "3")
    assert top(mirrored) == (down, -across)
    cv.write(tmp_path / "4", mirrored)
    assert (tmp_path / "4/ser").read_bytes() == (tmp_path / "3/ser").read_bytes()


@needs_recordings
@pytest.mark.parametrize(
    ("weights", "is_turned"),
    [("1 0 0 1", False), ("1 0 0 -1", True), ("0 1 1 0", True), ("0 1 0 1 1 0 -1 0", True)],
)
def test_varians_weights_set_the_sense_and_a_given_one_is_kept(tmp_path, weights, is_turned):
    folder = shutil.copytree(
        RECORDINGS / "trouble" / "varian_ghsqcad", tmp_path / "a.fid", copy_function=shutil.copyfile
    )
    (folder / "procpar").write_text((folder / "procpar").read_text().replace("1 0 1 0 0 -1 0 1", weights))
    assert cv.read(folder)._is_t1_reversed == is_turned
    cv.write(tmp_path / "b.fid", cv.read(folder, t1_reversed=not is_turned))
    assert cv.read(tmp_path / "b.fid")._is_t1_reversed != is_turned


@needs_recordings
def test_a_sparse_varian_set_is_written_back_whole(tmp_path):
    folder = shutil.copytree(
        RECORDINGS / "trouble" / "varian_ghsqcad", tmp_path / "a.fid", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    text = re.sub(r"(?m)^(ni .*\n1 )\d+", r"\g<1>128", (folder / "procpar").read_text())
    text = re.sub(r"(?m)^sampling .*\n.*\n.*\n", "", text)
    (folder / "procpar").write_text(text + 'sampling 2 2 8 0 0 2 1 0 1 64\n1 "sparse"\n0\n')
    (folder / "sampling.sch").write_text("\n".join(map(str, range(0, 128, 2))))
    sparse = cv.read(folder)
    cv.write(tmp_path / "b.fid", sparse.with_fid(whole := np.repeat(sparse.fid, 2, axis=0)))
    parameters, rows = nmrglue.varian.read(str(tmp_path / "b.fid"), as_2d=True)
    assert (parameters["procpar"]["ni"]["values"], cv.read(tmp_path / "b.fid").labels) == (["128"], {})
    assert_allclose(rows, whole.conj())


def test_echo_antiecho_is_converted_to_states_or_named(tmp_path):
    recording = cv.read(two_d(tmp_path / "1"))
    with pytest.warns(cv.DataWarning, match="--states"):
        cv.write(tmp_path / "raw.pipe", recording)
    cv.write(tmp_path / "a.pipe", recording, states=True, cut_delay=True)
    angles = 2 * np.pi * 0.2 * np.arange(16)
    expected = 2 * np.column_stack([np.cos(angles), np.sin(angles)]).reshape(-1, 1) * datasets.FID
    assert_allclose(nmrglue.pipe.read(str(tmp_path / "a.pipe"))[1], expected, atol=2)
    assert cv.read(tmp_path / "a.pipe").indirect[0].mode == "States"


def test_a_sparse_set_takes_its_schedule_along(tmp_path):
    schedule = "".join(f"{3 * step}\n" for step in range(16))
    (two_d(tmp_path / "1", mode=4, FnTYPE=2) / "nuslist").write_text(schedule)
    cv.write(tmp_path / "out" / "a.pipe", recording := cv.read(tmp_path / "1"))
    assert (tmp_path / "out" / "nuslist").read_text() == schedule
    assert_array_equal(
        cv.read(tmp_path / "out" / "a.pipe").labels["increment"], recording.labels["increment"]
    )


def with_words(path, label=b"1H", **words):
    content = np.fromfile(path, "f4")
    content[[WORDS[name] for name in words]] = list(words.values())
    content[WORDS["F2LABEL"] :][:2] = np.frombuffer(label.ljust(8, b"\0"), "f4")
    content.tofile(path)
    return cv.read(path)


def test_nmrpipes_sign_changes_and_labels(tmp_path):
    cv.write(path := tmp_path / "a.pipe", recording := cv.read(two_d(tmp_path / "1", mode=4)))
    turned = with_words(path, b"HN", F1AQSIGN=18, F2AQSIGN=16, F2CENTER=513)
    assert (turned.indirect[0].mode, turned._is_t1_reversed, turned.nucleus) == ("States-TPPI", True, "1H")
    assert_array_equal(turned.fid, recording.fid.conj())


def test_jcamp_names_a_filter_and_a_delay(tmp_path):
    cv.write(tmp_path / "a.jdx", cv.Recording(datasets.FID, 5000, 500, 5))
    assert {"##$DSPFVS= 20", "##$GRPDLY= 0.0", "##.DELAY= (0, 0)"} <= set(
        (tmp_path / "a.jdx").read_text().split("\n")
    )
    assert_array_equal(cv.read(tmp_path / "a.jdx").fid, datasets.FID)


@pytest.mark.parametrize(
    ("names", "given", "words"),
    [
        (["fid", "x.m/apexAcquisition.method"], ".", "FT-ICR transient.*numpy.fromfile"),
        (["acqp", "method", "pdata/1/fid_proc.64"], ".", "ParaVision 360"),
        (["a.rda"], "a.rda", "data file of R"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, names, given, words):
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"\x1f\x8b" + bytes(99))
    with pytest.raises(ValueError, match=words):
        cv.read(tmp_path / given)
