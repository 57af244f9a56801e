"""A request for orders, from the holdings that were read and the options."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import typer

from riskbudget.cli.options.declaring import Options
from riskbudget.cli.options.values import amount
from riskbudget.errors import InputError
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.holdings import LastPrices
from riskbudget.schemas.estimates import Estimates
from riskbudget.schemas.holdings import Holdings
from riskbudget.schemas.orders import OrdersRequest
from riskbudget.schemas.values import parse

_WORKED_OUT = ("prices", "holdings", "cash", "symbols", "lot_size", "format")  # other options are sent as typed
_PLACES = 10  # of a figure that was read or worked out as a float


def orders_request(
    options: Options, assets: list[str], estimates: Estimates | None, last: LastPrices | None, warnings: list[str]
) -> OrdersRequest:
    holdings = estimates.holdings if estimates else None
    body = {name: options[name] for name in OrdersRequest.model_fields if name in options and name not in _WORKED_OUT}
    body |= _positions(options, estimates, warnings)
    known = Labels(dict.fromkeys([*assets, *body["holdings"]]))
    # A unit's worth differs from the last price by a multiplier or a rate.
    worth, quoted = holdings.prices if holdings else {}, last.prices if last else {}
    own_prices = {name: _exact(price) for name, price in worth.items() if price != quoted.get(name)}
    body["prices"] = own_prices | _amounts(options, "price", known)
    body["use_last_prices"] = True
    body["symbols"] = _by_name(options, "symbols", known)
    body["lot_size"] = _lot_sizes(options, known)
    body.setdefault("fee_rate", options.get("cost", 0))
    if options.get("format", "table") != "table":
        body["format"] = options["format"]
    return parse(OrdersRequest, body)


def _positions(options: Options, estimates: Estimates | None, warnings: list[str]) -> dict[str, Any]:
    if estimates is None or (holdings := estimates.holdings) is None:
        return {"holdings": {}, "cash": options["cash"]}
    if holdings.net_value is None:
        if "account_value" not in options:
            raise InputError.at("/account_value", "the holdings are weights, so say what the account is worth")
        return {"holdings": _scaled_weights(holdings, 1.0), "holdings_in": "weights"}
    if "account_value" in options:
        raise InputError.at("/account_value", "the holdings already say what the account is worth; remove it")
    if holdings.cash is None:
        warnings.append("The holdings have no line of cash, so there is taken to be none. If there is, set --cash.")
    cash = options.get("cash", _exact(holdings.cash or 0))
    has_quantities = any(file.part == "holdings" and file.kind == "quantities" for file in estimates.other_files)
    if has_quantities and holdings.quantities is not None:
        return {"holdings": {name: _exact(count) for name, count in holdings.quantities.items()}, "cash": cash}
    return {"holdings": _scaled_weights(holdings, holdings.net_value), "holdings_in": "values", "cash": cash}


def _scaled_weights(holdings: Holdings, scale: float) -> dict[str, Decimal]:
    weights = dict(holdings.weights)
    for each in holdings.unknown:
        if each.weight is None:
            raise InputError.at("/holdings", f"{each.name!r} has no value; give a quantity or a value on every line")
        weights[each.name] = each.weight
    return {name: _exact(scale * weight) for name, weight in weights.items() if weight}


def _exact(value: float) -> Decimal:
    """Fifteen digits are the file's own; the rest come from arithmetic."""
    return Decimal(f"{round(value, _PLACES):.15g}")


def _lot_sizes(options: Options, known: Labels) -> Decimal | dict[str, Decimal]:
    typed: list[str] = options.get("lot_size", [])
    general = [_amount(text, "lot_size") for text in typed if "=" not in text]
    if len(general) > 1:
        raise InputError.at("/lot_size", "it is given twice with no name; keep one, or write NAME=SIZE")
    usual = general[0] if general else Decimal(1)
    named = _amounts({"lot_size": [text for text in typed if "=" in text]}, "lot_size", known)
    return dict.fromkeys(known.names, usual) | named if named else usual


def _amounts(options: Options, option: str, known: Labels) -> dict[str, Decimal]:
    return {name: _amount(text, option) for name, text in _by_name(options, option, known).items()}


def _by_name(options: Options, option: str, known: Labels) -> dict[str, str]:
    """A name may hold an equals sign itself, as the futures contract GC=F does."""
    found: dict[str, str] = {}
    for text in options.get(option, []):
        splits = [(text[:k], text[k + 1 :].strip()) for k, letter in enumerate(text) if letter == "="]
        if not splits:
            raise InputError.at(f"/{option}", f"{text!r} has no name; write the asset and = before it")
        label, value = next((split for split in reversed(splits) if known.find(split[0])), splits[-1])
        if (name := known.find(label)) is None:
            raise InputError.at(f"/{option}", f"{known.with_hints([label])} is neither an asset nor held")
        if found.setdefault(name, value) != value:
            raise InputError.at(f"/{option}", f"{name!r} is given twice; keep one")
    return found


def _amount(text: str, option: str) -> Decimal:
    try:
        return amount(text)
    except typer.BadParameter as error:
        raise InputError.at(f"/{option}", error.message) from None
