"""Inputs that the last release took still give a result. `record` lists those that it took."""

import json
from pathlib import Path

import pytest

from .inputs import is_taken

LATEST = max(path for path in Path(__file__).parent.iterdir() if (path / "inputs.json").is_file())
TAKEN = json.loads((LATEST / "inputs.json").read_text())


@pytest.mark.parametrize("part", range(4))
def test_no_input_that_was_taken_is_refused(part):
    assert [seed for seed in TAKEN[part::4] if not is_taken(seed)] == []
