"""Hold BLAS at one thread while we work: its threads make small products several times slower.

A library's limit holds either for the process (OpenBLAS on pthreads) or for the thread that set it (MKL, and
OpenBLAS on OpenMP). The first caller in takes a process-wide limit and the last one out gives it back; each
thread takes and gives back its own.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from .forking import first_use


def _own_setter(controller: Any) -> Any:
    """Return OpenBLAS's own function that sets a limit for the process, if this library has one.

    From 3.8, threadpoolctl lets the first thread that limits OpenBLAS own it, and ignores all others.
    Our last caller out is seldom the first in, and we must not lock the user's threads out.
    """
    if controller.internal_api != "openblas" or controller.threading_layer == "openmp":
        return None
    stems = "openblas_set_num_threads", "scipy_openblas_set_num_threads"
    setters = (getattr(controller.dynlib, stem + end, None) for stem in stems for end in ("", "64_", "_64"))
    return next(filter(None, setters), None)


class _Library:
    def __init__(self, controller: Any) -> None:
        self.count = controller.get_num_threads
        self.set_count = _own_setter(controller) or controller.set_num_threads
        self.is_mkl = controller.internal_api == "mkl"
        self.per_thread: bool | None = None

    def limit(self) -> int | None:
        """Go to one thread, and return the count to go back to, if there is one."""
        before = self.count()
        if before in (1, None):
            return None
        replaced = self.set_count(1)
        if self.per_thread is None:
            self.per_thread = self._count_in_new_thread() != 1
        # MKL returns the thread's own limit, where 0 means that it follows the process's.
        return replaced if self.is_mkl and self.per_thread else before

    def restore(self, count: int) -> None:
        if self.count() == 1:  # else the user has set a limit meanwhile
            self.set_count(count)

    def _count_in_new_thread(self) -> int:
        seen: list[int] = []
        thread = threading.Thread(target=lambda: seen.append(self.count()))
        thread.start()
        thread.join()
        return seen[0]


@cache
def _libraries() -> list[_Library]:
    with first_use:
        import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
        from threadpoolctl import ThreadpoolController

        return [_Library(found) for found in ThreadpoolController().select(user_api="blas").lib_controllers]


class _ProcessLimits:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.callers = 0
        self.saved: dict[_Library, int] = {}

    def restore(self) -> None:
        while self.saved:
            library, count = self.saved.popitem()
            library.restore(count)


_process = _ProcessLimits()


def _release_in_child() -> None:
    """Give back the limits in a forked child, where the parent's other threads will never leave."""
    global _process
    _process.restore()
    _process = _ProcessLimits()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    process, own = _process, dict[_Library, int]()
    with process.lock:
        for library in _libraries():
            is_ours = library.per_thread is not False or not process.callers
            if is_ours and (before := library.limit()) is not None:
                (own if library.per_thread else process.saved)[library] = before
        process.callers += 1
    try:
        yield
    finally:
        for library, count in own.items():
            library.restore(count)
        with process.lock:
            process.callers -= 1
            if not process.callers:
                process.restore()


def limit_worker_thread() -> None:
    """Limit BLAS in a thread of ours, which ends with the call and so has nothing to give back."""
    for library in _libraries():
        if library.per_thread:
            library.limit()
