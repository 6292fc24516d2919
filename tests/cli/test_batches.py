"""A command that runs unattended over a tree."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._cli import main

from .. import datasets


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("tree/a/x/10", "tree/b/x/10", "tree/b/broken/1"):
        datasets.bruker(Path(name))
    datasets.varian(Path("tree/c.fid"))
    datasets.jcamp(Path("tree/a/fid.dx"))
    datasets.jcamp(Path("tree/a/spectrum.dx"), "NMR SPECTRUM")
    Path("tree/a/notes.txt").write_text("no FID")
    Path("tree/b/broken/1/fid").write_bytes(b"cut")


@pytest.mark.parametrize("output", [[], ["-o", "tree/clean"], ["--format", "npy"]])
def test_a_second_run_does_nothing(tree, capsys, output):
    def run(*more):
        return main(["denoise", "tree", "--recursive", *output, *more]), capsys.readouterr().out.splitlines()[
            -1
        ]

    assert run() == (1, "4 done, 0 skipped, 1 failed")
    Path("tree/b/broken/1/fid").unlink()
    before = {path: path.stat().st_mtime_ns for path in Path("tree").rglob("*")}
    assert run() == (0, "0 done, 4 skipped, 0 failed")
    assert before == {path: path.stat().st_mtime_ns for path in Path("tree").rglob("*")}
    datasets.bruker(Path("tree/d/x/10"))
    assert run() == (0, "1 done, 4 skipped, 0 failed")
    assert run("--force") == (0, "5 done, 0 skipped, 0 failed")


def test_repair_none_and_a_list_of_counts(tmp_path, capsys):
    np.save(path := str(tmp_path / "a.npy"), np.where(np.arange(300) == 200, 1e6, datasets.FID))
    assert main(["denoise", path, "--repair", "none", "-q"]) == 0
    assert abs(cv.read(tmp_path / "a_denoised.npy").fid[200]) > 9e5
    with pytest.raises(SystemExit):
        main(["denoise", path, "--repair", "100,200"])
    assert "100:101,200:201" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_a_termination_while_writing_leaves_nothing(tmp_path):
    np.save(tmp_path / "a.npy", datasets.FID)
    code = f"""
import os, sys, time, chordv_fast._cli as cli, chordv_fast._files.output as output
class Slow:
    acquire = __exit__ = lambda *_: None
    __enter__ = lambda _: (os.kill(os.getpid(), {int(signal.SIGTERM)}), time.sleep(30))
output._renaming, sys.argv = Slow(), ["chordv", "denoise", {str(tmp_path / "a.npy")!r}]
cli.run()
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 143
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]
