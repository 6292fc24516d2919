"""Sharing work between threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from .._checks import integer
from .blas_threads import limit_worker_thread

Progress = Callable[[int, int], object]


class Threads:
    """They live only as long as the `with` block, so that a later fork finds none."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count, "chordv", limit_worker_thread) if count > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def stream(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterable[Any]:
        """Yield the answers in order, as they come. The caller's thread only waits."""
        listed = list(tasks)
        return self._pool.map(function, listed) if self._pool and len(listed) > 1 else map(function, listed)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        """Run brief tasks. The caller's thread takes its share, since waking another costs about as much."""
        return self.begin(function, tasks)()

    def begin(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Callable[[], list[Any]]:
        """Set the other threads to work, and return the call that finishes this `map`."""
        listed = list(tasks)
        answers, waiting = [None] * len(listed), iter(enumerate(listed))

        def work() -> None:
            for index, task in waiting:
                answers[index] = function(task)

        def finish() -> list[Any]:
            try:
                work()
            finally:
                for _ in waiting:  # after an error, so that the others stop too
                    pass
            for other in others:
                if not other.cancel():
                    other.result()
            return answers

        helpers = range(min(self.count, len(listed)) - 1)
        others = [self._pool.submit(work) for _ in helpers if self._pool]
        return finish


def counted(answers: Iterable[Any], total: int, progress: Progress | None) -> Iterator[Any]:
    for done, answer in enumerate(answers, 1):
        if progress is not None:
            progress(done, total)
        yield answer


def thread_count(workers: int | None) -> int:
    """Return the number of threads that the argument `workers` asks for."""
    return available_cores() if workers is None else integer(workers, "workers", 1)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
