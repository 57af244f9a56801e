"""A linear bound on the trading costs, which also prices the caps on gross exposure and turnover.

For any slopes p, and costs of zero where none are paid, Holder's inequality gives

    p'(x - centre) <= costs'|x - centre| + max(|p| - costs, 0) * (the cap on sum|x - centre|).

With no cap, the slopes are first cut down to the costs.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.reading import Json, numbers
from riskbudget.verify.rounding import EASE
from riskbudget.verify.statement import Statement


@dataclass(frozen=True)
class TradingTerm:
    """allowance - slopes'(x - centre). At an admissible x, the terms add up to at least minus the costs."""

    slopes: Array
    centre: Array
    allowance: float


def trading_terms(statement: Statement, proof: Json, with_costs: bool) -> Iterator[TradingTerm]:
    caps = {limit.name: limit.high for limit in statement.limits_of(SumLimit)}
    given = proof.get("slopes", {})
    for name, kink in statement.utility.kinks.items():
        if name not in given:
            continue
        slopes, centre, cap = numbers(given[name], statement.size), kink.centre, caps.get(name, np.inf)
        costs = kink.rates if with_costs else np.zeros(statement.size)
        if cap == np.inf:
            yield TradingTerm(np.clip(slopes, -costs, costs), centre, 0.0)
        else:
            price = float((np.abs(slopes) - costs).max(initial=0.0))
            yield TradingTerm(slopes, centre, price * (cap + EASE))
