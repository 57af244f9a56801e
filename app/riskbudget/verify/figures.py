"""Checks that the figures of a result are those of its weights.

Each may differ by MET of a unit, which is the size of the terms that it is made of.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.limits.base import RangeLimit
from riskbudget.verify.reading import Json, numbers, require
from riskbudget.verify.rounding import MET, RISKLESS
from riskbudget.verify.statement import Statement
from riskbudget.verify.weights import Portfolio, Shares

_ALWAYS_GIVEN = ("objective", "risk", "volatility", "expected_return")
_READ_AS_ZERO = 1e-79  # `numbers` reads a smaller figure as 0


def check_figures(statement: Statement, assets: tuple[str, ...], result: Json, portfolio: Portfolio) -> None:
    for name, value, unit in _totals(statement, result, portfolio):
        if name in _ALWAYS_GIVEN or result.get(name) is not None:
            _same(name, [result[name]], value, unit)
    if result.get("costs_paid") is not None:
        costs = _costs(statement, portfolio.weights)
        _same_by_name("costs_paid", result, list(costs), np.array(list(costs.values())), sum(costs.values()))
    _check_limit_table(statement, result, portfolio.weights)
    _check_factors(statement, result, portfolio)
    if (shares := portfolio.shares) is not None:
        _same_by_name("risk_shares", result, assets, shares.assets, np.abs(shares.assets).sum())
        _check_budget_table(statement, result, shares)


def _totals(statement: Statement, result: Json, portfolio: Portfolio) -> Iterator[tuple[str, float, float]]:
    """Each figure that is one number: its name, its value and its unit."""
    x, active = portfolio.weights, portfolio.active
    # Where the benchmark is held, the active volatility may be rounding and nothing else.
    noise = RISKLESS / MET * portfolio.undiversified if portfolio.shares is None else 0.0
    risk_unit = max(portfolio.risk, portfolio.active_volatility, noise)
    yield "objective", portfolio.objective, max(portfolio.scale, statement.objective.risk_aversion * risk_unit)
    yield "risk", portfolio.risk, risk_unit
    yield "volatility", portfolio.volatility, portfolio.volatility
    yield "tracking_error", portfolio.active_volatility, max(portfolio.active_volatility, noise)
    for name, terms in (
        ("expected_return", np.append(statement.returns * x, statement.cash_return)),
        ("active_return", np.append(statement.returns * active, statement.base_return)),
        ("turnover", np.abs(x - statement.current)),
        ("transaction_cost", np.array(list(_costs(statement, x).values()))),
        ("cash", np.append(-x, 1.0)),
        ("gross", np.abs(x)),
    ):
        yield name, terms.sum(), np.abs(terms).sum()
    yield "names_held", sum(weight != 0 for weight in result["weights"].values()), 0.0
    effective_names = np.abs(x).sum() ** 2 / (x @ x) if x.any() else 0.0
    yield "effective_names", effective_names, effective_names


def _costs(statement: Statement, x: Array) -> dict[str, float]:
    return {cost.name: cost.value(x, statement.current) for cost in statement.objective.costs}


def _check_limit_table(statement: Statement, result: Json, x: Array) -> None:
    # A linear limit may take the name of the net exposure where that is not stated.
    limits = {limit.name: limit for limit in (statement.net, *statement.limits) if isinstance(limit, RangeLimit)}
    for row in result.get("limits", []):
        if row.get("asset") is None:
            limit = limits[row["name"]]
            value, unit = limit.value(x), max(float(limit.term_size(x)), limit.unit)
        else:
            value, unit = result["weights"][row["asset"]], 1.0
        _same(f"value of {row['name']!r}", [row["value"]], value, unit)


def _check_factors(statement: Statement, result: Json, portfolio: Portfolio) -> None:
    factors, shares = statement.factors, portfolio.shares
    figures: dict[str, tuple[Array, float]] = {}
    if factors is not None:
        terms = factors.loadings * portfolio.active
        figures["factor_exposures"] = terms.sum(axis=1), np.abs(terms).sum(axis=1).max()
    if factors is not None and shares is not None:
        figures["factor_shares"] = shares.factors[:-1], np.abs(shares.factors).sum()
        figures["specific_share"] = shares.factors[-1:], np.abs(shares.factors).sum()
    for name in ("factor_exposures", "factor_shares", "specific_share"):
        if result.get(name) is None:
            continue
        require(name in figures, f"the result gives {name}, which these weights do not have")
        assert factors is not None
        if name == "specific_share":
            _same(name, [result[name]], *figures[name])
        else:
            _same_by_name(name, result, factors.names, *figures[name])


def _check_budget_table(statement: Statement, result: Json, shares: Shares) -> None:
    budgets = statement.budgets
    by_name = {row["name"]: row for row in result["budgets"]}
    require(len(result["budgets"]) == len(budgets), "the table of budgets has the wrong number of rows")
    rows = [by_name[name] for name in budgets.names]
    unit = 2 * np.abs(shares.budgets).max(initial=1)
    targets = np.where(budgets.low == budgets.high, budgets.low, 0.0)
    _same("share of a budget", [row["achieved"] for row in rows], shares.budgets, unit)
    _same("miss of a budget", [row["miss"] for row in rows], shares.misses, unit)
    _same("target of a budget", [row["target"] or 0.0 for row in rows], targets, unit)


def _same_by_name(name: str, result: Json, keys: Sequence[str], actual: Array, unit: float) -> None:
    require(set(result[name]) == set(keys), f"the reported {name} has other names than the problem")
    _same(name, [result[name][key] for key in keys], actual, unit)


def _same(name: str, reported: list[Any], actual: Array | float, unit: float) -> None:
    errors = np.abs(numbers(reported, np.size(actual)) - actual)
    require((errors <= MET * unit + _READ_AS_ZERO).all(), f"the reported {name} is not that of the weights")
