"""Runs light work (a small body, the reply to a poll) in the API's own threads, which keys share fairly."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from riskbudget.api.fair_share import Turns

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_THREADS, _THREADS_A_KEY = 8, 4


class SharedThreads:
    """They are apart from those that only talk to Redis."""

    def __init__(self) -> None:
        self.turns = Turns(_THREADS, most_held=_THREADS_A_KEY)
        self.limiter = CapacityLimiter(_THREADS)


async def in_thread(request: Request, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    threads: SharedThreads = request.app.state.threads
    async with threads.turns.take(request.state.party):
        return await to_thread.run_sync(work, *arguments, limiter=threads.limiter)
