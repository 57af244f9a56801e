"""A backtest's result, for a person to read."""

from __future__ import annotations

from riskbudget.cli.output.console import spoken
from riskbudget.cli.output.layout import IN_FRACTIONS, blocks, paragraph, percent, table
from riskbudget.schemas.backtests import BacktestResult
from riskbudget.schemas.messages import message_of
from riskbudget.text.messages import first_few
from riskbudget.views.backtest import accounts, performance
from riskbudget.views.style import count

_MOST_DATES = 10


def backtest_table(result: BacktestResult) -> str:
    shares = [
        [each.name, IN_FRACTIONS.wanted(each), percent(each.forecast), percent(each.realised)]
        for each in result.budgets
    ]
    skipped = [f"{day.date}: {spoken(message_of(day.structured_message))}" for day in result.skipped]
    changes = [
        f"{change.date}: {first_few(assets)} {verb}"
        for change in result.asset_changes
        for assets, verb in ((change.entered, "entered"), (change.left, "left"))
        if assets
    ]
    return blocks(
        f"From {result.start} to {result.end}, with {count(result.summary.rebalances, 'rebalance')}.",
        table(["", *accounts(result)], ([label, *cells] for label, cells in performance(result, IN_FRACTIONS))),
        table(["Budget", "Wanted", "Forecast", "Realised"], shares),
        _dated("Dates with no portfolio, on which the holdings were kept:", skipped),
        _dated("Assets that entered or left:", changes),
    )


def _dated(title: str, lines: list[str]) -> str:
    rest = [f"and {len(lines) - _MOST_DATES} more, which --format json lists"] if len(lines) > _MOST_DATES else []
    return "\n".join(map(paragraph, [title, *lines[:_MOST_DATES], *rest])) if lines else ""
