"""The share of risk that each budget really carried.

On each row the portfolio's return r is the sum of its assets' parts, weight times return, and a budget's part p is the
sum over its assets. Its realised share is cov(p, r) / var(r): Euler's rule for volatility, applied to what happened
(Menchero and Davis, "Risk contribution is exposure times volatility times correlation", 2011). A factor's part is the
exposure on the day of trading times the factor's return, and the specific part is what the factors leave.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.restriction import listed_budgets
from riskbudget.errors import InputError
from riskbudget.market.alignment import aligned
from riskbudget.model.arrays import Array

_FEWEST_RETURNS = 3
_STILL = 1e-24  # a smaller variance is rounding


class Attribution:
    """Gathers the budgets' parts of the return, one holding period after another."""

    def __init__(self, plan: Plan) -> None:
        self.budgets = listed_budgets(plan.problem)
        self.names = [str(budget.name) for budget in self.budgets]
        self._members = sparse.lil_array((len(self.budgets), plan.universe.size))
        for k, budget in enumerate(self.budgets):
            self._members[k, plan.universe.positions(budget.assets or [], f"/budgets/{k}/assets", "a budget")] = 1
        self._members = self._members.tocsr()
        self._on_factors = [k for k, budget in enumerate(self.budgets) if budget.assets is None]
        self._factor_returns = _factor_returns(plan) if self._on_factors else {}
        self._parts: list[Array] = []
        self._totals: list[Array] = []

    def add(self, rows: slice, contributions: Array, held: Decision | None) -> Array:
        """The shares in one period. `held` chose its holdings, and a budget that was not in force then has none."""
        total = contributions.sum(axis=1)
        parts = (self._members @ contributions.T).T
        if self._on_factors:
            parts[:, self._on_factors] = self._factor_parts(rows, total, held) if held else np.nan
        parts[:, [held is None or name not in held.asked for name in self.names]] = np.nan
        self._parts.append(parts)
        self._totals.append(total)
        return _shares(parts, total)

    def overall(self) -> Array:
        return _shares(np.vstack(self._parts), np.concatenate(self._totals))

    def _factor_parts(self, rows: slice, total: Array, held: Decision) -> Array | float:
        if not self._factor_returns:
            return np.nan
        by_factor = {name: size * self._factor_returns[name][rows] for name, size in held.factor_exposures.items()}
        specific = total - sum(by_factor.values())
        return np.column_stack(
            [
                sum(by_factor[name] for name in budget.factors or []) + (specific if budget.specific else 0)
                for budget in (self.budgets[k] for k in self._on_factors)
            ]
        )


def _factor_returns(plan: Plan) -> dict[str, Array]:
    """Each factor's return on each row of the history, or NaN. Nothing if the factors are dated less often."""
    if plan.factors is None:
        return {}
    try:
        both = aligned(plan.series, plan.factors)
    except InputError:
        return {}
    if both.is_compounded:
        return {}
    returns = np.full((len(plan.dates), len(plan.factors.assets)), np.nan)
    returns[np.searchsorted(plan.dates.astype("datetime64[D]"), both.dates, side="right") - 1] = both.factors
    return dict(zip(plan.factors.assets, returns.T, strict=True))


def _shares(parts: Array, total: Array) -> Array:
    """Each over the rows on which its part is known. NaN where those are too few, or hold no risk."""
    is_known = ~np.isnan(parts)
    counts = is_known.sum(axis=0)
    centred = is_known * (total[:, None] - total @ is_known / np.maximum(counts, 1))
    variance = np.sum(centred**2, axis=0)
    covariance = np.sum(centred * np.where(is_known, parts, 0.0), axis=0)
    has_share = (counts >= _FEWEST_RETURNS) & (variance > _STILL)
    shares: Array = np.divide(covariance, variance, out=np.full(len(counts), np.nan), where=has_share)
    return shares
