"""Which known field or option a mistyped one stands for. A hint at something unrelated is worse than none."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

_ALIKE = 0.75  # the share of their letters that two spellings of a word have in common
_SHORTEST_STEM = 3  # vol, cov and max stand for longer words


def meant(typed: str, names: Iterable[str]) -> str | None:
    """Every word must match, so that max_return is not taken for min_return, nor max_leverage for max_turnover."""
    matches = [name for name in names if _is_spelling_of(_words(typed), _words(name))]
    return max(matches, key=lambda name: _likeness(typed, name), default=None)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z0-9]+|[A-Z]+", name)]


def _is_spelling_of(typed: list[str], known: list[str]) -> bool:
    if "".join(typed) == "".join(known) or sorted(typed) == sorted(known):
        return True
    return len(typed) == len(known) and all(map(_is_same_word, typed, known))


def _is_same_word(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    is_stem = len(short) >= _SHORTEST_STEM and long.startswith(short)
    return is_stem or sorted(one) == sorted(other) or (one[0] == other[0] and _likeness(one, other) >= _ALIKE)


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()
