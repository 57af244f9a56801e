"""A result as text to read, or as CSV."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from riskbudget.cli.console import printable
from riskbudget.schemas.result import BudgetResult, LimitResult, Result
from riskbudget.spreadsheet import as_text, csv_text

_WIDTH = 100


def result_table(result: Result) -> str:
    blocks = [textwrap.fill(printable(f"{result.outcome}: {result.message}"), _WIDTH)]
    if conflict := result.conflict:
        members = [f"  budget {name}" for name in conflict.budgets] + [f"  limit {name}" for name in conflict.limits]
        blocks.append("\n".join(["In conflict:", *map(printable, members)]))
    if result.weights is None:
        return "\n\n".join(blocks)
    shares = result.risk_shares or {}
    rows = [(asset, _percent(weight), _percent(shares.get(asset))) for asset, weight in result.weights.items()]
    blocks.append(_columns([("Asset", "Weight", "Risk share"), *rows]))
    # Risk parity's budgets would repeat the rows above.
    if any(budget.name not in result.weights or budget.miss or budget.target is None for budget in result.budgets):
        budgets = [(budget.name, _wanted(budget), _percent(budget.achieved)) for budget in result.budgets]
        blocks.append(_columns([("Budget", "Wanted", "Achieved"), *budgets]))
    if limits := [limit for limit in result.limits if limit.asset is None]:
        rows = [(limit.name, _wanted(limit), _percent(limit.value)) for limit in limits]
        blocks.append(_columns([("Limit", "Allowed", "Value"), *rows]))
    figures = [
        ("Volatility", _percent(result.volatility)),
        ("Risk", _percent(result.risk) if result.risk != result.volatility else ""),
        ("Expected return", _percent(result.expected_return) if result.expected_return else ""),
        ("Turnover", _percent(result.turnover)),
        ("Gap to the bound", "no bound" if result.gap is None else f"{max(result.gap, 0):.4%}"),
    ]
    return "\n\n".join([*blocks, _columns([figure for figure in figures if figure[1]])])


def result_csv(result: Result) -> str:
    if result.weights is None:
        return ""
    shares = result.risk_shares or {}
    rows = [(as_text(asset), weight, shares.get(asset)) for asset, weight in result.weights.items()]
    return csv_text(("asset", "weight", "risk_share"), rows)


def _percent(value: float | None) -> str:
    return "" if value is None else f"{value:z.2%}"


def _wanted(item: BudgetResult | LimitResult) -> str:
    if isinstance(item, BudgetResult) and item.target is not None:
        return _percent(item.target)
    if item.min is not None and item.max is not None:
        return f"{_percent(item.min)} to {_percent(item.max)}"
    return f"at least {_percent(item.min)}" if item.max is None else f"at most {_percent(item.max)}"


def _columns(rows: Sequence[Sequence[str]]) -> str:
    """Names on the left and numbers on the right, never cut short."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "   ".join([name + " " * (widths[0] - cell_len(name)), *map(str.rjust, numbers, widths[1:])])
        for name, *numbers in cells
    )
