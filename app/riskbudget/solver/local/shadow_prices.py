"""A local optimum's multipliers, by budget and limit and in the problem's own units.

The local solve minimises phi + y'c + nu'x, phi being minus the objective. So raising an end that binds changes the
objective by its multiplier. Results call these prices the costs of the budgets and limits.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.solver.local.interior_point import LocalSolution
from riskbudget.solver.local.nlp import Program


@dataclass(frozen=True)
class ShadowPrices:
    """The change in the objective for a unit rise in the end that binds."""

    budgets: Array
    bounds: Array
    net: float
    limits: dict[str, float]  # every other limit, by name
    slopes: dict[str, Array]  # of each kink's terms, cost and price together, by its limit's name

    def of_rows(self, program: Program) -> Array:
        return np.array([self.limits[row.name] for row in program.problem.limits.rows])


def shadow_prices(program: Program, local: LocalSolution) -> ShadowPrices:
    problem = program.problem
    y = program.signed(local.multipliers)
    linear = y[program.linear_rows].tolist()
    net = linear.pop(0) + program.loss.common_return if program.has_net_row else 0.0
    # A cap that the others imply is no row of the program, and costs nothing.
    limits = {limit.name: 0.0 for limit in problem.limits.of_type(AbsoluteSum)}
    limits |= {row.name: price / row.unit for row, price in zip(problem.limits.rows, linear, strict=True)}
    for row, limit in zip(program.smooth_rows, program.smooth_limits, strict=True):
        limits[limit.name] = float(y[row]) / limit.unit
    slopes = {}
    for kink, signs in zip(program.kinks, local.kink_slopes, strict=True):
        limits[kink.limit] = float(y[program.row_of(kink)]) if kink.is_capped else 0.0
        slopes[kink.limit] = signs * (kink.costs + limits[kink.limit])
    return ShadowPrices(y[program.budget_rows], local.bound_multipliers, net, limits, slopes)


def row_multipliers(program: Program, prices: ShadowPrices) -> Array:
    """The inverse, by which prices pass to a program with other rows. A limit that has no price gets none."""
    problem, of = program.problem, prices.limits
    net = [prices.net - program.loss.common_return] if program.has_net_row else []
    linear = [of.get(row.name, 0.0) * row.unit for row in problem.limits.rows]
    smooth = [of.get(limit.name, 0.0) * limit.unit for limit in program.smooth_limits]
    capped = [of.get(kink.limit, 0.0) for kink in program.kinks if kink.is_capped]
    return np.concatenate([net, linear, prices.budgets, smooth, capped])
