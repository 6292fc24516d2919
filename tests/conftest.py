import csv
from pathlib import Path

import pytest

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "nmr"

needs_recordings = pytest.mark.skipif(
    not RECORDINGS.is_dir(), reason="the real recordings are not in ../shared/nmr"
)


def manifest():
    """One test parameter for each real recording, or one that skips."""
    if not RECORDINGS.is_dir():
        return [pytest.param(None, marks=needs_recordings)]
    rows = csv.DictReader(
        (RECORDINGS / "MANIFEST.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"
    )
    return [pytest.param(row, id=row["name"]) for row in rows]
