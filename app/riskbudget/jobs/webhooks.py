"""Sends webhooks, signed as in Standard Webhooks. This runs in the API, so no receiver can hold up a worker."""

from __future__ import annotations

import asyncio
import base64
import hmac
import logging
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from importlib.metadata import version

import httpx
from redis import RedisError

from riskbudget.errors import InputError
from riskbudget.jobs.deliveries import Attempt, due_deliveries, record_attempt, take_delivery
from riskbudget.jobs.records import DeliveryRecord, NewerFormatError, now
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import Tracking
from riskbudget.settings import Settings

log = logging.getLogger(__name__)

_AT_ONCE_PER_RECEIVER = 8  # so that a slow receiver holds up only its own webhooks
_POLL_SECONDS = 0.25
_USER_AGENT = f"riskbudget/{version('riskbudget')}"  # common firewalls refuse a request that has none
_LONGEST_RETRY_AFTER = 86400  # seconds


def check_webhook(tracking: Tracking, settings: Settings, pointer: str = "") -> None:
    if tracking.webhook and (reason := refusal(tracking.webhook.url, settings)):
        raise InputError.at(f"{pointer}/webhook/url", reason)


def refusal(url: str, settings: Settings) -> str | None:
    """Why this URL may not be called. It is read by the parser that will call it."""
    try:
        target = httpx.URL(url)
        host = target.raw_host.decode("ascii")
    except (httpx.InvalidURL, ValueError):
        return "the webhook's url is not a valid URL"
    if target.scheme not in ("http", "https") or not host or target.userinfo or not 0 <= (target.port or 0) < 65536:
        return "the webhook's url must be like https://host/path, with no user name or password"
    host = f"[{host}]" if ":" in host else host
    port = target.port or (443 if target.scheme == "https" else 80)
    if host in settings.webhook_hosts or f"{host}:{port}" in settings.webhook_hosts:
        return None
    return f"this server sends no webhooks to {host}:{port}; ask the operator to list it in RISKBUDGET_WEBHOOK_HOSTS"


def signed_headers(delivery: DeliveryRecord, signing_keys: list[bytes]) -> dict[str, str]:
    message_id, timestamp = delivery.message_id or f"msg_{delivery.id}", str(int(time.time()))
    content = f"{message_id}.{timestamp}.{delivery.payload}".encode()
    signatures = ("v1," + base64.b64encode(hmac.digest(key, content, "sha256")).decode() for key in signing_keys)
    return {
        "content-type": "application/json",
        "user-agent": _USER_AGENT,
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(signatures),
    }


def seconds_to_wait(retry_after: str) -> float:
    """The header holds seconds or a date (RFC 9110). One that holds neither asks for no wait."""
    if retry_after.isascii() and retry_after.isdigit():
        seconds = float(retry_after)
    else:
        try:
            moment = parsedate_to_datetime(retry_after)
        except (ValueError, OverflowError):
            return 0.0
        seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - now()).total_seconds()
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)


class WebhookSender:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._sending: dict[str, str] = {}  # id to receiver
        self._room = asyncio.Event()

    async def run(self) -> None:
        # No proxy or .netrc from the environment: the request goes to the listed host, with nothing added.
        transport = httpx.AsyncHTTPTransport(limits=httpx.Limits(max_connections=None))
        client = httpx.AsyncClient(transport=transport, follow_redirects=False, trust_env=False, timeout=None)
        async with client, asyncio.TaskGroup() as tasks:
            while True:
                self._room.clear()
                with suppress(RedisError):
                    for item_id, url in self._choose(await asyncio.to_thread(self._due)):
                        tasks.create_task(self._attempt(client, item_id, url))
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._room.wait(), _POLL_SECONDS)

    def _due(self) -> list[tuple[str, str, str]]:
        receiver_of = cache(lambda url: httpx.URL(url).netloc.decode())
        return [(item_id, url, receiver_of(url)) for item_id, url in due_deliveries(self._store)]

    def _choose(self, due: list[tuple[str, str, str]]) -> list[tuple[str, str]]:
        busy, chosen = Counter(self._sending.values()), []
        for item_id, url, receiver in due:
            if item_id not in self._sending and busy[receiver] < _AT_ONCE_PER_RECEIVER:
                busy[receiver] += 1
                self._sending[item_id] = receiver
                chosen.append((item_id, url))
        return chosen

    async def _attempt(self, client: httpx.AsyncClient, item_id: str, url: str) -> None:
        settings = self._settings
        try:
            hold = settings.webhook_timeout_seconds + 5
            delivery = await asyncio.to_thread(take_delivery, self._store, item_id, url, hold)
            if delivery is None:
                del self._sending[item_id]
                return
            refused = refusal(url, settings)  # the list may have changed since the job was accepted
            attempt = Attempt(error=refused) if refused else await self._post(client, delivery)
            pauses = settings.webhook_retry_seconds
            after = await asyncio.to_thread(record_attempt, self._store, delivery, attempt, pauses)
            facts = {"job_id": item_id, "attempts": after.attempts, "error": attempt.error}
            log.info("webhook %s", after.status, extra=facts)
            self._room.set()
        except (RedisError, NewerFormatError) as error:
            log.warning("webhook put off: %s", error, extra={"job_id": item_id})
        except Exception:
            log.exception("webhook put off", extra={"job_id": item_id})
        self._sending.pop(item_id, None)

    async def _post(self, client: httpx.AsyncClient, delivery: DeliveryRecord) -> Attempt:
        headers, seconds = (
            signed_headers(delivery, self._settings.signing_keys()),
            self._settings.webhook_timeout_seconds,
        )
        request = httpx.Request("POST", delivery.url, content=delivery.payload, headers=headers)  # so, no cookies
        try:
            async with asyncio.timeout(seconds):
                reply = await client.send(request, stream=True)  # the reply's body is never read
                await reply.aclose()
        except TimeoutError:
            return Attempt(error=f"the receiver did not answer within {seconds:g} s")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return Attempt(error=f"the receiver could not be reached ({type(error).__name__}: {error})"[:300])
        return _judged(reply)


def _judged(reply: httpx.Response) -> Attempt:
    status = reply.status_code
    if reply.is_success:
        return Attempt(status)
    if status == HTTPStatus.GONE:
        return Attempt(status, f"the receiver answered {status}, so it is not called again", is_final=True)
    hint = "; redirects are not followed" if reply.is_redirect else ""
    least_pause = seconds_to_wait(reply.headers.get("retry-after", ""))
    return Attempt(status, f"the receiver answered {status}{hint}", least_pause)
