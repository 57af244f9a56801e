"""A few places that API keys share fairly."""

from __future__ import annotations

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.text.messages import Message


def too_many_waiting(count: int) -> ApiError:
    detail = Message(
        "too_many_waiting", "this key has {count} such requests waiting; send more when those are answered", count=count
    )
    return ApiError(429, detail, headers=RETRY_SOON)


class Turns:
    """A free place goes to the key that holds the fewest, and among those to the one that has waited longest."""

    def __init__(self, places: int, most_held: int, most_waiting: int | None = None) -> None:
        """The last two are for each key."""
        self._places, self._most_held, self._most_waiting = places, most_held, most_waiting
        self._held = Counter[str]()
        self._lines: dict[str, deque[asyncio.Event]] = {}

    @asynccontextmanager
    async def take(self, owner: str) -> AsyncIterator[None]:
        if (waiting := len(self._lines.get(owner, ()))) == self._most_waiting:
            raise too_many_waiting(waiting)
        turn = asyncio.Event()
        self._lines.setdefault(owner, deque()).append(turn)
        self._hand_out()
        try:
            await turn.wait()
            yield
        finally:
            if turn.is_set():
                self._held[owner] -= 1
            else:
                self._leave_line(owner, turn)
            self._hand_out()

    def _hand_out(self) -> None:
        while self._held.total() < self._places:
            owners = [owner for owner in self._lines if self._held[owner] < self._most_held]
            if not owners:
                return
            owner = min(owners, key=self._held.__getitem__)
            line = self._lines.pop(owner)
            line.popleft().set()
            self._held[owner] += 1
            if line:
                self._lines[owner] = line  # now the last

    def _leave_line(self, owner: str, turn: asyncio.Event) -> None:
        self._lines[owner].remove(turn)
        if not self._lines[owner]:
            del self._lines[owner]
