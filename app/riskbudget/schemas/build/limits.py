"""Turns a request's constraints, current weights and costs into the model's."""

from __future__ import annotations

import numpy as np

from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.problem import BUILT_IN_LIMITS, MIN_RETURN, Limits
from riskbudget.schemas.build.budgets import PERCENT_LONG_ONLY, range_of, subset_of
from riskbudget.schemas.build.universe import Universe, listed, refuse_repeats
from riskbudget.schemas.problem import Constraints, LinearLimit, ProblemRequest

_SUM_ROUNDING = 1e-12  # ten caps of 0.1 do reach 1
_PERCENT_TURNOVER = 5.0  # long-only turnover cannot pass 2
_PERCENT_GROSS = 100.0


def build_limits(request: ProblemRequest, universe: Universe, expected_returns: Array) -> Limits:
    given = request.constraints
    names = [limit.name or f"limit {k + 1}" for k, limit in enumerate(given.linear)]
    refuse_repeats(names, "/constraints/linear", "the names of the linear limits")
    rows = [_row(given, limit, k, names[k], universe) for k, limit in enumerate(given.linear)]
    if given.min_return is not None:
        if request.expected_returns is None:
            raise InputError.at("/constraints/min_return", "min_return needs expected_returns; give them, or remove it")
        names.append(MIN_RETURN)
        rows.append((expected_returns, given.min_return, np.inf))
    if given.max_turnover is not None and request.current_weights is None:
        raise InputError.at("/constraints/max_turnover", "max_turnover needs current_weights to measure turnover from")
    if given.max_gross is not None and given.max_gross < 1:
        raise InputError.at("/constraints/max_gross", "max_gross must be at least 1, since the weights sum to 1")
    _refuse_percentage(given.max_gross, _PERCENT_GROSS, "/constraints/max_gross", "max_gross")
    if given.long_only:
        _refuse_percentage(given.max_turnover, _PERCENT_TURNOVER, "/constraints/max_turnover", "max_turnover")
    limits = Limits(
        given.long_only,
        universe.vector(given.min_weight, "constraints", "min_weight", default=-np.inf),
        universe.vector(given.max_weight, "constraints", "max_weight", default=np.inf),
        tuple(names),
        np.array([row[0] for row in rows]).reshape(-1, universe.size),
        np.array([row[1] for row in rows]),
        np.array([row[2] for row in rows]),
        *(np.inf if cap is None else cap for cap in (given.max_volatility, given.max_gross, given.max_turnover)),
    )
    _check_bounds(limits, universe)
    return limits


def build_trading(request: ProblemRequest, universe: Universe, warnings: list[str]) -> tuple[Array, Array]:
    """The current weights, and the cost of trading each asset."""
    current = universe.vector(request.current_weights, "current_weights", default=0.0)
    costs = universe.vector(request.transaction_costs, "transaction_costs", default=0.0)
    universe.refuse_negative(costs, "/transaction_costs", "transaction cost")
    if request.current_weights is None:
        if request.transaction_costs is not None:
            raise InputError.at("/transaction_costs", "transaction_costs needs current_weights to measure trades from")
    elif current.sum() > 10:
        detail = f"current_weights sum to {current.sum():g}, which looks like percentages or amounts; give fractions"
        raise InputError.at("/current_weights", detail)
    elif abs(current.sum() - 1) > 1e-3:
        warnings.append(f"current_weights sum to {current.sum():.6g}; bringing them to 1 counts as turnover")
    return current, costs


def _row(given: Constraints, limit: LinearLimit, k: int, name: str, universe: Universe) -> tuple[Array, float, float]:
    pointer, owner = f"/constraints/linear/{k}", f"limit {name!r}"
    if name in BUILT_IN_LIMITS:
        raise InputError.at(f"{pointer}/name", f"{name!r} is the name of a built-in limit; choose another")
    if (limit.assets is None) == (limit.coefficients is None):
        raise InputError.at(pointer, f"{owner} needs either assets or coefficients")
    if limit.min is None and limit.max is None:
        raise InputError.at(pointer, f"{owner} needs min, max or both")
    row = universe.vector(limit.coefficients, "constraints", "linear", k, "coefficients", default=0.0)
    if limit.assets is not None:
        row[subset_of(limit.assets, universe, pointer, owner)] = 1.0
        for end in (limit.min, limit.max) if given.long_only else ():
            _refuse_percentage(end, PERCENT_LONG_ONLY, pointer, owner)
    elif not row.any():
        raise InputError.at(f"{pointer}/coefficients", f"the coefficients of {owner} are all zero")
    return row, *range_of(limit.min, limit.max, pointer, owner)


def _refuse_percentage(value: float | None, threshold: float, pointer: str, owner: str) -> None:
    if value is not None and value >= threshold:
        detail = f"{owner} is {value:g}, which looks like a percentage; weights are fractions, so write {value / 100:g}"
        raise InputError.at(pointer, detail)


def _check_bounds(limits: Limits, universe: Universe) -> None:
    floor, cap = "/constraints/min_weight", "/constraints/max_weight"
    if limits.long_only:
        if short := np.flatnonzero(np.isfinite(limits.min_weight) & (limits.min_weight < 0)).tolist():
            assets = listed([universe.assets[i] for i in short])
            raise InputError.at(
                floor,
                f"min_weight is negative for {assets}, but long_only is true; set long_only to false to allow shorts",
            )
        _refuse_percentage(limits.upper[np.isfinite(limits.upper)].max(initial=0), PERCENT_LONG_ONLY, cap, "max_weight")
    for i in np.flatnonzero(limits.lower > limits.upper):
        ends = f"max_weight {limits.upper[i]:g}, below its least weight {limits.lower[i]:g}"
        raise InputError.at(cap, f"{universe.assets[i]!r} has {ends}; widen min_weight or max_weight")
    if limits.lower.sum() > 1 + _SUM_ROUNDING:
        raise InputError.at(
            floor,
            f"min_weight sums to {limits.lower.sum():.6g}, so the weights cannot sum to 1; lower it (it is a fraction)",
        )
    if limits.upper.sum() < 1 - _SUM_ROUNDING:
        raise InputError.at(
            cap, f"max_weight sums to {limits.upper.sum():.6g}, so the weights cannot sum to 1; raise it or add assets"
        )
