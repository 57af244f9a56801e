"""What the other files tell of the assets, which helps to read a list of them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.wording import folded


class Known:
    """`prices` are the last in the price file, and `currencies` the signs or codes that it gives them.

    `symbols` are the user's other names for the assets. Unless `by_symbol`, they only tell apart securities with one
    ticker.
    """

    def __init__(
        self,
        names: Iterable[str] = (),
        symbols: Mapping[str, str] | None = None,
        prices: Mapping[str, float] | None = None,
        currencies: Mapping[str, str] | None = None,
        *,
        by_symbol: bool = True,
    ) -> None:
        self.labels = Labels(names, symbols if by_symbol else None)
        self.symbols = Labels([], symbols)
        self.prices, self.currencies = prices or {}, currencies or {}
        self._found: dict[str, str | None] = {"": None}
        self._by_parts: dict[str, list[str]] = {}
        for name in self.labels.names:
            self._by_parts.setdefault(_parts(name), []).append(name)

    def find(self, label: str) -> str | None:
        if label not in self._found:
            alike = self._by_parts.get(_parts(label), [])
            self._found[label] = self.labels.find(label) or (alike[0] if len(alike) == 1 else None)
        return self._found[label]


def _parts(label: str) -> str:
    """Brokers write a class of shares as BRK.B, BRK-B, BRK/B or BRK B, and some end a ticker with a point."""
    return re.sub(r"[-./ ]", " ", folded(label)).rstrip()
