"""Checks that a result's weights meet the problem, and works out what they come to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.measures.scenarios import ScenarioRisk
from riskbudget.verify.objectives import Risk
from riskbudget.verify.reading import Json, numbers, require
from riskbudget.verify.rounding import MET, RISKLESS, exact_sum
from riskbudget.verify.statement import Statement

BORDERLINE = 2.0  # within this factor of RISKLESS, machines may differ on whether a portfolio has any risk


@dataclass(frozen=True, kw_only=True)
class Shares:
    assets: Array
    factors: Array  # of the variance: each factor's, and then the specific share
    budgets: Array
    misses: Array  # each budget's share, less the nearest that it allows


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    weights: Array
    active: Array
    risk: float
    volatility: float
    active_volatility: float
    undiversified: float  # the volatility of the active weights and the benchmark, were all to move together
    objective: float
    scale: float  # the denominator of the gap
    shares: Shares | None  # None if it holds its benchmark
    is_short_of_target: bool  # the cap on the net exposure keeps its volatility below the target


def check_weights(statement: Statement, assets: tuple[str, ...], result: Json) -> Portfolio:
    """All but the budgets, which an approximate result may miss."""
    require(set(result["weights"]) == set(assets), "the weights are for other assets")
    x = numbers([result["weights"][asset] for asset in assets], statement.size)
    is_short_of_target = _check_limits(statement, x)

    covariance, active = statement.covariance, x - statement.origin
    risk = statement.measure.risk(active)
    volatility = float(covariance.volatility(x))
    active_volatility = float(covariance.volatility(active))
    undiversified = covariance.undiversified(active) + covariance.undiversified(statement.origin)
    if statement.may_hold_benchmark and result["risk_shares"] is None:
        require(active_volatility <= BORDERLINE * RISKLESS * undiversified, "there is active risk, but no risk_shares")
        shares = None
    else:
        # On scenarios a hedge with no volatility may still lose.
        loses = isinstance(statement.measure, ScenarioRisk) and risk > RISKLESS * undiversified
        spread = covariance.undiversified(active) if loses else active_volatility
        require(spread > RISKLESS / BORDERLINE * undiversified, "the weights have no volatility to share")
        require(risk > 0, "the risk is not positive")
        shares = _shares(statement, active, active_volatility, result)
    asset_shares = None if shares is None else shares.assets
    figures = Risk(total=risk, volatility=volatility, active_volatility=active_volatility, asset_shares=asset_shares)
    objective, scale = statement.objective.value_and_scale(statement, x, figures)
    return Portfolio(
        weights=x,
        active=active,
        risk=risk,
        volatility=volatility,
        active_volatility=active_volatility,
        undiversified=undiversified,
        objective=objective,
        scale=scale,
        shares=shares,
        is_short_of_target=is_short_of_target,
    )


def check_budgets(statement: Statement, shares: Shares) -> None:
    if len(shares.misses):
        worst = int(np.abs(shares.misses).argmax())  # a NaN counts as the largest
        name, share = statement.budgets.names[worst], shares.budgets[worst]
        require(abs(shares.misses[worst]) <= MET, f"the budget {name!r} is not met: its share is {share:.10g}")


def _check_limits(statement: Statement, x: Array) -> bool:
    """Returns whether the weights fall short of a volatility target, which they may with the net exposure capped."""
    net, target = exact_sum(x), statement.target
    require(statement.net.is_met(x), f"the weights sum to {net:.10g}")
    for limit in statement.limits:
        is_excused = limit is target and net >= statement.net.high - MET
        checked = replace(target, low=-np.inf) if target is not None and is_excused else limit
        require(checked.is_met(x), f"the weights break the limit {limit.name!r}")
    return target is not None and not target.is_met(x)


def _shares(statement: Statement, active: Array, active_volatility: float, result: Json) -> Shares:
    budgets, factors = statement.budgets, statement.factors
    contributions = active * statement.measure.marginals(active, result.get("scenario_weights")).values
    of_assets = contributions / contributions.sum()
    of_factors = np.empty(0)
    if factors is not None:
        exposures = factors.loadings @ active
        of_factors = exposures * (factors.covariance @ exposures) / active_volatility**2
    of_factors = np.append(of_factors, 1 - of_factors.sum())
    of_budgets = budgets.members @ of_assets + budgets.factor_members @ of_factors
    misses = of_budgets - np.clip(of_budgets, budgets.low, budgets.high)
    return Shares(assets=of_assets, factors=of_factors, budgets=of_budgets, misses=misses)
