"""Numba's cache of compiled code, made to notice changed callees and to survive damaged files."""

import os
import pickle
import re
import threading
import warnings
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import rocket_fft
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)
_not_yet_said = threading.Lock()


def say_unsaved(error: Exception) -> None:
    """Warn that code could not be cached, but only once, since every kernel fails alike."""
    if _not_yet_said.acquire(blocking=False):
        cause = f"compiled code could not be saved ({error}), so the next run will compile it again"
        cure = "set NUMBA_CACHE_DIR to a short path that can be written"
        warnings.warn(f"{cause}: {cure}", RuntimeWarning, stacklevel=2)


class _Checked(CompileResultCacheImpl):
    """Stores code with its checksum, since damaged machine code loads without complaint and then crashes."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        payload = dumps(self.pack(compiled))
        return zlib.crc32(payload), payload

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, payload = stored
        if zlib.crc32(payload) != checksum:
            raise ValueError("the cached code is damaged")
        return self.unpack(context, pickle.loads(payload))

    pack, unpack = CompileResultCacheImpl.reduce, CompileResultCacheImpl.rebuild


class KernelCache(FunctionCache):
    _impl_class = _Checked

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without importing all that Numba can compile, which takes longer than loading."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a full disk or a crash left the file damaged: compile again
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # the code runs as well unsaved
            say_unsaved(error)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # The file's name stands for our sources, and Numba checks its own version.
        return codegen.magic_tuple(), llvmlite.__version__, rocket_fft.__version__


class _MachineCode(_Checked):
    def pack(self, compiled: Any) -> tuple[str, bytes]:
        return compiled.fndesc.llvm_func_name, compiled.library._get_compiled_object()

    def unpack(self, context: Any, payload: tuple[str, bytes]) -> int:
        name, code = payload
        engine = context.codegen()._engine._ee
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        return int(engine.get_function_address(name))


class AddressCache(KernelCache):
    """Loads a kernel as bare machine code, and gives its address. That is all that its callers need."""

    _impl_class = _MachineCode

    def holds_code(self, context: Any) -> bool:
        with suppress(Exception):
            return self._index_key(None, context.codegen()) in self._cache_file._load_index()
        return False


@cache
def source_digest(module: str) -> int:
    """Return the checksum of a module and all that it imports. Numba checks only a kernel's own file."""
    try:
        source = Path(module).read_bytes()
    except OSError:  # a package, or an installation without sources
        return 0
    imported = [
        os.path.normpath(os.path.join(module, *[os.pardir] * len(dots), *name.decode().split("."))) + ".py"
        for dots, name in _RELATIVE_IMPORT.findall(source)
    ]
    return zlib.crc32(source + repr([source_digest(path) for path in imported]).encode())
