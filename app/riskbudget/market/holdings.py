"""A list of positions set against the assets and their last prices: today's portfolio, or a benchmark."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.positions import Positions
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Series
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array, Mask
from riskbudget.text.messages import first_few, phrase
from riskbudget.text.units import FRACTION

_ROUNDING = 0.005  # by which published weights may miss a sum of 1
_WORKING_CASH = 0.01  # an index fund holds up to this much, which is no part of its index
_PRICE_DISAGREEMENT = 1.25  # a larger ratio suggests another currency, a split, or an index in place of a price


@dataclass(frozen=True)
class LastPrices:
    date: str | None  # of the last row that has any price
    prices: dict[str, float]
    earlier: dict[str, str]  # the date of each price that is from an earlier row


@dataclass(frozen=True)
class Portfolio:
    """Weights are fractions of net value, which is every position's value plus cash."""

    weights: dict[str, float]  # of the assets in use
    cash_weight: float
    unknown: dict[str, float | None]  # the weight of each other position, if it can be valued
    quantities: dict[str, float] | None
    prices: dict[str, float]
    cash: float | None
    net_value: float | None
    valued_by: Literal["last_prices", "values", "weights"]


def last_prices(series: Series | None) -> LastPrices | None:
    if series is None or series.kind != "prices":
        return None
    seen = series.values > 0
    rows = len(seen) - 1 - np.argmax(seen[::-1], axis=0)
    priced = np.flatnonzero(seen.any(axis=0)).tolist()
    prices = {series.assets[k]: float(series.values[rows[k], k]) for k in priced}
    if series.dates is None or not priced:
        return LastPrices(None, prices, {})
    last = rows[priced].max()
    earlier = {series.assets[k]: date_text(series.dates[rows[k]]) for k in priced if rows[k] < last}
    return LastPrices(date_text(series.dates[last]), prices, earlier)


def portfolio_of(positions: Positions, assets: list[str], last: LastPrices | None, source: Source) -> Portfolio:
    names = positions.names
    is_used = np.isin(names, assets)
    quoted_prices = np.array([last.prices.get(name, np.nan) if last else np.nan for name in names])
    own_prices = _own_prices(positions)
    prices = np.where(np.isnan(quoted_prices), own_prices, quoted_prices)
    values, valued_by = _values(positions, quoted_prices, own_prices, is_used, source)
    if valued_by == "weights":
        weights, cash_weight = _whole(positions, source)
        net_value = None
    else:
        net_value = float(np.nansum(values)) + (positions.cash or 0)
        if net_value <= 0:
            raise source.fault(
                "no_net_value",
                "the positions and the cash are worth {value} in all; add the line of cash",
                value=net_value,
            )
        weights, cash_weight = values / net_value, (positions.cash or 0) / net_value
    others = [k for k in np.flatnonzero(~is_used).tolist() if weights[k] != 0]
    _report_unknown([names[k] for k in others], weights[others], is_used, assets, source)
    if last and (stale := [f"{quoted(name)} on {last.earlier[name]}" for name in names if name in last.earlier]):
        source.warn(
            "stale_prices", "the last price is from before {date} for {stale}", date=last.date, stale=first_few(stale)
        )
    held = dict(zip(names, weights.tolist(), strict=True))
    return Portfolio(
        weights={asset: held.get(asset, 0.0) for asset in assets},
        cash_weight=cash_weight,
        unknown={names[k]: None if np.isnan(weights[k]) else float(weights[k]) for k in others},
        quantities=_quantities(positions, prices, source),
        prices={name: price for name, price in zip(names, prices.tolist(), strict=True) if price > 0},
        cash=positions.cash,
        net_value=net_value,
        valued_by=valued_by,
    )


def benchmark_of(positions: Positions, assets: list[str], last: LastPrices | None, source: Source) -> dict[str, float]:
    """Members that are not among the assets are left out, and the others scaled up in their place."""
    if np.isnan(positions.weights).any():
        portfolio = portfolio_of(positions, positions.names, last, source)
        weights, cash = np.array(list(portfolio.weights.values())), portfolio.cash_weight
    else:
        weights, cash = positions.weights, positions.cash_weight or 0.0
    is_used = np.isin(positions.names, assets)
    if weights[is_used].sum() <= 0:
        raise source.fault(
            "no_member_known",
            "none of its names ({names}) is among the assets ({assets}) with a weight",
            names=listed(positions.names),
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
            names=Labels(assets).with_hints([positions.names[k] for k in missing]),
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
    scaled = dict(zip(positions.names, (weights * invested / weights[is_used].sum()).tolist(), strict=True))
    return {asset: scaled[asset] for asset in assets if asset in scaled}


def _own_prices(positions: Positions) -> Array:
    """The value of one unit comes first, since a bond is quoted by the hundred and an option by the share."""
    each = positions.values / np.where(positions.quantities == 0, np.nan, positions.quantities)
    return np.where(np.isnan(each), positions.prices, each)


def _values(
    positions: Positions, quoted_prices: Array, own_prices: Array, is_used: Mask, source: Source
) -> tuple[Array, Literal["last_prices", "values", "weights"]]:
    """At the last prices, as orders are, unless the file's own prices contradict them."""
    stated = np.where(np.isnan(positions.values), positions.quantities * own_prices, positions.values)
    stated[positions.quantities == 0] = 0
    marked = positions.quantities * quoted_prices
    ratios = own_prices / quoted_prices
    if odd := np.flatnonzero((ratios > _PRICE_DISAGREEMENT) | (ratios < 1 / _PRICE_DISAGREEMENT)).tolist():
        pairs = [f"{quoted(positions.names[k])} {own_prices[k]:.6g} against {quoted_prices[k]:.6g}" for k in odd]
        source.warn(
            "prices_disagree",
            "its prices are far from the price file's last ({pairs}), so its own values were used; before trading, "
            "give prices that are current and in the account's currency",
            pairs=first_few(pairs),
        )
    first, second = (stated, marked) if odd else (marked, stated)
    values = np.where(np.isnan(first), second, first)
    if not (unvalued := np.flatnonzero(np.isnan(values) & is_used).tolist()) and not np.isnan(values).all():
        return values, "values" if odd or np.isnan(marked).all() else "last_prices"
    if not len(values):
        return values, "values" if positions.cash is not None else "weights"
    if not np.isnan(positions.weights).any():
        return values, "weights"
    names = listed(positions.names[k] for k in unvalued or range(len(values)))
    raise source.fault(
        "no_price",
        "there is no price for {names}; add a column called value or price, or [send a file of prices](send prices)",
        names=names,
    )


def _whole(positions: Positions, source: Source) -> tuple[Array, float]:
    """Weights and cash that sum to 1."""
    cash = positions.cash_weight or 0.0
    total = float(positions.weights.sum()) + cash
    if abs(total - 1) <= _ROUNDING:
        return positions.weights / total, cash / total
    source.warn(
        "rest_is_cash",
        "the weights sum to {total:.2%}, so the other {rest:.2%} was taken to be cash",
        total=FRACTION(total),
        rest=FRACTION(1 - total),
    )
    return positions.weights, cash + 1 - total


def _quantities(positions: Positions, prices: Array, source: Source) -> dict[str, float] | None:
    is_implied = np.isnan(positions.quantities)
    quantities = np.where(is_implied, positions.values / np.where(prices > 0, prices, np.nan), positions.quantities)
    if np.isnan(quantities).any():
        return None
    if is_implied.any():
        source.note(
            "quantities_implied",
            "Where the file gives no quantity, it is the value over the last price. Check those before trading.",
        )
    return dict(zip(positions.names, quantities.tolist(), strict=True))


def _report_unknown(names: list[str], weights: Array, is_used: Mask, assets: list[str], source: Source) -> None:
    if not names:
        return
    hints = Labels(assets).with_hints(names)
    if not is_used.any():
        raise source.fault(
            "no_holding_known",
            "none of its names is among the assets: {names}; write them as the price file does",
            names=hints,
        )
    if np.isnan(weights).any():
        effect = phrase("not all can be valued, so the other weights are too large; add a column called value")
    else:
        effect = phrase("that is {share:.2%} of the account, whose risk is not counted", share=FRACTION(weights.sum()))
    source.warn("unknown_holdings", "{names} is not among the assets; {effect}", names=hints, effect=effect)
