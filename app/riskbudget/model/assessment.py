"""Every figure of a portfolio, from its weights alone, and what it breaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import volatility as volatility_of
from riskbudget.model.historical import HistoricalCVaR
from riskbudget.model.measures import OwnMeasure
from riskbudget.model.problem import Problem

MET = 1e-8  # the contract's tolerance for budgets, the weight sum and limits; weight bounds are exact
RISKLESS = 1e-7  # of the undiversified volatility: below it, rounding is all that is left of the variance
_LEAST_RISK = 1e-4  # of the volatility: a VaR this small is on its way to zero, and its shares to infinity


@dataclass(frozen=True)
class Breach:
    name: str  # of the budget or limit
    sentence: str


@dataclass(frozen=True)
class Assessment:
    weights: Array
    scenario_weights: Array | None
    objective: float
    scale: float  # the denominator of the gap
    risk: float
    has_risk: bool  # without it shares mean nothing, and are zero here
    volatility: float
    expected_return: float
    turnover: float
    transaction_cost: float
    asset_shares: Array
    budget_shares: Array
    budget_misses: Array
    budget_breaches: list[Breach]
    limit_breaches: list[Breach]

    @property
    def breaches(self) -> list[str]:
        return [breach.sentence for breach in self.budget_breaches + self.limit_breaches]

    @property
    def meets_all(self) -> bool:
        return self.has_risk and not self.budget_breaches and not self.limit_breaches


def assess(problem: Problem, weights: Array, scenario_weights: Array | None = None) -> Assessment:
    """For historical CVaR, `scenario_weights` picks the subgradient; one that is not a subgradient is ignored."""
    measure, budgets = problem.measure, problem.budgets
    contributions, risk = measure.contributions(weights), measure.value(weights)
    if isinstance(measure, HistoricalCVaR):
        if scenario_weights is None or not _is_subgradient(measure, weights, scenario_weights):
            scenario_weights = measure.scenario_weights(weights)
        contributions = weights * (scenario_weights @ measure.losses)
    volatility = volatility_of(problem.covariance, weights)
    undiversified = float(np.abs(weights) @ np.sqrt(problem.covariance.diagonal))
    total = contributions.sum()
    defined = volatility > RISKLESS * undiversified and abs(total) > RISKLESS * np.abs(contributions).sum()
    asset_shares = contributions / total if defined else np.zeros_like(weights)
    shares = budgets.members @ asset_shares
    misses = shares - np.clip(shares, budgets.low, budgets.high)
    traded = np.abs(weights - problem.current)
    expected_return, cost = float(problem.expected_returns @ weights), float(problem.costs @ traded)
    objective = expected_return - problem.risk_aversion * risk - cost
    return Assessment(
        weights=weights,
        scenario_weights=scenario_weights,
        objective=objective,
        scale=gap_scale(problem, objective, volatility),
        risk=risk,
        has_risk=bool(defined and risk > _LEAST_RISK * volatility * (not isinstance(measure, OwnMeasure))),
        volatility=volatility,
        expected_return=expected_return,
        turnover=float(traded.sum()),
        transaction_cost=cost,
        asset_shares=asset_shares,
        budget_shares=shares,
        budget_misses=misses,
        budget_breaches=[
            _breach(name := budgets.names[k], f"the share of {name!r}", shares[k], budgets.low[k], budgets.high[k])
            for k in np.flatnonzero(~(np.abs(misses) <= MET))
        ],
        limit_breaches=_limit_breaches(problem, weights, volatility),
    )


def gap_scale(problem: Problem, objective: float, volatility: float) -> float:
    """The gap's denominator. With no risk aversion it could be zero, so then it has a floor."""
    floor = 1e-3 * float(np.ptp(problem.expected_returns) + problem.costs.max()) * (problem.risk_aversion == 0)
    return max(abs(objective), problem.risk_aversion * volatility, floor, 1e-300)


def _is_subgradient(measure: HistoricalCVaR, weights: Array, q: Array) -> bool:
    loss = measure.losses @ weights
    is_distribution = q.min() >= 0 and q.max() <= measure.cap and abs(q.sum() - 1) <= 1e-11
    return bool(is_distribution and q @ loss >= measure.value(weights) - 1e-10 * np.abs(loss).max())


def _limit_breaches(problem: Problem, x: Array, volatility: float) -> list[Breach]:
    limits, found = problem.limits, []
    for i in np.flatnonzero(~((x >= limits.lower) & (x <= limits.upper))):
        name = "max_weight" if x[i] > limits.upper[i] else "min_weight" if x[i] < limits.min_weight[i] else "long_only"
        found.append(_breach(name, f"the weight of {problem.assets[i]!r}", x[i], limits.lower[i], limits.upper[i]))
    row_units = np.minimum(np.abs(limits.rows).max(axis=1), 1.0)
    checks = [
        ("", "the sum of the weights", x.sum(), 1.0, 1.0, 1.0),
        ("max_volatility", "volatility", volatility, -np.inf, limits.max_volatility, min(volatility, 1.0)),
        ("max_gross", "gross exposure", np.abs(x).sum(), -np.inf, limits.max_gross, 1.0),
        ("max_turnover", "turnover", np.abs(x - problem.current).sum(), -np.inf, limits.max_turnover, 1.0),
    ]
    for k, name in enumerate(limits.row_names):
        checks += [
            (name, f"the limit {name!r}", limits.rows[k] @ x, limits.row_low[k], limits.row_high[k], row_units[k])
        ]
    for name, subject, value, low, high, unit in checks:
        if not low - MET * unit <= value <= high + MET * unit:
            found.append(_breach(name, subject, value, low, high))
    return found


def _breach(name: str, subject: str, value: float, low: float, high: float) -> Breach:
    if low == high:
        return Breach(name, f"{subject} is {value:.6g}, not {low:.6g}")
    end = f"below its minimum of {low:.6g}" if value < low else f"above its maximum of {high:.6g}"
    return Breach(name, f"{subject} is {value:.6g}, {end}")
