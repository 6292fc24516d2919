"""Sharing work between threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .blas_threads import limit_worker_thread

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@contextmanager
def thread_map(count: int) -> Iterator[Map]:
    """A `map` on threads that live only as long as the call, so that a later fork finds none."""
    if count == 1:
        yield map
        return
    pool = ThreadPoolExecutor(count, "chordv", limit_worker_thread)

    def map_tasks(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterable[Any]:
        listed = list(tasks)
        return pool.map(function, listed) if len(listed) > 1 else map(function, listed)

    try:
        yield map_tasks
    finally:
        pool.shutdown(cancel_futures=True)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
