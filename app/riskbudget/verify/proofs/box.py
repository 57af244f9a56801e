"""The implied box: the weight bounds, tightened by each capped sum of absolute values and by the sum of the weights.

Where the net exposure is a range, the box has one more entry, for the cash 1 - sum(x). Every end is rounded outward.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.rounding import EASE, down, left_by_others, up
from riskbudget.verify.statement import Statement


def implied_box(statement: Statement) -> tuple[Array, Array]:
    lower, upper, net = statement.lower, statement.upper, statement.net
    for limit in statement.limits_of(SumLimit):
        bought, sold = limit.most_traded(net)
        lower = np.maximum(lower, down(limit.centre - sold))
        upper = np.minimum(upper, up(limit.centre + bought))
    total = statement.fixed_net
    if total is None:
        total = 1.0
        lower = np.append(lower, down(1 - net.high))
        upper = np.append(upper, up(1 - net.low))
    if np.isfinite(lower).all():
        upper = np.minimum(upper, left_by_others(total, lower))
    if np.isfinite(upper).all():
        lower = np.maximum(lower, -left_by_others(-total, -upper))
    return lower - EASE, upper + EASE
