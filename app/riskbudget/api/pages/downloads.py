"""A result as files."""

from __future__ import annotations

from riskbudget.schemas.result import Result
from riskbudget.spreadsheet import as_text, csv_text

BYTE_ORDER_MARK = "\ufeff"  # without it Excel reads accented names in the local code page


def weights_csv(result: Result) -> str:
    shares = result.risk_shares or {}
    rows = ([as_text(asset), weight, shares.get(asset)] for asset, weight in (result.weights or {}).items())
    return BYTE_ORDER_MARK + csv_text(["asset", "weight", "risk_share"], rows)


def budgets_csv(result: Result) -> str:
    columns = ["target", "min", "max", "achieved", "miss", "cost"]
    rows = ([as_text(budget.name), *(getattr(budget, column) for column in columns)] for budget in result.budgets)
    return BYTE_ORDER_MARK + csv_text(["budget", *columns], rows)
