"""Compile a job's kernels together on its first run, on two cores where there are two."""

import multiprocessing
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from .jit import IS_TESTED_NUMBA, is_cached, prepare
from .threads import available_cores

Kernel = Any

# However the parent ends, the system closes its end of the pipe. That is first moved off standard input: on
# Windows, a library that loads looks at standard input, and hangs while a thread reads it.
_END_WITH_PARENT = """
import os, threading
pipe = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
threading.Thread(target=lambda: (os.read(pipe, 1), os._exit(0)), daemon=True).start()
"""


def compile_together(kernels: Sequence[Kernel]) -> None:
    """Compile these now, unless the last is cached, so that no later input has to wait for a rare one."""
    if not IS_TESTED_NUMBA or is_cached(kernels[-1]):
        return
    from .cache import KernelCache

    with ExitStack() as cleanup:
        with suppress(OSError, RuntimeError):
            KernelCache(compile_together)  # raises if no folder takes the cache, through which the two meet
            if _can_have_help():
                helper = _start_helper(kernels[-2::-1])  # from the other end
                cleanup.enter_context(helper)  # closes its pipe, and waits
                cleanup.callback(helper.kill)
        prepare(*kernels)


def _can_have_help() -> bool:
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    return is_python and available_cores() > 1 and multiprocessing.parent_process() is None


def _start_helper(kernels: Sequence[Kernel]) -> Popen[bytes]:
    """Start a process that compiles these, since Numba's lock allows one thread only."""
    lines = [_END_WITH_PARENT, f"from {__package__}.jit import prepare"]
    for kernel in kernels:
        lines.append(f"from {kernel.__module__} import {kernel.__name__} as kernel; prepare(kernel)")
    search_path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-c", "\n".join(lines)]
    environment = os.environ | {"PYTHONPATH": search_path}
    return Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment)
