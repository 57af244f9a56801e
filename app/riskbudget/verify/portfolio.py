"""Checks that weights meet the problem, and that the figures reported are theirs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.historical import HistoricalCVaR, Semideviation
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem

MET = 1e-8


class Rejected(Exception):
    """A claim that does not hold."""


def require(holds: bool | np.bool_, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


def numbers(values: Any, size: int, least: float = -np.inf) -> Array:
    vector = np.array(values, dtype=float)
    sound = vector.shape == (size,) and np.isfinite(vector).all() and (vector >= least).all()
    require(sound, "a list of numbers has the wrong length or sign")
    return vector


def volatilities(problem: Problem, x: Array) -> Array:
    sigma: Array = np.sqrt(np.maximum((x * problem.covariance.times(x)).sum(axis=-1), 0))
    return sigma


def marginal_risk(problem: Problem, x: Array, scenario_weights: Any, exact: bool = True) -> Array:
    """A g with risk(y) >= g'y for every y, and risk(x) = g'x if `exact`."""
    measure = problem.measure
    if isinstance(measure, Elliptical):
        return measure.multiple * problem.covariance.times(x) / volatilities(problem, x) - measure.mean
    if isinstance(measure, Semideviation):
        short = np.maximum(measure.centred_losses @ x, 0)
        return short @ measure.centred_losses / float(np.sqrt(short @ short * (len(short) - 1)))
    if isinstance(measure, HistoricalCVaR):
        loss, tail = measure.losses @ x, (1 - measure.confidence) * len(measure.losses)
        q = numbers(scenario_weights, len(loss), least=0)
        cvar = np.sort(loss)[::-1] @ np.clip(tail - np.arange(len(loss)), 0, 1) / tail
        require(q.max() * tail <= 1 + 1e-10 and abs(q.sum() - 1) <= 1e-10, "the scenario weights are not a tail")
        require(not exact or q @ loss >= cvar - 1e-9 * np.abs(loss).max(), "the scenario weights miss the worst losses")
        return q @ measure.losses
    return measure.gradient(x)


def objectives(problem: Problem, x: Array, risk: Array | float) -> Array:
    return x @ problem.expected_returns - problem.risk_aversion * risk - np.abs(x - problem.current) @ problem.costs


def excess(problem: Problem, x: Array) -> Array:
    """For one portfolio or one a row: a least distance, in summed weight, from meeting all of the limits."""
    limits = problem.limits
    values = x @ limits.rows.T
    parts = [
        np.maximum(limits.lower - x, x - limits.upper).max(axis=-1),
        (
            np.maximum(limits.row_low - values, values - limits.row_high) / (np.abs(limits.rows).max(axis=1) + 1e-300)
        ).max(axis=-1, initial=-np.inf),
        (volatilities(problem, x) - limits.max_volatility) / np.sqrt(problem.covariance.diagonal.max()),
        np.abs(x).sum(axis=-1) - limits.max_gross,
        np.abs(x - problem.current).sum(axis=-1) - limits.max_turnover,
    ]
    worst: Array = np.max(parts, axis=0)
    return worst


def check_portfolio(problem: Problem, result: Mapping[str, Any]) -> tuple[float, float]:
    """Returns the objective, and the denominator of the gap."""
    limits, budgets = problem.limits, problem.budgets
    require(set(result["weights"]) == set(problem.assets), "the weights are for other assets")
    x = numbers([result["weights"][asset] for asset in problem.assets], problem.size)
    require(abs(x.sum() - 1) <= MET, f"the weights sum to {x.sum():.10g}")
    require(((x >= limits.lower) & (x <= limits.upper)).all(), "a weight is outside its bounds")
    require(float(excess(problem, x)) <= MET, "the weights break a limit")
    contributions = x * marginal_risk(problem, x, result.get("scenario_weights"))
    risk, volatility = float(contributions.sum()), float(volatilities(problem, x))
    require(risk > 0, "the risk is not positive")
    shares = budgets.members @ contributions / risk
    for name, share, low, high in zip(budgets.names, shares, budgets.low, budgets.high, strict=True):
        met = result["outcome"] == "approximate" or low - MET <= share <= high + MET
        require(met, f"the budget {name!r} is not met: its share is {share:.10g}")
    objective = float(objectives(problem, x, risk))
    scale = max(abs(objective), problem.risk_aversion * volatility, 1e-300)
    achieved = {budget["name"]: budget["achieved"] for budget in result["budgets"]}
    figures = {
        "objective": (result["objective"], objective, max(scale, problem.risk_aversion * risk)),
        "risk": (result["risk"], risk, max(risk, volatility)),
        "volatility": (result["volatility"], volatility, volatility),
        "expected_return": (
            result["expected_return"],
            x @ problem.expected_returns,
            np.abs(x * problem.expected_returns).sum(),
        ),
        "risk_shares": (
            [result["risk_shares"][asset] for asset in problem.assets],
            contributions / risk,
            np.abs(contributions).sum() / risk,
        ),
        "budgets": ([achieved[name] for name in budgets.names], shares, 1.0),
    }
    for name, (reported, actual, unit) in figures.items():
        error = np.abs(numbers(np.ravel(reported), np.size(actual)) - actual).max(initial=0.0)
        require(error <= MET * unit, f"the reported {name} is not that of the weights")
    return objective, scale
