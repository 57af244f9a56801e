"""Users' names and cells inside messages: quoted, and short whatever the input."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from riskbudget.text.messages import first_few

LONGEST_NAME = 200

_MOST_TO_COPY = 100
_LONGEST = 60


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")


def listed(names: Iterable[str]) -> str:
    return first_few([quoted(name) for name in names])


def every(names: Iterable[str]) -> str:
    """For names that the user is to copy into an option."""
    return first_few([quoted(name) for name in names], _MOST_TO_COPY)


@lru_cache(maxsize=4096)
def folded(label: str) -> str:
    """The same for names that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", label[: 2 * LONGEST_NAME]).casefold().split())


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
