"""Whether two columns describe the same security, judged by their numbers alone.

Each test takes a column of prices p and another column x, oldest first, with NaN for a gap.

change    x_t is p_t - p_(t-1), or the return p_t / p_(t-1) - 1 or its logarithm, as a fraction or in percent.
twin      x moves by the same returns as p on most rows, as a price does when adjusted for splits and dividends;
          or by the same amounts, as a fund's value does with its payouts added back.
quote     x stays within a few moves of p, and the gap between them is drawn afresh each row, as an open's or a high's
          is. The gap between two assets wanders instead, which the Durbin-Watson ratio detects (Sargan and Bhargava,
          1983): it is near 2 for noise, and of the order of 1 / rows for a random walk.
average   x is a simple or an exponential moving average of p.
strength  x is the relative strength index of p: its average gain over its average move, in percent (Wilder, 1978).
volume    x is large, jumps about from row to row, and does not wander as a price does.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskbudget.market.files.history.looks import is_plainly_prices
from riskbudget.market.files.source import Units
from riskbudget.model.arrays import Array

Kinship = Literal["change", "twin", "quote", "average", "strength", "volume"]
DERIVED = ("change", "average", "strength", "volume")  # the kinds that are no price themselves

_FEWEST_FOR_CHANGE = 4  # rows
_FEWEST_FOR_GAP = 10
# Misses are measured in typical moves of the price.
_CHANGE_MISS = 0.35  # room for rounding, and for a dividend in every row
_TWIN_MISS = 0.03
_AVERAGE_MISS = 0.03
_WIDEST_QUOTE = 3.0
_NARROWEST_QUOTE = 0.1
_LEAST_DURBIN_WATSON = 0.8
_RANDOM_WALK_LIMIT = 28.0  # over the rows: a random walk's ratio passes this about once in a hundred
_ADJUSTMENT = 0.01  # a return further than this from the price's own holds a split or a dividend
_VOLUME_STEP = 0.1
_VOLUME_MOVES = 5.0
_LEAST_VOLUME = 500.0
_AVERAGE_ROWS = 8  # that must match
_LONGEST_AVERAGE = 250
_STRENGTH_LENGTHS = np.arange(2, 31)  # rows
_STRENGTH_MISS, _LEAST_STRENGTH_RANGE = 0.75, 5.0  # points, of 100
_FEWEST_DISTINCT_MOVES = 8


@dataclass(frozen=True)
class ReturnForm:
    """How a column writes the returns of a price."""

    kind: Literal["returns", "log_returns"]
    units: Units

    def simple(self, column: Array) -> Array:
        fractions = column / 100 if self.units == "percent" else column
        return np.expm1(np.minimum(fractions, 50)) if self.kind == "log_returns" else fractions


_FORMS = [ReturnForm(kind, units) for kind in ("returns", "log_returns") for units in ("fractions", "percent")]


def return_form(price: Array, column: Array) -> ReturnForm | None:
    """None unless the column holds the price's returns."""
    returns, given = _shared(_returns(price), column[1:])
    if len(returns) < _FEWEST_FOR_CHANGE:
        return None
    misses = {form: np.abs(form.simple(given) - returns) for form in _FORMS}
    best = min(_FORMS, key=lambda form: np.median(misses[form]))
    simple = ReturnForm("returns", best.units)
    if np.median(misses[best]) > 0.5 * np.median(misses[simple]):
        best = simple  # rounding hides the difference, and simple returns are the usual ones
    return best if np.median(misses[best]) < _CHANGE_MISS * _typical(returns) else None


def is_adjusted(price: Array, column: Array, form: ReturnForm, least: float = _ADJUSTMENT) -> bool:
    """Whether the returns in the column allow for a split or a dividend that the price does not."""
    returns, given = _shared(_returns(price), form.simple(column[1:]))
    misses = np.abs(given - returns)[given > -1]  # the rest are codes for a gap
    return bool(len(misses)) and bool(misses.max() > max(least, 10 * np.median(misses)))


def kinship(price: Array, column: Array) -> Kinship | None:
    may_be_change = not is_plainly_prices(column[np.abs(column) < 1e30])
    if may_be_change and (_is_difference(price, column) or return_form(price, column)):
        return "change"
    price, column = _shared(price, column)
    if len(price) < _FEWEST_FOR_GAP or price.min() <= 0 or column.min() < 0:
        return None
    move = _typical(np.diff(np.log(price)))
    if _is_volume(column, move):
        return "volume"
    if _is_strength(price, column):
        return "strength"
    if column.min() == 0 or not move:
        return None
    gap = np.log(column / price)
    if _is_quote(price, column, gap, move):
        return "quote"
    if np.mean(np.abs(np.diff(gap)) < _TWIN_MISS * move) > 0.75 or _is_offset(price, column):
        return "twin"
    return "average" if _is_average(price, column) else None


def is_later(price: Array, other: Array) -> bool:
    """Whether `price` is struck later in each row, as a close is: the next open is then nearer to it."""
    price, other = _shared(price, other)
    return bool(np.mean(np.abs(other[1:] - price[:-1])) < 0.75 * np.mean(np.abs(price[1:] - other[:-1])))


def is_better_adjusted(price: Array, twin: Array) -> bool:
    """A raw price jumps at a split, and drops by each dividend."""
    own, other = (np.diff(np.log(column)) for column in _shared(price, twin))
    row = np.argmax(np.abs(own - other))
    is_split = abs(own[row] - other[row]) > np.log(1.2)
    return bool(abs(own[row]) < abs(other[row]) if is_split else own.sum() > other.sum())


def _returns(price: Array) -> Array:
    """CRSP writes a minus before a price at which nothing traded."""
    size = np.where(price == 0, np.nan, np.abs(price))
    with np.errstate(over="ignore"):
        return size[1:] / size[:-1] - 1


def _shared(first: Array, second: Array) -> tuple[Array, Array]:
    both = (np.abs(first) < 1e30) & (np.abs(second) < 1e30)
    return first[both], second[both]


def _typical(moves: Array) -> float:
    """The median size of those that are not zero; 0 if most are."""
    sizes = np.sort(np.abs(moves[moves != 0]))
    return float(sizes[len(sizes) // 2]) if len(sizes) > len(moves) / 2 else 0.0


def _is_difference(price: Array, column: Array) -> bool:
    moves, given = _shared(np.diff(price), column[1:])
    return len(moves) >= _FEWEST_FOR_CHANGE and bool(np.median(np.abs(given - moves)) < _TWIN_MISS * _typical(moves))


def _durbin_watson(values: Array) -> float:
    spread = np.sum((values - values.mean()) ** 2)
    return float(np.sum(np.diff(values) ** 2) / spread) if spread else 0.0


def _is_volume(column: Array, move: float) -> bool:
    traded = column[column > 0]
    if len(traded) < _FEWEST_FOR_GAP or _typical(traded) < _LEAST_VOLUME:
        return False
    return _typical(np.diff(np.log(traded))) > max(_VOLUME_STEP, _VOLUME_MOVES * move)


def _is_quote(price: Array, column: Array, gap: Array, move: float) -> bool:
    if np.mean(column[1:] == price[:-1]) > 0.9 or np.mean(price[1:] == column[:-1]) > 0.9:
        return True  # the previous close
    if np.mean(np.abs(gap) > _WIDEST_QUOTE * move) > 0.5:
        return False
    noise = _durbin_watson(gap)
    is_fresh = noise > max(_LEAST_DURBIN_WATSON, _RANDOM_WALK_LIMIT / len(gap))
    # Two currencies pegged to the same value have a fresh gap too, but neither wanders.
    return is_fresh and gap.std() > _NARROWEST_QUOTE * move and _durbin_watson(price) < noise / 2


def _is_average(price: Array, column: Array) -> bool:
    tolerance = _AVERAGE_MISS * _typical(np.diff(price))
    pull, step = price[1:] - column[:-1], np.diff(column)
    weight = pull @ step / (pull @ pull) if pull.any() else 0.0
    if 0 < weight < 1 and np.abs(step - weight * pull).max() < min(tolerance, 0.1 * step.std()):
        return True
    totals = np.concatenate([[0], np.cumsum(price)])
    ends = np.arange(len(price) - _AVERAGE_ROWS, len(price)) + 1
    lengths = np.arange(2, min(ends[0], _LONGEST_AVERAGE) + 1)[:, None]
    means = (totals[ends] - totals[ends - lengths]) / lengths
    return bool((np.abs(means - column[-_AVERAGE_ROWS:]).max(axis=1) < tolerance).any())


def _is_offset(price: Array, column: Array) -> bool:
    """Most moves are the same to the last digit, which the few ticks of a quiet price could be by chance."""
    moves = np.diff(price)
    is_same = np.isclose(np.diff(column), moves, rtol=1e-6, atol=0)
    return bool(is_same.mean() > 0.9) and len(np.unique(moves.round(10))) >= _FEWEST_DISTINCT_MOVES


def _is_strength(price: Array, column: Array) -> bool:
    latest = column[-_AVERAGE_ROWS:]
    is_quiet = np.ptp(latest) < _LEAST_STRENGTH_RANGE  # a quiet price near 50 would match a long average by chance
    if is_quiet or column.max() > 100 or len(price) < 2 * _AVERAGE_ROWS:
        return False
    moves = np.diff(price)
    ages = np.arange(len(moves) - _AVERAGE_ROWS, len(moves))[:, None] - np.arange(len(moves))
    lengths = _STRENGTH_LENGTHS[:, None, None]
    smoothed = (1 - 1 / lengths) ** np.maximum(ages, 0)
    weights = np.concatenate([smoothed, ages < lengths]) * (ages >= 0)
    strengths = 100 * (weights @ np.maximum(moves, 0)) / np.maximum(weights @ np.abs(moves), 1e-300)
    return bool((np.abs(strengths - latest).max(axis=1) < _STRENGTH_MISS).any())
