"""A history as its file writes it, with one column an asset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from riskbudget.market.files.history.kinship import ReturnForm
from riskbudget.market.periods import Dates
from riskbudget.model.arrays import Array, Mask


@dataclass(frozen=True)
class Panel:
    """Oldest first, with NaN for a gap."""

    assets: list[str]
    values: Array
    dates: Dates | None
    percent: Mask  # by a sign in the cell, or in a header that sets its column apart
    said_percent: bool  # by the title or by every header, which a workbook may say of what it stores as fractions
    has_currency: bool
    title: str
    classes: dict[str, dict[str, str]] = field(default_factory=dict)  # classification -> asset -> group
    proven: ReturnForm | None = None  # if these are returns that a column of prices bore out
    is_unnamed: bool = False  # one asset, named after its file
    pieces: tuple[Panel, ...] = ()  # if it was joined from several
    currencies: dict[str, set[str]] = field(default_factory=dict)  # the signs and codes of each asset

    def columns(self, kept: Sequence[int]) -> Panel:
        if list(kept) == list(range(len(self.assets))):
            return self
        assets = [self.assets[k] for k in kept]
        classes = {
            classification: {asset: group for asset, group in groups.items() if asset in assets}
            for classification, groups in self.classes.items()
        }
        return replace(self, assets=assets, values=self.values[:, kept], percent=self.percent[:, kept], classes=classes)

    def named(self, name: str) -> Panel:
        """For a panel of one asset."""
        classes = {
            classification: dict.fromkeys([name], *groups.values())
            for classification, groups in self.classes.items()
            if groups
        }
        currencies = {name: self.currencies.get(self.assets[0], set())}
        return replace(self, assets=[name], classes=classes, currencies=currencies)
