import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._cli import main

from .. import datasets
from ..datasets import FID, SERIES, contents
from ..processes import environment, in_new_process
from ..signals import crowded


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    datasets.bruker(tmp_path / "s" / "1")
    datasets.bruker(tmp_path / "s" / "2", SERIES)


def test_force_sets_raw_data_aside_and_replaces_our_own(capsys):
    raw = contents(Path("s/2"))
    for _ in range(2):
        assert main(["denoise", "s/1", "-o", "s/2", "--force", "--quiet"]) == 0
    assert capsys.readouterr().err.count("2_replaced") == 1
    assert contents(Path("s/2_replaced")) == raw
    assert sorted(path.name for path in Path("s").iterdir()) == ["1", "2", "2_replaced"]

    Path("s/2/fid").write_bytes(Path("s/1/fid").read_bytes())  # recorded anew, into our output
    assert cv.read("s/2").processing is None
    with pytest.warns(cv.DataWarning, match="2_replaced2"):
        cv.write("s/2", cv.read("s/1").with_fid(2 * FID), force=True)


def test_a_raw_file_is_set_aside_too():
    raw = datasets.nifti(Path("b.nii.gz")).read_bytes()
    assert main(["denoise", str(datasets.nifti(Path("a.nii.gz"))), "-o", "b.nii.gz", "--force"]) == 0
    assert Path("b_replaced.nii.gz").read_bytes() == raw


def test_a_folder_of_experiments_is_a_batch():
    Path("s/2/vdlist").write_text("10m\n0.5s\n2\n")
    for _ in range(2):
        assert main(["denoise", "s", "--force", "--peaks", "p.csv"]) == 0
    assert sorted(path.name for path in Path("s").iterdir()) == ["1", "1001", "1002", "2"]
    table = np.genfromtxt("p_2.csv", delimiter=",", names=True)
    assert table.dtype.names[:2] == ("row", "ppm")
    assert np.array_equal(table["delay_s"], np.array([0.01, 0.5, 2])[table["row"].astype(int)])


def test_voxels_name_the_rows():
    datasets.nifti(Path("a.nii"), SERIES.reshape(1, 3, 1, -1))
    assert main(["denoise", "a.nii", "--peaks", "p.csv"]) == 0
    table = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert np.array_equal(table["y"], table["row"])


def test_a_bruker_copy_does_not_pass_for_raw():
    digest = " ".join(["4F"] * 16)
    trail = "##AUDIT TRAIL=\n(   1,<2020>,<nmr>,<here>,<go>,<3.2>,\n <created by zg\n"
    trail += f" data hash MD5: 32K\n {digest}>)\n"
    Path("s/1/audita.txt").write_text(f"{trail}##END=\n\n$$ hash MD5\n$$ {digest}\n")
    for name in ("rawdata.job0", "fid.raw", "fid_proc.64", "method"):
        Path("s/1", name).write_text("x")
    assert main(["denoise", "s/1", "-o", "out"]) == 0
    trail = Path("out/audita.txt").read_text()
    assert "created by zg" in trail
    assert "4F" not in trail
    assert "(   2," in trail
    assert "denoised by chordv_fast" in trail
    assert {path.name for path in Path("out").iterdir()} == {
        "acqus",
        "audita.txt",
        "chordv.json",
        "fid",
        "method",
        "pdata",
    }
    assert Path("out").stat().st_mode == Path("s").stat().st_mode


def test_a_failed_write_names_the_output(monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert main(["denoise", "s/1", "-o", "out.npy"]) == 1
    assert "out.npy: it could not be written: No space left" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_abandons_the_work_in_hand():
    np.save("a.npy", FID)
    np.save("long.npy", crowded(2**16, 50, 0.01) * np.ones((4, 1)))
    command = [
        sys.executable,
        "-m",
        "chordv_fast",
        "denoise",
        "a.npy",
        "long.npy",
        "--method",
        "cadzow",
        "--rank",
        "140",
        "-o",
        "out",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        assert process.stdout.readline().startswith("a.npy")
        process.send_signal(signal.SIGINT)
        errors = process.stderr.read()
    assert process.returncode == 130
    assert errors.endswith("chordv: interrupted\n")
    assert "Traceback" not in errors
    assert [path.name for path in Path("out").iterdir()] == ["a.npy"]


def test_info_and_file_errors_wait_for_neither_numba_nor_scipy():
    datasets.jeol(Path("a.jdf"))
    datasets.jcamp(Path("a.dx"))
    cv.write("a.pipe", cv.read("s/1"))
    code = (
        "import sys, chordv_fast._cli as c; c.main(['info', 's', 'a.jdf', 'a.dx', 'a.pipe']); "
        "c.main(['denoise', 'absent']); print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert in_new_process(code).stdout.endswith("set()\n")


@pytest.mark.parametrize("flag", ["--integrals", "--peaks", "--spectrum"])
def test_a_table_sets_raw_data_aside_and_replaces_our_own_quietly(flag, capsys):
    np.savetxt("raw.csv", FID[:20].view(float).reshape(-1, 2), "%g", ",", header="scan1,scan2")
    raw = Path("raw.csv").read_bytes()
    for _ in range(2):
        assert (
            main(
                ["denoise", "s/1", "-o", "out.npy", flag, "raw.csv", "--plot", "p.png", "--force", "--quiet"]
            )
            == 0
        )
    assert capsys.readouterr().err.count("_replaced") == 1
    assert [path.read_bytes() for path in Path().glob("*_replaced*")] == [raw]


@pytest.mark.parametrize("name", ["acqus", "acqu2s", "ser", "pdata/1/procs"])
def test_no_file_of_another_experiment_is_replaced(name, capsys):
    raw = contents(Path("s"))
    assert main(["denoise", "s/1", "-o", "out.npy", "--integrals", f"s/2/{name}", "--force"]) == 1
    assert "part of a data set" in capsys.readouterr().err
    assert contents(Path("s")) == raw


def test_a_picture_that_is_not_ours_is_set_aside():
    Path("p.png").write_bytes(b"\x89PNG" + bytes(2000))
    assert main(["denoise", "s/1", "-o", "out.npy", "--plot", "p.png", "--force"]) == 0
    assert Path("p_replaced.png").stat().st_size == 2004


def test_a_suffix_of_another_format_draws_a_warning(capsys):
    assert main(["denoise", "s/1", "-o", "x.xlsx", "--integrals", "y.xlsx", "--peaks", "z.txt"]) == 0
    first, second = (line for line in capsys.readouterr().err.splitlines() if "its name ends" in line)
    assert "x.xlsx is written as a Bruker folder" in first
    assert "y.xlsx is written as CSV" in second


def test_a_batch_names_an_experiment_without_samples(capsys):
    datasets.bruker(Path("s/3"))
    Path("s/3/fid").unlink()
    assert main(["denoise", "s", "--quiet"]) == 0
    assert f"{Path('s/3')}: skipped" in capsys.readouterr().err


def test_patterns_are_expanded_where_the_shell_does_not():
    for name in ("a", "b", "c[1]"):
        np.save(f"{name}.npy", FID)
    assert main(["denoise", "?.npy", "c[1].npy", "--quiet"]) == 0
    assert len(list(Path().glob("*_denoised.npy"))) == 3


def test_show_without_a_display_says_so():
    code = "from chordv_fast._cli import main; main(['denoise', 's/1', '--show', '--quiet'])"
    assert in_new_process(code, MPLBACKEND="agg").stderr.count("no display") == 1
