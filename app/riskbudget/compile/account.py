"""Checks what a request for orders means, and turns it into an `Account`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from riskbudget.errors import Fault, InputError, json_pointer, refusal
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.holdings import LastPrices
from riskbudget.market.wording import LONGEST_NAME
from riskbudget.model.problem import Problem
from riskbudget.orders.account import FRACTIONAL_LOT, Account
from riskbudget.orders.money import MOST_DIGITS, MOST_PLACES, exactly
from riskbudget.schemas.orders import OrdersRequest
from riskbudget.text.messages import Message, phrase

_ONE_SHARE = Decimal(1)
_PERCENT_WEIGHTS = 20  # weights that sum to this much were meant as percentages
_MOST_HINTS = 20


def build_account(request: OrdersRequest, problem: Problem, last: LastPrices | None = None) -> Account:
    names = _Names(request.symbols, problem)
    prices = _last_prices(request, last) | names.by_asset(request.prices or {}, "prices")
    holdings = names.by_asset(request.holdings, "holdings")
    lots = names.by_asset(request.lot_size, "lot_size") if isinstance(request.lot_size, dict) else {}
    _check_lots(lots, {*problem.assets, *prices, *holdings})
    _check_cash_asset(request.cash_asset, holdings, problem)
    _check_held_prices(holdings, prices, problem)
    cash = _cash(request)
    account = Account(
        prices=prices,
        holdings=holdings,
        cash=cash,
        default_lot=_ONE_SHARE if isinstance(request.lot_size, dict) else request.lot_size,
        lots=lots,
        min_order_value=request.min_order_value,
        fee_rate=request.fee_rate,
        keeps_weight_bounds=request.keep_weight_bounds,
        name=request.account,
        cash_asset=request.cash_asset,
        symbols=request.symbols,
    )
    if request.holdings_in == "quantities":
        return account
    return _in_quantities(account, request.account_value or Decimal(1))


def priced_by_history(request: OrdersRequest, last: LastPrices | None) -> set[str]:
    """The assets whose price the request leaves to the job's history."""
    given = request.prices or {}
    return {a for a in _last_prices(request, last) if a not in given and request.symbols.get(a) not in given}


class _Names:
    """Reads a broker's symbol as the asset that it stands for."""

    def __init__(self, symbols: Mapping[str, str], problem: Problem) -> None:
        self._assets: dict[str, str] = {}
        taken = {*problem.assets, *symbols}
        for asset, symbol in symbols.items():
            if symbol in self._assets or (symbol != asset and symbol in taken):
                other = self._assets.get(symbol, symbol)
                detail = Message(
                    "symbol_taken",
                    "{symbol!r} would stand for both {asset!r} and {other!r}; give each asset its own symbol",
                    symbol=symbol,
                    asset=asset,
                    other=other,
                )
                raise InputError.at(json_pointer("symbols", asset), detail)
            self._assets[symbol] = asset

    def by_asset(self, amounts: Mapping[str, Decimal], field: str) -> dict[str, Decimal]:
        found: dict[str, Decimal] = {}
        for name, amount in amounts.items():
            asset = self._assets.get(name, name)
            if asset in found and (field == "holdings" or found[asset] != amount):
                detail = Message(
                    "given_twice",
                    "{field} has {asset!r} under both its name and its symbol; give it once",
                    field=field,
                    asset=asset,
                )
                raise InputError.at(json_pointer(field, name), detail)
            found[asset] = amount
        return found


def _last_prices(request: OrdersRequest, last: LastPrices | None) -> dict[str, Decimal]:
    is_wanted = request.prices is None if request.use_last_prices is None else request.use_last_prices
    if request.prices is None and not (is_wanted and last):
        reason = "use_last_prices is false" if last else "the job has no history of prices"
        raise refusal("/prices", "required", "prices is required, since {reason}", reason=reason)
    if not is_wanted or last is None:
        return {}
    prices = {asset: Decimal(repr(price)) for asset, price in last.prices.items()}
    return {asset: price for asset, price in prices.items() if _is_an_amount(price)}


def _is_an_amount(price: Decimal) -> bool:
    return price < 10**MOST_DIGITS and int(price.as_tuple().exponent) >= -MOST_PLACES


def _cash(request: OrdersRequest) -> Decimal:
    if request.holdings_in != "weights":
        if request.account_value is not None:
            raise refusal(
                "/account_value",
                "value_unused",
                "`account_value` is for `holdings_in` weights; remove it, and give cash",
            )
        if request.cash is None:
            raise refusal("/cash", "required", "cash is required")
        return request.cash
    if request.account_value is None:
        raise refusal(
            "/account_value", "required", "holdings in weights need `account_value`: what the account is worth"
        )
    if request.cash is not None:
        raise refusal("/cash", "cash_unused", "cash is what the weights leave of `account_value`; remove it")
    with exactly():
        invested = sum(request.holdings.values(), Decimal(0))
        if invested >= _PERCENT_WEIGHTS:
            detail = Message(
                "looks_like_percent",
                "the weights sum to {invested:.6g}, which looks like percentages; give fractions",
                invested=invested,
            )
            raise InputError.at("/holdings", detail)
        return request.account_value * (1 - invested)


def _in_quantities(account: Account, unit: Decimal) -> Account:
    """The holdings are values, in multiples of `unit`. Each becomes the nearest number of shares."""
    quantities = {}
    with exactly():
        for asset, amount in account.holdings.items():
            if amount:
                step = _ONE_SHARE if account.lot(asset) >= _ONE_SHARE else FRACTIONAL_LOT
                quantities[asset] = step * round(Fraction(amount * unit) / Fraction(account.prices[asset] * step))
    return replace(account, holdings=quantities)


def _check_lots(lots: Mapping[str, Decimal], known: set[str]) -> None:
    if unknown := [asset[:LONGEST_NAME] for asset in lots if asset not in known]:
        template = "{asset!r} is not in the job, the holdings or the prices; check its spelling"
        raise InputError(
            Fault(json_pointer("lot_size", asset), Message("unknown_asset", template, asset=asset)) for asset in unknown
        )


def _check_cash_asset(asset: str | None, holdings: Mapping[str, Decimal], problem: Problem) -> None:
    if asset is None:
        return
    if asset not in problem.assets:
        hinted = Labels(problem.assets).with_hints([asset])
        raise refusal(
            "/cash_asset",
            "unknown_asset",
            "{hinted} is not among the job's assets; correct it, or leave it out",
            hinted=hinted,
        )
    if holdings.get(asset):
        detail = Message(
            "cash_held", "{asset!r} is the account's cash; take it out of holdings, and count it as cash", asset=asset
        )
        raise InputError.at(json_pointer("holdings", asset), detail)


def _check_held_prices(holdings: Mapping[str, Decimal], prices: Mapping[str, Decimal], problem: Problem) -> None:
    unpriced = [asset[:LONGEST_NAME] for asset, amount in holdings.items() if amount and asset not in prices]
    if not unpriced:
        return
    known, faults = Labels(problem.assets), []
    for place, asset in enumerate(unpriced):
        nearest = known.nearest(asset) if place < _MOST_HINTS and asset not in problem.assets else None
        hint = phrase(", or if it is the job's {nearest!r}, say so [in symbols](in symbols)", nearest=nearest)
        template = "{asset!r} is held but has no price; [add it to prices](add a price){hint}"
        detail = Message("no_price", template, asset=asset, hint=hint if nearest else "")
        faults.append(Fault(json_pointer("prices", asset), detail))
    raise InputError(faults)
