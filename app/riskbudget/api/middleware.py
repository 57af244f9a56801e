"""What every request goes through: an id, the path prefix, the gate, the limit on its body, a log line and a count."""

from __future__ import annotations

import asyncio
import logging
import re
import time
import uuid

from prometheus_client import CollectorRegistry, Counter
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskbudget import logs, path_prefix
from riskbudget.api.admission.access import Gate
from riskbudget.api.errors import ApiError, error_response
from riskbudget.settings import Settings
from riskbudget.text import messages

log = logging.getLogger(__name__)

_SILENCE_SECONDS = 30  # a body counts toward its key's limits until it has been answered
_PLAIN_ID = re.compile(r"[\w.-]{1,100}", re.ASCII)
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-store"}
_POLLED = ("/healthz", "/readyz", "/metrics")


class FrontDoor:
    def __init__(self, app: ASGIApp, settings: Settings, registry: CollectorRegistry) -> None:
        self._app, self._gate, self._most_bytes = app, Gate(settings), settings.max_body_bytes
        self._prefix = settings.path_prefix
        self._requests = Counter("riskbudget_http_requests", "Replies sent.", ["route", "status"], registry=registry)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, start, status = Headers(scope=scope), time.perf_counter(), 0
        offered = headers.get("x-request-id", "")
        logs.request_id.set(request_id := offered if _PLAIN_ID.fullmatch(offered) else uuid.uuid4().hex)

        async def reply(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, sent = message["status"], MutableHeaders(scope=message)
                for name, value in (_HEADERS | {"X-Request-ID": request_id}).items():
                    sent.setdefault(name, value)
            await send(message)

        method = scope["method"]
        if method == "HEAD":  # a copy, because the server reads the method again to leave the body out
            scope = {**scope, "method": "GET"}
        try:
            if party := self._gate.admit(scope["method"], self._enter_prefix(scope), headers):
                scope.setdefault("state", {}).update(owner=party.owner, party=party.name)
            self._check_size(int(headers.get("content-length", 0)))
            await self._app(scope, self._bounded(receive), reply)
        except Exception as error:
            if status:
                raise
            await error_response(error)(scope, receive, reply)
        finally:
            self._record(scope, method, status, time.perf_counter() - start)

    def _enter_prefix(self, scope: Scope) -> str:
        """The path without the prefix. A gateway may pass the prefix on or strip it; the router expects it."""
        path: str = scope["path"]
        if path == self._prefix or path.startswith(self._prefix + "/"):
            path = path.removeprefix(self._prefix) or "/"
        scope["root_path"], scope["path"] = self._prefix, self._prefix + path
        path_prefix.current.set(self._prefix)
        return path

    def _check_size(self, size: int) -> None:
        if size > self._most_bytes:
            detail = messages.Message(
                "body_too_large",
                "the body is past this server's limit of {most} bytes; send fewer digits or a `factor_model`, "
                "or ask the operator to raise RISKBUDGET_MAX_BODY_BYTES",
                most=self._most_bytes,
            )
            raise ApiError(413, detail)

    def _bounded(self, receive: Receive) -> Receive:
        size, more = 0, True

        async def bounded() -> Message:
            nonlocal size, more
            try:
                async with asyncio.timeout(_SILENCE_SECONDS if more else None):
                    message = await receive()
            except TimeoutError:
                raise ApiError(408, f"no part of the body came for {_SILENCE_SECONDS} s; send it again") from None
            size, more = size + len(message.get("body", b"")), message.get("more_body", False)
            self._check_size(size)
            return message

        return bounded

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        route, state = getattr(scope.get("route"), "path", None), scope.get("state", {})
        self._requests.labels(f"{method} {route}" if route else "other", status).inc()
        facts = {
            **{"method": method, "path": scope["path"][:200], "status": status, "seconds": round(seconds, 4)},
            **{"owner": state.get("party"), "job_id": state.get("job_id"), "batch_id": state.get("batch_id")},
        }
        log.log(logging.DEBUG if route in _POLLED and status == 200 else logging.INFO, "request", extra=facts)
