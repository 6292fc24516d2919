import io

import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import chordv_fast as cv
from chordv_fast._files.formats import bruker

from .. import datasets
from ..datasets import FID, SERIES


def axes(recording):
    return recording.sw_hz, recording.observe_mhz, recording.carrier_ppm, recording.group_delay


def refused(path, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        cv.read(path)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("dtype", ["<i4", ">i4", "<f4", "<f8", ">f8"])
@pytest.mark.parametrize("fid", [FID, SERIES], ids=["fid", "ser"])
def test_bruker(tmp_path, fid, dtype):
    folder = datasets.bruker(tmp_path / "1", fid, dtype)
    for path in (folder, folder / "acqus", folder / ("fid" if fid.ndim == 1 else "ser")):
        recording = cv.read(path)
        assert_array_equal(recording.fid, fid)
        assert axes(recording) == pytest.approx((5000, 500.0025, 4.0, 67.98), abs=1e-4)
        assert recording.nucleus == "1H"


@pytest.mark.parametrize(("version", "delay"), [(10, 61.0208), (0, 0)])
def test_bruker_old_filters(tmp_path, version, delay):
    folder = datasets.bruker(tmp_path / "1", GRPDLY=None, DSPFVS=version, DECIM=24)
    assert cv.read(folder).group_delay == pytest.approx(delay, abs=1e-4)


@pytest.mark.parametrize("tail", [b"", bytes(2 * 3072), b"\1" * 100])
@pytest.mark.filterwarnings("ignore:.*so it was stopped early or cop")
def test_aborted_series_gives_the_rows_acquired(tmp_path, tail):
    folder = datasets.bruker(tmp_path / "1", SERIES, planned_rows=5)
    (folder / "ser").write_bytes((folder / "ser").read_bytes() + tail)
    assert_array_equal(cv.read(folder).fid, SERIES)


@pytest.mark.parametrize("dtype", [">i2", ">i4", ">f4"])
@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "arrayed"])
def test_varian(tmp_path, fid, dtype):
    folder = datasets.varian(tmp_path / "a.fid", fid, dtype)
    with (folder / "procpar").open("ab") as procpar:
        procpar.write(b'comment 2 2 4 0 0 2 1 8 1 64\n1 "5 \xb5l"\n0 \n')
    recording = cv.read(folder / "fid")
    assert_array_equal(recording.fid, fid)
    assert axes(recording) == pytest.approx((5000, 500.0025, 4.0, 0), abs=1e-4)


@pytest.mark.parametrize("with_axis", [True, False])
def test_prospa(tmp_path, with_axis):
    recording = cv.read(datasets.prospa(tmp_path / "a", with_axis=with_axis))
    assert_array_equal(recording.fid, FID)
    assert axes(recording) == (5000, 14.25, None, 0)


def test_jcamp(tmp_path):
    recording = cv.read(datasets.jcamp(tmp_path / "a.dx"))
    assert_array_equal(recording.fid, FID)
    assert axes(recording) == (pytest.approx(5000), 400, None, 0)


@pytest.mark.parametrize(
    ("stored", "shape"), [((1, 1, 1, 300, 3), (3, 300)), ((3, 1, 1, 300), (3, 1, 1, 300))]
)
def test_nifti_with_extra_dimensions(tmp_path, stored, shape):
    data = (SERIES.T if len(stored) == 5 else SERIES).reshape(stored)
    recording = cv.read(datasets.nifti(tmp_path / "a.nii.gz", data))
    assert_array_equal(recording.fid, SERIES.reshape(shape))
    assert axes(recording) == pytest.approx((5000, 123.2, 4.65, 0))


def test_matlab(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"y": FID[:, None], "t": np.arange(300.0)})
    assert_array_equal(cv.read(path).fid, FID)
    assert axes(cv.read(path)) == (None,) * 4
    savemat(
        path,
        {"s": {"fids": SERIES.T, "specs": SERIES.T, "dwelltime": 1e-3, "txfrq": 1.2e8, "dims": {"t": 1}}},
    )
    assert_array_equal(cv.read(path).fid, SERIES)
    assert axes(cv.read(path))[:2] == (1000, 120)
    savemat(path, {"first": FID, "second": FID})
    refused(path, "first, second")


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]), allow_pickle=True)
    refused(tmp_path / "a.npy", "pickled")


def npy(folder):
    np.save(folder / "a.npy", FID)
    return folder / "a.npy"


def pipe(folder):
    cv.write(folder / "a.pipe", cv.Recording(FID))
    return folder / "a.pipe"


def mat(folder):
    savemat(folder / "a.mat", {"fid": FID})
    return folder / "a.mat"


FILES = {
    "acqus": lambda folder: datasets.bruker(folder / "1") / "acqus",
    "Bruker fid": lambda folder: datasets.bruker(folder / "1") / "fid",
    "Varian fid": lambda folder: datasets.varian(folder / "a") / "fid",
    "Prospa": lambda folder: datasets.prospa(folder / "a") / "data.1d",
    "JCAMP": lambda folder: datasets.jcamp(folder / "a.dx"),
    "NIfTI": lambda folder: datasets.nifti(folder / "a.nii"),
    "NIfTI gzip": lambda folder: datasets.nifti(folder / "a.nii.gz"),
    "npy": npy,
    "JEOL": lambda folder: datasets.jeol(folder / "a.jdf"),
    "Tecmag": lambda folder: datasets.tecmag(folder / "a.tnt"),
    "pipe": pipe,
    "mat": mat,
}


@pytest.mark.parametrize("share", [0, 0.03, 0.27, 0.8])
@pytest.mark.parametrize("name", FILES)
def test_cut_off_files_are_named(tmp_path, name, share):
    path = FILES[name](tmp_path)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    assert str(path) in refused(path, "cut off|empty|unknown format")


@pytest.mark.parametrize(
    ("build", "name"),
    [(datasets.bruker, "acqus"), (datasets.varian, "procpar"), (datasets.prospa, "acqu.par")],
)
def test_missing_parameter_file(tmp_path, build, name):
    (build(tmp_path / "a") / name).unlink()
    refused(tmp_path / "a", f"{name}: this parameter file is missing")


def test_spectra_are_refused(tmp_path):
    folder, transformed = datasets.bruker(tmp_path / "1"), pipe(tmp_path)
    words = np.fromfile(transformed, np.float32)
    words[220] = 1  # FDF2FTFLAG
    words.tofile(transformed)
    for path in (
        folder / "pdata" / "1",
        folder / "pdata" / "1" / "1r",
        transformed,
        datasets.jcamp(tmp_path / "a.dx", "NMR SPECTRUM"),
        datasets.prospa(tmp_path / "p", name="spectrum.1d") / "spectrum.1d",
    ):
        refused(path, "spectrum, not an FID")


def test_unknown_and_absent(tmp_path):
    refused(tmp_path, "unknown format")
    (tmp_path / "a.bin").write_bytes(np.random.default_rng(0).bytes(5000))
    refused(tmp_path / "a.bin", "unknown format")
    with pytest.raises(FileNotFoundError):
        cv.read(tmp_path / "absent")


def test_bruker_parameters_and_delays_agree_with_nmrglue(tmp_path):
    text = datasets.jcamp_parameters(TD=64, SW_h=5e-03, NUC1="<13C>", GRPDLY=-1, EMPTY="<>").decode("latin-1")
    theirs = nmrglue.bruker.parse_jcamp_file(io.StringIO(text.replace("\r\n\r\n", "\n")), {"_coreheader": []})
    ours = dict(bruker.scalar_entries(text.replace("\r", "")))
    assert ours == {name: theirs[name] for name in ("OWNER", "TD", "SW_h", "NUC1", "GRPDLY", "EMPTY")}
    for version, delays in nmrglue.bruker.bruker_dsp_table.items():
        assert bruker.DELAYS[version] == pytest.approx(delays)
