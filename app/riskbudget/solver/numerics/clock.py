"""The time limit."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field

_SHORTEST_LIMIT, _LONGEST_LIMIT = 1e-3, 1e6  # seconds; libraries refuse a limit of zero, or an infinite one


@dataclass(frozen=True)
class Clock:
    limit: float = float("inf")
    # Called at every look. It may report progress, or raise to abandon the solve. True means that time is up.
    interrupted: Callable[[], bool] = lambda: False
    start: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    @property
    def library_limit(self) -> float:
        """The seconds to allow a library that keeps its own time."""
        return _SHORTEST_LIMIT if self.expired() else min(max(self.left, _SHORTEST_LIMIT), _LONGEST_LIMIT)

    def expired(self) -> bool:
        return self.interrupted() or self.left <= 0

    def within(self, seconds: float) -> Clock:
        """A clock for one stage, which runs out no later than this one."""
        return Clock(min(seconds, self.left), self.interrupted)
