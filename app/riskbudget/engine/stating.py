"""The request that a set of files states. The command and the form both start from it."""

from __future__ import annotations

from typing import Any

from riskbudget.schemas.estimates import EstimateOptions, Estimates
from riskbudget.schemas.jobs import JobSource
from riskbudget.text.messages import Message
from riskbudget.text.units import ANNUAL_FRACTIONS, FRACTIONS

# So that a job's `source` fits within the server's limit.
_MOST_WARNINGS = 20
_LONGEST_TEXT = 1000
_MOST_PARTS = 50


def problem_of(estimates: Estimates, *, from_history: bool = False, with_means: bool = False) -> dict[str, Any]:
    """The command's orders take their ids from these fields, in this order.

    `from_history` gives the past itself as the risk model, and `with_means` its means as the expected returns.
    """
    problem: dict[str, Any] = {
        "assets": estimates.assets,
        "budgets": [budget.model_dump(exclude_none=True) for budget in estimates.budgets],
    }
    if estimates.expected_returns is not None and (with_means or estimates.expected_returns_source == "file"):
        problem["expected_returns"] = dict(zip(estimates.assets, estimates.expected_returns, strict=True))
    if estimates.benchmark is not None:
        problem["benchmark"] = estimates.benchmark
    if estimates.factor_model:
        problem["factor_model"] = estimates.factor_model.model_dump()
    elif from_history and estimates.history:
        problem |= past_of(estimates)
    elif estimates.covariance is not None:
        problem["covariance"] = estimates.covariance
    if estimates.holdings:
        problem["current_weights"] = estimates.holdings.weights
    return problem


def past_of(estimates: Estimates) -> dict[str, Any]:
    """The history and any factor returns, as a request's fields."""
    past: dict[str, Any] = {}
    if history := estimates.history:
        given = history.model_fields_set
        past["history"] = {name: value for name, value in history if name in given and value is not None}
    if estimates.factor_history:
        past["factor_returns"] = estimates.factor_history.model_dump()
    return past


def units_of(estimates: Estimates) -> str | None:
    """What the files show of the units of returns and risks. A bare covariance does not say."""
    if estimates.periods_per_year:
        return ANNUAL_FRACTIONS
    return FRACTIONS if any(file.layout == "volatilities and correlations" for file in estimates.files) else None


def record_of(estimates: Estimates, options: EstimateOptions, *, is_risk_model: bool = True) -> dict[str, Any]:
    """What a server keeps beside the problem for its report. Unless `is_risk_model`, prices only valued holdings."""
    source = JobSource(
        files=[file.name for file in (*estimates.files, *estimates.other_files) if file.name],
        warnings=_within_limits(estimates.warning_messages),
        options=_as_typed(options),
        **(_period(estimates) if is_risk_model else {}),
    )
    record: dict[str, Any] = {"source": source.model_dump(exclude_defaults=True)}
    if account := _account(estimates):
        record["account"] = account
    if is_risk_model and (units := units_of(estimates)):
        record["metadata"] = {"units": units}
    return record


def _within_limits(warnings: list[Message]) -> list[str]:
    kept = [
        warning if len(warning) <= _LONGEST_TEXT and len(warning.parts) <= _MOST_PARTS else warning[:_LONGEST_TEXT]
        for warning in warnings[:_MOST_WARNINGS]
    ]
    if left_out := warnings[_MOST_WARNINGS:]:
        kept.append(Message("more_warnings", "there were {count} more warnings", count=len(left_out)))
    return kept


def _as_typed(options: EstimateOptions) -> dict[str, str]:
    """Without the switches that only say what to reply with."""
    given = options.model_dump(exclude_unset=True)
    texts = {name: ", ".join(value) if isinstance(value, list) else value for name, value in given.items()}
    return {
        name: (f"{text:g}" if isinstance(text, float) else str(text))[:_LONGEST_TEXT]
        for name, text in texts.items()
        if not isinstance(text, bool)
    }


def _period(estimates: Estimates) -> dict[str, Any]:
    if fit := estimates.factor_fit:
        first, last, rows, estimator = fit.start, fit.end, fit.rows_used, "regression"
        return {"first_date": first, "last_date": last, "observations": min(rows.values()), "estimator": estimator}
    return {
        "first_date": estimates.start,
        "last_date": estimates.end,
        "observations": min(estimates.rows_used.values()) if estimates.rows_used else None,
        "estimator": estimates.estimator,
    }


def _account(estimates: Estimates) -> dict[str, Any]:
    account: dict[str, Any] = {}
    if last := estimates.last_prices:
        account = {"prices": last.prices, "prices_date": last.date}
    if holdings := estimates.holdings:
        account["prices"] = account.get("prices", {}) | holdings.prices
        account["holdings"], account["cash"] = holdings.quantities, holdings.cash
        account["unknown"] = {each.name: each.weight for each in holdings.unknown}
    return account
