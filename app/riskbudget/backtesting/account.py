"""An account that trades at a close and then lets its weights drift.

With weights w after a trade, and G_t each asset's growth since, the value grows by w'G_t + (1 - sum(w)) C_t, where C_t
is the growth of cash. A trade from drifted weights h pays the solver's own cost terms,
and w shares out what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.market.periods import DAYS_A_YEAR, Dates, steps_in_days
from riskbudget.market.returns import Series
from riskbudget.model.arrays import Array
from riskbudget.model.costs.base import Cost


@dataclass(frozen=True)
class Market:
    """The returns that end at each row of the history."""

    returns: Array
    cash_returns: Array

    @classmethod
    def of(cls, series: Series, dates: Dates, cash_return: float) -> Market:
        """An asset stays at its last price through a gap, and makes up the whole move with its next price."""
        returns = series.values
        if series.kind == "prices":
            last_seen = np.where(np.isnan(series.values), 0, np.arange(len(dates))[:, None])
            prices = np.take_along_axis(series.values, np.maximum.accumulate(last_seen), axis=0)
            returns = prices / np.vstack([prices[:1], prices[:-1]]) - 1
        years = np.append(0.0, steps_in_days(dates)) / DAYS_A_YEAR
        return cls(np.nan_to_num(returns), (1 + cash_return) ** years - 1)


@dataclass(frozen=True)
class Trade:
    """As fractions of the value before it."""

    turnover: float = 0.0
    cost: float = 0.0


class Account:
    def __init__(self, market: Market, row: int, weights: Array, costs: Sequence[Cost] = ()) -> None:
        self._market, self._row, self._costs = market, row, costs
        self._value = 1.0
        self._values = [np.ones(1)]
        self.weights = weights
        self.starts_in_cash = not weights.any()
        self.trades: list[Trade] = []

    @property
    def values(self) -> Array:
        """At each row so far, before that row's trade."""
        return np.concatenate(self._values)

    @property
    def is_ruined(self) -> bool:
        return self._value <= 0

    def trade(self, weights: Array) -> Trade:
        if self.is_ruined:
            return Trade()
        paid = sum((float(cost.value(weights, self.weights)) for cost in self._costs), 0.0)
        trade = Trade(float(np.abs(weights - self.weights).sum()), min(paid, 1.0))
        self.trades.append(trade)
        self._value *= 1 - trade.cost
        self.weights = weights
        return trade

    def hold_until(self, row: int) -> Array:
        """Returns each asset's part in the account's return, on each row held. All that is lost stays lost."""
        rows = slice(self._row + 1, row + 1)
        returns, self._row = self._market.returns[rows], row
        positions = self.weights * np.cumprod(1 + returns, axis=0)
        growth = positions.sum(axis=1) + (1 - self.weights.sum()) * np.cumprod(1 + self._market.cash_returns[rows])
        is_solvent = np.logical_and.accumulate(growth > 0)
        drifted = np.divide(positions, growth[:, None], out=np.zeros_like(positions), where=is_solvent[:, None])
        contributions: Array = np.vstack([self.weights, drifted[:-1]]) * returns
        self._values.append(self._value * np.where(is_solvent, growth, 0.0))
        self._value, self.weights = float(self._values[-1][-1]), drifted[-1]
        return contributions
