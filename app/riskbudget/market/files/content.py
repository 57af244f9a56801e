"""What a file holds, and a sentence that says so."""

from __future__ import annotations

from dataclasses import dataclass, field

from riskbudget.market.files.positions.account import Positions
from riskbudget.market.files.positions.statement import Account
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.group import Group
from riskbudget.market.files.tables.matrix import LabelledCovariance
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Series
from riskbudget.market.wording import counted, quoted


@dataclass(frozen=True)
class Content:
    """One of these is given. A history may come with groups, and a covariance with expected returns."""

    series: Series | None = None
    covariance: LabelledCovariance | None = None
    expected_returns: dict[str, float] | None = None
    groups: list[Group] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)  # one, unless each was asked for

    @property
    def positions(self) -> Positions | None:
        return next((each.positions for each in self.accounts if isinstance(each.positions, Positions)), None)

    @property
    def held(self) -> list[str]:
        read = (each.positions for each in self.accounts if isinstance(each.positions, Positions))
        return list(dict.fromkeys(name for positions in read for name in positions.names))


def summarise(content: Content, source: Source) -> None:
    reading = source.reading
    if reading.format.endswith("Parquet"):
        reading.encoding = reading.separator = None  # those are of the text that it was turned into
    if series := content.series:
        reading.rows, reading.columns = series.values.shape
        what = f"{counted(reading.rows, 'row')} of {(reading.kind or '').replace('_', ' ')}"
        what += f" in {reading.units}" if reading.units else ""
        what += f" for {counted(reading.columns, 'factor' if reading.part == 'factor_returns' else 'asset')}"
        what += "" if series.dates is None else f", {date_text(series.dates[0])} to {date_text(series.dates[-1])}"
    elif content.covariance:
        reading.rows = reading.columns = len(content.covariance.assets)
        what = f"a covariance of {counted(reading.rows, 'asset')}"
        what += "" if content.expected_returns is None else ", with expected returns"
    elif content.accounts:
        reading.rows, reading.columns = len(content.held), 1
        what = f"{reading.kind} of {counted(reading.rows, 'position')}"
        what += f" in {len(content.accounts)} accounts" if len(content.accounts) > 1 else ""
    elif content.expected_returns is not None:
        reading.rows, reading.columns = len(content.expected_returns), 1
        what = f"expected returns in {reading.units or 'fractions'} for {counted(reading.rows, 'asset')}"
    else:
        reading.rows = len({asset for group in content.groups for asset in group.assets})
        reading.columns = sum(group.classification is not None for group in content.groups)
        budgets = sum(bool(group.ends) for group in content.groups)
        what = (
            f"{counted(reading.columns, 'group')} and {counted(budgets, 'budget')} on {counted(reading.rows, 'name')}"
        )
    form = [
        f"sheet {quoted(reading.sheet)}" if reading.sheet else f"{reading.encoding or ''} {reading.format}".strip(),
        f"{reading.separator}-separated" if reading.separator else "",
        "decimal commas" if reading.decimal == "comma" else "",
        (reading.date_order or "").replace("_", " "),
        reading.layout or "",
    ]
    reading.summary = f"Read {what} ({', '.join(filter(None, form))})."
