"""Names in one file, and the same names in another."""

from __future__ import annotations

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted, some

LONGEST_NAME = 200


def check_labels(labels: Sequence[str], place: str, source: Source) -> None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise source.fault(f"{listed(repeated)} is repeated in {place}; give each name once")
    if overlong := [label for label in labels if len(label) > LONGEST_NAME]:
        raise source.fault(f"{listed(overlong)} in {place} is longer than {LONGEST_NAME} characters; shorten it")


@lru_cache(maxsize=4096)
def folded(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label[: 2 * LONGEST_NAME]).casefold().split())


def unified(labels: Sequence[str], source: Source) -> list[str]:
    """`Tech`, `tech` and `Tech.` in one column are one name, in its commonest spelling."""
    usual: dict[str, str] = {}
    counts = Counter(label for label in labels)  # through a generator, so that other threads get their turn
    best_first = sorted(counts, key=lambda label: (-counts[label], not label.isascii(), len(label), label.islower()))
    spelt = {label: usual.setdefault(folded(label).rstrip("."), label) for label in best_first}
    if others := [f"{quoted(label)} as {quoted(name)}" for label, name in spelt.items() if label != name]:
        source.note(f"Read {some(others)}.")
    return [spelt[label] for label in labels]


class Labels:
    """Finds a name exactly, or but for case and spacing if only one name is spelt that way."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        spellings = Counter(map(folded, self.names))
        self._exact = set(self.names)
        self._loose = {folded(name): name for name in self.names if spellings[folded(name)] == 1}

    def find(self, label: str) -> str | None:
        return label if label in self._exact else self._loose.get(folded(label))

    def with_hints(self, unknown: Sequence[str]) -> str:
        def hinted(label: str) -> str:
            close = difflib.get_close_matches(label[:LONGEST_NAME], self.names[:2000], n=1, cutoff=0.75)
            return quoted(label) + (f" (did you mean {quoted(close[0])}?)" if close else "")

        return some([hinted(label) if k < 8 else "" for k, label in enumerate(unknown)])
