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
from riskbudget.settings import NO_KEY, Party, Settings

OPEN_PATHS = ("/healthz", "/readyz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/static-offline-docs/")
# A browser asks for Basic credentials once and then sends them with every page, fetch and download.
_BASIC_CHALLENGE = 'Basic realm="riskbudget: give your API key as the password"'
_BEARER_CHALLENGE = 'Bearer realm="riskbudget"'  # RFC 6750
_READING = ("GET", "HEAD")


class Gate:
    def __init__(self, settings: Settings) -> None:
        self._parties = [(_digest(key), party) for key, party in settings.parties_by_key().items()]
        self._listed = settings.allowed_hosts
        self._own_names = {"localhost", settings.host.lower()}
        if settings.allow_no_keys:
            self._own_names.add(socket.gethostname().lower())

    def admit(self, method: str, path: str, headers: Headers) -> Party | None:
        """The caller; None on a path that is open to all."""
        if path in OPEN_PATHS or path.startswith(_OPEN_FOLDERS):
            return None
        party = self._identify(method, headers)
        if not party.can_write and method not in _READING:
            challenge = {"WWW-Authenticate": f'{_BEARER_CHALLENGE}, error="insufficient_scope"'}
            raise ApiError(403, "this API key can only read; use another to change anything", headers=challenge)
        return party

    def _identify(self, method: str, headers: Headers) -> Party:
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        if not self._parties:
            self._check_host(headers.get("host", ""))
            self._check_origin(method, headers)
            return Party(NO_KEY)
        if scheme.lower() == "bearer":
            return self._holder_of(credentials.strip())  # no browser attaches this by itself, so any origin is safe
        self._check_origin(method, headers)
        return self._holder_of(_basic_key(credentials) if scheme.lower() == "basic" else "")

    def _holder_of(self, key: str) -> Party:
        """Digests have one length and each is compared, so the time taken says nothing about any key."""
        offered = _digest(key)
        parties = [party for known, party in self._parties if hmac.compare_digest(known, offered)]
        if not parties:
            cause = "this API key is not known" if key else "this server needs an API key"
            way_out = "send `Authorization: Bearer KEY`, or in a browser give the key as the password"
            raise ApiError(401, f"{cause}; {way_out}", headers=_challenges(has_key=bool(key)))
        return parties[0]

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


def _challenges(has_key: bool) -> Headers:
    """Each has a line of its own, since browsers read one challenge a line."""
    bearer = _BEARER_CHALLENGE + (', error="invalid_token"' if has_key else "")
    return Headers(raw=[(b"www-authenticate", challenge.encode()) for challenge in (_BASIC_CHALLENGE, bearer)])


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
