"""A rounding, and the move of one or two assets that improves it most.

With g the slope and Q the matrix of `tracking`, moving asset i by t changes the loss by t (2 g_i + Q_ii t), which is
least at the ideal t = -g_i / Q_ii. A move of two assets therefore needs one row of Q, and never the matrix.

Finding an asset's best rung is dear, so most are ruled out first. An asset that moves goes at least as far as its
next rung, and buys no more than the cash allows. The best t within those ends bounds what any of its rungs can gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.orders.rungs import Rungs, Values
from riskbudget.orders.tracking import Tracking

FIRST_MOVES = 48  # of each direction, tried as the first of a pair
WORK_A_PASS = 3_000  # what a pass costs besides its candidates
LEAST_GAIN = 1e-5  # of the loss
TIE = 1e-6  # of the loss: a bound this close to the best gain may belong to an equal move
ROUNDING = 1e-14  # of the account

Move = list[tuple[int, float]]  # assets and their new rungs


@dataclass
class Point:
    lots: Array
    trade: Array
    up: Array  # the trade from here to each asset's next rung; infinite where there is none
    down: Array
    slope: Array  # g
    loss: float
    cash: Decimal


class Moves:
    def __init__(self, rungs: Rungs[Array], tracking: Tracking, wanted: Array) -> None:
        """`wanted` holds the trades that would reach the target exactly."""
        self._rungs, self._each, self._tracking, self._wanted = rungs, rungs.of_each(), tracking, wanted
        self._curvature = tracking.diagonal
        self._ideal_per_slope = -1 / tracking.diagonal
        self.work = 0  # candidate moves weighed or ruled out

    def point(self, lots: Array, cash: Decimal) -> Point:
        trade = self._rungs.trade(lots)
        slope = self._tracking.times(trade - self._wanted)
        up, down = _next_rungs(self._rungs, lots, trade)
        return Point(lots, trade, up, down, slope, float((trade - self._wanted) @ slope), cash)

    def apply(self, point: Point, move: Move) -> None:
        for i, lots in move:
            trade = self._each[i].trade(lots)
            point.slope += (trade - point.trade.item(i)) * self._tracking.row(i)
            point.lots[i], point.trade[i] = lots, trade
            point.up[i], point.down[i] = _next_rungs(self._each[i], lots, trade)
        point.loss = float((point.trade - self._wanted) @ point.slope)

    def best_single(self, point: Point, spare: float) -> Move:
        """The best move of one asset that `spare` cash pays for."""
        self.work += len(point.lots) + WORK_A_PASS
        gains = self._most_gains(point, point.slope * self._ideal_per_slope, self._room(spare))
        least_gain, tried = LEAST_GAIN * point.loss, []
        while gains.item(i := int(gains.argmax())) > least_gain - TIE * point.loss:
            gains[i] = -np.inf
            lots, change = _reply(
                self._each[i], point.trade.item(i), point.slope.item(i), self._curvature.item(i), spare
            )
            tried.append((float(np.float32(max(min(change / point.loss, 1), -1))), i, lots))
            least_gain = max(least_gain, min(-change, point.loss))
        if not tried or (best := min(tried))[0] >= -LEAST_GAIN:
            return []
        return [best[1:]]

    def best_pair(self, point: Point, spare: float) -> Move:
        """The best move of one asset by a rung, with the best reply of any other."""
        rungs = self._rungs
        down, up = self._least_harmful(point, point.down), self._least_harmful(point, point.up)
        if not len(first := np.concatenate([down, up])):
            return []
        self.work += len(first) * len(point.lots) + WORK_A_PASS
        first_lots = np.concatenate([rungs.at_most(point.lots - 1)[down], rungs.at_least(point.lots + 1)[up]])
        first_shift = np.concatenate([point.down[down], point.up[up]])
        first_change = first_shift * (2 * point.slope[first] + self._curvature[first] * first_shift)
        left = spare - (rungs.spend(rungs.of_some(first).trade(first_lots)) - rungs.spend(point.trade[first]))

        slopes = self._tracking.rows(first)
        slopes *= first_shift[:, None]
        slopes += point.slope
        rows, seconds = self._hopeful_pairs(point, slopes, left, first_change + (LEAST_GAIN - TIE) * point.loss)
        if not len(rows):
            return []
        lots, change = _reply(
            rungs.of_some(seconds), point.trade[seconds], slopes[rows, seconds], self._curvature[seconds], left[rows]
        )
        change = np.where(seconds == first[rows], np.inf, change + first_change[rows])
        relative = (np.clip(change, -point.loss, point.loss) / point.loss).astype(np.float32)
        if relative[best := relative.argmin()] >= -LEAST_GAIN:
            return []
        return [(int(first[rows[best]]), first_lots.item(rows[best])), (int(seconds[best]), lots.item(best))]

    def _least_harmful(self, point: Point, shifts: Array) -> Indices:
        """The assets whose shift does least harm for the money it moves."""
        movable = np.flatnonzero(np.isfinite(shifts))
        shift = shifts[movable]
        change = shift * (2 * point.slope[movable] + self._curvature[movable] * shift)
        harm = np.tanh(change / np.abs(shift) / self._curvature.max())  # fits a float32
        return movable[np.argsort(harm.astype(np.float32), kind="stable")[:FIRST_MOVES]]

    def _hopeful_pairs(self, point: Point, slopes: Array, left: Array, needed: Array) -> tuple[Indices, Indices]:
        """The rows and columns where a second move may gain what the row needs."""
        gains = self._most_gains(point, slopes * self._ideal_per_slope, self._room(left)[:, None])
        return np.divmod(np.flatnonzero(gains > needed[:, None]), len(point.lots))

    def _room(self, spare: Values) -> Values:
        """No larger trade can be paid for. It is negative if cash must be raised."""
        fee_rate = self._rungs.fee_rate
        return (spare + fee_rate * abs(spare)) / (1 - fee_rate**2) + ROUNDING

    def _most_gains(self, point: Point, ideal: Array, room: Array | float) -> Array:
        buy = np.minimum(np.maximum(ideal, point.up), room)
        buy *= point.up <= room
        sale = np.minimum(np.minimum(ideal, point.down), room)
        twice = ideal + ideal
        buy *= twice - buy
        twice -= sale
        sale *= twice
        gains: Array = np.maximum(buy, sale, out=buy)
        gains *= self._curvature
        return gains


def _next_rungs(rungs: Rungs[Values], lots: Values, trade: Values) -> tuple[Values, Values]:
    up, down = rungs.trade(rungs.at_least(lots + 1)) - trade, rungs.trade(rungs.at_most(lots - 1)) - trade
    return rungs.maths.where(up > 0, up, np.inf), rungs.maths.where(down < 0, down, -np.inf)


def _reply(
    rungs: Rungs[Values], trade: Values, slope: Values, curvature: Values, spare: Values
) -> tuple[Values, Values]:
    """The best rung under `slope` with `spare` cash, and the change in the loss there."""
    allowance = rungs.spend(trade) + spare
    lots = rungs.maths.minimum(rungs.rounded(trade - slope / curvature), rungs.affordable(allowance))
    new_trade = rungs.trade(lots)
    shift = new_trade - trade
    return lots, rungs.maths.where(rungs.spend(new_trade) <= allowance, shift * (2 * slope + curvature * shift), np.inf)
