"""What every reply goes through: a file that the client has is not sent again, and a large one waits on disk."""

from __future__ import annotations

import shutil
from contextlib import ExitStack, suppress
from tempfile import TemporaryFile, gettempdir
from typing import BinaryIO

from anyio import to_thread
from starlette.datastructures import Headers, MutableHeaders
from starlette.staticfiles import NotModifiedResponse, StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskbudget.settings import MEGABYTE

_LARGE_BYTES = MEGABYTE
_CHUNK_BYTES = 256 * 1024
_SPARE_DISK_BYTES = 1024 * MEGABYTE  # the job store may be on the same disk


class Revalidation:
    """304 for a reply with an ETag that the client has sent back. Only static files have one."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._is_not_modified = app, StaticFiles().is_not_modified

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_answered = False

        async def reply(message: Message) -> None:
            nonlocal is_answered
            if message["type"] == "http.response.start" and "etag" in (sent := MutableHeaders(scope=message)):
                sent.setdefault("Cache-Control", "no-cache")
                if message["status"] == 200 and self._is_not_modified(sent, Headers(scope=scope)):
                    is_answered = True
                    await NotModifiedResponse(sent)(scope, receive, send)
            if not is_answered:
                await send(message)

        await self._app(scope, receive, reply)


class LargeRepliesFromDisk:
    """The server would keep a reply in memory until the client has read it, however slowly."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        file: BinaryIO | None = None

        async def reply(message: Message) -> None:
            nonlocal file
            if len(message.get("body", b"")) > _LARGE_BYTES and not message.get("more_body"):
                file = await to_thread.run_sync(_written, message["body"])
            if file is None:
                await send(message)

        await self._app(scope, receive, reply)
        if file is not None:  # only now, when the route has let go of the reply
            with file:
                while chunk := await to_thread.run_sync(file.read, _CHUNK_BYTES):
                    await send({"type": "http.response.body", "body": chunk, "more_body": True})
            await send({"type": "http.response.body"})


def _written(content: bytes) -> BinaryIO | None:
    """None if the disk has no room to spare, and the reply must be sent from memory."""
    with suppress(OSError), ExitStack() as unless_written:
        if shutil.disk_usage(gettempdir()).free > _SPARE_DISK_BYTES:
            file = unless_written.enter_context(TemporaryFile())
            file.write(content)
            file.seek(0)
            unless_written.pop_all()
            return file
    return None
