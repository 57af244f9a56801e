"""The `tangent` certificate: weak duality for a linear program that holds every admissible portfolio.

Drop the budgets, and replace the convex risk and each capped volatility by a tangent, which lies below it. Add to the
objective a non-negative multiple of what each limit leaves. The sum is affine in x and no less than the objective, so
its largest value over the implied box is a bound. With no `point` the objective is left out, and a largest value below
zero shows that the limits alone leave no weights. See Boyd and Vandenberghe, "Convex Optimization" (2004), chapter 5.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.limits.rows import RowLimit
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.proofs.floors import floor_terms
from riskbudget.verify.proofs.linear import Affine, priced_ends
from riskbudget.verify.proofs.trading import trading_terms
from riskbudget.verify.reading import Json, non_negative, number, numbers, require
from riskbudget.verify.rounding import EASE, EPSILON
from riskbudget.verify.statement import Statement


class _Lagrangian:
    """An affine function of x, kept as its terms until they can be summed exactly."""

    def __init__(self, size: int) -> None:
        self.slopes = [np.zeros(size)]
        self.constants = [np.zeros(1)]

    def add(self, slopes: Array, centre: Array, *constants: float) -> None:
        """slopes'(x - centre) + sum(constants)."""
        self.slopes.append(slopes)
        self.constants += [-(slopes * centre)[centre != 0], np.array(constants)]

    @property
    def largest_term(self) -> float:
        return float(np.abs(self.slopes).max())

    def summed(self) -> Affine:
        terms = np.array(self.slopes)
        sizes = np.abs(terms).sum(axis=0)
        slopes = np.array([math.fsum(column) for column in terms.T.tolist()])
        return Affine(
            constants=np.hstack(self.constants), slopes=slopes, slope_errors=EPSILON * sizes, term_sizes=sizes
        )


def tangent_bound(statement: Statement, certificate: Json, caution: float) -> float:
    has_objective = certificate.get("point") is not None
    lagrangian = _Lagrangian(statement.size)
    if has_objective:
        _add_objective(lagrangian, statement, certificate)
    steepest = lagrangian.largest_term + statement.utility.steepest_cost
    _add_rows(lagrangian, statement, certificate)
    _add_norms(lagrangian, statement, certificate)
    if (floors := certificate.get("floors")) is not None:
        for slopes in floor_terms(statement, floors):
            lagrangian.add(slopes, statement.origin)
    for term in trading_terms(statement, certificate, with_costs=has_objective):
        lagrangian.add(-term.slopes, term.centre, term.allowance)

    lower, upper = (end[: statement.size] for end in implied_box(statement))
    margin = caution * EASE * lagrangian.largest_term
    if has_objective:
        return lagrangian.summed().largest(lower, upper, steepest) + margin
    most = lagrangian.summed().largest_within_reach(lower, upper) + margin
    require(most < 0, "the multipliers show no conflict among the limits")
    return -np.inf


def _add_objective(lagrangian: _Lagrangian, statement: Statement, certificate: Json) -> None:
    scale = number(certificate.get("tangent_scale", 1.0))
    require(0 <= scale <= 1, "the scale of the tangent is not between 0 and 1")
    active = numbers(certificate["point"], statement.size) - statement.origin
    tangent = statement.measure.tangent(active, certificate.get("scenario_weights"), scale)
    utility = statement.utility
    lagrangian.add(utility.returns, statement.origin, utility.base_return)
    lagrangian.add(-utility.risk_aversion * tangent, statement.origin)


def _add_rows(lagrangian: _Lagrangian, statement: Statement, certificate: Json) -> None:
    rows = [*statement.limits_of(RowLimit), statement.net]
    multipliers = numbers([*certificate["rows"], certificate["sum"]], len(rows))
    ends = priced_ends(multipliers, np.array([row.low for row in rows]), np.array([row.high for row in rows]))
    for k in np.flatnonzero(multipliers):
        row, multiplier = rows[k], multipliers[k]
        lagrangian.add(multiplier * row.coefficients, np.zeros(statement.size), multiplier * row.offset, ends[k])


def _add_norms(lagrangian: _Lagrangian, statement: Statement, certificate: Json) -> None:
    for norm in statement.limits_of(NormLimit):
        if given := certificate.get("norms", {}).get(norm.name):
            (price,) = non_negative([given["price"]], 1)
            tangent = statement.covariance.tangent(numbers(given["point"], statement.size) - norm.centre)
            lagrangian.add(-price * tangent, norm.centre, price * norm.high)
