"""What the floors of the budgets imply for the weights, under a convex risk. A `tangent` certificate may use it.

The subgradient g behind a portfolio's shares has g'y <= R(y) for every y, so asset i contributes at most R(a_i e_i),
which is linear in a_i if the bounds fix its sign. A budget with a floor b >= 0 contributes at least b R(a), and so at
least b t'a for any tangent t. Hence sum(R(a_i e_i) over its assets) - b t'a >= 0.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.reading import Json, non_negative, numbers, require
from riskbudget.verify.statement import Statement


def floor_terms(statement: Statement, floors: Json) -> list[Array]:
    """Slopes whose sum, times the active weights, is not negative for any portfolio that meets the budgets."""
    budgets, measure, size = statement.budgets, statement.measure, statement.size
    multipliers = non_negative(floors["budgets"], len(budgets))
    used = np.flatnonzero(multipliers)
    require((budgets.low[used] >= 0).all(), "a budget with a multiplier has no floor of 0 or more")
    require(not budgets.factor_members[used].sum(), "a budget on factors has no floor on the weights")
    tangent = measure.tangent(numbers(floors["point"], size) - statement.origin, floors.get("scenario_weights"), 1.0)

    by_asset = multipliers @ budgets.members
    standalone = np.zeros(size)
    for i in np.flatnonzero(by_asset):
        is_long, is_short = statement.lower[i] >= statement.origin[i], statement.upper[i] <= statement.origin[i]
        require(is_long or is_short, "the bounds do not fix the sign of an asset in a budget with a multiplier")
        sign = 1.0 if is_long else -1.0
        standalone[i] = sign * measure.risk(sign * (np.arange(size) == i))
    return [by_asset * standalone, -float(multipliers[used] @ budgets.low[used]) * tangent]
