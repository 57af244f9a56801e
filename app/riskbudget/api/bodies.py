"""Reads a request's body, and does the heavy work on it away from the event loop."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import TypeVar, TypeVarTuple

from anyio import CapacityLimiter, Semaphore, to_thread
from anyio.lowlevel import RunVar
from fastapi import Request

from riskbudget.api.errors import ApiError
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.sizes import room_for
from riskbudget.schemas.values import Model, parse
from riskbudget.settings import MEGABYTE, Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

LARGE_BODIES_AT_ONCE = 2  # this bounds the API's memory; the others wait unread
_LARGE = 4 * MEGABYTE
_HEAVY_THREADS = 8  # apart from the threads that only talk to Redis, which must never wait for these
_heavy_threads = RunVar[CapacityLimiter]("heavy_threads")


async def off_loop(work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    if _heavy_threads.get(None) is None:
        _heavy_threads.set(CapacityLimiter(_HEAVY_THREADS))
    return await to_thread.run_sync(work, *arguments, limiter=_heavy_threads.get())


async def with_body(request: Request, work: Callable[[bytes], T]) -> T:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise ApiError(415, "a compressed request is not accepted; send the body with no Content-Encoding")
    places: Semaphore = request.app.state.large_bodies
    chunks: list[bytes] = []

    def joined() -> bytes:
        body = b"".join(chunks)
        chunks.clear()
        return body

    async with AsyncExitStack() as stack:
        size = 0
        async for chunk in request.stream():
            if size <= _LARGE < size + len(chunk):
                await stack.enter_async_context(places)
            chunks.append(chunk)
            size += len(chunk)
        return await off_loop(lambda: work(joined()))


def parse_body(model: type[Model], body: bytes, settings: Settings) -> Model:
    return parse(model, decode(body, room_for(settings)).values)
