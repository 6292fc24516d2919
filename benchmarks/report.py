"""Timing and tables for the comparison commands."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

Timed = tuple[float, Any]  # the best time in seconds, and the answer


def race(*jobs: Callable[[], Any], rounds: int = 7, budget: float = 6.0) -> list[Timed]:
    """Take turns, so that a noisy machine is fair to all. A job that has used its budget sits out."""
    times: list[list[float]] = [[] for _ in jobs]
    answers: list[Any] = [None] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            if sum(times[i]) < budget:
                start = time.perf_counter()
                answers[i] = job()
                times[i].append(time.perf_counter() - start)
    return [(min(seconds), answer) for seconds, answer in zip(times, answers, strict=True)]


def race_peers(ours: Callable[[], Any], *peers: Callable[[], Any], budget: float = 3.0) -> list[Timed]:
    """Each peer runs with one BLAS thread and with all, and keeps its better time."""

    def on_one_thread(job: Callable[[], Any]) -> Callable[[], Any]:
        def limited() -> Any:
            with threadpool_limits(1):
                return job()

        return limited

    first, *rest = race(ours, *map(on_one_thread, peers), *peers, budget=budget)
    pairs = zip(rest[: len(peers)], rest[len(peers) :], strict=True)
    return [first, *(min(pair, key=lambda timed: timed[0]) for pair in pairs)]


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time."""
    print(f"\n### {title}\n\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
