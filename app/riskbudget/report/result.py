"""Assembles the result, and has the verifier pass it before anyone sees it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from riskbudget.errors import RiskBudgetError
from riskbudget.model.problem import Problem
from riskbudget.report.costs import reported_costs
from riskbudget.report.messages import message, zero_budget_notes
from riskbudget.report.tables import budget_table, finite, limit_table
from riskbudget.schemas.result import ChainReport, Conflict, Diagnostics, GapPoint, Result
from riskbudget.solver.pipeline import Solution
from riskbudget.verify import CERTIFICATE_VERSION, verify

_MOST_GAP_POINTS = 200


def to_result(problem: Problem, solution: Solution, has_current_weights: bool) -> Result:
    fields: dict[str, Any] = {"outcome": solution.outcome, "message": message(problem, solution)}
    fields |= {"warnings": list(problem.warnings), "bound": solution.bound, "gap": solution.gap}
    if solution.candidate is None:
        fields["budgets"] = budget_table(problem, None, None)
    else:
        fields |= _portfolio(problem, solution, has_current_weights)
        fields["warnings"] += zero_budget_notes(problem, solution.candidate.figures)
    if (conflict := solution.conflict) is not None:
        fields["conflict"] = Conflict(budgets=conflict.budgets, limits=conflict.limits, minimal=conflict.minimal)
    if solution.certificate is not None:
        fields["certificate"] = {"version": CERTIFICATE_VERSION, "problem": problem.fingerprint} | solution.certificate
    if solution.candidate is not None or solution.outcome == "infeasible":
        with solution.search.stage("check"):
            _insist(problem, fields)
    return Result(**fields, diagnostics=_diagnostics(problem, solution))


def _insist(problem: Problem, fields: dict[str, Any]) -> None:
    """A failed job is better than a wrong answer called right."""
    plain = fields | {table: [vars(row) for row in fields.get(table, [])] for table in ("budgets", "limits")}
    verdict = verify(problem, plain | {"conflict": fields.get("conflict") and vars(fields["conflict"])})
    if not verdict.holds:
        raise RiskBudgetError(f"the solver's answer failed its own check, and was withheld. {verdict.lines[-1]}")


def _portfolio(problem: Problem, solution: Solution, has_current_weights: bool) -> dict[str, Any]:
    candidate = solution.candidate
    assert candidate is not None
    figures = candidate.figures
    budget_costs, costs = (None, None) if solution.outcome == "approximate" else reported_costs(problem, candidate)
    return {
        "weights": dict(zip(problem.assets, figures.weights.tolist(), strict=True)),
        "objective": figures.objective,
        "risk": figures.risk,
        "volatility": figures.volatility,
        "expected_return": figures.expected_return,
        "turnover": figures.turnover if has_current_weights else None,
        "transaction_cost": figures.transaction_cost if has_current_weights else None,
        "risk_shares": dict(zip(problem.assets, (figures.asset_shares + 0.0).tolist(), strict=True)),
        "scenario_weights": None if figures.scenario_weights is None else figures.scenario_weights.tolist(),
        "budgets": budget_table(problem, figures, budget_costs),
        "limits": limit_table(problem, figures, costs),
    }


def _diagnostics(problem: Problem, solution: Solution) -> Diagnostics:
    search = solution.search
    kept = np.unique(np.linspace(0, len(search.history) - 1, min(len(search.history), _MOST_GAP_POINTS)).astype(int))
    history = [search.history[k] for k in kept]
    return Diagnostics(
        method=problem.settings.method,
        seed=problem.settings.seed,
        seconds=search.clock.elapsed,
        stop_reason=solution.stop_reason,
        stage_seconds=search.stage_seconds,
        root_bound=finite(search.root_bound),
        nodes=search.nodes,
        polishes=search.polishes,
        chains=[ChainReport(**asdict(chain)) for chain in search.chains],
        gap_history=[
            GapPoint(seconds=at, objective=objective, bound=finite(bound)) for at, objective, bound in history
        ],
    )
