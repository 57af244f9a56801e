"""Users' names and cells inside messages: quoted, and short whatever the input."""

from __future__ import annotations

from collections.abc import Iterable

_MOST_NAMED = 8
_LONGEST = 60


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")


def listed(names: Iterable[str]) -> str:
    return some([quoted(name) for name in names])


def some(phrases: list[str]) -> str:
    more = len(phrases) - _MOST_NAMED
    return ", ".join(phrases[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
