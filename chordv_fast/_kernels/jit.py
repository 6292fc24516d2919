"""How functions are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz", "arcp"}, "error_model": "numpy"}

# Numba checks only a kernel's own file, so a cached caller would outlive a change to its callee.
_SOURCE_DIGEST = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the result wherever a folder is writable."""
    function.__qualname__ += f"_{_SOURCE_DIGEST:08x}"  # names the cache file
    try:
        return numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def helper(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels call a compiled copy."""
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
