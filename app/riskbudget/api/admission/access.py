"""Who is calling. Every path needs a key unless it is listed here, and the check comes before the body is read."""

from __future__ import annotations

import base64
import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from riskbudget.api.errors import ApiError
from riskbudget.settings import NO_KEY, Settings

OPEN_PATHS = ("/healthz", "/readyz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/static-offline-docs/")
# A browser asks for Basic credentials once and then sends them with every page, fetch and download.
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="riskbudget: give your API key as the password"'}


class Gate:
    def __init__(self, settings: Settings) -> None:
        self._owners = [(_digest(key), owner) for key, owner in settings.owners_by_key().items()]
        self._listed = settings.allowed_hosts
        self._own_names = {"localhost", settings.host.lower()}
        if settings.allow_no_keys:
            self._own_names.add(socket.gethostname().lower())

    def admit(self, method: str, path: str, headers: Headers) -> str | None:
        """The caller's name, which owns what it makes; None on a path that is open to all."""
        if path in OPEN_PATHS or path.startswith(_OPEN_FOLDERS):
            return None
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        if not self._owners:
            self._check_host(headers.get("host", ""))
        elif scheme.lower() == "bearer":
            return self._owner_of(credentials.strip())  # no browser attaches this by itself, so any origin is safe
        self._check_origin(method, headers)
        return self._owner_of(_basic_key(credentials) if scheme.lower() == "basic" else "") if self._owners else NO_KEY

    def _owner_of(self, key: str) -> str:
        """Digests have one length and each is compared, so the time taken says nothing about any key."""
        offered = _digest(key)
        owners = [owner for known, owner in self._owners if hmac.compare_digest(known, offered)]
        if not owners:
            cause = "this API key is not known" if key else "this server needs an API key"
            way_out = "send `Authorization: Bearer KEY`, or in a browser give the key as the password"
            raise ApiError(401, f"{cause}; {way_out}", headers=_CHALLENGE)
        return owners[0]

    def _check_host(self, host: str) -> None:
        """Another site can point its own name at this address, and its pages then count as ours."""
        name = _host_name(host)
        if not (name in self._own_names or _is_address(name) or self._is_listed(host)):
            raise ApiError(
                403,
                "this server has no API keys, so it answers only to its own host names; "
                "use its address, or list the name in RISKBUDGET_ALLOWED_HOSTS",
            )

    def _check_origin(self, method: str, headers: Headers) -> None:
        if "origin" in headers:
            site = headers["origin"].partition("://")[2].lower()
            foreign = not site or (site != headers.get("host", "").lower() and not self._is_listed(site))
        else:
            follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
            foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not follows_link
        if foreign:
            raise ApiError(
                403,
                "a page from another site may not use this server; "
                "behind a proxy, list the proxy's name in RISKBUDGET_ALLOWED_HOSTS",
            )

    def _is_listed(self, host: str) -> bool:
        return host.lower() in self._listed or _host_name(host) in self._listed


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _basic_key(credentials: str) -> str:
    try:
        user, _, password = base64.b64decode(credentials).decode().partition(":")
    except ValueError:
        return ""
    return (password or user).strip()


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
