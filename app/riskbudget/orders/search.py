"""Chooses a rung for each asset so as to keep the risk of the target portfolio.

With d the weights after trading less the target weights, and S the covariance, it minimises

    d'Qd,  Q = S + ridge * I,  subject to cash >= 0.

d'Sd is the squared tracking error; the ridge holds riskless assets and perfect hedges to their targets too.
With g = Qd, moving asset i by t changes the loss by t (2 g_i + Q_ii t), so a move of two assets needs one
column of S and never the matrix. From a few plain roundings it descends: by the best move of one asset while
there is one, then by a rung of one asset with the best affordable move of any other.

Floats choose the moves, and exact arithmetic confirms that each can be paid for. Work is counted, not timed,
so that the same request gives the same orders on a busy machine.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.covariance import Covariance
from riskbudget.orders.ladder import Ladder

RIDGE = 1e-6  # of the mean variance
THRESHOLDS = (0.5, 1.0, 0.25, 0.75, 0.1, 0.9)  # the starts: how far along a lot a position is rounded up
DEAR_LOTS = 4  # further starts: each of the dearest assets a rung higher, and a rung lower
FIRST_MOVES = 48  # of each direction, tried as the first of a pair
WORK = 30_000_000  # candidate moves weighed: a second or two
WORK_A_PASS = 3_000  # what a pass costs besides its candidates
LEAST_GAIN = 1e-5  # of the loss
CASH_DOUBT = 1e-12  # of the account: the error that float cash may carry
WORTH_TRADING = 0.81  # of the loss: an account is left alone unless trading cuts its tracking error by a tenth

Move = list[tuple[int, float]]  # assets and their new rungs


class Tracking:
    """The matrix Q, over the assets that are traded."""

    def __init__(self, covariance: Covariance, traded: Indices) -> None:
        self._covariance, self._traded = covariance, traded
        self._ridge = RIDGE * (float(covariance.diagonal.mean()) or 1.0)
        self.diagonal: Array = covariance.diagonal[traded] + self._ridge

    def times(self, d: Array) -> Array:
        full = np.zeros(len(self._covariance.diagonal))
        full[self._traded] = d
        product: Array = self._covariance.times(full)[self._traded] + self._ridge * d
        return product

    def rows(self, indices: Indices) -> Array:
        rows: Array = self._covariance.columns(self._traded[indices])[self._traded].T.copy()
        rows[np.arange(len(indices)), indices] += self._ridge
        return rows


@dataclass
class _Point:
    lots: Array
    trade: Array
    slope: Array  # g
    loss: float
    cash: Decimal


class Search:
    def __init__(self, ladder: Ladder, tracking: Tracking, target: Array, cash: Decimal, value: float) -> None:
        self._ladder, self._tracking, self._cash, self._value = ladder, tracking, cash, value
        self._target, self._wanted = target, target - ladder.start
        self._work = 0

    def best_lots(self) -> Array | None:
        """None if no choice of rungs leaves the cash at zero or more."""
        if (best := self._start(THRESHOLDS[0])) is None:
            return None
        self._descend(best)
        for threshold in THRESHOLDS[1:]:
            best = self._restart(best, threshold)
        # One dear lot can be worth many of the others, and no move of two assets exchanges them.
        for i in np.argsort(-self._ladder.step, kind="stable")[:DEAR_LOTS]:
            for lots in (self._ladder.at_least(best.lots + 1), self._ladder.at_most(best.lots - 1)):
                if lots[i] != best.lots[i]:
                    best = self._restart(best, THRESHOLDS[0], (int(i), lots[i]))
        return np.zeros_like(best.lots) if self._is_close_enough(best) else best.lots

    def _restart(self, best: _Point, threshold: float, fixed: tuple[int, float] | None = None) -> _Point:
        if self._work >= WORK or (point := self._start(threshold, fixed)) is None:
            return best
        self._descend(point)
        return point if point.loss < (1 - LEAST_GAIN) * best.loss else best

    def _is_close_enough(self, best: _Point) -> bool:
        """Whether the holdings can stand as they are, so that asking again after the fills does not churn."""
        ladder, idle = self._ladder, self._point(np.zeros_like(best.lots))
        is_allowed = idle.cash >= 0 and (ladder.lowest <= 0).all() and (ladder.highest >= 0).all()
        return bool(is_allowed and ladder.start.any() and best.loss >= WORTH_TRADING * idle.loss)

    def _point(self, lots: Array) -> _Point:
        trade = self._ladder.trade(lots)
        slope = self._tracking.times(trade - self._wanted)
        cash = self._cash - sum(self._ladder.cost(i, k) for i, k in enumerate(lots) if k)
        return _Point(lots, trade, slope, float((trade - self._wanted) @ slope), cash)

    def _start(self, threshold: float, fixed: tuple[int, float] | None = None) -> _Point | None:
        """A plain rounding, with the long positions scaled down as little as the cash requires."""
        ladder, longs = self._ladder, np.maximum(self._target, 0.0)

        def lots_at(cut: float) -> Array:
            lots = ladder.rounded(self._wanted - cut * longs, threshold)
            if fixed:
                lots[fixed[0]] = fixed[1]
            return lots

        def least_cut(cash: float) -> float:
            low, high = 0.0, 0.0 if is_paid(0.0, cash) else 1.0
            while high - low > 1e-14:
                middle = (low + high) / 2
                low, high = (low, middle) if is_paid(middle, cash) else (middle, high)
            return high

        def is_paid(cut: float, cash: float) -> bool:
            return bool(ladder.spend(ladder.trade(lots_at(cut))).sum() <= cash)

        cash = float(self._cash) / self._value
        for doubt in (CASH_DOUBT, -CASH_DOUBT, -1e4 * CASH_DOUBT):
            if (point := self._point(lots_at(least_cut(cash + doubt)))).cash >= 0:
                return point
        point = self._point(np.where(ladder.is_long, ladder.lowest, ladder.around(self._wanted)[0]))
        return point if point.cash >= 0 else None

    def _descend(self, point: _Point) -> None:
        doubt = CASH_DOUBT
        while self._work < WORK and point.loss > 0:
            spare = float(point.cash) / self._value + doubt
            move = self._single_move(point, spare) or self._pair_move(point, spare)
            if not move:
                return
            cost = sum(self._ladder.cost(i, k) - self._ladder.cost(i, point.lots[i]) for i, k in move)
            if cost <= point.cash:
                self._apply(point, move)
                point.cash -= cost
            else:
                doubt = -CASH_DOUBT if doubt > 0 else 10 * doubt

    def _apply(self, point: _Point, move: Move) -> None:
        moved = np.array([i for i, _ in move])
        point.lots[moved] = [lots for _, lots in move]
        trade = self._ladder.trade(point.lots)
        point.slope += (trade - point.trade)[moved] @ self._tracking.rows(moved)
        point.trade, point.loss = trade, float((trade - self._wanted) @ point.slope)

    def _replies(self, point: _Point, slope: Array, spare: Array | float) -> tuple[Array, Array]:
        """Each asset's best rung under `slope` with `spare` cash, and the change in the loss there."""
        ladder, curvature = self._ladder, self._tracking.diagonal
        allowance = ladder.spend(point.trade) + spare
        lots = np.minimum(ladder.rounded(point.trade - slope / curvature), ladder.affordable(allowance))
        trade = ladder.trade(lots)
        shift = trade - point.trade
        self._work += shift.size + WORK_A_PASS
        return lots, np.where(ladder.spend(trade) <= allowance, shift * (2 * slope + curvature * shift), np.inf)

    def _single_move(self, point: _Point, spare: float) -> Move:
        lots, change = self._replies(point, point.slope, spare)
        i = _best(change, point.loss)
        return [] if i is None else [(i, lots[i])]

    def _pair_move(self, point: _Point, spare: float) -> Move:
        down = self._first_moves(point, self._ladder.at_most(point.lots - 1))
        up = self._first_moves(point, self._ladder.at_least(point.lots + 1))
        first = np.concatenate([down[0], up[0]])
        first_lots, shift, spend, first_change = np.hstack([down[1:], up[1:]])
        if not len(first):
            return []
        slopes = point.slope + shift[:, None] * self._tracking.rows(first)
        lots, change = self._replies(point, slopes, spare - spend[:, None])
        change += first_change[:, None]
        change[np.arange(len(first)), first] = np.inf
        if (best := _best(change.ravel(), point.loss)) is None:
            return []
        row, second = divmod(best, len(point.lots))
        return [(int(first[row]), first_lots[row]), (second, lots[row, second])]

    def _first_moves(self, point: _Point, lots: Array) -> tuple[Indices, Array, Array, Array, Array]:
        """Of the moves to `lots`, those that do least harm for the money they move."""
        ladder = self._ladder
        trade = ladder.trade(lots)
        shift = trade - point.trade
        change = shift * (2 * point.slope + self._tracking.diagonal * shift)
        movable = np.flatnonzero(shift)
        harm = np.tanh(change[movable] / np.abs(shift[movable]) / self._tracking.diagonal.max())  # fits a float32
        chosen = movable[np.argsort(harm.astype(np.float32), kind="stable")[:FIRST_MOVES]]
        spend = ladder.spend(trade) - ladder.spend(point.trade)
        return chosen, lots[chosen], shift[chosen], spend[chosen], change[chosen]


def _best(change: Array, loss: float) -> int | None:
    """The move that gains most. Single precision settles ties by position, whichever BLAS made the last bits."""
    relative = (np.clip(change, -loss, loss) / loss).astype(np.float32)
    best = int(relative.argmin())
    return best if relative[best] < -LEAST_GAIN else None
