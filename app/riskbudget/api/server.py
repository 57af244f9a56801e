"""The API's process. The supervisor starts it and hands it the listening socket."""

from __future__ import annotations

import asyncio
import gc
import socket
import sys

import uvicorn

from riskbudget.api.app import create_app
from riskbudget.settings import Settings

# A thread that parses a large body gives up the GIL this often; a request needs it some dozens of times.
_SWITCH_SECONDS = 0.0005


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.waiters.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def run(settings: Settings, listener: str) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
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
