import nmrglue
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv
from chordv_fast._files.formats.jcamp_tables import decode

from .. import datasets
from ..datasets import FID, HEAD, SERIES


@pytest.mark.parametrize(
    "lines",
    [
        ["0 1 2 3 3", "4 3 1 -10 -21"],
        ["0+1+2+3+3", "4,3,1.0E+00,-1e1,-21"],
        ["0ABCU", "5Aa0b1"],
        ["0AJT%T", "4Ckj1T", "7b1"],
        ["0 1JJ", "2 3%%A", "6-10j1"],
    ],
    ids=["AFFN", "PAC", "SQZ and DUP", "DIF", "mixed"],
)
def test_number_forms(lines):
    assert decode(lines, 8).tolist() == [1, 2, 3, 3, 3, 1, -10, -21]


@pytest.mark.parametrize(
    ("lines", "cause"), [(["0AJJ", "2DJ"], "check"), (["0AS9999999"], "repeats"), (["0 1 ?"], "no part")]
)
def test_damaged_tables(lines, cause):
    with pytest.raises(ValueError, match=cause):
        decode(lines, 8)


def edited(tmp_path, *pairs):
    path = datasets.jcamp(tmp_path / "a.dx")
    text = path.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return cv.read(path)


def test_first_is_checked(tmp_path):
    assert_array_equal(edited(tmp_path, ("FIRST= 0, 0, 0", f"FIRST= 0, {FID[0].real}, 0")).fid, FID)
    with pytest.raises(ValueError, match="FIRST is 77"):
        edited(tmp_path, ("FIRST= 0, 0, 0", "FIRST= 0, 77, 0"))


def test_decimal_commas(tmp_path):
    recording = edited(tmp_path, ("0.5", "0,5"), ("0.0598", "0,0598"), ("= 400", "= 43,0773"))
    assert_array_equal(recording.fid, FID)
    assert (recording.sw_hz, recording.observe_mhz) == pytest.approx((5000, 43.0773))


@pytest.mark.parametrize(
    ("entries", "mirrored"),
    [
        ("##SPECTROMETER/DATA SYSTEM= Oxford Instruments X-Pulse\n##$SF= 400\n##$SFO1= 400.002", True),
        ("##ORIGIN= Magritek\n##$REFERENCE_POINT= 500", True),
        ("##ORIGIN= Nanalysis Corp.\n##$SPECTRALCENTER= 5", False),
    ],
)
def test_benchtop_signs_and_carriers(tmp_path, entries, mirrored):
    recording = edited(tmp_path, ("##NTUPLES", f"{entries}\n##NTUPLES"))
    assert_array_equal(recording.fid, FID.conj() if mirrored else FID)
    assert recording.carrier_ppm == pytest.approx(5)


@pytest.mark.parametrize("fid", [FID, SERIES], ids=["one", "many"])
@pytest.mark.parametrize("name", ["a.jdx", "a.pipe"])
def test_exports_carry_the_filters_head(tmp_path, name, fid):
    recording = cv.read(datasets.bruker(tmp_path / "1", fid))
    cv.write(tmp_path / name, recording.with_fid(fid / 4, {"method": "denoise"}))
    back = cv.read(tmp_path / name)
    assert_array_equal(back.fid, fid / 4)
    assert (back.sw_hz, back.carrier_ppm, back.group_delay) == pytest.approx((5000, 4, 67.98), abs=1e-4)
    assert back.processing["settings"] == {"method": "denoise"}
    if name == "a.pipe":
        header, whole = nmrglue.pipe.read(str(tmp_path / name))
        assert header["FDDMXVAL"] == pytest.approx(67.98)
        assert_array_equal(np.atleast_2d(whole)[0], [*HEAD, *FID / 4])
    elif fid.ndim == 1:
        header, (real, imaginary) = nmrglue.jcampdx.read(str(tmp_path / name))
        assert float(header["$GRPDLY"][0]) == 67.98
        assert_array_equal(real + 1j * imaginary, [*HEAD, *FID / 4])


def test_our_jcamp_stands_without_its_record(tmp_path):
    path = tmp_path / "a.jdx"
    cv.write(path, cv.read(datasets.jeol(tmp_path / "a.jdf", FID * 1e-9)))
    lines = [line for line in path.read_text().splitlines() if not line.startswith("$$")]
    path.write_text("\n".join(lines))
    back = cv.read(path)
    assert_allclose(back.fid, FID * 1e-9, atol=1e-8)
    assert (back.sw_hz, back.observe_mhz, back.carrier_ppm, back.group_delay) == pytest.approx(
        (5000, 160.4, 4, 2.5)
    )
    assert max(map(len, lines)) <= 80
