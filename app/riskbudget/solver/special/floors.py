"""Linear limits that follow from the budgets' floors, for a convex measure that has no SDP.

A position contributes no more than the risk u_i |a_i| that it would have alone, and the portfolio's risk is at least
g'a for any subgradient g. So a budget that must carry the share b >= 0, and whose assets have fixed signs, needs

    sum(u_i |a_i| over its assets) >= b * g'a.

These rows tighten the bound that drops the budgets, and can show that a budget and the limits leave no portfolio.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.assessment import Assessment
from riskbudget.model.certificates import BudgetFloors, TangentCertificate
from riskbudget.model.limits.rows import Row
from riskbudget.model.problem import Problem


@dataclass(frozen=True)
class Relaxation:
    """`problem` has the rows in place of the budgets."""

    problem: Problem
    floored: Indices  # the budgets that have a row
    floors: BudgetFloors  # with no multipliers yet

    def certificate(self, of_relaxation: TangentCertificate | None) -> TangentCertificate | None:
        """For the problem with budgets."""
        if of_relaxation is None or not len(self.floored):
            return of_relaxation
        last = len(self.problem.limits.rows)  # the tangents of convex limits may follow
        places = np.arange(last - len(self.floored), last)
        of_limits, of_floors = np.delete(of_relaxation.rows, places), of_relaxation.rows[places]
        multipliers = self.floors.budgets.copy()
        multipliers[self.floored] = np.maximum(of_floors, 0)
        return replace(of_relaxation, rows=of_limits, floors=replace(self.floors, budgets=multipliers))


def has_floors(problem: Problem) -> bool:
    return bool(len(_floored(problem)))


def relaxation(problem: Problem, near: Assessment | None) -> Relaxation:
    """With the subgradient at the portfolio `near`. Without one, the budgets are simply dropped."""
    budgets, measure, convex = problem.budgets, problem.measure, problem.without_budgets()
    no_multipliers = np.zeros(len(budgets))
    if near is None or not len(floored := _floored(problem)):
        return Relaxation(
            convex, np.empty(0, dtype=np.intp), BudgetFloors(budgets=no_multipliers, point=problem.origin)
        )
    if measure.kinked is not None and near.scenario_weights is not None:
        subgradient = near.scenario_weights @ measure.kinked.losses
    else:
        subgradient = measure.gradient(problem.active(near.weights))
    members = budgets.members[floored].toarray()
    standalone = _standalone_slopes(problem, np.flatnonzero(members.any(axis=0)))
    rows = [
        Row(
            name=f"the floor of budget {k}, on the weights",
            subject="",
            coefficients=row,
            offset=-float(row @ problem.origin),
            low=0.0,
        )
        for k, row in enumerate(members * standalone - np.outer(budgets.low[floored], subgradient))
    ]
    floors = BudgetFloors(budgets=no_multipliers, point=near.weights, scenario_weights=near.scenario_weights)
    return Relaxation(replace(convex, limits=convex.limits.plus(*rows)), floored, floors)


def _floored(problem: Problem) -> Indices:
    budgets, limits, measure = problem.budgets, problem.limits, problem.measure
    is_free = (limits.lower < problem.origin) & (limits.upper > problem.origin)
    applies = measure.is_convex and measure.elliptical is None and not budgets.any_on_factors and problem.fits_search
    return np.flatnonzero(applies & (budgets.low > 0) & (budgets.members @ is_free.astype(float) == 0))


def _standalone_slopes(problem: Problem, assets: Indices) -> Array:
    """u_i times the sign of a_i."""
    signs, slopes = np.where(problem.limits.lower >= problem.origin, 1.0, -1.0), np.zeros(problem.size)
    for i in assets:
        slopes[i] = signs[i] * problem.measure.value(signs * (np.arange(problem.size) == i))
    return slopes
