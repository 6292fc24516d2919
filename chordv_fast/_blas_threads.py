"""Hold BLAS at one thread while we work: its threads make small products several times slower."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


class _Hold:
    """The setting is process-wide, so the first caller in takes it and the last one out gives it back."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.callers = 0
        self.limiter: Any = None


_hold = _Hold()


def _release_in_child() -> None:
    """The parent's other threads do not exist after a fork, and will never leave."""
    global _hold
    if _hold.callers:
        _hold.limiter.restore_original_limits()
    _hold = _Hold()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)


@contextmanager
def single_blas_thread() -> Iterator[None]:
    hold = _hold
    with hold.lock:
        if not hold.callers:
            hold.limiter = _controller().limit(limits=1, user_api="blas")
        hold.callers += 1
    try:
        yield
    finally:
        with hold.lock:
            hold.callers -= 1
            if not hold.callers:
                hold.limiter.restore_original_limits()
