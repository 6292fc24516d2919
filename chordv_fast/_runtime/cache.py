"""Numba's cache of compiled code, made to notice changed callees and to survive damaged files."""

import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)


class KernelCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a full disk or a crash left the file empty or cut off: compile again
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # the code runs as well unsaved
            super().save_overload(signature, compiled)


@cache
def source_digest(module: Path) -> int:
    """Of a module and all that it imports. Numba checks only a kernel's own file."""
    try:
        source = module.read_bytes()
    except OSError:  # a package, or an installation without sources
        return 0
    imported = [
        module.parents[len(dots) - 1].joinpath(*name.decode().split(".")).with_suffix(".py")
        for dots, name in _RELATIVE_IMPORT.findall(source)
    ]
    return zlib.crc32(source + repr([source_digest(path) for path in imported]).encode())
