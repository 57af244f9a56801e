"""Bodies from their first byte until they have been worked on. All but the small ones wait on disk."""

from __future__ import annotations

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from tempfile import TemporaryFile, gettempdir
from typing import BinaryIO

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.fair_share import too_many_waiting
from riskbudget.settings import Settings

log = logging.getLogger(__name__)

SMALL_BYTES = 64 * 1024
_THREADS = 4


class Body:
    def __init__(self) -> None:
        self.size = 0
        self.content = b""  # all of it, if it is small
        self.file: BinaryIO | None = None  # or else. It has no name, so nothing is left of it after a crash


class Arrivals:
    """A body takes no place from another key while it arrives, however slowly."""

    def __init__(self, settings: Settings) -> None:
        threads = CapacityLimiter(_THREADS)
        self._by_party = defaultdict[str, _Spool](lambda: _Spool(settings, threads))

    @asynccontextmanager
    async def receive(self, request: Request) -> AsyncIterator[Body]:
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise ApiError(415, "a compressed request is not accepted; send the body with no Content-Encoding")
        body, chunks = Body(), request.stream()
        async for chunk in chunks:
            body.content += chunk
            if len(body.content) > SMALL_BYTES:
                break
        else:
            body.size = len(body.content)
            yield body
            return
        spool = self._by_party[request.state.party]
        if spool.is_full:
            await _refuse(too_many_waiting(spool.most_bodies), body, chunks)
        with spool.holding(body):
            try:
                await spool.fill(body, chunks)
            except OSError as error:
                log.error("a body cannot be written to %s: %s", gettempdir(), error)
                detail = "the server cannot keep this body in its temporary folder; the operator must make room there"
                await _refuse(ApiError(503, detail, headers=RETRY_SOON), body, chunks)
            yield body


async def _refuse(error: ApiError, body: Body, rest: AsyncIterator[bytes]) -> None:
    """A client that is still sending would see a broken connection in place of the reply."""
    body.content = b""
    async for _ in rest:
        pass
    raise error


class _Spool:
    """One key's bodies on disk."""

    def __init__(self, settings: Settings, threads: CapacityLimiter) -> None:
        self.most_bodies, self._most_bytes = settings.max_waiting_requests, settings.max_waiting_bytes
        self._threads = threads
        self._bodies: list[Body] = []
        self._bytes = 0
        self._one_has_left = asyncio.Event()
        self._writing = asyncio.Lock()  # one chunk at a time, so that a key's uploads cannot crowd the event loop

    @property
    def is_full(self) -> bool:
        return len(self._bodies) >= self.most_bodies

    @contextmanager
    def holding(self, body: Body) -> Iterator[None]:
        self._bodies.append(body)
        try:
            yield
        finally:
            self._bodies.remove(body)
            self._bytes -= body.size
            self._one_has_left.set()
            self._one_has_left = asyncio.Event()
            if body.file:
                body.file.close()

    async def fill(self, body: Body, rest: AsyncIterator[bytes]) -> None:
        body.file = TemporaryFile(buffering=0)  # noqa: SIM115 (`holding` closes it)
        await self._write_content(body, body.file)
        async for body.content in rest:
            await self._write_content(body, body.file)

    async def _write_content(self, body: Body, file: BinaryIO) -> None:
        """Past the limit on bytes the bodies wait unread, but for the largest, which is the least likely to be slow."""
        while self._bytes >= self._most_bytes and body is not max(self._bodies, key=lambda each: each.size):
            await self._one_has_left.wait()
        body.size += len(body.content)
        self._bytes += len(body.content)
        async with self._writing:
            while body.content:  # a write may take only some of it
                written = await to_thread.run_sync(file.write, body.content, limiter=self._threads)
                body.content = body.content[written:]
