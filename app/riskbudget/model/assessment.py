"""Every figure of a portfolio, from its weights alone, and what it breaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.budgets import Budgets
from riskbudget.model.covariance import undiversified_volatility
from riskbudget.model.covariance import volatility as volatility_of
from riskbudget.model.limits.base import MET, Breach
from riskbudget.model.problem import Problem

RISKLESS = 1e-7  # of the undiversified volatility: below it, rounding is all that is left of the variance
_LEAST_RISK = 1e-4  # of the volatility: a VaR this small is on its way to zero, and its shares to infinity


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """Risk and its shares are those of the active weights."""

    weights: Array
    scenario_weights: Array | None
    objective: float
    scale: float  # the denominator of the gap
    risk: float
    has_risk: bool  # without it shares mean nothing, and are zero here
    is_degenerate: bool  # it has no risk, and the problem needs some
    volatility: float
    active_volatility: float  # the tracking error; with no benchmark, the volatility
    expected_return: float
    active_return: float
    turnover: float
    costs: dict[str, float]  # each of the objective's, by name
    contributions: Array
    asset_shares: Array
    factor_shares: Array  # of the variance: each factor's, and then the specific share
    budget_shares: Array
    budget_misses: Array
    budget_breaches: list[Breach]
    limit_breaches: list[Breach]

    @property
    def transaction_cost(self) -> float:
        return sum(self.costs.values(), 0.0)

    @property
    def breaches(self) -> list[Breach]:
        return self.budget_breaches + self.limit_breaches

    @property
    def meets_all(self) -> bool:
        return not self.is_degenerate and not self.budget_breaches and not self.limit_breaches


def assess(problem: Problem, weights: Array, scenario_weights: Array | None = None) -> Assessment:
    """At a kink of the measure `scenario_weights` picks the subgradient; one that is not a subgradient is ignored."""
    measure, budgets = problem.measure, problem.budgets
    active = problem.active(weights)
    risk = measure.value(active)
    if (kinked := measure.kinked) is None:
        contributions = measure.contributions(active)
    else:
        if scenario_weights is None or not kinked.is_subgradient(active, scenario_weights):
            scenario_weights = kinked.scenario_weights(active)
        contributions = active * (scenario_weights @ kinked.losses)

    active_volatility = volatility_of(problem.covariance, active)
    volatility = active_volatility if problem.benchmark is None else volatility_of(problem.covariance, weights)
    undiversified = undiversified_volatility(problem.covariance, np.abs(active) + np.abs(problem.origin))
    total = contributions.sum()
    is_volatile = active_volatility > RISKLESS * undiversified
    # On scenarios, a perfect hedge that loses the same in each has a risk to share, though it has no volatility.
    is_apart = undiversified_volatility(problem.covariance, active) > RISKLESS * undiversified
    is_volatile |= kinked is not None and is_apart and risk > _LEAST_RISK * undiversified
    has_shares = is_volatile and abs(total) > RISKLESS * np.abs(contributions).sum()
    # A measure that declares nothing may be in any units.
    least_risk = _LEAST_RISK * active_volatility if measure.is_convex else 0.0
    has_risk = bool(has_shares and risk > least_risk)

    asset_shares = contributions / total if has_shares else np.zeros_like(weights)
    factor_shares = _factor_shares(problem, active, active_volatility if has_shares else None)
    budget_shares = budgets.members @ asset_shares + budgets.factor_members @ factor_shares
    misses = budget_shares - np.clip(budget_shares, budgets.low, budgets.high)

    with np.errstate(all="ignore"):
        has_value = has_risk or not problem.objective.is_scale_free
        objective = float(problem.objective.value(problem, weights, risk, contributions)) if has_value else -np.inf
    limit_breaches = problem.limits.breaches(weights, problem.assets)
    return Assessment(
        weights=weights,
        scenario_weights=scenario_weights,
        objective=objective,
        scale=problem.objective.gap_scale(problem, objective, active_volatility, volatility),
        risk=risk,
        has_risk=has_risk,
        is_degenerate=not has_risk and not (problem.may_hold_benchmark and not is_volatile),
        volatility=volatility,
        active_volatility=active_volatility,
        expected_return=float(problem.excess_returns @ weights) + problem.cash_return,
        active_return=float(problem.excess_returns @ active) + problem.base_return,
        turnover=float(np.abs(weights - problem.current).sum()),
        costs={cost.name: float(cost.value(weights, problem.current)) for cost in problem.objective.costs},
        contributions=contributions,
        asset_shares=asset_shares,
        factor_shares=factor_shares,
        budget_shares=budget_shares,
        budget_misses=misses,
        budget_breaches=_budget_breaches(budgets, budget_shares, misses),
        limit_breaches=limit_breaches + problem.objective.breaches(problem.assets, asset_shares),
    )


def _factor_shares(problem: Problem, active: Array, volatility: float | None) -> Array:
    if problem.factors is None or volatility is None:
        return np.zeros(problem.budgets.factor_members.shape[1])
    shares = problem.factors.contributions(active) / volatility**2
    return np.append(shares, 1 - shares.sum())


def _budget_breaches(budgets: Budgets, shares: Array, misses: Array) -> list[Breach]:
    breaches = []
    for k in np.flatnonzero(~(np.abs(misses) <= MET)):
        name = budgets.names[k]
        breaches.append(Breach.of_range(name, f"the share of {name!r}", shares[k], budgets.low[k], budgets.high[k]))
    return breaches
