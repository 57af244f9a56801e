"""A backtest's series as CSV."""

from __future__ import annotations

from riskbudget.schemas.backtests import BacktestResult, TableName
from riskbudget.text.spreadsheet import as_text, csv_text


def table_csv(result: BacktestResult, name: TableName) -> str:
    header, rows = result.table(name)
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return csv_text([as_text(title) for title in header], cells)
