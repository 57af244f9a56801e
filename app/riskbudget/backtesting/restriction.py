"""The same problem over fewer assets, for a date on which some have not listed yet or are gone."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from riskbudget.compile.budgets import build_budgets
from riskbudget.compile.covariance import covariance_rows, loading_rows
from riskbudget.compile.risk_model import build_risk_model
from riskbudget.model.arrays import Array, Mask
from riskbudget.schemas.problem import Budget, Constraints, LinearLimit, ProblemRequest, RiskModelRequest
from riskbudget.schemas.universe import Universe

Section = TypeVar("Section", bound=BaseModel)


def listed_budgets(problem: ProblemRequest) -> list[Budget]:
    """The budgets in their longest form, each under the name that a result gives it."""
    if isinstance(problem.budgets, list):
        return [_named(budget, f"budget {k + 1}") for k, budget in enumerate(problem.budgets)]
    equal = dict.fromkeys(problem.assets, 1 / len(problem.assets))
    targets = problem.budgets if isinstance(problem.budgets, dict) else equal
    return [Budget.model_construct(name=asset, assets=[asset], target=target) for asset, target in targets.items()]


def _named(section: Section, default: str) -> Section:
    return section.model_copy(update={"name": getattr(section, "name", None) or default})


class Restriction:
    """Every value by asset loses the absent assets, whatever its field. A misspelt name stays, to be refused."""

    def __init__(self, problem: ProblemRequest, universe: Universe) -> None:
        self._problem, self._universe = problem, universe

    def to(self, present: Mask) -> ProblemRequest:
        problem = self._problem
        if present.all():
            return problem
        cut = _Cut(self._universe, present)
        fewer = cut.section(problem)
        changes: dict[str, Any] = {"constraints": _without_empty_limits(fewer.constraints)}
        if problem.budgets != "equal":
            changes["budgets"] = self._shared_out([cut.section(budget) for budget in listed_budgets(problem)])
        if problem.benchmark is not None:
            weights = self._universe.vector(problem.benchmark, "benchmark", default=0.0)
            changes["benchmark"] = restricted_weights(weights, present)[present].tolist()
        if problem.covariance is not None:
            changes["covariance"] = covariance_rows(problem.covariance, self._universe)[np.ix_(present, present)]
        if problem.factor_model is not None and fewer.factor_model is not None:
            loadings = loading_rows(problem.factor_model, self._universe)[present]
            changes["factor_model"] = fewer.factor_model.model_copy(update={"loadings": loadings})
        return fewer.model_copy(update=changes)

    def _shared_out(self, budgets: list[Budget]) -> list[Budget]:
        """A budget with no assets is dropped. If it was part of a partition, the others there grow in proportion."""
        is_empty = {budget.name: budget.assets == [] for budget in budgets}
        if not any(is_empty.values()):
            return budgets
        targets = {budget.name: budget.target for budget in budgets}
        for partition in self._partitions:
            kept = {name: target for name, target in partition.items() if not is_empty[name]}
            if (total := math.fsum(kept.values())) > 0:
                targets |= {name: target / total for name, target in kept.items()}
        return [
            budget.model_copy(update={"target": targets[budget.name]})
            for budget in budgets
            if not is_empty[budget.name]
        ]

    @cached_property
    def _partitions(self) -> list[dict[str | None, float]]:
        """The targets of each set of budgets that covers every asset once. No risk model changes which those are."""
        universe = self._universe
        any_risk = RiskModelRequest(assets=list(universe.assets), covariance=np.eye(universe.size))
        on_assets = [budget for budget in listed_budgets(self._problem) if budget.assets is not None]
        problem = self._problem.model_copy(update={"budgets": on_assets})
        budgets = build_budgets(problem, universe, build_risk_model(any_risk, universe, []), [])
        return [{budgets.names[k]: float(budgets.low[k]) for k in partition} for partition in budgets.partitions]


def restricted_weights(weights: Array, present: Mask) -> Array:
    """The absent assets' weight goes to the others in proportion, as in an index. With no others, it is cash."""
    kept = np.where(present, weights, 0.0)
    return kept * (weights.sum() / kept.sum()) if kept.sum() > 0 else kept


class _Cut:
    def __init__(self, universe: Universe, present: Mask) -> None:
        self._universe, self._present = universe, present
        self._absent = {universe.assets[i] for i in np.flatnonzero(~present)}

    def section(self, section: Section, *path: str | int) -> Section:
        return section.model_copy(update={field: self._value(value, *path, field) for field, value in section})

    def _value(self, value: object, *path: str | int) -> object:
        if isinstance(value, BaseModel):
            return self.section(value, *path)
        if isinstance(value, dict):
            return {asset: item for asset, item in value.items() if asset not in self._absent}
        if not isinstance(value, list) or not value:
            return value
        if path[-1] == "assets":
            return [asset for asset in value if asset not in self._absent]
        if isinstance(value[0], float):
            return self._universe.vector(value, *path)[self._present].tolist()
        return [self._value(item, *path, k) for k, item in enumerate(value)]


def _without_empty_limits(constraints: Constraints) -> Constraints:
    named = [_named(limit, f"limit {k + 1}") for k, limit in enumerate(constraints.linear)]
    return constraints.model_copy(update={"linear": [limit for limit in named if not _is_empty(limit)]})


def _is_empty(limit: LinearLimit) -> bool:
    if limit.coefficients is None:
        return limit.assets == []
    return not any(limit.coefficients.values() if isinstance(limit.coefficients, dict) else limit.coefficients)
