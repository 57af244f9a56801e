"""The path under which a gateway serves us. Every address that a reply or a page gives out must start with it."""

from __future__ import annotations

from contextvars import ContextVar

current: ContextVar[str] = ContextVar("path_prefix", default="")  # set for each request, in side processes too


def public_path(path: str) -> str:
    """One of our paths, such as `/v1/jobs`, as a client must ask for it."""
    return current.get() + path
