"""What the API does between requests: recover stranded jobs, send webhooks, and listen for jobs that end."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from fastapi import FastAPI
from redis import RedisError, ResponseError

from riskbudget.jobs import fitness
from riskbudget.jobs.recovery import Sweeper
from riskbudget.jobs.store import Store
from riskbudget.jobs.upgrade import upgrade_jobs
from riskbudget.jobs.webhooks import WebhookSender

log = logging.getLogger(__name__)


@asynccontextmanager
async def housekeeping(app: FastAPI) -> AsyncIterator[None]:
    store, settings = app.state.store, app.state.settings
    chores = (
        lambda: app.state.waiters.listen(store),
        lambda: _sweep(store, settings.lease_seconds),
        lambda: _upgrade(store),
        WebhookSender(store, settings).run,
    )
    tasks = [asyncio.create_task(_keep_running(chore)) for chore in chores]
    yield
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=1)
    app.state.side_processes.stop()


async def _keep_running(chore: Callable[[], Awaitable[None]]) -> None:
    """Until it returns."""
    while True:
        try:
            return await chore()
        except Exception:
            log.exception("a background task failed, and starts again")
            await asyncio.sleep(1)


async def _sweep(store: Store, lease_seconds: float) -> None:
    sweeper, was_up = Sweeper(store, lease_seconds), False
    while True:
        try:
            await asyncio.to_thread(sweeper.sweep)
            await asyncio.to_thread(fitness.try_writing, store)  # an API that only reads must notice a failover too
            if not was_up:
                await asyncio.to_thread(_warn_if_forgetful, store)
            was_up = True
        except RedisError as error:
            if was_up:
                log.error("Redis is not available: %s", error)
            was_up = False
        await asyncio.sleep(min(lease_seconds / 4, 1))


async def _upgrade(store: Store) -> None:
    while True:
        with suppress(RedisError):  # the sweep logs it
            return await asyncio.to_thread(upgrade_jobs, store)
        await asyncio.sleep(1)


def _warn_if_forgetful(store: Store) -> None:
    with suppress(ResponseError):  # a hosted Redis may not say
        info = store.redis.info()
        if not info.get("aof_enabled", True):
            log.warning("this Redis loses accepted jobs if it crashes; set appendonly yes and appendfsync always")
        if info.get("maxmemory_policy", "noeviction") != "noeviction":
            log.warning("this Redis drops jobs when it is full; set maxmemory-policy noeviction")
