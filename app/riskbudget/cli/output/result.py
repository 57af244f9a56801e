"""The views of a result, or of today's risk, as text to read or as CSV."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping

from riskbudget.cli.options.declaring import flag_of
from riskbudget.cli.options.of_problem import LIMIT_NAMES
from riskbudget.cli.options.values import as_percent
from riskbudget.cli.output.console import flags, printable, spoken
from riskbudget.cli.output.layout import blocks, by_name, figures, paragraph, percent, table
from riskbudget.model.catalogue.entries import LimitEntry
from riskbudget.model.limits.base import Limit
from riskbudget.schemas.messages import message_of
from riskbudget.schemas.problem import LinearLimit
from riskbudget.schemas.result import Remedy, Result
from riskbudget.schemas.risk import RiskReport, RiskRequest
from riskbudget.text.spreadsheet import as_text, csv_text
from riskbudget.text.units import NUMBER
from riskbudget.views import summary
from riskbudget.views.holdings import factor_rows
from riskbudget.views.limits import Limits
from riskbudget.views.solved import Measured, Solved, in_order
from riskbudget.views.style import Style

_MOST_IN_CONFLICT = 10  # of the budgets; risk parity has one for each asset


def result_table(solved: Solved) -> str:
    result, problem = solved.result, solved.problem
    if result.weights is None:
        return verdict(solved)
    columns = {
        "Today": None if solved.request.current_weights is None else problem.current,
        "Benchmark": problem.benchmark,
        "Weight": solved.weights,
        "Risk share": solved.shares,
    }
    limits = [(_flag(row.entry) or row.title, row.asked, row.value) for row in Limits(solved).on_the_whole]
    gap = summary.Figure("Gap to the bound", "no bound" if result.gap is None else f"{max(result.gap, 0):.4%}")
    return blocks(
        verdict(solved),
        by_name("Asset", problem.assets, columns),
        _budgets(solved),
        _factors(solved),
        table(("Limit", "Allowed", "Value"), limits),
        _figures([*summary.main_figures(solved), summary.effective_number(solved), gap]),
    )


def outcome(result: Result) -> str:
    return f"{result.outcome}: {spoken(message_of(result.structured_message))}"


def verdict(solved: Solved) -> str:
    """The outcome, with any conflict and the flags that would end it."""
    if (conflict := solved.result.conflict) is None:
        return paragraph(outcome(solved.result))
    limits = Limits(solved)
    members = [f"budget {name}" for name in conflict.budgets[:_MOST_IN_CONFLICT]]
    if others := conflict.budgets[_MOST_IN_CONFLICT:]:
        members.append(f"and {len(others)} more")
    members += [f"limit {_flag(limit.entry) or limit.name}" for limit in limits.in_conflict]
    remedies = [
        _as_typed(remedy, limit, solved) or spoken(message_of(remedy.structured_message))
        for remedy, limit in limits.remedies
    ]
    return blocks(
        paragraph(outcome(solved.result)),
        _listing("In conflict:", members),
        _listing("Any one of these changes is enough:", remedies),
    )


def risk_table(report: RiskReport, request: RiskRequest, style: Style, *, has_other_holdings: bool) -> str:
    assets = request.assets
    measured = Measured(request, report, style, in_order(request.weights, assets))
    benchmark = None if request.benchmark is None else in_order(request.benchmark, assets)
    is_held = (measured.weights != 0) | (benchmark is not None and benchmark != 0)
    columns = {"Benchmark": benchmark, "Weight": measured.weights, "Risk share": measured.shares}
    held = [asset for asset, is_listed in zip(assets, is_held, strict=True) if is_listed]
    groups = [
        (group.name, percent(group.weight if budget.assets else None), percent(group.share), style.wanted(budget))
        for group, budget in zip(report.groups, [*request.groups, *request.budgets], strict=True)
    ]
    positions = summary.positions(measured, "Cash and other holdings" if has_other_holdings else "Cash")
    return blocks(
        by_name("Asset", held, {title: values[is_held] for title, values in columns.items() if values is not None}),
        table(("Group", "Weight", "Risk share", "Budget"), groups),
        _factors(measured),
        _figures([*summary.return_and_risk(measured), *positions, summary.effective_number(measured)]),
    )


def weights_csv(weights: Mapping[str, float], shares: Mapping[str, float] | None) -> str:
    rows = [(as_text(asset), weight, (shares or {}).get(asset)) for asset, weight in weights.items()]
    return csv_text(("asset", "weight", "risk_share"), rows)


def _flag(entry: LimitEntry) -> str | None:
    return None if entry.is_users else flags().audience.word(entry.path)


def _listing(title: str, lines: list[str]) -> str:
    return "\n  ".join([title, *map(printable, lines)]) if lines else ""


def _as_typed(remedy: Remedy, limit: Limit, solved: Solved) -> str | None:
    """What to type for it, if an option can say it."""
    entry = limit.entry
    if entry.is_users:
        end = remedy.field.rpartition(".")[2]
        return _linear_as_typed(solved.request.constraints.linear[entry.place].model_copy(update={end: remedy.value}))
    if (option := flags().setting(entry.path)) is None:
        return None
    is_percentage = solved.style.is_percentage(entry.unit)
    return f"{option.flag} {as_percent(remedy.value) if is_percentage else format(remedy.value, '.15g')}"


def _linear_as_typed(limit: LinearLimit) -> str | None:
    """The option that makes this limit, if one does."""
    for option, opening in LIMIT_NAMES.items():
        if limit.name and limit.name.startswith(opening):
            shown = repr if option == "exposure" else as_percent
            ends = "..".join("" if end is None else shown(end) for end in (limit.min, limit.max))
            return f"{flag_of(option)} {shlex.quote(f'{limit.name.removeprefix(opening)}={ends}')}"
    return None


def _budgets(solved: Solved) -> str:
    """Risk parity's budgets, when met, would repeat the table of assets."""
    budgets, assets = solved.result.budgets, set(solved.problem.assets)
    if all(budget.name in assets and not budget.miss and budget.target is not None for budget in budgets):
        return ""
    rows = ((budget.name, solved.style.wanted(budget), percent(budget.achieved)) for budget in budgets)
    return table(("Budget", "Wanted", "Achieved"), rows)


def _factors(measured: Measured) -> str:
    rows = [(row.name, measured.style.write(row.exposure, NUMBER), percent(row.share)) for row in factor_rows(measured)]
    heading = "Exposure" if measured.result.tracking_error is None else "Active exposure"
    return table(("Factor", heading, "Risk share"), (row for row in rows if any(row[1:])))


def _figures(shown: Iterable[summary.Figure]) -> str:
    return figures((figure.label, figure.value) for figure in shown)
