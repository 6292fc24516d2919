"""Where the pieces of a series are worked on."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._runtime.blas_threads import single_blas_thread
from ..workers import Workers

_CHUNKS = 16  # for an executor, whose tasks are costly to send


@dataclass(frozen=True)
class Tasks:
    """Called like `map`. The answers do not depend on where they were made."""

    workers: Workers
    executor: Executor | None

    def __call__(self, function: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
        if self.executor is None:
            return self.workers.threads.map(function, pieces)
        size = len(pieces) // _CHUNKS + 1
        chunks = [pieces[first : first + size] for first in range(0, len(pieces), size)]
        return [
            answer for answers in self.executor.map(partial(_run, function), chunks) for answer in answers
        ]


def _run(function: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
    with single_blas_thread():
        return [function(piece) for piece in pieces]
