"""What a server keeps beside a problem that was read from files here, so that its report can show it."""

from __future__ import annotations

from typing import Any

from riskbudget.schemas.estimates import Estimates

_MOST_WARNINGS = 20
_LONGEST_WARNING = 1000  # so that all of them fit within the server's limit


def provenance(estimates: Estimates, warnings: list[str], *, is_risk_model: bool) -> dict[str, Any]:
    """The fields `source` and `account`. Unless `is_risk_model`, the prices only valued the holdings."""
    kept = [warning[:_LONGEST_WARNING] for warning in warnings[:_MOST_WARNINGS]]
    if left_out := warnings[_MOST_WARNINGS:]:
        kept.append(f"there were {len(left_out)} more warnings")
    files = [file.name for file in (*estimates.files, *estimates.other_files) if file.name]
    source = {"files": files, "warnings": kept, **(_history(estimates) if is_risk_model else {})}
    account = _account(estimates)
    return {"source": source, "account": account} if account else {"source": source}


def _history(estimates: Estimates) -> dict[str, Any]:
    if fit := estimates.factor_fit:
        first, last, rows, estimator = fit.start, fit.end, fit.rows_used, "regression on factors"
    elif estimates.rows_used and estimates.start and estimates.end and estimates.estimator:
        first, last, rows, estimator = estimates.start, estimates.end, estimates.rows_used, estimates.estimator
    else:
        return {"estimator": estimates.estimator}
    return {"first_date": first, "last_date": last, "observations": min(rows.values()), "estimator": estimator}


def _account(estimates: Estimates) -> dict[str, Any]:
    account: dict[str, Any] = {}
    if last := estimates.last_prices:
        account = {"prices": last.prices, "prices_date": last.date}
    if holdings := estimates.holdings:
        account["prices"] = holdings.prices | account.get("prices", {})
        account["holdings"], account["cash"] = holdings.quantities, holdings.cash
        account["unknown"] = {each.name: each.weight for each in holdings.unknown}
    return account
