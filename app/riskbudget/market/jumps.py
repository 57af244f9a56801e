"""Tells a split or a bad price from a crash.

Both are a move far outside the asset's habit. But a crash has company: related assets fall with it, or the asset stays
wild for days. A split has none, and its size is a simple ratio once the related assets' own move is taken off.
"""

from __future__ import annotations

import numpy as np

from riskbudget.market.returns import Returns, Series
from riskbudget.market.wording import quoted
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message, first_few, phrase
from riskbudget.text.units import FRACTION

# Moves are in log price. A deviation is the asset's usual move, from its median.
_SPLIT_SIZE = 0.55  # a 2-for-1 split is 0.69, less that day's own move
_LARGEST_CRASH = 1.5
_THREE_FOR_TWO, _THREE_FOR_TWO_WITHIN = float(np.log(2 / 3)), 0.02
_RATIOS = np.log([1.5, 2, 3, 4])
_SPLIT_DEVIATIONS, _SMALL_SPLIT_DEVIATIONS = 6, 15  # real crashes are often the size of a 3-for-2 split
_DEVIATIONS_A_MEDIAN = 1.4826
_PEERS = 3
_PEER_ROWS = 250  # before the move, over which the related assets are found
_PEER_DEVIATIONS = 4.0
_AFTERMATH_ROWS, _AFTERMATH_DEVIATIONS = 5, 2.5
_MOST_JUDGED = 20  # moves of one asset, the largest


def jump_warnings(series: Series, returns: Returns) -> list[str]:
    values = returns.values
    is_large = (values < np.expm1(_THREE_FOR_TWO + _THREE_FOR_TWO_WITHIN)) | (values > np.expm1(_SPLIT_SIZE))
    found = []
    for column in np.flatnonzero(is_large.any(axis=0)).tolist():
        if (row := _split_row(values, column)) is not None:
            asset, when = quoted(series.assets[column]), series.when(returns.rows[row])
            found.append(
                phrase("{asset} {move:+.0%} {when}", asset=asset, move=FRACTION(values[row, column]), when=when)
            )
    if not found:
        return []
    return [
        Message(
            "jump",
            "a jump looks like a split or a bad price, and was used as it is: {jumps}; use adjusted prices",
            jumps=first_few(found),
        )
    ]


def _moves(returns: Array) -> Array:
    """0 for a gap."""
    return np.nan_to_num(np.log(np.maximum(1 + returns, 1e-12)))


def _split_row(returns: Array, column: int) -> int | None:
    moves = _moves(returns[:, column])
    sizes = np.abs(moves)
    deviation = _DEVIATIONS_A_MEDIAN * np.quantile(sizes[~np.isnan(returns[:, column])], 0.5, method="lower")
    is_odd = sizes > max(_SPLIT_SIZE, _SPLIT_DEVIATIONS * deviation)
    is_odd |= (np.abs(moves - _THREE_FOR_TWO) < _THREE_FOR_TWO_WITHIN) & (sizes > _SMALL_SPLIT_DEVIATIONS * deviation)
    rows = sorted(np.flatnonzero(is_odd).tolist(), key=lambda row: -sizes[row])[:_MOST_JUDGED]
    return next((row for row in rows if not _is_crash(returns, moves, column, row, deviation)), None)


def _is_crash(returns: Array, moves: Array, column: int, row: int, deviation: float) -> bool:
    move = moves[row]
    neighbours = moves[max(row - 1, 0) : row + 2]
    is_undone = (np.abs(neighbours + move) < 0.2 * abs(move)).any()  # one bad price makes two jumps
    if is_undone or abs(move) > _LARGEST_CRASH:
        return False
    peer_move, peer_deviations = _peers(returns, column, row)
    if np.abs(_RATIOS - abs(move - peer_move)).min() < deviation and abs(peer_move) < abs(move) / 4:
        return False
    after = np.abs(moves[row + 1 : row + 1 + _AFTERMATH_ROWS])
    stays_wild = len(after) > 2 and np.median(after) > _AFTERMATH_DEVIATIONS * deviation
    return bool(stays_wild or peer_deviations * np.sign(move) > _PEER_DEVIATIONS)


def _peers(returns: Array, column: int, row: int) -> tuple[float, float]:
    """The median move in that row of the assets most like this one: as it is, and in their own deviations."""
    now = _moves(returns[row])
    around = _moves(np.delete(returns[max(row - _PEER_ROWS, 0) : max(row + 1, _PEER_ROWS)], min(row, _PEER_ROWS), 0))
    spreads = np.sqrt(np.mean(around**2, axis=0)) if len(around) else np.zeros(len(now))
    # Another jump of the same size is another split, or a change of units in the whole file.
    others = np.flatnonzero((spreads > 0) & (np.abs(now - now[column]) > 0.1 * abs(now[column])))
    if not len(others):
        return 0.0, 0.0
    likeness = around[:, column] @ around[:, others] / spreads[others]
    peers = others[np.argsort(-likeness)[:_PEERS]]
    return float(np.median(now[peers])), float(np.median(now[peers] / spreads[peers]))
