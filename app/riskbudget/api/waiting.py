"""`Prefer: wait=N`. One subscription to Redis wakes every waiting request, so none holds a connection or a thread."""

from __future__ import annotations

import asyncio
import re
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request
from fastapi.concurrency import run_in_threadpool
from redis import RedisError
from redis.asyncio import Redis

from riskbudget.api.dependencies import SettingsDep
from riskbudget.jobs import keys
from riskbudget.jobs.connection import TIMEOUTS
from riskbudget.jobs.records import BatchRecord, JobRecord
from riskbudget.jobs.store import Store

Item = TypeVar("Item", JobRecord, BatchRecord)

_LOOK_AGAIN_SECONDS = 5  # in case the subscription has died unnoticed
_POLL_SECONDS = 0.5  # while there is no subscription
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


class Waiters:
    def __init__(self) -> None:
        self._events: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._closed = False

    async def listen(self, store: Store) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._listen_until_failover(store)
            self._wake(list(self._events))
            await asyncio.sleep(_POLL_SECONDS)

    async def _listen_until_failover(self, store: Store) -> None:
        pool = store.redis.connection_pool
        moves = pool.moves
        async with Redis.from_url(store.url, **TIMEOUTS) as redis, redis.pubsub() as subscription:
            await subscription.subscribe(keys.ENDED)
            while pool.moves == moves:
                message = await subscription.get_message(timeout=_LOOK_AGAIN_SECONDS)
                if message is None:
                    await subscription.ping()
                elif message["type"] == "message":
                    self._wake([message["data"].decode()])
                elif message["type"] == "subscribe":
                    self._wake(list(self._events))  # whatever ended meanwhile was missed

    def close(self) -> None:
        """Lets every request answer now, so that a shutdown cuts none off."""
        self._closed = True
        self._wake(list(self._events))

    async def until_ended(self, item: Item, seconds: float, read: Callable[[str], Item | None]) -> Item | None:
        """The item when it ends or the time is up; None if it is deleted meanwhile."""
        if item.ended or not seconds:
            return item
        deadline, event = time.monotonic() + seconds, asyncio.Event()
        self._events[item.id].add(event)
        try:
            while True:
                event.clear()
                latest, left = await run_in_threadpool(read, item.id), deadline - time.monotonic()
                if latest is None or latest.ended or left <= 0 or self._closed:
                    return latest
                with suppress(TimeoutError):
                    await asyncio.wait_for(event.wait(), min(left, _LOOK_AGAIN_SECONDS))
        finally:
            self._events[item.id].discard(event)
            if not self._events[item.id]:
                del self._events[item.id]

    def _wake(self, ids: list[str]) -> None:
        for item_id in ids:
            for event in self._events.get(item_id, ()):
                event.set()


async def _waiters(request: Request) -> Waiters:
    waiters: Waiters = request.app.state.waiters
    return waiters


async def _seconds_to_wait(
    request: Request,
    settings: SettingsDep,
    _documented: Annotated[str, Header(alias="Prefer", description="`wait=N`: wait up to N s for the end.")] = "",
) -> float:
    """RFC 7240: a preference that is not understood is ignored, and several lines are one list."""
    asked = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), settings.max_wait_seconds) if asked else 0


WaitersDep = Annotated[Waiters, Depends(_waiters)]
WaitSeconds = Annotated[float, Depends(_seconds_to_wait)]
