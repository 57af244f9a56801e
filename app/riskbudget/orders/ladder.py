"""The trades open to each asset, as whole numbers of lots. `rungs` has them in floats; here they are exact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.orders.account import ZERO, Account
from riskbudget.orders.rungs import ON_RUNG, Rungs

FINEST_STEP = 1e-13  # of the account or the holding: finer lots trade in bundles, so that floats count them exactly


class Ladder:
    def __init__(
        self, account: Account, assets: Sequence[str], start: Sequence[Decimal], is_long: Sequence[bool], value: float
    ) -> None:
        """`start` holds each position before the trade: on the side that `is_long` gives, or zero."""
        self._account, self._assets, self._start, self._is_long = account, assets, start, is_long
        prices = [account.prices[asset] for asset in assets]
        self._lots = [_bundle(account.lot(a), p, q, value) for a, p, q in zip(assets, prices, start, strict=True)]
        self._costs: dict[tuple[int, float], Decimal] = {}
        self._costed_lots, self._total_cost = np.zeros(len(assets)), ZERO
        self.is_long = np.array(is_long, dtype=bool)
        self.start: Array = np.array([float(q * p) for q, p in zip(start, prices, strict=True)]) / value
        step = np.array([float(lot * p) for lot, p in zip(self._lots, prices, strict=True)]) / value

        rungs = [_rungs(abs(q), lot, p, account) for q, lot, p in zip(start, self._lots, prices, strict=True)]
        to_open, to_reduce, to_close = (np.array(column, dtype=float) for column in zip(*rungs, strict=True))
        self.rungs: Rungs[Array] = Rungs(
            fee_rate=float(account.fee_rate),
            maths=np,
            step=step,
            least_buy=np.where(self.is_long, to_open, to_reduce),
            least_sale=np.where(self.is_long, to_reduce, to_open),
            lowest=np.where(self.is_long, -to_close, -np.inf),
            highest=np.where(self.is_long, np.inf, to_close),
            least_trade=np.where(self.is_long, -self.start, -np.inf),
            most_trade=np.where(self.is_long, np.inf, -self.start),
        )

    def quantity(self, i: int, lots: float) -> Decimal:
        closing, quantity = -self._start[i], int(lots) * self._lots[i]
        return max(quantity, closing) if self._is_long[i] else min(quantity, closing)

    def cost(self, i: int, lots: float) -> Decimal:
        if (cost := self._costs.get((i, lots))) is None:
            cost = self._costs[i, lots] = self._account.cost(self._assets[i], self.quantity(i, lots))
        return cost

    def total_cost(self, lots: Array) -> Decimal:
        """Of every asset's trade. Only those that differ from the last call's are worked out."""
        for i in np.flatnonzero(lots != self._costed_lots).tolist():
            self._total_cost += self.cost(i, lots.item(i)) - self.cost(i, self._costed_lots.item(i))
        self._costed_lots = lots.copy()
        return self._total_cost

    def stop_at(self, lower: Array, upper: Array, strictly: bool) -> None:
        """Drop the rungs beyond each weight bound: all of them if `strictly`, and otherwise all but the first."""
        bottom = np.where(lower == 0, self.rungs.lowest, self._beside(lower)[strictly])
        top = np.where(upper == 0, self.rungs.highest, self._beside(upper)[not strictly])
        self.rungs = replace(self.rungs, lowest=np.minimum(bottom, top), highest=np.maximum(bottom, top))

    def _beside(self, weight: Array) -> tuple[Array, Array]:
        """The rungs at or below a weight, and at or above it."""
        lots = (weight - self.start) / self.rungs.step
        return self.rungs.at_most(np.floor(lots + ON_RUNG)), self.rungs.at_least(np.ceil(lots - ON_RUNG))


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
