"""One server's address and key, and requests to it that are retried while it is unreachable or busy."""

from __future__ import annotations

import ipaddress
import os
import random
import time
from contextlib import suppress
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from riskbudget.client_errors import AuthenticationError, NotFoundError, ServiceError, UnavailableError
from riskbudget.errors import InputError, RiskBudgetError
from riskbudget.schemas.messages import FieldError

Reply = TypeVar("Reply", bound=BaseModel)

_RETRIED = (408, 429, 502, 503, 504)
_ERRORS = {401: AuthenticationError, 403: AuthenticationError, 404: NotFoundError, 410: NotFoundError}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0  # seconds, between retries
_LONGEST_ASKED_PAUSE = 60.0


class Connection:
    def __init__(self, url: str, api_key: str | None, retries: int, request_timeout: float) -> None:
        key = (os.environ.get("RISKBUDGET_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError.at("", "the API key holds a character that a header cannot carry; check it")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError.at("", "the server's URL must look like http://127.0.0.1:8000")
        self._shown = f"{address.scheme}://{address.netloc.decode()}"  # without any password
        self._retries, self._request_timeout = retries, request_timeout
        self.http = _http_client(address, {"Authorization": f"Bearer {key}"} if key else {})

    def request(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        *,
        key: str | None = None,
        held: int = 0,
        deadline: float = float("inf"),
        **parts: Any,
    ) -> httpx.Response:
        """`body` is JSON, and `held` the seconds that the server may wait for a job. `parts` go to httpx."""
        given = {"Content-Type": body and "application/json", "Idempotency-Key": key, "Prefer": held and f"wait={held}"}
        headers = {name: str(value) for name, value in given.items() if value}
        attempt = 0
        while True:
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(1, 1.5)
            try:
                reply = self.http.request(
                    method, path, content=body, headers=headers, timeout=self._request_timeout + held, **parts
                )
            except httpx.RequestError as cause:
                reason = str(cause) or type(cause).__name__
                error: RiskBudgetError = UnavailableError(f"no reply from {self._shown} ({reason}); is it running?")
            else:
                if reply.is_success:
                    return reply
                error = _error_of(reply)
                if reply.status_code not in _RETRIED:
                    raise error
                with suppress(ValueError):
                    pause = max(pause, min(float(reply.headers.get("retry-after", 0)), _LONGEST_ASKED_PAUSE))
            if (attempt := attempt + 1) > self._retries or time.monotonic() >= deadline:
                raise error
            time.sleep(max(0, min(pause, deadline - time.monotonic())))

    def parsed(self, model: type[Reply], reply: httpx.Response) -> Reply:
        try:
            return model.model_validate_json(reply.content)
        except ValidationError:
            message = f"{self._shown} did not reply as this version of riskbudget expects; check the URL, or upgrade"
            raise ServiceError(message, reply.status_code) from None


def _http_client(address: httpx.URL, headers: dict[str, str]) -> httpx.Client:
    """A proxy would see the key, and would take a loopback address for its own. A transport turns proxies off."""
    if _is_this_machine(address.host):
        return httpx.Client(base_url=address, headers=headers, transport=httpx.HTTPTransport())
    try:
        return httpx.Client(base_url=address, headers=headers)
    except (ValueError, ImportError, httpx.InvalidURL):  # their text may hold the proxy's password
        raise InputError.at(
            "",
            "the proxy settings cannot be used; check NO_PROXY, and that HTTP_PROXY, HTTPS_PROXY and ALL_PROXY "
            "start with http://, https:// or socks5://",
        ) from None


def _is_this_machine(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _error_of(reply: httpx.Response) -> RiskBudgetError:
    status, detail = reply.status_code, reply.reason_phrase
    with suppress(ValueError, LookupError, TypeError):  # a proxy's error page is not ours
        problem = reply.json()
        detail = problem["detail"]
        if status in (413, 422):
            return InputError(FieldError.model_validate(fault).fault for fault in problem["errors"])
    kind = UnavailableError if status in _RETRIED else _ERRORS.get(status, ServiceError)
    return kind(f"the server answered {status}: {detail}", status, reply.headers.get("x-request-id"))
