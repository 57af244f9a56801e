"""The time limit."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Clock:
    limit: float = float("inf")
    tick: Callable[[], None] = lambda: None  # called at every look, to report progress or abandon the solve
    start: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    def expired(self) -> bool:
        self.tick()
        return self.left <= 0

    def within(self, seconds: float) -> Clock:
        """A clock for one stage, which runs out no later than this one."""
        return Clock(min(seconds, self.left), self.tick)
