"""The examples in the README and docs/ run."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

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
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
