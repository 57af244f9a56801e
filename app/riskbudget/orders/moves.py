"""A rounding, and the move of one or two assets that improves it most.

With g the slope and Q the matrix of `tracking`, moving asset i by t changes the loss by t (2 g_i + Q_ii t), which is
least at the ideal t = -g_i / Q_ii. A move of two assets therefore needs one row of Q, and never the matrix.

Finding an asset's best rung is dear, so most are ruled out first. An asset that moves goes at least as far as its
next rung, and buys no more than the cash allows. The best t within those ends bounds what any of its rungs can gain.

Moves are compared in single precision, so that a tie is settled by position, whichever BLAS made the last bits.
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
USUAL_TRIES = 10  # assets in a pass that no bound rules out
WORK_A_TRY = 300  # for each one more
LEAST_GAIN = 1e-5  # of the loss
TIE = 1e-6  # of the loss: a bound this close to the best gain may belong to an equal move
ROUNDING = 1e-14  # of the account
MANY_PAIRS = 1_000  # that no bound rules out
FARTHEST = 1e8  # in single precision, so that no square overflows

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


@dataclass(frozen=True)
class _FirstMoves:
    assets: Indices
    lots: Array
    shift: Array
    change: Array  # in the loss
    spare: Array  # the cash that each leaves


class Moves:
    def __init__(self, rungs: Rungs[Array], tracking: Tracking, wanted: Array) -> None:
        """`wanted` holds the trades that would reach the target exactly."""
        self._rungs, self._each, self._tracking, self._wanted = rungs, rungs.of_each(), tracking, wanted
        self._curvature = tracking.diagonal
        self._ideal_per_slope = -1 / tracking.diagonal
        self._steepest = float(tracking.diagonal.max())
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
        gains = _most_gains(point.slope * self._ideal_per_slope, point.up, point.down, self._room(spare))
        gains *= self._curvature
        least_gain, tried = LEAST_GAIN * point.loss, []
        while gains.item(i := int(gains.argmax())) > least_gain - TIE * point.loss:
            gains[i] = -np.inf
            trade, slope, curvature = point.trade.item(i), point.slope.item(i), self._curvature.item(i)
            lots, change = _reply(self._each[i], trade, slope, curvature, spare)
            relative = max(min(change / point.loss, 1), -1)
            tried.append((float(np.float32(relative)), i, lots))
            least_gain = max(least_gain, min(-change, point.loss))
        self.work += WORK_A_TRY * max(len(tried) - USUAL_TRIES, 0)
        if not tried:
            return []
        relative, i, lots = min(tried)
        return [(i, lots)] if relative < -LEAST_GAIN else []

    def best_pair(self, point: Point, spare: float) -> Move:
        """The best move of one asset by a rung, with the best reply of any other."""
        firsts = self._first_moves(point, spare)
        if not len(firsts.assets):
            return []
        self.work += len(firsts.assets) * len(point.lots) + WORK_A_PASS
        couplings = self._tracking.rows(firsts.assets)
        gains = self._most_pair_gains(point, firsts, couplings)

        def replies(rows: Indices, seconds: Indices) -> tuple[Array, Array]:
            slopes = point.slope[seconds] + firsts.shift[rows] * couplings[rows, seconds]
            rungs, curvature = self._rungs.of_some(seconds), self._curvature[seconds]
            lots, change = _reply(rungs, point.trade[seconds], slopes, curvature, firsts.spare[rows])
            change = np.clip(change + firsts.change[rows], -point.loss, point.loss)
            return lots, (change / point.loss).astype(np.float32)

        hopeful = np.flatnonzero(gains > LEAST_GAIN - TIE)
        if len(hopeful) > MANY_PAIRS:  # then each row's most hopeful pair sets a mark that few others can reach
            mark = -replies(np.arange(len(gains)), gains.argmax(axis=1))[1].min()
            hopeful = np.flatnonzero(gains > max(mark, LEAST_GAIN) - TIE)
        if not len(hopeful):
            return []
        rows, seconds = np.divmod(hopeful, len(point.lots))
        lots, relative = replies(rows, seconds)
        if relative[best := relative.argmin()] >= -LEAST_GAIN:
            return []
        return [(firsts.assets.item(rows[best]), firsts.lots.item(rows[best])), (seconds.item(best), lots.item(best))]

    def _first_moves(self, point: Point, spare: float) -> _FirstMoves:
        down, up = self._least_harmful(-point.slope, -point.down), self._least_harmful(point.slope, point.up)
        assets, shift = np.concatenate([down, up]), np.concatenate([point.down[down], point.up[up]])
        rungs, before = self._rungs.of_some(assets), point.lots[assets]
        lots = np.where(shift < 0, rungs.at_most(before - 1), rungs.at_least(before + 1))
        change = shift * (2 * point.slope[assets] + self._curvature[assets] * shift)
        spend = rungs.spend(rungs.trade(lots)) - rungs.spend(point.trade[assets])
        return _FirstMoves(assets, lots, shift, change, spare - spend)

    def _least_harmful(self, slope: Array, distance: Array) -> Indices:
        """The assets that do least harm, for the money moved, by going `distance` along `slope`."""
        change_per_trade = 2 * slope + self._curvature * distance
        harm = np.tanh(change_per_trade / self._steepest).astype(np.float32)  # tanh makes it fit single precision
        last = min(FIRST_MOVES, len(harm) - 1)
        least = np.flatnonzero((harm <= np.partition(harm, last)[last]) & (distance < np.inf))
        return least[harm[least].argsort(kind="stable")[:FIRST_MOVES]]

    def _most_pair_gains(self, point: Point, firsts: _FirstMoves, couplings: Array) -> Array:
        """As fractions of the loss, with a row for each first move. Single precision halves the time."""
        unit = np.sqrt(point.loss / self._steepest)

        def scaled(trades: Array) -> Array:
            single: Array = (trades / unit).clip(-FARTHEST, FARTHEST).astype(np.float32)
            return single

        ideal = np.multiply(couplings, self._ideal_per_slope, dtype=np.float32)
        ideal *= scaled(firsts.shift)[:, None]
        ideal += scaled(point.slope * self._ideal_per_slope)
        gains = _most_gains(ideal, scaled(point.up), scaled(point.down), scaled(self._room(firsts.spare))[:, None])
        gains *= (self._curvature / self._steepest).astype(np.float32)
        harm = np.minimum(firsts.change / point.loss, FARTHEST**2)
        gains -= (harm - TIE * np.abs(harm)).astype(np.float32)[:, None]
        gains[np.arange(len(gains)), firsts.assets] = -np.inf
        return gains

    def _room(self, spare: Values) -> Values:
        """No larger trade can be paid for. It is negative if cash must be raised."""
        fee_rate = self._rungs.fee_rate
        return (spare + fee_rate * abs(spare)) / (1 - fee_rate**2) + ROUNDING


def _most_gains(ideal: Array, up: Array, down: Array, room: Array | float) -> Array:
    """The most of t (2 ideal - t) for t <= room that is at least `up` or at most `down`. It overwrites `ideal`."""
    buy = np.maximum(ideal, up)
    np.minimum(buy, room, out=buy)
    buy *= up <= room
    sale = np.minimum(ideal, down)
    np.minimum(sale, room, out=sale)
    ideal += ideal
    buy *= ideal - buy
    ideal -= sale
    sale *= ideal
    gains: Array = np.maximum(buy, sale, out=buy)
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
