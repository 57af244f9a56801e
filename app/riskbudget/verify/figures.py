"""Checks that the weights meet the problem, and that the figures reported are theirs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import gap_scale
from riskbudget.model.problem import Problem
from riskbudget.verify.portfolio import excess, marginal_risk, numbers, objectives, require, volatilities

MET = 1e-8


def check_portfolio(problem: Problem, result: Mapping[str, Any]) -> tuple[float, float]:
    """Returns the objective, and the denominator of the gap."""
    limits, settings = problem.limits, problem.settings
    may_miss = result["outcome"] == "approximate"
    require(not may_miss or settings.closest or settings.method == "least_squares", "no approximation was asked for")
    require(set(result["weights"]) == set(problem.assets), "the weights are for other assets")
    x = numbers([result["weights"][asset] for asset in problem.assets], problem.size)
    require(abs(x.sum() - 1) <= MET, f"the weights sum to {x.sum():.10g}")
    require(((x >= limits.lower) & (x <= limits.upper)).all(), "a weight is outside its bounds")
    require(float(excess(problem, x)) <= MET, "the weights break a limit")
    contributions = x * marginal_risk(problem, x, result.get("scenario_weights"))
    risk, volatility = float(contributions.sum()), float(volatilities(problem, x))
    require(risk > 0, "the risk is not positive")
    _check_budgets(problem, result["budgets"], problem.budgets.members @ contributions / risk, may_miss)

    objective, traded = float(objectives(problem, x, risk)), np.abs(x - problem.current)
    scale, returns = gap_scale(problem, objective, volatility), x * problem.expected_returns
    _same("objective", result["objective"], objective, max(scale, problem.risk_aversion * risk))
    _same("risk", result["risk"], risk, max(risk, volatility))
    _same("volatility", result["volatility"], volatility, volatility)
    _same("expected_return", result["expected_return"], returns.sum(), np.abs(returns).sum())
    reported = [result["risk_shares"][asset] for asset in problem.assets]
    _same("risk_shares", reported, contributions / risk, np.abs(contributions).sum() / risk)
    for name, value in (("turnover", traded.sum()), ("transaction_cost", problem.costs @ traded)):
        if result.get(name) is not None:
            _same(name, result[name], value, float(value))
    values = dict(zip(limits.row_names, limits.rows @ x, strict=True))
    values |= {"max_volatility": volatility, "max_gross": np.abs(x).sum(), "max_turnover": traded.sum()}
    for limit in result.get("limits", []):
        value = values[limit["name"]] if limit.get("asset") is None else result["weights"][limit["asset"]]
        _same(f"value of {limit['name']!r}", limit["value"], value, max(abs(value), np.abs(limits.rows).max(initial=1)))
    return objective, scale


def _check_budgets(problem: Problem, reported: list[Mapping[str, Any]], shares: Array, may_miss: bool) -> None:
    budgets = problem.budgets
    misses = shares - np.clip(shares, budgets.low, budgets.high)
    for k in np.flatnonzero(~(np.abs(misses) <= MET)):
        require(may_miss, f"the budget {budgets.names[k]!r} is not met: its share is {shares[k]:.10g}")
    by_name = {row["name"]: row for row in reported}
    rows, unit = [by_name[name] for name in budgets.names], 2 * np.abs(shares).max(initial=1)
    _same("share of a budget", [row["achieved"] for row in rows], shares, unit)
    _same("miss of a budget", [row["miss"] for row in rows], misses, unit)
    _same("target", [row["target"] or 0.0 for row in rows], np.where(budgets.is_target, budgets.low, 0.0), unit)


def _same(name: str, reported: Any, actual: Any, unit: float) -> None:
    error = np.abs(numbers(np.ravel(reported), np.size(actual)) - actual).max(initial=0.0)
    require(error <= MET * unit + 1e-100, f"the reported {name} is not that of the weights")
