"""What one unit of each position is worth in the account's currency, at the price file's last prices.

A last price is taken to be quoted as the list's own price is, so it is multiplied by the position's multiplier and
rate. But a price file may have been converted already, or give pounds for pence. The list's own values show which.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from riskbudget.market.files.positions.account import Position
from riskbudget.market.files.positions.lines import NAN, first_given, is_given
from riskbudget.market.files.positions.sample import NEAR
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.text.messages import first_few

_SAME_FACTOR = 0.03
_CLEARLY = 3.0  # times nearer than the next way to read the prices


@dataclass(frozen=True)
class Valuation:
    """NaN for a position that cannot be valued."""

    units: list[float]  # what one unit is worth; for a future, one contract's exposure
    values: list[float]
    is_by_last_prices: bool


def valuation_of(held: Sequence[Position], last: Mapping[str, float], source: Source) -> Valuation:
    """At the last prices, as orders are, unless the list's own prices contradict them."""
    own = list(map(_own_unit, held))
    factors = _factors(held, own, last, source)
    marks = [last.get(position.name, NAN) * factor for position, factor in zip(held, factors, strict=True)]
    odd = [
        f"{quoted(position.name)} {unit:.6g} against {mark:.6g}"
        for position, unit, mark in zip(held, own, marks, strict=True)
        if unit > mark * NEAR or unit < mark / NEAR
    ]
    if odd:
        source.warn(
            "prices_disagree",
            "its prices are far from the price file's last ({pairs}), so its own values were used; "
            "before trading, give prices that are current and in the account's currency",
            pairs=first_few(odd),
        )
    stated = [first_given(p.value, p.quantity * unit) if p.quantity else 0.0 for p, unit in zip(held, own, strict=True)]
    marked = [position.quantity * mark for position, mark in zip(held, marks, strict=True)]
    values = map(first_given, stated, marked) if odd else map(first_given, marked, stated)
    return Valuation(list(map(first_given, marks, own)), list(values), not odd and any(map(is_given, marked)))


def _own_unit(position: Position) -> float:
    """The value comes first, since a bond is quoted by the hundred and an option by the share."""
    return first_given(
        position.value / (position.quantity or NAN), position.price * position.multiplier * position.rate
    )


def _factors(held: Sequence[Position], own: list[float], last: Mapping[str, float], source: Source) -> list[float]:
    """From a last price to a unit's worth. It is settled at once for all that have the same multiplier and rate."""
    alike: dict[tuple[float, ...], list[int]] = {}
    for k, position in enumerate(held):
        expected, shown = position.multiplier * position.rate, own[k] / (position.price or NAN)
        ways = [expected, position.multiplier, position.rate, 1.0]
        ways = ways if _are_same(shown, expected) or not shown > 0 else [round(shown, 9), *ways]
        alike.setdefault(tuple(way if is_given(way) else 0 for way in ways), []).append(k)
    factors, unclear = [NAN] * len(held), []
    for ways_alike, places in alike.items():
        ratios = [ratio for k in places if (ratio := own[k] / last.get(held[k].name, NAN)) > 0]
        factor = _clearly_nearest(ways_alike, ratios)
        for k in places:
            factors[k] = factor
        if not is_given(factor) and ways_alike[0]:
            unclear += [held[k].name for k in places if held[k].name in last]
    if unclear:
        source.warn(
            "price_currency_unclear",
            "the price file could give {names} in their own currency or in the account's, so the list's own values "
            "were used; before trading, give prices that are current",
            names=listed(unclear),
        )
    return factors


def _clearly_nearest(ways: tuple[float, ...], ratios: list[float]) -> float:
    """The first way is the expected one, or 0 if a rate is missing. NaN if the prices do not show which is right."""
    distinct = [way for k, way in enumerate(ways) if way and not any(_are_same(way, other) for other in ways[:k])]
    if not ratios or distinct == [ways[0]]:
        return ways[0] or NAN
    (distance, nearest), *others = sorted((median(abs(math.log(r / way)) for r in ratios), way) for way in distinct)
    if not ways[0]:
        return nearest if distance < _SAME_FACTOR / _CLEARLY else NAN
    return nearest if distance * _CLEARLY <= others[0][0] else NAN


def _are_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_FACTOR)
