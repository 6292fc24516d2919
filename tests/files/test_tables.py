"""Tables as other programs save them by default. Any warning fails a test that does not expect it."""

import csv
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chordv_fast as cv

FID = np.round(cv.simulate(24, 0.07, 0.05, 100 * np.exp(0.3j), sigma=1, rng=0), 4)
TWO = np.array([FID, FID / 2])


def table(row, *heading, fid=FID):
    fields = [
        {
            "i": i,
            "n": i + 1,
            "t": i / 4000,
            "ms": i / 4,
            "size": abs(z),
            "rad": np.angle(z),
            "deg": np.angle(z, True),
        }
        | {"re": z.real, "im": z.imag, "re2": z.real / 2, "im2": z.imag / 2}
        for i, z in enumerate(fid)
    ]
    return "\n".join([*heading, *(row.format(**each) for each in fields), ""])


def saved(array, **options):
    np.savetxt(out := io.StringIO(), array, **options)
    return out.getvalue()


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return cv.read(tmp_path / "a.csv")


WITH_TIME = {
    "pandas": table("{i},{t},{re},{im}", ",time,real,imag"),
    "pandas, saved twice": table("{i},{i},{t},{re},{im}", ",Unnamed: 0,time,real,imag"),
    "pandas, unnamed": table("{t},{re},{im}", "0,1,2"),
    "pandas, unnamed with index": table("{i},{t},{re},{im}", ",0,1,2"),
    "pandas, complex": table("{i},{t},({re}{im:+}j)", ",t,fid"),
    "R, write.csv": table('"{n}",{t},{re},{im}', '"","time","Re","Im"'),
    "R, write.csv2": table('"{n}";{t};{re};{im}', '"";"time";"Re";"Im"').replace(".", ","),
    "R, write.table": table('"{n}" {ms} {im} {re}', '"time.ms" "im" "re"'),
    "R, unnamed": table('"{n}",{t},{re},{im}', '"","V1","V2","V3"'),
    "MATLAB, writetable": table("{t},{re}{im:+}i", "Var1,Var2"),
    "MATLAB, writematrix": table("{t}+0i,{re}{im:+}i"),
    "Origin": table("{ms}\t{re}\t{im}", "Time\tReal\tImaginary", "ms\t\t", "\tscan 1\tscan 1"),
    "units below": table("{ms},{im},{re}", "Time,Imag,Real", "ms,a.u.,a.u."),
    "units in brackets": table("{ms} {im} {re}", "time (ms) imag (V) real (V)"),
    "names of two words": table("{ms} {im} {re}", "# time in ms imaginary part real part"),
    **{name: table("{ms},{re},{im}", f"{name},real,imag") for name in ("timeMs", "timems", "t/ms", "tMs")},
    "microseconds": table("{ms}e3,{re},{im}", "Time [µs],I,Q"),
    "NumPy, heading typed with spaces": table("{ms},{im},{re}", "# time_ms imag real"),
    "NumPy, heading typed with commas": table("{ms} {im} {re}", "# time_ms,imag,real"),
    "text first": table("A,{t},{re},{im}", "sample,time,real,imag"),
    "text last": table("{t};{re};{im};my sample", "time;real;imag;note"),
    "radians": table("{t},{size},{rad}", "time,magnitude,phase"),
    "degrees": table("{t},{deg},{size}", "time,phase,amplitude"),
    "with its magnitude": table("{t},{re},{im},{size}", "time,real,imag,abs"),
    "width above": table("{re},{im}", "sw,4000", "sf,400.13", "real,imag"),
    "width above three columns": table("{i},{re},{im}", "SW (kHz),4,", "point,real,imag"),
    "dwell in a comment": table("{re} {im}", "# dwell time = 250 us"),
    "on its side": saved([np.arange(24) / 4000, FID.real, FID.imag]),
}
WITHOUT_TIME = {
    "pandas": table("{i},{re},{im}", ",0,1"),
    "pandas without index": table("{re},{im}", "0,1"),
    "pandas, complex": table("{i},({re}{im:+}j)", ",0"),
    "pandas, complex without index": table("({re}{im:+}j)", "0"),
    "R, complex": table('"{n}",{re}{im:+}i', '"","x"'),
    "NumPy, complex": saved(FID),
    "MATLAB, a row": ",".join(f"{z.real}{z.imag:+}i" for z in FID),
    "MATLAB, as shown": table("  {re} {im:+}i")
    .replace(" +", " + ")
    .replace(" -", " - ")
    .replace("  - ", " -"),
}
SEVERAL = {
    "pairs": table("{t},{re},{im},{re2},{im2}", "time,real_1,imag_1,real_2,imag_2"),
    "by part": table("{t},{re},{re2},{im2},{im}", "time,re a,re b,im b,im a"),
    "a time for each": table("{t},{re},{im},{t},{re2},{im2}", "time,real,imag,time.1,real.1,imag.1"),
    "complex columns": saved(TWO.T),
    "complex rows": saved(TWO, delimiter=","),
    "stacked": table("A,{t},{re},{im}", "name,t,re,im") + table("B,{t},{re2},{im2}"),
    "stacked without time": table("A,{re},{im}", "name,re,im") + table("B,{re2},{im2}"),
}


@pytest.mark.parametrize("name", WITH_TIME)
def test_forms_with_a_width(tmp_path, name):
    recording = read(tmp_path, WITH_TIME[name])
    assert_allclose(recording.fid, FID, strict=True)
    assert recording.sw_hz == pytest.approx(4000)


@pytest.mark.parametrize("name", WITHOUT_TIME)
def test_forms_without_one(tmp_path, name):
    recording = read(tmp_path, WITHOUT_TIME[name])
    assert_allclose(recording.fid, FID, strict=True)
    assert recording.sw_hz is None


@pytest.mark.parametrize("name", SEVERAL)
def test_several_fids(tmp_path, name):
    assert_allclose(read(tmp_path, SEVERAL[name]).fid, TWO, strict=True)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (table("{t},{re},{im}", "time_ticks,real,imag"), "ticks"),
        (table("{t},{re},{im}", "time,real (dBm),imag (dBm)"), "dbm"),
        (table("{re},{im}", "foo,bar"), "'foo', 'bar'"),
        (table("{t},{re},{im},{size}", "time,real,imag,weight"), "weight"),
        (table("{re},{im}", "gain,12", "real,imag"), "gain"),
        (table("{re},{im}", "sw,10,ppm", "real,imag"), "sw"),
        (table("{t},{re},{im}", "sw,5000", "time,real,imag"), "5000"),
    ],
)
def test_what_is_not_understood_is_reported(tmp_path, text, word):
    with pytest.warns(cv.DataWarning, match=word):
        assert_allclose(read(tmp_path, text).fid, FID)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (table("{t},{re},{re2}", "time,scan1,scan2"), "name them real and imag"),
        (table("{t},{re},{re2}", "time,real_1,real_2"), "real_1, imag_1"),
        (table("{t},{re},{im},{re2},{im2}"), "real_1, imag_1"),
        (table("{t},{re},{im},{re2}", "time,real_1,imag_1,real_2"), "do not make pairs"),
        (table("{t},{size},{re}", "time,magnitude,real"), "alone does not give an FID"),
        (table("{t},{size},{n}", "time,magnitude,phase"), "add deg or rad"),
        (table("{t},{re},{im}", "time,real (mV),imag (V)"), "differ in unit"),
        (table("{t},{re},{im},{ms},{re},{im}", "t,re,im,t,re,im"), "time columns differ"),
    ],
)
def test_an_ambiguous_form_names_its_cure(tmp_path, text, cure):
    with pytest.raises(ValueError, match=cure):
        read(tmp_path, text)


@pytest.mark.parametrize("separator", ",;\t")
def test_our_own_csv_saved_again_in_another_order(tmp_path, separator):
    cv.write(tmp_path / "own.csv", cv.Recording(TWO, 4000, 400.13, 4.7))
    first, *rest = csv.reader((tmp_path / "own.csv").read_text().splitlines())
    csv.writer(out := io.StringIO(), delimiter=separator).writerows(
        [first, *(row[2::-1] + row[3:] for row in rest)]
    )
    recording = read(tmp_path, out.getvalue())
    assert_allclose(recording.fid, TWO, strict=True)
    assert (recording.sw_hz, recording.observe_mhz, recording.carrier_ppm) == (4000, 400.13, 4.7)


@pytest.mark.parametrize(
    "arrays",
    [
        {"fid": FID, "sw": 4000},
        {"signal": FID, "time_ms": np.arange(24) / 4},
        {"t": np.arange(24) / 4000, "imag": FID.imag, "real": FID.real},
    ],
)
def test_npz(tmp_path, arrays):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    recording = cv.read(tmp_path / "a.npz")
    assert_allclose(recording.fid, FID)
    assert recording.sw_hz == pytest.approx(4000)


def test_npz_that_is_unclear(tmp_path):
    np.savez(tmp_path / "a.npz", one=FID, other=FID)
    with pytest.raises(ValueError, match="name it fid"):
        cv.read(tmp_path / "a.npz")
    np.savez(tmp_path / "a.npz", fid=FID, gain=3)
    with pytest.warns(cv.DataWarning, match="gain"):
        cv.read(tmp_path / "a.npz")


def test_a_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    for name in ("a.xlsx", "a.xls"):
        with pytest.raises(ValueError, match=r"workbook.*as CSV"):
            cv.read(tmp_path / name)


def test_parts_side_by_side_in_an_array_get_the_right_cure():
    with pytest.raises(ValueError, match="real and imaginary parts, make them one complex array"):
        cv.denoise(np.column_stack([FID.real, FID.imag]))


def test_a_file_too_large_for_memory_is_not_called_damaged(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", FID)
    monkeypatch.setattr(np, "load", lambda *_, **__: np.empty(2**60, np.int8))
    with pytest.raises(ValueError, match="too large for the free memory"):
        cv.read(tmp_path / "a.npy")
