"""The threads that work on one FID, and how far they have got."""

from collections.abc import Callable
from dataclasses import dataclass

from .._runtime.threads import Map

SHORTEST_SHARED = 4000  # points: a shorter FID is done before threads pay for themselves
_STAGE_SHARE = 0.4  # of what remains: the number of stages is not known, but each is shorter than the last


@dataclass
class Workers:
    map: Map = map
    progress: Callable[[int, int], object] | None = None
    _remaining: float = 100.0

    def advance(self, share_of_stage: float) -> None:
        if self.progress is not None:
            self.progress(min(int(100 - self._remaining * (1 - _STAGE_SHARE * share_of_stage)), 99), 100)

    def next_stage(self) -> None:
        self._remaining *= 1 - _STAGE_SHARE
