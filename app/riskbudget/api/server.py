"""The API's process. The supervisor starts it and hands it the listening socket."""

from __future__ import annotations

import asyncio
import ctypes
import gc
import socket
import sys

import uvicorn

from riskbudget.api.app import create_app
from riskbudget.settings import MEGABYTE, Settings

# A busy thread gives up the GIL this often; a request needs it some dozens of times.
_SWITCH_SECONDS = 0.0005
_M_MMAP_THRESHOLD = -3  # an option of glibc's mallopt


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.waiters.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def _give_large_blocks_back() -> None:
    """Or each thread would keep the memory of the largest reply that it has made."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, MEGABYTE)


def run(settings: Settings, listener: str) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    _give_large_blocks_back()
    config = uvicorn.Config(
        create_app(settings),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,  # longer than clients and proxies keep an idle connection, so that they close it first
        timeout_graceful_shutdown=max(round(settings.shutdown_grace_seconds), 1),
    )
    gc.freeze()
    asyncio.run(_Server(config).serve([socket.socket(fileno=int(listener))]))
