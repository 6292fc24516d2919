"""The faults of each format, and the formats that are only read."""

import base64
import gzip
import json
import struct
import zipfile
import zlib
from contextlib import suppress

import nibabel
import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import chordv_fast as cv
from chordv_fast._files.text import nucleus_name

from .. import datasets
from ..datasets import FID, SERIES
from .test_reading import axes, refused


@pytest.mark.parametrize("fid", [FID, np.vstack([SERIES, 3j * FID])], ids=["1-D", "2-D"])
def test_jeol_with_prefixes_and_a_latin_title(tmp_path, fid):
    recording = cv.read(datasets.jeol(tmp_path / "a.jdf", fid))
    assert_array_equal(recording.fid, fid)
    assert axes(recording) == pytest.approx((5000, 160.4, 4, 2.5))
    assert (recording.nucleus, recording._origin.title) == ("11B", "5 \xb5l")


@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "many"])
def test_tecmag(tmp_path, fid):
    recording = cv.read(datasets.tecmag(tmp_path / "a.tnt", fid))
    assert_array_equal(recording.fid, fid)
    assert_array_equal(nmrglue.tecmag.read(str(tmp_path / "a.tnt"))[1].squeeze().T, fid.conj())
    assert (*axes(recording), recording.nucleus) == (5000, 500, 4, 0, "1H")


def test_simpson(tmp_path):
    def write(header):
        rows = "".join(f"{z.real} {z.imag}\n" for z in SERIES.ravel())
        (tmp_path / "a.fid").write_text(f"SIMP\nNP=300\nSW=5000\n{header}\nDATA\n{rows}END\n")
        return tmp_path / "a.fid"

    recording = cv.read(write("NI=3\nTYPE=FID"))
    assert_array_equal(recording.fid, SERIES)
    assert recording.sw_hz == 5000
    refused(write("NI=3\nTYPE=SPE"), "spectrum")
    refused(write("NI=4\nTYPE=FID"), "cut off")


def nmrml(path, content, kind, vendor="Bruker", values=600):
    packed = base64.b64encode(zlib.compress(content)).decode()
    path.write_text(
        f"""<?xml version="1.0" encoding="UTF-8"?><nmrML xmlns="http://nmrml.org/schema">
        <cvParam name="{vendor} NMR instrument"/><acquisition><acquisition1D>
        <DirectDimensionParameterSet numberOfDataPoints="{values}"><acquisitionNucleus name="hydrogen atom"/>
        <sweepWidth value="5000" unitName="hertz"/><irradiationFrequency value="500" unitName="megaHertz"/>
        <irradiationFrequencyOffset value="2000" unitName="hertz"/></DirectDimensionParameterSet>
        <fidData compressed="true" byteFormat="{kind}">{packed}</fidData>
        </acquisition1D></acquisition></nmrML>"""
    )
    return path


@pytest.mark.parametrize(
    ("kind", "dtype"), [("Complex128", "<f8"), ("Complex128", "<f4"), ("Integer32", ">i4")]
)
def test_nmrml(tmp_path, kind, dtype):
    content = FID.view(float).astype(dtype).tobytes()
    recording = cv.read(nmrml(tmp_path / "a.nmrML", content, kind))
    assert_array_equal(recording.fid, FID)
    assert (*axes(recording), recording.nucleus) == (5000, 500, 4, 0, "1H")
    assert_array_equal(cv.read(nmrml(tmp_path / "b.nmrML", content, kind, "Varian")).fid, FID.conj())


def test_nmrml_with_an_unstated_delay_says_so(tmp_path):
    fid = np.concatenate([np.zeros(70), FID, FID / 100, FID / 100])
    with pytest.warns(cv.DataWarning, match="no filter delay"):
        assert (
            cv.read(nmrml(tmp_path / "a.nmrML", fid.tobytes(), "Complex128", values=1940)).group_delay == 71
        )


def zipped(path, *folders, **extra):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for folder in folders:
            for name, content in datasets.contents(folder).items():
                archive.writestr(f"sample/{folder.name}/{name}", content)
        for name, content in extra.items():
            archive.writestr(name, content)
    return path


def test_zip(tmp_path):
    first, second = (datasets.bruker(tmp_path / name) for name in "12")
    recording = cv.read(zipped(tmp_path / "a.zip", first, **{"__MACOSX/sample/1/fid": b"x"}))
    assert_array_equal(recording.fid, FID)
    cv.write(tmp_path / "out", recording)
    assert (tmp_path / "out" / "fid").read_bytes() == (first / "fid").read_bytes()
    loose = {"a.dx": datasets.jcamp(tmp_path / "a.dx").read_bytes(), "notes.txt": b"hello"}
    assert_array_equal(cv.read(zipped(tmp_path / "b.zip", **loose)).fid, FID)
    refused(zipped(tmp_path / "c.zip", first, second), "several data sets")
    refused(zipped(tmp_path / "d.zip", first, **{"../outside": b"x"}), "outside")
    (first / "fid").write_bytes(b"short")
    assert "e.zip/sample/1/fid" in refused(zipped(tmp_path / "e.zip", first), "cut off").replace("\\", "/")


def test_size_limits_come_before_unpacking(tmp_path):
    content = bytearray(zipped(tmp_path / "a.zip", fid=b"x" * 99).read_bytes())
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 2**32 - 2)
    (tmp_path / "a.zip").write_bytes(content)
    refused(tmp_path / "a.zip", "limit")
    content = bytearray(datasets.nifti(tmp_path / "a.nii").read_bytes())
    struct.pack_into("<q", content, 16 + 4 * 8, 2**27)
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(content))
    refused(tmp_path / "a.nii.gz", "limit")


def test_no_flipped_bit_in_a_gzip_changes_the_samples_silently(tmp_path):
    content = datasets.nifti(tmp_path / "a.nii.gz").read_bytes()
    for place in range(40, len(content), 29):
        (tmp_path / "b.nii.gz").write_bytes(
            content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :]
        )
        with suppress(ValueError):  # a flip may also leave what is unpacked as it was
            assert_array_equal(cv.read(tmp_path / "b.nii.gz").fid, FID)


def with_metadata(path, **changes):
    image = nibabel.load(path, mmap=False)
    metadata = json.loads(image.header.extensions[0].content) | changes
    image.header.extensions[0] = nibabel.nifti1.Nifti1Extension(44, json.dumps(metadata).encode())
    path.write_bytes(image.to_bytes())
    return cv.read(path)


@pytest.mark.parametrize(
    ("changes", "carrier"),
    [
        ({"RxOffset": -2}, 2.65),
        ({"ResonantNucleus": ["2H"]}, 4.8),
        ({"ResonantNucleus": ["31P"], "RxOffset": 3}, 3),
    ],
)
def test_nifti_carrier(tmp_path, changes, carrier):
    assert with_metadata(datasets.nifti(tmp_path / "a.nii"), **changes).carrier_ppm == pytest.approx(carrier)


def test_nifti_record_among_other_steps(tmp_path):
    other = {"Method": "Phasing", "Details": "x"}
    recording = with_metadata(datasets.nifti(tmp_path / "a.nii"), ProcessingApplied=other)
    cv.write(tmp_path / "b.nii", recording.with_fid(2 * FID))
    steps = json.loads(nibabel.load(tmp_path / "b.nii").header.extensions[0].content)["ProcessingApplied"]
    assert steps[0] == other
    assert (
        with_metadata(tmp_path / "b.nii", ProcessingApplied=[*steps, other]).processing["version"]
        == cv.__version__
    )


@pytest.mark.parametrize("transform", [np.fft.fft, np.fft.ifft])
@pytest.mark.parametrize("direction", [1, -1])
def test_matlab_follows_its_own_ppm_vector(tmp_path, transform, direction):
    fid = cv.simulate(1000, 0.2, 0.01)
    specs, ppm = np.fft.fftshift(transform(fid)), 4.65 + direction * np.linspace(-5, 5, 1000)
    savemat(
        tmp_path / "a.mat",
        {"s": {"fids": fid, "specs": specs, "ppm": ppm, "spectralwidth": 1000, "txfrq": 1e8}},
    )
    recording = cv.read(tmp_path / "a.mat")
    top = np.fft.fftfreq(1000)[np.abs(np.fft.fft(recording.fid)).argmax()]
    assert recording.carrier_ppm + 10 * top == pytest.approx(ppm[np.abs(specs).argmax()], abs=0.02)


def test_pipe_cube(tmp_path):
    cv.write(tmp_path / "a.fid", cv.Recording(np.vstack([SERIES, 2j * SERIES])))
    words = np.fromfile(tmp_path / "a.fid", np.float32)
    words[219] = 3
    words.tofile(tmp_path / "a.fid")
    refused(tmp_path / "a.fid", "part would be missed")
    words[[9, 15, 447]] = 4, 2, 1
    words.tofile(tmp_path / "a.fid")
    assert_array_equal(cv.read(tmp_path / "a.fid").fid, [SERIES, 2j * SERIES])


def test_a_few_bytes_left_over_are_mentioned(tmp_path):
    for path in (datasets.varian(tmp_path / "v") / "fid", datasets.bruker(tmp_path / "b") / "fid"):
        path.write_bytes(path.read_bytes() + b"junk")
        with pytest.warns(cv.DataWarning, match="4 bytes"):
            assert_array_equal(cv.read(path).fid, FID)


@pytest.mark.filterwarnings("ignore:.*so it was stopped early or cop")
def test_aborted_series_whose_size_is_that_of_a_whole_unpadded_one(tmp_path):
    rows = np.tile(FID[:124], (6, 1))
    assert_array_equal(cv.read(datasets.bruker(tmp_path / "1", rows, planned_rows=8)).fid, rows)


def test_an_unknown_filter_is_not_taken_for_none(tmp_path):
    refused(datasets.bruker(tmp_path / "1", GRPDLY=-1, DSPFVS=20, DECIM=1664), "no filter delay is known")


def test_echo_train(tmp_path):
    folder = datasets.prospa(tmp_path / "a")
    (folder / "acqu.par").write_text(
        "b1Freq = 80\ndwellTime = 2\nechoTime = 3500\nnrEchoes = 300\nnrPnts = 128\n"
    )
    assert cv.read(folder).sw_hz == pytest.approx(1 / 3.5e-3)


@pytest.mark.parametrize(
    ("label", "name"), [("Boron11", "11B"), ("Deuterium", "2H"), ("Tin119", "119Sn"), ("23NA", "23Na")]
)
def test_nuclei(label, name):
    assert nucleus_name(label) == name


@pytest.mark.parametrize(
    ("stated", "tesla", "name"), [("31P", 0, "31P"), ("2E0", 0, "31P"), ("1E0", 3, "31P"), ("0E0", 0, None)]
)
def test_jmrui_nucleus(tmp_path, stated, tesla, name):
    header = (
        f"PointsInDataset: 2\nTransmitterFrequency: 4.99E7\nMagneticField: {tesla}\nTypeOfNucleus: {stated}\n"
    )
    (tmp_path / "a.txt").write_text(header + "Signal 1 out of 1 in file\n1 2\n3 4\n")
    assert cv.read(tmp_path / "a.txt").nucleus == name


@pytest.mark.parametrize("heading", [",time_ms,real,imag,abs", "imag,abs,real", "index,real,t (ms),imag"])
def test_named_columns_among_others(tmp_path, heading):
    values = {
        "real": FID.real,
        "imag": FID.imag,
        "abs": np.abs(FID),
        "": np.arange(300),
        "index": np.arange(300),
    }
    table = [values.get(name, np.arange(300) / 5) for name in heading.split(",")]
    np.savetxt(tmp_path / "a.csv", np.transpose(table), delimiter=",", header=heading, comments="")
    recording = cv.read(tmp_path / "a.csv")
    assert_array_equal(recording.fid, FID)
    assert recording.sw_hz == (pytest.approx(5000) if "ms" in heading else None)


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.rda", b">>> Begin of header <<<\r\n", "Siemens RDA.*spec2nii rda .+/a.rda"),
        ("meas.dat", struct.pack("<2I", 0, 2), "Siemens Twix.*spec2nii twix -e image .+/meas.dat"),
        ("a.IMA", bytes(128) + b"DICM", "Siemens DICOM.*spec2nii dicom"),
        ("a.SPAR", b"! Philips", "Philips.*spec2nii philips .+/a.SDAT. .+/a.SPAR"),
        ("P12345.7", b"\1\2", "GE P-file.*spec2nii ge"),
    ],
)
def test_scanner_files_name_their_converter(tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start + bytes(200))
    refused(tmp_path / name, words)
