"""A list of positions set against the assets and their last prices: today's portfolio, or a benchmark."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riskbudget.market.files.cells.currencies import code_of
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.positions.account import Position, Positions
from riskbudget.market.files.positions.lines import first_given, is_given
from riskbudget.market.files.source import Source
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Series
from riskbudget.market.valuation import Valuation, valuation_of
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array, Mask
from riskbudget.text.messages import first_few, phrase
from riskbudget.text.units import FRACTION, MONEY

_ROUNDING = 0.005  # by which published weights may miss a sum of 1
_WORKING_CASH = 0.01  # an index fund holds up to this much, which is no part of its index

ValuedBy = Literal["last_prices", "values", "weights"]


@dataclass(frozen=True)
class LastPrices:
    date: str | None  # of the last row that has any price
    prices: dict[str, float]
    earlier: dict[str, str]  # the date of each price that is from an earlier row
    currencies: dict[str, str] = field(default_factory=dict)  # of each asset for which the file shows it


@dataclass(frozen=True)
class Portfolio:
    """Weights are fractions of net value, which is every position's value plus cash."""

    weights: dict[str, float]  # of the assets in use
    cash_weight: float
    unknown: dict[str, float | None]  # the weight of each other position, if it can be valued
    quantities: dict[str, float] | None
    prices: dict[str, float]  # what one unit is worth in the account's currency
    net_value: float | None
    valued_by: ValuedBy
    positions: Positions


def last_prices(series: Series | None) -> LastPrices | None:
    if series is None or series.kind != "prices":
        return None
    seen = series.values > 0
    rows = len(seen) - 1 - np.argmax(seen[::-1], axis=0)
    priced = np.flatnonzero(seen.any(axis=0)).tolist()
    prices = {series.assets[k]: float(series.values[rows[k], k]) for k in priced}
    currencies = {asset: code_of(mark, series.currencies.values()) for asset, mark in series.currencies.items()}
    if series.dates is None or not priced:
        return LastPrices(None, prices, {}, currencies)
    last = rows[priced].max()
    earlier = {series.assets[k]: date_text(series.dates[rows[k]]) for k in priced if rows[k] < last}
    return LastPrices(date_text(series.dates[last]), prices, earlier, currencies)


def portfolio_of(positions: Positions, assets: list[str], last: LastPrices | None, source: Source) -> Portfolio:
    held, names, used = positions.held, positions.names, set(assets)
    valuation = valuation_of(held, last.prices if last else {}, source)
    values, valued_by = np.array(valuation.values), _valued_by(positions, valuation, used, source)
    if valued_by == "weights":
        weights, cash_weight = _whole(positions, source)
        net_value = None
    else:
        net_value = float(np.nansum(values[_is_owned(positions)])) + (positions.cash or 0)
        if net_value <= 0:
            raise source.fault(
                "no_net_value",
                "the positions and the cash are worth {value} in all; add the line of cash",
                value=MONEY(net_value),
            )
        weights, cash_weight = values / net_value, (positions.cash or 0) / net_value
    by_name = dict(zip(names, weights.tolist(), strict=True))
    unknown = {name: weight for name, weight in by_name.items() if name not in used and weight != 0}
    _report_unknown(unknown, positions, assets, source)
    if last and (stale := [f"{quoted(name)} on {last.earlier[name]}" for name in names if name in last.earlier]):
        source.warn(
            "stale_prices", "the last price is from before {date} for {stale}", date=last.date, stale=first_few(stale)
        )
    prices = {name: unit for name, unit in zip(names, valuation.units, strict=True) if unit > 0}
    return Portfolio(
        weights={asset: by_name.get(asset, 0.0) for asset in assets},
        cash_weight=cash_weight,
        unknown={name: weight if is_given(weight) else None for name, weight in unknown.items()},
        quantities=_quantities(held, prices, source),
        prices=prices,
        net_value=net_value,
        valued_by=valued_by,
        positions=positions,
    )


def benchmark_of(positions: Positions, assets: list[str], last: LastPrices | None, source: Source) -> dict[str, float]:
    """Members that are not among the assets are left out, and the others scaled up in their place."""
    weights, cash = _stated_weights(positions), positions.cash_weight or 0.0
    if np.isnan(weights).any():
        portfolio = portfolio_of(positions, positions.names, last, source)
        weights, cash = np.array(list(portfolio.weights.values())), portfolio.cash_weight
    names = positions.names
    is_used = np.isin(names, assets)
    if weights[is_used].sum() <= 0:
        raise source.fault(
            "no_member_known",
            "none of its names ({names}) is among the assets ({assets}) with a weight",
            names=listed(names),
            assets=listed(assets),
        )
    total = weights.sum() + cash
    if abs(total - 1) > _ROUNDING:
        source.warn(
            "benchmark_scaled", "the weights sum to {total:.2%}, and were scaled to 100%", total=FRACTION(total)
        )
    if missing := [k for k in np.argsort(-np.abs(weights)).tolist() if not is_used[k] and weights[k]]:
        source.warn(
            "members_left_out",
            "{share:.2%} of the benchmark is not among the assets, and the rest was scaled up in its place: {names}",
            share=FRACTION(weights[missing].sum() / total),
            names=Labels(assets).with_hints([names[k] for k in missing]),
        )
    invested = 1.0
    if abs(cash / total) > _WORKING_CASH:
        invested -= cash / total
        source.warn(
            "benchmark_holds_cash",
            "the benchmark holds {cash:.2%} in cash, so its weights sum to {invested:.2%}",
            cash=FRACTION(cash / total),
            invested=FRACTION(invested),
        )
    scaled = dict(zip(names, (weights * invested / weights[is_used].sum()).tolist(), strict=True))
    return {asset: scaled[asset] for asset in assets if asset in scaled}


def _stated_weights(positions: Positions) -> Array:
    return np.array([position.weight for position in positions.held])


def _is_owned(positions: Positions) -> Mask:
    """A future is an exposure, and no part of what the account is worth."""
    return np.array([position.type != "future" for position in positions.held], dtype=bool)


def _valued_by(positions: Positions, valuation: Valuation, used: set[str], source: Source) -> ValuedBy:
    unvalued = [name for name, value in zip(positions.names, valuation.values, strict=True) if not is_given(value)]
    if not positions.held:
        return "values" if positions.cash is not None else "weights"
    if used.isdisjoint(unvalued) and len(unvalued) < len(positions.held):
        return "last_prices" if valuation.is_by_last_prices else "values"
    if not np.isnan(_stated_weights(positions)).any():
        return "weights"
    raise source.fault(
        "no_price",
        "there is no price for {names}; [send a file of prices](send prices), or add a column called value or "
        "price, or give one that role in `{option}`",
        option=source.option("columns"),
        names=listed([name for name in unvalued if name in used] or unvalued),
    )


def _whole(positions: Positions, source: Source) -> tuple[Array, float]:
    """Weights and cash that sum to 1."""
    weights, cash = _stated_weights(positions), positions.cash_weight or 0.0
    total = float(weights[_is_owned(positions)].sum()) + cash
    if abs(total - 1) <= _ROUNDING:
        return weights / total, cash / total
    source.warn(
        "rest_is_cash",
        "the weights sum to {total:.2%}, so the other {rest:.2%} was taken to be cash",
        total=FRACTION(total),
        rest=FRACTION(1 - total),
    )
    return weights, cash + 1 - total


def _quantities(held: list[Position], prices: dict[str, float], source: Source) -> dict[str, float] | None:
    quantities = {each.name: first_given(each.quantity, each.value / prices.get(each.name, np.nan)) for each in held}
    if not all(map(is_given, quantities.values())):
        return None
    if not all(is_given(position.quantity) for position in held):
        source.note(
            "quantities_implied",
            "Where the file gives no quantity, it is the value over the last price. Check those before trading.",
        )
    return quantities


def _report_unknown(unknown: dict[str, float], positions: Positions, assets: list[str], source: Source) -> None:
    if not unknown:
        return
    hints = Labels(assets).with_hints(list(unknown))
    if set(positions.names).isdisjoint(assets):
        raise source.fault(
            "no_holding_known",
            "none of its names is among the assets: {names}; write them as the price file does",
            names=hints,
        )
    if is_given(share := sum(unknown.values())):
        effect = phrase("that is {share:.2%} of the account, whose risk is not counted", share=FRACTION(share))
    else:
        effect = phrase("not all can be valued, so the other weights are too large; add a column called value")
    source.warn("unknown_holdings", "{names} is not among the assets; {effect}", names=hints, effect=effect)
    if any(is_given(position.quantity) for position in positions.held):
        bare = [each.name for each in positions.held if each.name in unknown and not is_given(each.quantity)]
        if bare and source.reading.part == "holdings":
            source.warn(
                "may_be_cash",
                "{names} has no quantity; if it is cash, put cash= and its name in `holdings_rows`",
                names=listed(bare),
            )
