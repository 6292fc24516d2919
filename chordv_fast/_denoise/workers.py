"""The threads that work on one FID, and how far they have got."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .._runtime.blas_threads import single_blas_thread
from .._runtime.threads import Progress, Threads

SHORTEST_SHARED = 4000  # points: a shorter FID is done before threads pay for themselves
_CHUNKS = 16  # for an executor, whose tasks are costly to send
_STAGE_SHARE = 0.4  # of what remains: the number of stages is not known, but each is shorter than the last


@dataclass
class Workers:
    threads: Threads = field(default_factory=Threads)
    progress: Progress | None = None
    executor: Executor | None = None
    _remaining: float = 100.0

    def share(self, tasks: int, kernel: Callable[..., None], *arguments: object) -> None:
        """Run a kernel that takes its own tasks, on as many threads as can help."""
        if min(tasks, self.threads.count) == 1:
            kernel(*arguments)
        else:
            self.threads.map(lambda _: kernel(*arguments), range(min(tasks, self.threads.count)))

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        """Run long tasks as one stage, and report each that ends."""
        answers = []
        for answer in self.threads.stream(function, tasks):
            answers.append(answer)
            self.advance(len(answers) / len(tasks))
        self.next_stage()
        return answers

    def each(self, function: Callable[[Any], Any], rows: Sequence[Any]) -> list[Any]:
        """Run a task for each row of a series, on the caller's executor if there is one."""
        if self.executor is None:
            return self.threads.map(function, rows)
        chunk = len(rows) // _CHUNKS + 1
        return list(self.executor.map(partial(_on_one_thread, function), rows, chunksize=chunk))

    def advance(self, share_of_stage: float) -> None:
        if self.progress is not None:
            self.progress(min(int(100 - self._remaining * (1 - _STAGE_SHARE * share_of_stage)), 99), 100)

    def finish(self) -> None:
        if self.progress is not None:
            self.progress(100, 100)

    def next_stage(self) -> None:
        self._remaining *= 1 - _STAGE_SHARE


def _on_one_thread(function: Callable[[Any], Any], row: Any) -> Any:
    with single_blas_thread():
        return function(row)
