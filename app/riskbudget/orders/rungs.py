"""The arithmetic of rungs, in floats: for many assets at once as arrays, or for one asset as plain numbers.

Asset i may trade k lots, buying if k > 0, where lowest_i <= k <= highest_i and k is outside the gap that the
least order value leaves on each side of 0. No position passes zero: the last rung towards it closes the
position, odd lot and all. Trades are in fractions of the account's value.
"""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Generic, TypeVar

from riskbudget.model.arrays import Array, Indices

ON_RUNG = 1e-9  # of a lot: a float this close to a rung is on it

Values = TypeVar("Values", Array, float)
_BY_ASSET = ("step", "least_buy", "least_sale", "lowest", "highest", "least_trade", "most_trade")


# NumPy's functions for single floats, on which NumPy itself is ten times as slow.
_PLAIN_NUMBERS = SimpleNamespace(
    minimum=lambda a, b: a if a < b else b,
    maximum=lambda a, b: a if a > b else b,
    where=lambda condition, a, b: a if condition else b,
    floor=lambda a: a // 1.0,
)


@dataclass(frozen=True, slots=True)
class Rungs(Generic[Values]):
    fee_rate: float
    maths: Any  # numpy, or its like for plain numbers
    step: Values  # the trade of one lot
    least_buy: Values  # in lots
    least_sale: Values
    lowest: Values
    highest: Values
    least_trade: Values  # the trades that close a long and a short position
    most_trade: Values

    def of_some(self: Rungs[Array], assets: Indices) -> Rungs[Array]:
        return Rungs(self.fee_rate, self.maths, *(getattr(self, name)[assets] for name in _BY_ASSET))

    def of_each(self: Rungs[Array]) -> list[Rungs[float]]:
        rows = zip(*(getattr(self, name).tolist() for name in _BY_ASSET), strict=True)
        return [Rungs(self.fee_rate, _PLAIN_NUMBERS, *row) for row in rows]

    def trade(self, lots: Values) -> Values:
        """The change in each weight."""
        trade: Values = self.maths.minimum(self.maths.maximum(lots * self.step, self.least_trade), self.most_trade)
        return trade

    def spend(self, trade: Values) -> Values:
        return trade + self.fee_rate * abs(trade)

    def at_most(self, lots: Values) -> Values:
        """The highest rung that is no higher than the whole number `lots`, or failing that the lowest."""
        in_gap = self.maths.where(lots < 0, self.maths.minimum(lots, -self.least_sale), 0.0)
        return self._within(self.maths.where(lots < self.least_buy, in_gap, lots))

    def at_least(self, lots: Values) -> Values:
        in_gap = self.maths.where(lots > 0, self.maths.maximum(lots, self.least_buy), 0.0)
        return self._within(self.maths.where(lots > -self.least_sale, in_gap, lots))

    def below(self, trade: Values) -> Values:
        return self.at_most(self.maths.floor(trade / self.step + ON_RUNG))

    def rounded(self, trade: Values, up_from: float = 0.5) -> Values:
        """The rung above `trade` if that is `up_from` of the way there, and otherwise the one below."""
        lots = self.maths.floor(trade / self.step + ON_RUNG)
        below, above = self.at_most(lots), self.at_least(lots + 1)
        low, high = self.trade(below), self.trade(above)
        rung: Values = self.maths.where(trade - low > up_from * (high - low), above, below)
        return rung

    def affordable(self, spend: Values) -> Values:
        """The highest rung that takes no more than `spend`, if any does."""
        return self.below(spend / self.maths.where(spend > 0, 1 + self.fee_rate, 1 - self.fee_rate))

    def _within(self, lots: Values) -> Values:
        rung: Values = self.maths.minimum(self.maths.maximum(lots, self.lowest), self.highest)
        return rung
