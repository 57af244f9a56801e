"""The trades open to each asset, as whole numbers of lots.

Asset i may trade k lots, buying if k > 0, where lowest_i <= k <= highest_i and k is outside the gap that the
least order value leaves on each side of 0. No position passes zero: the last rung towards it closes the
position, odd lot and all. The arrays are floats, in fractions of the account's value; `quantity` and `cost`
are exact.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.orders.account import Account

FINEST_STEP = 1e-13  # of the account or the holding: finer lots trade in bundles, so that floats count them exactly
ON_RUNG = 1e-9  # of a lot: a float this close to a rung is on it


class Ladder:
    def __init__(
        self, account: Account, assets: Sequence[str], start: Sequence[Decimal], is_long: Sequence[bool], value: float
    ) -> None:
        """`start` holds each position before the trade: on the side that `is_long` gives, or zero."""
        self._account, self._assets, self._start, self._is_long = account, assets, start, is_long
        prices = [account.prices[asset] for asset in assets]
        self._lots = [_bundle(account.lot(a), p, q, value) for a, p, q in zip(assets, prices, start, strict=True)]
        self.fee_rate = float(account.fee_rate)
        self.is_long = np.array(is_long, dtype=bool)
        self.start: Array = np.array([float(q * p) for q, p in zip(start, prices, strict=True)]) / value
        self.step: Array = np.array([float(lot * p) for lot, p in zip(self._lots, prices, strict=True)]) / value

        rungs = [_rungs(abs(q), lot, p, account) for q, lot, p in zip(start, self._lots, prices, strict=True)]
        to_open, to_reduce, to_close = (np.array(column, dtype=float) for column in zip(*rungs, strict=True))
        self._least_buy: Array = np.where(self.is_long, to_open, to_reduce)
        self._least_sale: Array = np.where(self.is_long, to_reduce, to_open)
        self._least_trade: Array = np.where(self.is_long, -self.start, -np.inf)
        self._most_trade: Array = np.where(self.is_long, np.inf, -self.start)
        self.lowest: Array = np.where(self.is_long, -to_close, -np.inf)
        self.highest: Array = np.where(self.is_long, np.inf, to_close)

    def quantity(self, i: int, lots: float) -> Decimal:
        closing, quantity = -self._start[i], int(lots) * self._lots[i]
        return max(quantity, closing) if self._is_long[i] else min(quantity, closing)

    def cost(self, i: int, lots: float) -> Decimal:
        return self._account.cost(self._assets[i], self.quantity(i, lots))

    def trade(self, lots: Array) -> Array:
        """The change in each weight."""
        return np.minimum(np.maximum(lots * self.step, self._least_trade), self._most_trade)

    def spend(self, trade: Array) -> Array:
        return trade + self.fee_rate * np.abs(trade)

    def at_most(self, lots: Array) -> Array:
        """The highest rung that is no higher than the whole number `lots`, or failing that the lowest."""
        lots = np.where(lots < 0, np.minimum(lots, -self._least_sale), np.where(lots < self._least_buy, 0.0, lots))
        return self._within(lots)

    def at_least(self, lots: Array) -> Array:
        lots = np.where(lots > 0, np.maximum(lots, self._least_buy), np.where(lots > -self._least_sale, 0.0, lots))
        return self._within(lots)

    def around(self, trade: Array) -> tuple[Array, Array]:
        """The rungs on each side of a trade."""
        lots = np.floor(trade / self.step + ON_RUNG)
        return self.at_most(lots), self.at_least(lots + 1)

    def rounded(self, trade: Array, up_from: float = 0.5) -> Array:
        """The rung above `trade` if that is `up_from` of the way there, and otherwise the one below."""
        below, above = self.around(trade)
        low, high = self.trade(below), self.trade(above)
        return np.where(trade - low > up_from * (high - low), above, below)

    def affordable(self, spend: Array) -> Array:
        """The highest rung that takes no more than `spend`, if any does."""
        return self.around(spend / np.where(spend > 0, 1 + self.fee_rate, 1 - self.fee_rate))[0]

    def stop_at(self, lower: Array, upper: Array, strictly: bool) -> None:
        """Drop the rungs beyond each weight bound: all of them if `strictly`, and otherwise all but the first."""
        bottom = np.where(lower == 0, self.lowest, self._beside(lower)[strictly])
        top = np.where(upper == 0, self.highest, self._beside(upper)[not strictly])
        self.lowest, self.highest = np.minimum(bottom, top), np.maximum(bottom, top)

    def _beside(self, weight: Array) -> tuple[Array, Array]:
        """The rungs at or below a weight, and at or above it."""
        lots = (weight - self.start) / self.step
        return self.at_most(np.floor(lots + ON_RUNG)), self.at_least(np.ceil(lots - ON_RUNG))

    def _within(self, lots: Array) -> Array:
        return np.minimum(np.maximum(lots, self.lowest), self.highest)


def _bundle(lot: Decimal, price: Decimal, held: Decimal, value: float) -> Decimal:
    finest = FINEST_STEP * max(value, float(abs(held) * price))
    while float(lot * price) < finest:
        lot *= 10
    return lot


def _rungs(held: Decimal, lot: Decimal, price: Decimal, account: Account) -> tuple[int, int, int]:
    """The fewest lots that add to a position, the fewest that take from it, and the most that do."""
    fewest = max(_times_to_cover(account.min_order_value, lot * price), 1)
    to_close = _times_to_cover(held, lot) if held * price >= account.min_order_value else 0
    return fewest, min(fewest, max(to_close, 1)), to_close


def _times_to_cover(amount: Decimal, unit: Decimal) -> int:
    whole, rest = divmod(amount, unit)
    return int(whole) + bool(rest)
