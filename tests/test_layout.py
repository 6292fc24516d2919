"""Imports run one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import chordv_fast

PACKAGE = Path(chordv_fast.__file__).parent
LAYERS = """
_version _types _checks _recording _kind _runtime _simulate _t1 _spectra _summary _result _stacking _linalg
_noise _diagnosis _admm reference baselines _files _denoise _report _cli __init__ __main__
""".split()  # noqa: SIM905


def test_each_part_imports_only_those_below_it():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = resolve_name("." * node.level + (node.module or ""), ".".join(["top", *parts[:-1]]))
                for name in {f"{module}.{alias.name}".split(".")[1] for alias in node.names}:
                    assert LAYERS.index(name) <= LAYERS.index(parts[0]), f"{path} imports {name}"
