"""Chooses a rung for each asset so as to keep the risk of the target portfolio.

With d the weights after trading less the target weights, and Q the matrix of `tracking`, it minimises

    d'Qd  subject to cash >= 0,

where cash is what the account has beyond its reserve. From a few plain roundings it descends: by the best move of
one asset while there is one, then by a rung of one asset with the best affordable move of any other.

Floats choose the moves, and exact arithmetic confirms that each can be paid for. Work is counted, not timed,
so that the same request gives the same orders on a busy machine.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.orders.ladder import Ladder
from riskbudget.orders.moves import LEAST_GAIN, Moves, Point
from riskbudget.orders.tracking import Tracking

THRESHOLDS = (0.5, 1.0, 0.25, 0.75, 0.1, 0.9)  # the starts: how far along a lot a position is rounded up
MANY_ASSETS = 500  # up to this many, every start is tried
HOPELESS = 1.2  # times the loss of the best rounding so far, leaving out correlations
DEAR_LOTS = 4  # further starts: each of the dearest assets a rung higher, and a rung lower
WORK = 30_000_000  # candidate moves: well under a second
FINEST_CUT = 1e-14
CASH_DOUBT = 1e-12  # of the account: the error that float cash may carry
WORTH_TRADING = 0.81  # of the loss: an account is left alone unless trading cuts its tracking error by a tenth


class Search:
    def __init__(self, ladder: Ladder, tracking: Tracking, target: Array, cash: Decimal, value: float) -> None:
        self._ladder, self._rungs, self._cash, self._value = ladder, ladder.rungs, cash, value
        self._target, self._wanted = target, target - ladder.start
        self._diagonal = tracking.diagonal
        self._moves = Moves(ladder.rungs, tracking, self._wanted)

    def best_lots(self) -> Array | None:
        """None if no choice of rungs leaves the cash at zero or more."""
        if (best := self._start(THRESHOLDS[0])) is None:
            return None
        plain_loss = best.loss
        self._descend(best)
        for threshold in THRESHOLDS[1:]:
            if (start := self._start(threshold)) is not None and not self._is_hopeless(start, plain_loss, best):
                best = self._better(best, start)
        # One dear lot can be worth many of the others, and no move of two assets exchanges them.
        for i in np.argsort(-self._rungs.step, kind="stable")[:DEAR_LOTS]:
            for lots in (self._rungs.at_least(best.lots + 1), self._rungs.at_most(best.lots - 1)):
                if lots[i] != best.lots[i] and (start := self._start(THRESHOLDS[0], (int(i), lots[i]))) is not None:
                    best = self._better(best, start)
        return np.zeros_like(best.lots) if self._is_close_enough(best) else best.lots

    def _better(self, best: Point, start: Point) -> Point:
        if self._moves.work >= WORK:
            return best
        self._descend(start)
        return start if start.loss < (1 - LEAST_GAIN) * best.loss else best

    def _is_hopeless(self, start: Point, plain_loss: float, best: Point) -> bool:
        """Among many assets, a descent mends the misses that they share, and hardly the sum of their own."""
        if len(start.lots) <= MANY_ASSETS or start.loss <= plain_loss:
            return False
        own_loss, least = (self._diagonal @ np.square(point.trade - self._wanted) for point in (start, best))
        return bool(own_loss > HOPELESS * least)

    def _is_close_enough(self, best: Point) -> bool:
        """Whether the holdings can stand as they are, so that asking again after the fills does not churn."""
        rungs, idle = self._rungs, self._point(np.zeros_like(best.lots))
        is_allowed = idle.cash >= 0 and (rungs.lowest <= 0).all() and (rungs.highest >= 0).all()
        return bool(is_allowed and self._ladder.start.any() and best.loss >= WORTH_TRADING * idle.loss)

    def _point(self, lots: Array) -> Point:
        return self._moves.point(lots, self._cash - self._ladder.total_cost(lots))

    def _start(self, threshold: float, fixed: tuple[int, float] | None = None) -> Point | None:
        """A plain rounding, with the long positions scaled down as little as the cash requires."""
        rungs, longs = self._rungs, np.maximum(self._target, 0.0)

        def lots_at(cut: float) -> Array:
            lots = rungs.rounded(self._wanted - cut * longs, threshold)
            if fixed:
                lots[fixed[0]] = fixed[1]
            return lots

        cash = float(self._cash) / self._value
        for doubt in (CASH_DOUBT, -CASH_DOUBT, -1e4 * CASH_DOUBT):
            if (point := self._point(self._least_cut(lots_at, cash + doubt))).cash >= 0:
                return point
        point = self._point(np.where(self._ladder.is_long, rungs.lowest, rungs.below(self._wanted)))
        return point if point.cash >= 0 else None

    def _least_cut(self, lots_at: Callable[[float], Array], cash: float) -> Array:
        """The lots at the least cut between 0 and 1 that `cash` pays for, by bisection."""

        def is_paid(lots: Array) -> bool:
            return bool(self._rungs.spend(self._rungs.trade(lots)).sum() <= cash)

        low, high = 0.0, 1.0
        if is_paid(too_many := lots_at(low)):
            return too_many
        enough = lots_at(high)
        while high - low > FINEST_CUT and not self._are_neighbours(enough, too_many):
            middle = (low + high) / 2
            if is_paid(lots := lots_at(middle)):
                high, enough = middle, lots
            else:
                low, too_many = middle, lots
        return enough

    def _are_neighbours(self, fewer: Array, more: Array) -> bool:
        differs = np.flatnonzero(fewer != more)
        return len(differs) <= 1 and bool((self._rungs.at_least(fewer + 1) == more)[differs].all())

    def _descend(self, point: Point) -> None:
        doubt, cost_of = CASH_DOUBT, self._ladder.cost
        while self._moves.work < WORK and point.loss > 0:
            spare = float(point.cash) / self._value + doubt
            move = self._moves.best_single(point, spare) or self._moves.best_pair(point, spare)
            if not move:
                return
            cost = sum(cost_of(i, lots) - cost_of(i, point.lots.item(i)) for i, lots in move)
            if cost <= point.cash:
                self._moves.apply(point, move)
                point.cash -= cost
            else:
                doubt = -CASH_DOUBT if doubt > 0 else 10 * doubt
