"""The fingerprint that ties a certificate to its problem.

It is the same for a problem written with lists or with maps, and whatever its solver settings. Stored certificates hold
it, so the recipe for a given problem never changes: what a new field says is added only where that field is set.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.costs import TRANSACTION_COSTS
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
from riskbudget.model.limits.base import Limit, ScalarLimit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.norms import MAX_VOLATILITY
from riskbudget.model.limits.rows import Row
from riskbudget.model.objectives.utility import RISK_AVERSION
from riskbudget.model.problem import Problem

_NUMBERS_A_BLOCK = 16_384  # a copy this small stays in the cache
_CAPS = (MAX_VOLATILITY, MAX_GROSS, MAX_TURNOVER)


def problem_digest(problem: Problem, risk_model: list[Array]) -> str:
    budgets, rows = problem.budgets, problem.limits.rows
    order = sorted(range(len(budgets)), key=budgets.names.__getitem__)
    digest = hashlib.sha256(json.dumps([problem.assets, sorted(budgets.names), [row.name for row in rows]]).encode())

    def add(numbers: ArrayLike) -> None:
        flat = np.asarray(numbers, dtype=float).ravel()
        for start in range(0, len(flat), _NUMBERS_A_BLOCK):
            block = flat[start : start + _NUMBERS_A_BLOCK] + 0.0  # the sum turns -0.0 into 0.0
            digest.update(block.astype("<f8", copy=False).data)

    for part in (*risk_model, *_always(problem, order)):
        add(part)
    for name, part in _where_set(problem, order):
        digest.update(name.encode())
        add(part)
    return digest.hexdigest()


def _always(problem: Problem, order: list[int]) -> Iterator[ArrayLike]:
    budgets, limits = problem.budgets, problem.limits
    members = budgets.members[order]
    caps = {limit.name: limit.high for limit in limits.of_type(ScalarLimit)}
    # Rescaling a partition can move a target's last digit.
    yield from (budgets.low[order].astype(np.float32), budgets.high[order].astype(np.float32))
    yield from (members.indices, members.indptr)
    objective = problem.objective.fingerprint()
    yield from (
        problem.expected_returns,
        problem.current,
        objective.get(TRANSACTION_COSTS.field, np.zeros(problem.size)),
    )
    yield objective[RISK_AVERSION]
    yield [caps.get(name, np.inf) for name in _CAPS]
    yield from (limits.lower, limits.upper)
    yield from (row.coefficients for row in limits.rows)
    yield [row.low for row in limits.rows]
    yield [row.high for row in limits.rows]


def _where_set(problem: Problem, order: list[int]) -> Iterator[tuple[str, ArrayLike]]:
    limits = problem.limits
    if problem.benchmark is not None:
        yield "benchmark", problem.benchmark
    for name, part in problem.objective.fingerprint().items():
        if name not in (RISK_AVERSION, TRANSACTION_COSTS.field):
            yield name, part
    if problem.cash_return:
        yield "cash_return", [problem.cash_return]
    if limits.fixed_net != 1:
        yield "net_exposure", [limits.net.low, limits.net.high]
    if problem.budgets.any_on_factors:
        yield "factor_budgets", problem.budgets.factor_members[order].toarray()
    if any(row.offset for row in limits.rows):
        yield "offsets", [row.offset != 0 for row in limits.rows]  # their last digits vary with the machine
    for limit in limits.blocks:
        if not isinstance(limit, WeightBounds | Row) and limit.name not in _CAPS:
            yield limit.name, _numbers_of(limit)


def _numbers_of(limit: Limit) -> Array:
    values = (getattr(limit, field.name) for field in fields(limit))
    return np.hstack([value for value in values if isinstance(value, int | float | np.ndarray)])
