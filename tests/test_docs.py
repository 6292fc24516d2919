"""The examples in the README and docs/ run."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._cli import main

from . import datasets

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(autouse=True)
def sample_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    datasets.bruker(tmp_path / "sample" / "10")
    np.savetxt("fid.txt", datasets.FID.view(float).reshape(-1, 2))


@pytest.mark.parametrize(("page", "output"), [("README.md", "sample/1010"), ("docs/python.md", "clean.csv")])
def test_python_examples(page, output):
    exec("\n".join(blocks(page, "python")), {})
    assert Path(output).exists()


@pytest.mark.parametrize("page", ["README.md", "docs/cli.md"])
def test_command_examples(page):
    commands = re.findall(r"^chordv (.*)", "".join(blocks(page, "sh")), re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_walkthroughs():
    """On simulated files under the names that the page uses."""
    rng = np.random.default_rng(0)

    def fids(ppm, areas, rows=1.0):
        fid = np.multiply.outer(rows, cv.simulate(4096, (np.array(ppm) - 4) / 10, 0.003, areas))
        return 1e5 * fid + 300 * rng.standard_normal((*fid.shape[:-1], 2 * 4096)).view(complex)

    datasets.bruker(Path("aspirin/1"), fids([2.29, 7.1, 8.0], [3, 1, 1]), GRPDLY=68)
    cv.write("brain.npy", cv.Recording(fids([2.01, 3.03, 3.2, 4.65], [3, 2, 1, 100]), 5000, 500, 4))
    Path("brain.npy").rename("brain.nii.gz")  # formats are detected from the content
    delays = np.geomspace(0.05, 10, 10)
    datasets.bruker(Path("t1/1"), fids([2.29, 7.1], [3, 1], 1 - 2 * np.exp(-delays / 1.5)), GRPDLY=68)
    np.savetxt("t1/1/vdlist", delays)
    datasets.bruker(Path("hsqc/1"), fids([2.29], [1], np.exp(-1j * np.arange(16))), GRPDLY=68)
    Path("hsqc/1/acqu2s").write_bytes(
        datasets.jcamp_parameters(TD=16, FnMODE=1, SW_h=9e3, SFO1=125.7, BF1=125.7)
    )
    sampled = np.array([0, 1, 2, 4, 7, 8, 11, 15])
    datasets.bruker(Path("nus/1"), fids([2.29], [1], np.exp(-1j * sampled)), GRPDLY=68, FnTYPE=2)
    Path("nus/1/acqu2s").write_bytes(datasets.jcamp_parameters(TD=8, NusTD=16, FnMODE=1, SW_h=9e3))
    np.savetxt("nus/1/nuslist", sampled, "%d")
    cv.write("csi.npy", cv.Recording(fids([2.01, 3.03], [3, 2], np.ones((6, 6))), 5000, 500, 4))
    Path("csi.npy").rename("csi.nii.gz")
    commands = re.findall(r"^chordv (.*)", "".join(blocks("docs/walkthroughs.md", "sh")), re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}
    exec("\n".join(blocks("docs/walkthroughs.md", "python")), found := {})
    assert found["t1"] == pytest.approx(1.5, rel=0.02)
    assert len(cv.read("nus/1001").fid) == 16
    assert found["naa"] == pytest.approx(1.5, rel=0.05)
