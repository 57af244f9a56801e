"""Splits the risk of today's portfolio, here or on a server, and prints it."""

from __future__ import annotations

from typing import Any

from riskbudget.cli.inputs.problem import Stated, listed_budgets, state_problem
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.output.console import warn, write
from riskbudget.cli.output.result import risk_table, weights_csv
from riskbudget.cli.running.solve import connect
from riskbudget.engine.risk import split_risk
from riskbudget.errors import InputError
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.risk import RiskRequest
from riskbudget.schemas.values import parse

_ONLY_FOR_SOLVING = ProblemRequest.model_fields.keys() - RiskRequest.model_fields.keys()


def run(options: Options) -> None:
    if options.keys().isdisjoint({"holdings", "problem"}):
        raise InputError.at("/holdings", "give the file of today's positions; --help shows examples")
    stated = state_problem(options, needs_budgets=False)
    body = _body(stated)
    request = parse(RiskRequest, body)
    if "url" in options:
        with connect(options) as client:
            report = client.risk(body)
    else:
        report = split_risk(request)
    warn(report.warning_messages, said=stated.warnings)
    report.set_warnings(stated.warnings, report.warning_messages)
    match options.get("format", "table"):
        case "table":
            print(risk_table(report, request, stated.style(request), has_other_holdings=_has_other_holdings(stated)))
        case "csv":
            weights = request.weights
            by_asset = weights if isinstance(weights, dict) else dict(zip(request.assets, weights, strict=True))
            write(weights_csv(by_asset, report.risk_shares))
        case "json":
            write(report.model_dump_json(indent=2) + "\n")


def _has_other_holdings(stated: Stated) -> bool:
    """The report counts as cash whatever is held outside the assets."""
    if not stated.estimates or not (holdings := stated.estimates.holdings):
        return False
    held = {name for name, weight in holdings.weights.items() if weight}
    return bool(holdings.unknown or held - set(stated.problem["assets"]))


def _body(stated: Stated) -> dict[str, Any]:
    """The problem's risk model and budgets, with every other group that the files name."""
    problem = without_tracking(stated.problem)
    body = {name: value for name, value in problem.items() if name not in _ONLY_FOR_SOLVING}
    if "current_weights" in problem:
        body["weights"] = problem["current_weights"]
    if "weights" not in body:
        raise InputError.at("/holdings", "the problem has no weights of its own; give the file of today's positions")
    body["budgets"] = listed_budgets(problem)
    if stated.estimates and stated.estimates.groups:
        names = {budget["name"] for budget in body["budgets"]}
        subsets = {frozenset(budget.get("assets", ())) for budget in body["budgets"]}
        others = (g for g in stated.estimates.groups if g.name not in names and frozenset(g.assets) not in subsets)
        body["groups"] = [{"name": group.name, "assets": group.assets} for group in others]
    return body
