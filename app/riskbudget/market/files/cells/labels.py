"""Names in one file, and the same names in another."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from riskbudget.market.files.source import Source
from riskbudget.market.wording import LONGEST_NAME, folded, listed, quoted
from riskbudget.text.messages import first_few

_MOST_COMPARED = 2000


def check_labels(labels: Sequence[str], place: str, source: Source) -> None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise source.fault(
            "name_repeated", "{names} is repeated in {place}; give each name once", names=listed(repeated), place=place
        )
    if overlong := [label for label in labels if len(label) > LONGEST_NAME]:
        raise source.fault(
            "name_too_long",
            "{names} in {place} is longer than {most} characters; shorten it",
            names=listed(overlong),
            place=place,
            most=LONGEST_NAME,
        )


def unified(labels: Sequence[str], source: Source) -> list[str]:
    """`Tech`, `tech` and `Tech.` in one column are one name, in its commonest spelling."""
    counts = Counter(label for label in labels)  # through a generator, so that other threads get their turn
    spelt = usual_spellings(counts, source)
    return [spelt[label] for label in labels]


def usual_spellings(counts: Mapping[str, int], source: Source) -> dict[str, str]:
    usual: dict[str, str] = {}
    best_first = sorted(counts, key=lambda label: (-counts[label], not label.isascii(), len(label), label.islower()))
    spelt = {label: usual.setdefault(folded(label).rstrip("."), label) for label in best_first}
    if others := [f"{quoted(label)} as {quoted(name)}" for label, name in spelt.items() if label != name]:
        source.note("spellings_unified", "Read {readings}.", readings=first_few(others))
    return spelt


class Labels:
    """Finds a name exactly, or but for case and spacing if only one name is spelt that way.

    `aliases` gives the name that each of some other labels stands for.
    """

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self._aliases = {folded(alias): name for alias, name in (aliases or {}).items()}
        self.names = list(names)
        spellings = Counter(map(folded, self.names))
        self._exact = set(self.names)
        self._loose = {folded(name): name for name in self.names if spellings[folded(name)] == 1}

    def find(self, label: str) -> str | None:
        if self._aliases and (name := self._aliases.get(folded(label))):
            return name
        return label if label in self._exact else self._loose.get(folded(label))

    def nearest(self, label: str) -> str | None:
        """A guess, for the user to judge: the same ticker with another suffix, or else a similar spelling."""
        if name := self._by_root.get(_root(label)):
            return name
        close = difflib.get_close_matches(label[:LONGEST_NAME], self.names[:_MOST_COMPARED], n=1, cutoff=0.75)
        return close[0] if close else None

    def with_hints(self, unknown: Sequence[str]) -> str:
        def hinted(label: str) -> str:
            nearest = self.nearest(label)
            return quoted(label) + (f" (did you mean {quoted(nearest)}?)" if nearest else "")

        return first_few([hinted(label) if k < 8 else "" for k, label in enumerate(unknown)])

    @cached_property
    def _by_root(self) -> dict[str, str]:
        roots = Counter(map(_root, self.names))
        return {_root(name): name for name in self.names if roots[_root(name)] == 1}


def _root(label: str) -> str:
    """`XOM US Equity`, `XOM.N` and `NYSE:XOM` share the root `xom`."""
    return re.split(r"[ .]", folded(label).rpartition(":")[2])[0]
