import io
import sys
import time
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import chordv_fast as cv
from chordv_fast._cli import console, main

from .. import datasets
from ..datasets import FID, SERIES, contents
from ..processes import in_new_process
from ..signals import FREQUENCY, five, noise


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    datasets.bruker(tmp_path / "10")
    np.save("a.npy", FID)
    return tmp_path


def chordv(words):
    return main(words.split())


def test_default_names():
    assert chordv("denoise 10/fid a.npy") == 0
    assert_array_equal(cv.read("1010").fid, np.round(cv.denoise(FID).fid))
    assert_array_equal(np.load("a_denoised.npy"), cv.denoise(FID).fid)


def test_a_default_name_never_replaces_raw_data(folder):
    before = contents(datasets.bruker(folder / "1010"))
    assert chordv("denoise 10 --force") == 1
    assert contents(folder / "1010") == before


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("--rank 6", lambda y: cv.chordv(y, 6).fid),
        ("--method hsvd --rank 6", lambda y: cv.baselines.hsvd(y, 6)),
        ("--sigma 500 --max-lines 2 --jobs 1 --each", lambda y: cv.denoise(y, sigma=500, max_lines=2).fid),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the residual is")
def test_methods_on_a_series(options, method):
    np.save("series.npy", SERIES)
    assert chordv(f"denoise series.npy -o out.npy {options}") == 0
    assert_array_equal(np.load("out.npy"), [method(row) for row in SERIES])
    assert len(cv.read("out.npy").processing["settings"]) >= 2


def test_a_series_is_denoised_jointly(capsys):
    rows = np.array([five(512, 0.05, seed) for seed in range(8)])
    np.save("series.npy", rows)
    assert chordv("denoise series.npy -o out.npy") == 0
    assert_array_equal(np.load("out.npy"), cv.denoise(rows, joint=True).fid)
    assert cv.read("out.npy").processing["settings"]["joint"]
    assert "8 FIDs (shared lines" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "column", "expected"),
    [
        ("--sw 1000 --mhz 100 --carrier 5", "ppm", 5 + 10 * FREQUENCY),
        ("--sw 1000", "hz", 1000 * FREQUENCY),
        ("", "cycles_per_sample", FREQUENCY),
    ],
)
def test_peak_table_and_plot(options, column, expected):
    assert chordv(f"denoise a.npy --peaks p.csv --plot p.png {options}") == 0
    table = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert table.dtype.names[0] == column
    assert (np.abs(table[column] - expected[::-1]) < 4 * table[f"{column}_error"]).all()
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_integrals_are_written_and_printed(capsys):
    assert chordv("denoise 10 --integrals i.csv --regions -1:0,5.3:6.3,7:8 --plot p.svg --ppm -1:8") == 0
    table = np.genfromtxt("i.csv", delimiter=",", names=True)
    assert table.dtype.names[:6] == ("ppm", "from_ppm", "to_ppm", "integral", "integral_error", "relative")
    assert_allclose(table["from_ppm"], [7, 5.3, -1], atol=1e-4)
    assert_allclose(table["ppm"][:2], [7.5, 5.8], atol=0.02)
    assert_allclose(table["relative"][:2], [1, 0.7], atol=0.05)
    assert np.isnan(table["upper_limit"]).tolist() == [True, True, False]
    assert capsys.readouterr().out.count("\n") == 6  # the summary, a heading, three rows and the phases


def test_integrals_of_a_recovery_keep_their_signs(folder):
    delays = np.array([0.01, 0.3, 1, 3])
    rows = np.round(np.outer(1 - 2 * np.exp(-delays), 1e4 * five(512)) + 20 * noise(4, 512))
    (datasets.bruker(folder / "11", rows) / "vdlist").write_text("\n".join(map(str, delays)))
    assert chordv("denoise 11 --integrals i.csv --regions 7:8") == 0
    table = np.genfromtxt("i.csv", delimiter=",", names=True)
    assert_allclose(table["relative"], (1 - 2 * np.exp(-table["delay_s"])) / 0.98, atol=0.02)


def test_show_opens_a_window_with_the_plot(monkeypatch):
    matplotlib.use("agg")
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf().axes[0].get_ylabel()))
    assert chordv("denoise 10 --show") == 0
    pyplot.close("all")
    assert shown == ["noisy"]


def test_a_baseline_method_can_be_drawn():
    assert chordv("denoise 10 --method hsvd --rank 5 --plot p.png") == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_one_bad_input_does_not_stop_the_others(folder, capsys):
    datasets.bruker(folder / "other" / "10")
    np.save("nan.npy", FID * np.nan)
    assert chordv("denoise absent 10 nan.npy other/10 a.npy -o out --peaks p.csv") == 1
    assert {path.name for path in Path("out").iterdir()} == {f"{folder.name}_10", "other_10", "a.npy"}
    assert Path("p_other_10.csv").exists()
    errors = [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]
    assert errors == [
        "chordv: error: absent: No such file or directory",
        "chordv: error: nan.npy: " + errors[1][24:],
    ]
    assert "NaN at index 0" in errors[1]


@pytest.mark.parametrize(
    "words",
    [
        "denoise a.npy -o a.npy --force",
        "denoise a.npy 10 -o . --force",
        "denoise 10 -o a.npy",
        "denoise 10 -o b.csv --peaks b.csv",
        "denoise 10 -o b.npy --peaks 10/acqus --force",
        "denoise 10 -o b.npy --plot b.bmp",
        "denoise 10 -o b.npy --rank 999",
        "denoise 10 -o b.npy --regions 100:120",
        "denoise 10 -o b.npy --plot b.png --ppm 100:120",
    ],
)
def test_refusals_change_nothing(folder, capsys, words):
    before = contents(folder)
    assert chordv(words) == 1
    assert contents(folder) == before
    assert "chordv: error: " in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        "--method cadzow",
        "--rank 0",
        "--sw -1",
        "--rank 3 --sigma 1",
        "--jobs x",
        "--regions 1:1",
        "--ppm 1:2",
    ],
)
def test_bad_usage(options):
    with pytest.raises(SystemExit, match="2"):
        chordv(f"denoise a.npy {options}")


def test_ctrl_c(folder, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = contents(folder)
    monkeypatch.setattr(cv, "denoise", interrupt)
    assert chordv("denoise 10") == 130
    assert contents(folder) == before


def test_info_demo_and_compare(capsys):
    assert chordv("info 10") == chordv("demo") == chordv("compare 10 --points 200") == 0
    out = capsys.readouterr().out
    assert "500.0025 MHz" in out
    assert ": 15 lines, noise sigma" in out
    assert float(next(line for line in out.splitlines() if "exact" in line).split()[-1]) < 1e-7


def test_progress_bar_needs_a_terminal(monkeypatch):
    for is_terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        with console.ProgressBar() as progress:
            time.sleep(0.6)
            progress(1, 4)
        assert ("25%" in stream.getvalue()) == is_terminal


def test_help_imports_nothing_heavy():
    code = (
        "import sys, chordv_fast._cli as c\ntry: c.main(['--help'])\nfinally: print('numpy' in sys.modules)"
    )
    out = in_new_process(code).stdout
    assert "examples:" in out
    assert out.endswith("False\n")


def test_later_runs_do_not_compile():
    cv.denoise(FID)
    np.save("short.npy", FID[:100])
    assert in_new_process("import chordv_fast._cli as c; c.main(['denoise', 'short.npy', '10'])").stderr == ""


def test_chordv_without_a_rank_takes_twice_the_lines(capsys, monkeypatch):
    np.save("in.npy", datasets.FID)
    assert chordv("denoise in.npy --method chordv -o out.npy") == 0
    rank = 2 * len(cv.denoise(datasets.FID).peaks)
    assert f"rank {rank}, twice the lines" in capsys.readouterr().err
    assert cv.read("out.npy").processing["settings"]["rank"] == rank
    np.testing.assert_array_equal(cv.read("out.npy").fid, cv.chordv(datasets.FID, rank).fid)
    monkeypatch.setattr("chordv_fast._cli.methods._LONGEST_WAIT", 0)
    assert chordv("denoise in.npy --method chordv -o slow.npy") == 1
    assert "give --rank" in capsys.readouterr().err


def test_reference_phases_and_spectrum(capsys):
    assert chordv("denoise 10 --integrals i.csv --reference 5.8=2 --phases -10:5 --spectrum s.csv") == 0
    assert "phases -10.0:5.0" in capsys.readouterr().out
    table, spectrum = (np.genfromtxt(name, delimiter=",", names=True) for name in ("i.csv", "s.csv"))
    assert table["relative"][np.abs(table["ppm"] - 5.8).argmin()] == pytest.approx(2)
    assert spectrum.dtype.names == ("ppm", "real", "imag", "denoised_real", "denoised_imag")
    assert_allclose(spectrum["real"][::-1], cv.denoise(FID).spectrum(phases=(-10, 5)).values.real, rtol=1e-6)
    assert chordv("denoise 10 -o b.npy --reference 100=2") == 1
    assert "lies in no region" in capsys.readouterr().err


def test_many_signals_are_not_printed(capsys):
    np.save("many.npy", cv.simulate(4096, np.linspace(-0.4, 0.4, 30), 0.003, sigma=0.01, rng=0))
    assert chordv("denoise many.npy --integrals i.csv") == 0
    assert "30 signals: their table is in i.csv" in capsys.readouterr().out
