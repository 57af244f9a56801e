"""The request for orders and its reply. Amounts are decimal from the JSON text onward, and back."""

from __future__ import annotations

import json
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal

import msgspec
from pydantic import BaseModel, Field, PlainValidator, StrictBool, WithJsonSchema

from riskbudget.errors import Fault, InputError, json_pointer
from riskbudget.model.problem import Problem
from riskbudget.orders.account import Account, Side
from riskbudget.orders.money import MOST_DIGITS, MOST_PLACES, plain
from riskbudget.orders.rebalance import Rebalance
from riskbudget.schemas.values import AS_MAP, AS_SINGLE, Name, StrictModel, by_form, parse

MOST_NAMES = 100_000  # in one map: room for a whole market's prices
MOST_FEE_RATE = Decimal("0.1")

OrderFormat = Literal["json", "csv", "ibkr", "alpaca", "fix"]


def _amount(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise ValueError("must be a number")
    amount = Decimal(repr(value)) if isinstance(value, float) else Decimal(value)
    if not amount.is_finite() or amount.copy_abs() >= 10**MOST_DIGITS:
        raise ValueError(f"must be smaller than 1e{MOST_DIGITS} in size")
    if int(amount.as_tuple().exponent) < -MOST_PLACES:
        raise ValueError(f"must have at most {MOST_PLACES} decimal places; round it")
    return amount or Decimal(0)


def _price(value: object) -> Decimal:
    if (price := _amount(value)) <= 0:
        raise ValueError("a price must be above 0; correct it, or leave it out if the asset is not traded")
    return price


def _size(value: object) -> Decimal:
    if (size := _amount(value)) < 0:
        raise ValueError("must be 0 or more")
    return size


def _rate(value: object) -> Decimal:
    if (rate := _size(value)) > MOST_FEE_RATE:
        raise ValueError(f"must be a fraction of an order's value, at most {MOST_FEE_RATE}: 5 basis points is 0.0005")
    return rate


def _number(**limits: float) -> WithJsonSchema:
    return WithJsonSchema({"type": "number", **limits})


Amount = Annotated[Decimal, PlainValidator(_amount), _number()]
Price = Annotated[Decimal, PlainValidator(_price), _number(exclusiveMinimum=0)]
Size = Annotated[Decimal, PlainValidator(_size), _number(minimum=0)]
Rate = Annotated[Decimal, PlainValidator(_rate), _number(minimum=0, maximum=float(MOST_FEE_RATE))]
LotSize = Annotated[
    Annotated[Size, AS_SINGLE] | Annotated[dict[str, Size], AS_MAP], by_form("one number, or a map by asset")
]
CompId = Annotated[str, Field(strict=True, pattern=r"^[!-~]{1,64}$")]
Exact = Annotated[Decimal, _number()]


class OrdersRequest(StrictModel):
    """An account to take to a job's weights. Prices and cash are in one currency."""

    prices: dict[str, Price] = Field(
        max_length=MOST_NAMES, description="For every asset that is held or has a weight. Others are ignored."
    )
    holdings: dict[str, Amount] = Field(max_length=MOST_NAMES, description="Quantities; a short is negative.")
    cash: Amount = Field(description="If negative, sales make it up.")
    lot_size: LotSize = Field(
        default_factory=lambda: Decimal(1),
        description="Orders are multiples of this: one number, or a map in which an absent asset has 1, the default. "
        "0 allows fractional shares, to six places.",
    )
    min_order_value: Size = Field(default_factory=Decimal, description="No smaller order is made. Default 0.")
    fee_rate: Rate = Field(default_factory=Decimal, description="The fee over an order's value. Default 0.")
    keep_weight_bounds: StrictBool = Field(
        False, description="Round to within `min_weight` and `max_weight` where possible, at a cost in tracking error."
    )
    account: Name | None = Field(None, description="Goes into each order's id, and into the formats that carry it.")
    format: OrderFormat = "json"
    currency: str = Field("USD", strict=True, pattern=r"^[A-Z]{3}$", description="For the format `ibkr`.")
    sender_comp_id: CompId = Field("RISKBUDGET", description="For the format `fix`: tag 49.")
    target_comp_id: CompId = Field("BROKER", description="For the format `fix`: tag 56.")


class OrderReply(BaseModel):
    client_order_id: str = Field(description="The same for the same job, account, holding, side and quantity.")
    asset: str
    side: Side
    quantity: Exact
    price: Exact = Field(description="As given. The order itself is a market order.")
    value: Exact
    fee: Exact


class BudgetAfter(BaseModel):
    """A budget beside its share of the risk after rounding."""

    name: str
    target: float | None
    min: float | None
    max: float | None
    achieved: float | None = Field(description="Null if the rounded portfolio has no risk.")


class OrdersReply(BaseModel):
    """Orders in the sequence to send them in, and the account once they are filled at the given prices."""

    orders: list[OrderReply]
    cash_after: Exact
    fees: Exact
    value_after: Exact = Field(description="Holdings at their prices, plus cash.")
    holdings_after: dict[str, Exact]
    weights_after: dict[str, float] = Field(description="Fractions of `value_after`.")
    budgets_after: list[BudgetAfter]
    tracking_error: float = Field(description="The volatility of `weights_after` less the job's weights.")
    warnings: list[str]

    def exact_json(self) -> bytes:
        """Pydantic would write each amount as a string, or through a float."""
        return msgspec.json.encode(_with_plain_numbers(self))


def parse_orders_request(body: bytes) -> OrdersRequest:
    try:
        data = json.loads(body.decode("utf-8-sig"), parse_float=Decimal, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (json.JSONDecodeError, UnicodeError) as error:
        raise InputError.at("", f"the body is not valid JSON: {error}") from None
    except (ValueError, InvalidOperation, RecursionError):
        raise InputError.at("", "the body holds a number too long, or nesting too deep, to read") from None
    return parse(OrdersRequest, data)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping the last of two holdings of one asset would trade on a wrong position."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        key.encode()  # refuses a lone surrogate, which no reply could name
        if key in members:
            raise InputError.at("", f"the key {key[:200]!r} appears twice in one object; give it once")
        members[key] = value
    return members


def build_account(request: OrdersRequest, problem: Problem) -> Account:
    lots, default_lot = (request.lot_size, Decimal(1)) if isinstance(request.lot_size, dict) else ({}, request.lot_size)
    known = {*problem.assets, *request.prices, *request.holdings}
    if unknown := [asset[:200] for asset in lots if asset not in known]:
        detail = "is not in the job, the holdings or the prices; check its spelling"
        raise InputError(Fault(json_pointer("lot_size", asset), f"{asset!r} {detail}") for asset in unknown)
    return Account(
        prices=request.prices,
        holdings=request.holdings,
        cash=request.cash,
        default_lot=default_lot,
        lots=lots,
        min_order_value=request.min_order_value,
        fee_rate=request.fee_rate,
        keeps_weight_bounds=request.keep_weight_bounds,
        name=request.account,
    )


def orders_reply(problem: Problem, plan: Rebalance) -> OrdersReply:
    budgets = problem.budgets
    shares = plan.after.budget_shares.tolist() if plan.after.has_risk else [None] * len(budgets)
    return OrdersReply(
        orders=[OrderReply(**vars(order)) for order in plan.orders],
        cash_after=plan.cash,
        fees=plan.fees,
        value_after=plan.value,
        holdings_after=plan.holdings,
        weights_after=dict(zip(problem.assets, plan.after.weights.tolist(), strict=True)),
        budgets_after=list(map(_budget_after, budgets.names, budgets.low.tolist(), budgets.high.tolist(), shares)),
        tracking_error=plan.tracking_error,
        warnings=plan.warnings,
    )


def _budget_after(name: str, low: float, high: float, share: float | None) -> BudgetAfter:
    if low == high:
        return BudgetAfter(name=name, target=low, min=None, max=None, achieved=share)
    least, most = (None if abs(end) == float("inf") else end for end in (low, high))
    return BudgetAfter(name=name, target=None, min=least, max=most, achieved=share)


def _with_plain_numbers(value: Any) -> Any:
    if isinstance(value, Decimal):
        return msgspec.Raw(plain(value))
    if isinstance(value, BaseModel | dict):
        return {key: _with_plain_numbers(item) for key, item in dict(value).items()}
    return [_with_plain_numbers(item) for item in value] if isinstance(value, list) else value
