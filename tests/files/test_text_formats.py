import numpy as np
import pytest
from numpy.testing import assert_array_equal

import chordv_fast as cv

from ..signals import noise

FID = np.round(noise(20), 4)


def table(row="{t:.4f},{re},{im}", heading=()):
    rows = [row.format(t=i * 2e-4, ms=i * 0.2, re=z.real, im=z.imag) for i, z in enumerate(FID)]
    return "\n".join([*heading, *rows, ""])


def read(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return cv.read(tmp_path / "a.txt")


TITLED = table(heading=["Probe 5 at 25 \xb0C", "", "TIME,Real,IMAG"])
FORMS = {
    **{
        name: TITLED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437")
    },
    "CRLF": TITLED.replace("\n", "\r\n"),
    "CR": TITLED.replace("\n", "\r"),
    "tabs": TITLED.replace(",", "\t"),
    "spaces": table("  {t:.4f}   {re:9.4f} {im:9.4f}"),
    "semicolons": TITLED.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": table("{t:.4f} {re} {im}").replace(".", ","),
    "quoted decimal commas": table('"{t:.4f}"|"{re}"|"{im}"').replace(".", ",").replace("|", ","),
    "blank rows": table("{t:.4f},{re},{im},\n,,,\n"),
    "Fortran": table("{t:.5E} {re:.5E} {im:.5E}").replace("E", "D"),
    "milliseconds": table("{ms:.1f},{re},{im}", ["# time (ms),re,im"]),
    "columns swapped": table("{im},{re},{t:.4f}", ["imag,real,time"]),
}


@pytest.mark.parametrize("name", FORMS)
def test_text_as_people_save_it(tmp_path, name):
    recording = read(tmp_path, FORMS[name])
    assert_array_equal(recording.fid, FID)
    assert recording.sw_hz == pytest.approx(5000)


def test_two_columns_have_no_axis(tmp_path):
    recording = read(tmp_path, table("{re} {im}", ["Sample 12"]))
    assert_array_equal(recording.fid, FID)
    assert recording.sw_hz is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table() + "0.004,oops,1\n", "line 21: 'oops'"),
        (table() + "0.004,1\n", "line 21 has 2 numbers"),
        ("#DIV/0!,1.5,2.5\n" + table(), "line 1"),
        ("nan,1.5,2.5\n" + table(), "row 1 holds NaN"),
        (table("{re},{im}").replace(".", ","), "decimal commas need"),
        (table("{re}"), "1 column"),
        (table("{t:.4f},{re}"), "lacks the imaginary part"),
        (table("{im},{re},{im}"), "not evenly spaced"),
        (table(heading=["ppm,real,imag"]), "spectrum, not an FID"),
        (table("{re};{im}") + "1,5;2\n", "different decimal marks"),
        ("1,234\t5\n" * 20, "thousands"),
        ("Dear colleague\n", "unknown format"),
    ],
)
def test_doubtful_text_names_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


def test_jmrui(tmp_path):
    header = ["jMRUI Data Textfile", "", "PointsInDataset: 20", "DatasetsInFile: 2", "SamplingInterval: 2E-1"]
    header += [
        "TransmitterFrequency: 1.232E8",
        "Signal and FFT",
        "sig(real)\tsig(imag)\tfft(real)\tfft(imag)",
    ]
    row = "{re}\t{im}\t0\t0"
    text = table(row, [*header, "Signal 1 out of 2 in file"]) + table(row, ["Signal 2 out of 2 in file"])
    recording = read(tmp_path, text)
    assert_array_equal(recording.fid, [FID, FID])
    assert (recording.sw_hz, recording.observe_mhz) == (5000, 123.2)
    with pytest.raises(ValueError, match="cut off"):
        read(tmp_path, text.rsplit("\n", 3)[0])
