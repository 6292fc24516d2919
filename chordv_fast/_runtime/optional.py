"""Libraries that load only when a job needs them."""

from importlib import import_module
from typing import Any


def optional_module(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        cure = f"pip install {package}, or install chordv_fast[all]"
        raise ImportError(f"{purpose} needs {package}: {cure}") from error
