"""A result, or the risk of today's portfolio, as text to read or as CSV."""

from __future__ import annotations

from collections.abc import Sequence

from riskbudget.cli.output.console import printable, wording
from riskbudget.cli.inputs.named_ranges import as_typed
from riskbudget.cli.output.layout import blocks, by_name, figures, number, paragraph, percent, table, wanted
from riskbudget.schemas.problem import MeasureSpec, ProblemRequest, RiskModelRequest
from riskbudget.schemas.result import Conflict, LimitResult, Remedy, Result
from riskbudget.schemas.risk import RiskReport, RiskRequest
from riskbudget.text.spreadsheet import as_text, csv_text

_MOST_IN_CONFLICT = 10  # of the budgets; risk parity has one for each asset
_NO_CASH = 5e-5  # which would be printed as 0.00%


def result_table(result: Result, request: ProblemRequest) -> str:
    if result.weights is None:
        return verdict(result, request)
    columns = {
        "Today": _by_asset(request.current_weights, request.assets),
        "Benchmark": _by_asset(request.benchmark, request.assets),
        "Weight": result.weights,
        "Risk share": result.risk_shares,
    }
    totals = [
        *_totals(result, request),
        ("Turnover", percent(result.turnover)),
        ("Cost of trading", f"{result.transaction_cost:.4%}" if result.transaction_cost else ""),
        ("Gap to the bound", "no bound" if result.gap is None else f"{max(result.gap, 0):.4%}"),
    ]
    return blocks(
        verdict(result, request),
        by_name("Asset", result.weights, columns),
        _budgets(result),
        _factors(result),
        table(("Limit", "Allowed", "Value"), (_limit(each, request) for each in result.limits if each.asset is None)),
        figures(totals),
    )


def verdict(result: Result, request: ProblemRequest) -> str:
    """The outcome, with any conflict and the flags that would end it."""
    outcome = paragraph(wording()(f"{result.outcome}: {result.message}"))
    if result.conflict is None:
        return outcome
    return blocks(outcome, _members(result.conflict), _remedies(result.conflict, request))


def risk_table(report: RiskReport, request: RiskRequest, *, has_other_holdings: bool) -> str:
    weights = _by_asset(request.weights, request.assets) or {}
    benchmark = _by_asset(request.benchmark, request.assets)
    held = [asset for asset in request.assets if weights.get(asset) or (benchmark or {}).get(asset)]
    asked = [*request.groups, *request.budgets]
    groups = [
        (group.name, percent(group.weight if budget.assets else None), percent(group.share), wanted(budget))
        for group, budget in zip(report.groups, asked, strict=True)
    ]
    return blocks(
        by_name("Asset", held, {"Benchmark": benchmark, "Weight": weights, "Risk share": report.risk_shares}),
        table(("Group", "Weight", "Risk share", "Budget"), groups),
        _factors(report),
        figures(_totals(report, request, "Cash and other holdings" if has_other_holdings else "Cash")),
    )


def result_csv(result: Result) -> str:
    return "" if result.weights is None else _weights_csv(result.weights, result.risk_shares)


def risk_csv(report: RiskReport, request: RiskRequest) -> str:
    return _weights_csv(_by_asset(request.weights, request.assets) or {}, report.risk_shares)


def _weights_csv(weights: dict[str, float], shares: dict[str, float] | None) -> str:
    rows = [(as_text(asset), weight, (shares or {}).get(asset)) for asset, weight in weights.items()]
    return csv_text(("asset", "weight", "risk_share"), rows)


def _by_asset(values: list[float] | dict[str, float] | None, assets: Sequence[str]) -> dict[str, float] | None:
    return dict(zip(assets, values, strict=True)) if isinstance(values, list) else values


def _members(conflict: Conflict) -> str:
    members = [f"  budget {name}" for name in conflict.budgets[:_MOST_IN_CONFLICT]]
    if others := conflict.budgets[_MOST_IN_CONFLICT:]:
        members.append(f"  and {len(others)} more")
    members += [f"  limit {wording().limit(name)}" for name in conflict.limits]
    return "\n".join(["In conflict:", *map(printable, members)])


def _remedies(conflict: Conflict, request: ProblemRequest) -> str:
    lines = [f"  {_setting(remedy, request) or wording()(remedy.message)}" for remedy in conflict.remedies]
    return "\n".join(["Any one of these changes is enough:", *map(printable, lines)]) if lines else ""


def _setting(remedy: Remedy, request: ProblemRequest) -> str | None:
    if not remedy.field.startswith("constraints.linear."):
        return wording().setting(remedy.field, remedy.value)
    *_, index, end = remedy.field.split(".")
    return as_typed(request.constraints.linear[int(index)].model_copy(update={end: remedy.value}))


def _budgets(result: Result) -> str:
    """Risk parity's budgets, when met, would repeat the table of assets."""
    assets = result.weights or {}
    if all(budget.name in assets and not budget.miss and budget.target is not None for budget in result.budgets):
        return ""
    return table(("Budget", "Wanted", "Achieved"), ((b.name, wanted(b), percent(b.achieved)) for b in result.budgets))


def _factors(report: Result | RiskReport) -> str:
    if report.factor_exposures is None:
        return ""
    shares = report.factor_shares or {}
    rows = [(name, number(exposure), percent(shares.get(name))) for name, exposure in report.factor_exposures.items()]
    if report.specific_share is not None:
        rows.append(("Specific risk", "", percent(report.specific_share)))
    heading = "Exposure" if report.tracking_error is None else "Active exposure"
    return table(("Factor", heading, "Risk share"), rows)


def _limit(limit: LimitResult, request: ProblemRequest) -> tuple[str, str, str]:
    rows = enumerate(request.constraints.linear, start=1)
    is_weight = all(row.assets for k, row in rows if (row.name or f"limit {k}") == limit.name)
    shown = "{:g}".format if limit.name == "max_positions" else percent if is_weight else number
    return wording().limit(limit.name), wanted(limit, shown), shown(limit.value)


def _totals(report: Result | RiskReport, request: RiskModelRequest, cash: str = "Cash") -> list[tuple[str, str]]:
    measure = request.risk_measure.type if isinstance(request.risk_measure, MeasureSpec) else "own"
    has_cash = abs(report.cash or 0) >= _NO_CASH
    has_shorts = (report.gross or 0) + (report.cash or 0) - 1 >= _NO_CASH
    return [
        ("Volatility", percent(report.volatility)),
        ("Tracking error", percent(report.tracking_error)),
        (f"Risk ({measure})", percent(report.risk) if measure != "volatility" else ""),
        ("Expected return", percent(report.expected_return or None)),
        ("Active return", percent(report.active_return or None)),
        (cash, percent(report.cash) if has_cash else ""),
        ("Gross exposure", percent(report.gross) if has_cash or has_shorts else ""),
        ("Names held", "" if report.names_held is None else str(report.names_held)),
        ("Effective names", "" if report.effective_names is None else f"{report.effective_names:.1f}"),
    ]
