"""Reads a request's body, and does the heavy work on it away from the event loop."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TypeVar, TypeVarTuple

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from riskbudget.api.errors import ApiError
from riskbudget.api.fair_share import Turns
from riskbudget.api.offload.pool import aside
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.sizes import room_for
from riskbudget.schemas.values import Model, parse
from riskbudget.settings import MEGABYTE, Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_SMALL = 64 * 1024
_LARGE = 4 * MEGABYTE
_LARGE_BODIES_AT_ONCE = 2
_THREADS = 16  # more than the lanes can use, and apart from the threads that only talk to Redis


class Lanes:
    """A small body never waits behind larger ones, and no key of several can hold all the places of a lane."""

    def __init__(self, settings: Settings) -> None:
        has_several_owners = len(set(settings.owners_by_key().values())) > 1
        self.threads = CapacityLimiter(_THREADS)
        self.small = Turns(8, most_held=4)
        self.other = Turns(4, most_held=2, most_waiting=settings.max_waiting_requests)
        # This one bounds the API's memory: the other large bodies wait unread.
        self.large_in_memory = Turns(_LARGE_BODIES_AT_ONCE, most_held=_LARGE_BODIES_AT_ONCE - has_several_owners)


async def with_body(request: Request, work: Callable[[bytes], T]) -> T:
    """`work(body)`, in a thread of this process."""
    async with _reading(request) as body:
        return await _in_thread(request, work, body)


async def with_body_aside(request: Request, work: Callable[[bytes, *Arguments], T], *arguments: *Arguments) -> T:
    """`work(body, *arguments)`, in a side process."""
    async with _reading(request) as body:
        return await aside(request, work, body, *arguments)


async def with_body_aside_unless_small(
    request: Request, work: Callable[[bytes, *Arguments], T], *arguments: *Arguments
) -> T:
    """For work that grows with the body, so that a small question does not wait for a side process."""
    async with _reading(request) as body:
        if len(body) <= _SMALL:
            return await _in_thread(request, lambda small: work(small, *arguments), body)
        return await aside(request, work, body, *arguments)


def parse_body(model: type[Model], body: bytes, settings: Settings) -> Model:
    return parse(model, decode(body, room_for(settings)).values)


async def _in_thread(request: Request, work: Callable[[bytes], T], body: bytes) -> T:
    lanes: Lanes = request.app.state.lanes
    lane = lanes.small if len(body) <= _SMALL else lanes.other
    async with lane.take(request.state.owner):
        return await to_thread.run_sync(work, body, limiter=lanes.threads)


@asynccontextmanager
async def _reading(request: Request) -> AsyncIterator[bytes]:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise ApiError(415, "a compressed request is not accepted; send the body with no Content-Encoding")
    lanes: Lanes = request.app.state.lanes
    async with AsyncExitStack() as stack:
        chunks, size = [], 0
        async for chunk in request.stream():
            if size <= _LARGE < size + len(chunk):
                await stack.enter_async_context(lanes.large_in_memory.take(request.state.owner))
            chunks.append(chunk)
            size += len(chunk)
        if size > _LARGE:
            body = await to_thread.run_sync(b"".join, chunks, limiter=lanes.threads)
        else:
            body = b"".join(chunks)
        chunks.clear()
        yield body
