import json
import os
from pathlib import Path

import nibabel
import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv

from .. import datasets
from ..datasets import FID, HEAD, SERIES, contents

pytestmark = pytest.mark.filterwarnings("ignore:::nmrglue")


@pytest.fixture
def recording(tmp_path):
    return cv.read(datasets.bruker(tmp_path / "raw" / "1"))


@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "many"])
@pytest.mark.parametrize("build", [datasets.bruker, datasets.varian])
def test_unchanged_folder_keeps_every_byte_but_the_spectrum(tmp_path, build, fid):
    before = contents(build(tmp_path / "in", fid))
    cv.write(tmp_path / "out", cv.read(tmp_path / "in"))
    before.pop("pdata/1/1r", None)
    assert contents(tmp_path / "out") == before


def test_bruker_rounds_restores_the_delay_and_records(tmp_path, recording):
    cv.write(tmp_path / "out", recording.with_fid(FID + 0.6 - 0.4j, {"sigma": np.float32(2)}))
    stored = nmrglue.bruker.read_binary(str(tmp_path / "out" / "fid"), (-1,), big=False)[1]
    assert_array_equal(stored[: 68 + 300], np.concatenate([HEAD, FID + 1]))
    expected = {"denoised_by": "chordv_fast", "version": cv.__version__, "settings": {"sigma": 2}}
    assert cv.read(tmp_path / "out").processing == expected


def test_integers_never_wrap(tmp_path, recording):
    with pytest.raises(ValueError, match="does not fit"):
        cv.write(tmp_path / "out", recording.with_fid(FID * 1e6))
    assert not (tmp_path / "out").exists()


def test_nmrglue_reads_our_varian(tmp_path):
    cv.write(tmp_path / "b.fid", cv.read(datasets.varian(tmp_path / "a.fid", SERIES)).with_fid(SERIES * 1j))
    assert_array_equal(nmrglue.varian.read(str(tmp_path / "b.fid"), as_2d=True)[1], (SERIES * 1j).conj())


@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "many"])
def test_nmrglue_reads_our_pipe(tmp_path, fid):
    cv.write(tmp_path / "a.fid", cv.Recording(fid, 5000, 500, 4))
    header, data = nmrglue.pipe.read(str(tmp_path / "a.fid"))
    assert_array_equal(data, fid)
    assert nmrglue.pipe.make_uc(header, data, data.ndim - 1).ppm(150) == pytest.approx(4, abs=1e-3)
    cv.write(tmp_path / "b", cv.read(tmp_path / "a.fid"))
    assert contents(tmp_path / "b") == contents(tmp_path / "a.fid")


@pytest.mark.parametrize("name", ["b.nii", "b.nii.gz"])
def test_nibabel_reads_our_nifti(tmp_path, name):
    source = datasets.nifti(tmp_path / "a.nii.gz", SERIES.T.reshape(1, 1, 1, 300, 3))
    cv.write(tmp_path / name, cv.read(source).with_fid(2 * SERIES))
    before, after = nibabel.load(source), nibabel.load(tmp_path / name)
    assert_array_equal(after.dataobj, 2 * np.asarray(before.dataobj))
    assert_array_equal(after.affine, before.affine)
    assert_array_equal(after.header["pixdim"], before.header["pixdim"])
    metadata = json.loads(after.header.extensions[0].content)
    assert metadata["EchoTime"] == 0.03
    assert metadata["ProcessingApplied"][0]["Version"] == cv.__version__


@pytest.mark.parametrize("name", ["a.npy", "a.csv", "a.pipe"])
@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "many"])
@pytest.mark.parametrize("axes", [(5000, 500, 4), (None, None, None)])
def test_exports_keep_samples_axes_and_record(tmp_path, name, fid, axes):
    cv.write(tmp_path / name, cv.Recording(0 * fid, *axes).with_fid(fid, {"method": "denoise"}))
    back = cv.read(tmp_path / name)
    assert_array_equal(back.fid, fid)
    assert (back.sw_hz, back.observe_mhz, back.carrier_ppm) == axes
    assert back.processing["settings"] == {"method": "denoise"}


def test_numpy_reads_our_exports(tmp_path, recording):
    cv.write(tmp_path / "a.npy", recording)
    cv.write(tmp_path / "a.csv", recording)
    assert_array_equal(np.load(tmp_path / "a.npy"), FID)
    assert_allclose(
        np.loadtxt(tmp_path / "a.csv", delimiter=",").T, [np.arange(300) / 5000, FID.real, FID.imag]
    )


def test_record_version_1_stays_readable(tmp_path):
    record = (
        '{"chordv_record": 1, "shape": [2, 1], "sw_hz": 10.0, "observe_mhz": 5.0, "carrier_ppm": 1.0, '
        '"group_delay": null, "nucleus": "1H", '
        '"processing": {"denoised_by": "chordv_fast", "version": "0.1.0", "settings": {}}}'
    )
    (tmp_path / "a.csv").write_text(f"# {record}\n# time_s,real_0,imag_0,real_1,imag_1\n0,1,2,3,4\n")
    back = cv.read(tmp_path / "a.csv")
    assert back.fid.tolist() == [[1 + 2j], [3 + 4j]]
    assert (back.sw_hz, back.nucleus, back.processing["version"]) == (10, "1H", "0.1.0")


@pytest.mark.parametrize("target", ["raw/1", "raw", "raw/1/fid", "raw/1/pdata", "raw/../raw/1", "link"])
def test_never_over_the_input(tmp_path, recording, target):
    (tmp_path / "link").symlink_to(tmp_path / "raw" / "1")
    before = contents(tmp_path / "raw")
    with pytest.raises(ValueError, match="over the input"):
        cv.write(tmp_path / target, recording.with_fid(2 * FID), force=True)
    assert contents(tmp_path / "raw") == before


@pytest.mark.filterwarnings("ignore:.*old held data that chordv")
def test_force_replaces_data_sets_only(tmp_path, recording):
    old = datasets.bruker(tmp_path / "old")
    with pytest.raises(FileExistsError, match="--force"):
        cv.write(old, recording)
    cv.write(old, recording.with_fid(2 * FID), force=True)
    assert_array_equal(cv.read(old).fid, 2 * FID)
    assert "pdata/1/1r" not in contents(old)

    datasets.bruker(old / "nested")
    (tmp_path / "thesis").mkdir()
    for folder in (old, tmp_path / "thesis"):
        with pytest.raises(FileExistsError, match="never replaced"):
            cv.write(folder, recording, force=True)


@pytest.mark.parametrize("step", [(Path, "write_bytes"), (os, "replace")])
@pytest.mark.parametrize("name", ["out", "out.npy"])
def test_interruption_leaves_the_old_output_whole(tmp_path, recording, monkeypatch, name, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    cv.write(tmp_path / name, recording)
    before = contents(tmp_path), sorted(tmp_path.iterdir())
    monkeypatch.setattr(*step, interrupt)
    with pytest.raises(KeyboardInterrupt):
        cv.write(tmp_path / name, recording.with_fid(2 * FID), force=True)
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


def test_bad_requests(tmp_path, recording):
    with pytest.raises(ValueError, match="shape"):
        recording.with_fid(FID[1:])
    with pytest.raises(ValueError, match="NaN"):
        cv.write(tmp_path / "a", recording.with_fid(FID * np.nan))
    for name in ("a.mat", "a.nii.gz"):
        with pytest.raises(ValueError, match=r"\.npy"):
            cv.write(tmp_path / name, recording)
    with pytest.raises(TypeError, match="Recording"):
        cv.write(tmp_path / "a.npy", FID)
