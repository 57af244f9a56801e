"""Assembles the result, and has the verifier pass it before anyone sees it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from riskbudget.engine.figures import by_name, named_figures
from riskbudget.engine.result.messages import message
from riskbudget.engine.result.notes import notes
from riskbudget.engine.result.remedies import described
from riskbudget.engine.result.rows import budget_table, finite, limit_table
from riskbudget.engine.result.shadow_prices import reported_costs
from riskbudget.errors import RiskBudgetError
from riskbudget.model import certificates
from riskbudget.model.problem import Problem
from riskbudget.schemas.result import ChainReport, Conflict, Diagnostics, GapPoint, Result
from riskbudget.solver.outcomes import Solution
from riskbudget.verify import verify

_MOST_GAP_POINTS = 200


def to_result(problem: Problem, solution: Solution, has_current_weights: bool) -> Result:
    fields: dict[str, Any] = {
        "outcome": solution.outcome,
        "message": message(problem, solution),
        "warnings": [*problem.warnings, *notes(problem, solution)],
        "estimator": problem.estimator,
        "bound": solution.bound,
        "gap": solution.gap,
    }
    if solution.candidate is None:
        fields["budgets"] = budget_table(problem, None, None)
    else:
        fields |= _portfolio(problem, solution, has_current_weights)
    if (conflict := solution.conflict) is not None:
        remedies = described(problem, solution.remedies)
        fields["conflict"] = Conflict(
            budgets=conflict.budgets, limits=conflict.limits, minimal=conflict.minimal, remedies=remedies
        )
    if solution.certificate is not None:
        fields["certificate"] = {"version": certificates.VERSION, "problem": problem.fingerprint}
        fields["certificate"] |= certificates.to_json(solution.certificate)
        if solution.bound is not None:
            fields["certificate"]["bound"] = solution.bound
    if solution.candidate is not None or solution.outcome == "infeasible":
        with solution.journal.stage("check"):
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
    is_priced = solution.outcome != "approximate"
    budget_costs, prices = reported_costs(solution.problem, candidate) if is_priced else (None, None)
    return named_figures(problem, figures) | {
        "weights": by_name(problem.assets, figures.weights),
        "objective": figures.objective,
        "turnover": figures.turnover if has_current_weights else None,
        "transaction_cost": figures.transaction_cost if has_current_weights else None,
        "costs_paid": figures.costs or None,
        "budgets": budget_table(problem, figures, budget_costs),
        "limits": limit_table(problem, figures.weights, prices),
    }


def _diagnostics(problem: Problem, solution: Solution) -> Diagnostics:
    journal = solution.journal
    count = len(journal.milestones)
    kept = np.unique(np.linspace(0, count - 1, min(count, _MOST_GAP_POINTS)).astype(int))
    milestones = [journal.milestones[k] for k in kept]
    return Diagnostics(
        method=problem.settings.method,
        seed=problem.settings.seed,
        seconds=journal.clock.elapsed,
        stop_reason=solution.stop_reason,
        stage_seconds=journal.stage_seconds,
        root_bound=finite(journal.root_bound),
        nodes=journal.nodes,
        polishes=journal.polishes,
        chains=[ChainReport(**asdict(chain)) for chain in journal.chains],
        gap_history=[GapPoint(seconds=at.seconds, objective=at.objective, bound=at.bound) for at in milestones],
    )
