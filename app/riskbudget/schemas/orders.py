"""The request for orders and its reply. Amounts are decimal from the JSON text onward, and back."""

from __future__ import annotations

import json
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal

import msgspec
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, StrictBool, WithJsonSchema

from riskbudget.errors import InputError, refusal
from riskbudget.orders.account import Side
from riskbudget.orders.brokers import Broker
from riskbudget.orders.money import MOST_DIGITS, MOST_PLACES, plain
from riskbudget.schemas.messages import Sentence, StructuredMessage, Structures, Worded
from riskbudget.schemas.values import AS_MAP, AS_SINGLE, Name, StrictModel, by_form, parse
from riskbudget.text.messages import Message
from riskbudget.text.units import FRACTION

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


def _worth(value: object) -> Decimal:
    if (worth := _amount(value)) <= 0:
        raise ValueError("must be above 0")
    return worth


def _size(value: object) -> Decimal:
    if (size := _amount(value)) < 0:
        raise ValueError("must be 0 or more")
    return size


def _rate(value: object) -> Decimal:
    if (rate := _size(value)) > MOST_FEE_RATE:
        raise ValueError(
            Message(
                "fee_too_high",
                "must be [a fraction of an order's value, ](as a fraction)at most {most}[: 5 basis points is"
                " 0.0005](as a fraction)",
                most=FRACTION(float(MOST_FEE_RATE)),
            )
        )
    return rate


def _number(**limits: float) -> WithJsonSchema:
    return WithJsonSchema({"type": "number", **limits})


Amount = Annotated[Decimal, PlainValidator(_amount), _number()]
Price = Annotated[Decimal, PlainValidator(_price), _number(exclusiveMinimum=0)]
Worth = Annotated[Decimal, PlainValidator(_worth), _number(exclusiveMinimum=0)]
Size = Annotated[Decimal, PlainValidator(_size), _number(minimum=0)]
Rate = Annotated[Decimal, PlainValidator(_rate), _number(minimum=0, maximum=float(MOST_FEE_RATE))]
LotSize = Annotated[
    Annotated[Size, AS_SINGLE] | Annotated[dict[str, Size], AS_MAP], by_form("one number, or a map by asset")
]
CompId = Annotated[str, Field(strict=True, pattern=r"^[!-~]{1,64}$")]
Exact = Annotated[Decimal, _number()]

_REQUEST_EXAMPLE: dict[str, Any] = {"prices": {"AAPL": 200, "TLT": 90}, "holdings": {"AAPL": 30}, "cash": 4000}
_REPLY_EXAMPLE: dict[str, Any] = {
    "orders": [
        {"client_order_id": "Z4P3WNQF6XNC4EIA6LZ3", "asset": "AAPL", "symbol": "AAPL", "side": "sell"}
        | {"quantity": 13, "price": 200, "value": 2600, "fee": 0},
        {"client_order_id": "NOTHG7PAZIRBDAEQMBHQ", "asset": "TLT", "symbol": "TLT", "side": "buy"}
        | {"quantity": 73, "price": 90, "value": 6570, "fee": 0},
    ],
    "cash_after": 30,
    "fees": 0,
    "value_after": 10000,
    "holdings_after": {"AAPL": 17, "TLT": 73},
    "weights_after": {"AAPL": 0.34, "TLT": 0.657},
    "budgets_after": [
        {"name": "AAPL", "target": 0.5, "min": None, "max": None, "achieved": 0.517198},
        {"name": "TLT", "target": 0.5, "min": None, "max": None, "achieved": 0.482802},
    ],
    "tracking_error": 0.001647,
    "unknown_holdings": [],
    "last_prices": None,
    "warnings": [
        "After rounding, the share of 'AAPL' is 0.517198, not 0.5.",
        "After rounding, the share of 'TLT' is 0.482802, not 0.5.",
    ],
}


class OrdersRequest(StrictModel):
    """An account to take to a job's weights. Prices and cash are in one currency."""

    model_config = ConfigDict(json_schema_extra={"examples": [_REQUEST_EXAMPLE]})

    prices: dict[str, Price] | None = Field(
        None,
        max_length=MOST_NAMES,
        description="For every asset that is held or has a weight. Others are ignored. "
        "Default: the last row of the job's `history`, if that holds prices.",
    )
    use_last_prices: StrictBool | None = Field(
        None,
        description="Whether a price that `prices` lacks is taken from the job's `history`. "
        "Default: only if `prices` is left out.",
    )
    holdings: dict[str, Amount] = Field(
        max_length=MOST_NAMES, description="The positions, in the unit that `holdings_in` names. A short is negative."
    )
    holdings_in: Literal["quantities", "values", "weights"] = Field(
        "quantities", description="Values, and weights of `account_value`, become the nearest number of shares."
    )
    cash: Amount | None = Field(
        None, description="The balance, which is negative if borrowed. Required, unless the holdings are weights."
    )
    account_value: Worth | None = Field(
        None, description="For holdings in weights: what the positions and the cash are worth together."
    )
    cash_asset: Name | None = Field(
        None, description="The job's asset that stands for the account's cash. Its weight is left in cash, not bought."
    )
    symbols: dict[Name, Name] = Field(
        {},
        max_length=MOST_NAMES,
        description="The broker's symbol for each asset that it names otherwise. Orders are written under the symbol, "
        "and `holdings`, `prices` and `lot_size` may use either name.",
    )
    lot_size: LotSize = Field(
        default_factory=lambda: Decimal(1),
        description="Orders are multiples of this: one number, or a map in which an absent asset has 1, the default. "
        "0 allows fractional shares, to six places.",
    )
    min_order_value: Size = Field(default_factory=Decimal, description="No smaller order is made. Default 0.")
    fee_rate: Rate = Field(default_factory=Decimal, description="The fee over an order's value. Default 0.")
    keep_weight_bounds: StrictBool = Field(
        False, description="Round to within the bounds on each weight where possible, at a cost in tracking error."
    )
    account: Name | None = Field(None, description="Goes into each order's id, and into the formats that carry it.")
    format: OrderFormat = Field(
        "json", description="`json` is the whole reply. The others hold only the orders, for a spreadsheet or a broker."
    )
    broker: Broker | None = Field(
        None, description="Adds warnings of the orders that this broker may refuse. Default: the format's broker."
    )
    currency: str = Field("USD", strict=True, pattern=r"^[A-Z]{3}$", description="For the format `ibkr`.")
    sender_comp_id: CompId = Field("RISKBUDGET", description="For the format `fix`: tag 49.")
    target_comp_id: CompId = Field("BROKER", description="For the format `fix`: tag 56.")

    @property
    def intended_broker(self) -> Broker | None:
        if self.broker is None and (self.format == "alpaca" or self.format == "ibkr"):
            return self.format
        return self.broker


class OrderReply(BaseModel):
    """A market order for the day."""

    client_order_id: str = Field(description="The same for the same job, account, asset, holding, side and quantity.")
    asset: str = Field(description="As the job or the holdings name it.")
    symbol: str = Field(description="As the broker names it: from `symbols`, or else the same as `asset`.")
    side: Side = Field(description="A trade through zero is two orders, one to close and one to open.")
    quantity: Exact = Field(description="The number of shares or units, always above 0.")
    price: Exact = Field(description="The price that the quantity was worked out at. It is not a limit.")
    value: Exact = Field(description="The quantity times the price.")
    fee: Exact = Field(description="The value times `fee_rate`.")


class BudgetAfter(BaseModel):
    """A budget beside its share of the risk after rounding."""

    name: str = Field(description="As in the job.")
    target: float | None = Field(description="The exact share that was asked for. Null for a range.")
    min: float | None = Field(description="The least share of a range, if it has one.")
    max: float | None = Field(description="The largest share of a range, if it has one.")
    achieved: float | None = Field(description="The share after rounding. Null if the account then has no risk.")


class ClosedHolding(BaseModel):
    """A holding that is closed because the job has no asset of its name."""

    asset: str = Field(description="As the holdings name it.")
    nearest: str | None = Field(description="The job's asset with a similar name, if there is one.")


class PricesFromHistory(BaseModel):
    """The prices that were taken from the job's history, because the request gave none."""

    date: str | None = Field(description="Of the history's last row. Null if the history has no dates.")
    prices: dict[str, Exact] = Field(description="For each such asset that is held or traded.")


class OrdersReply(Worded):
    """Orders in the sequence to send them in, and the account once they are filled at the given prices."""

    model_config = ConfigDict(json_schema_extra={"examples": [_REPLY_EXAMPLE]})

    orders: list[OrderReply] = Field(description="Sales come first, so that they pay for the purchases.")
    cash_after: Exact = Field(description="The balance. It is negative only if the job's portfolio borrows.")
    fees: Exact = Field(description="The sum of the orders' fees.")
    value_after: Exact = Field(description="Holdings at their prices, plus cash.")
    holdings_after: dict[str, Exact] = Field(description="The quantity of each position. A short is negative.")
    weights_after: dict[str, float] = Field(description="Fractions of `value_after`.")
    budgets_after: list[BudgetAfter] = Field(description="Each of the job's budgets.")
    tracking_error: float = Field(description="The volatility of `weights_after` less the job's weights.")
    unknown_holdings: list[ClosedHolding] = Field(
        [], description="Every holding that is closed because the job does not know it, the largest first."
    )
    last_prices: PricesFromHistory | None = Field(None, description="Null if the request gave every price.")
    warnings: list[Sentence] = Field(description="What to read before sending the orders.")
    structured_warnings: Structures = Field([])

    def exact_json(self) -> bytes:
        """Pydantic would write each amount as a string, or through a float."""
        return msgspec.json.encode(_with_plain_numbers(self))


def parse_orders_request(body: bytes) -> OrdersRequest:
    try:
        data = json.loads(body.decode("utf-8-sig"), parse_float=Decimal, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (json.JSONDecodeError, UnicodeError) as error:
        raise refusal("", "bad_json", "the body is not valid JSON: {error}", error=error) from None
    except (ValueError, InvalidOperation, RecursionError):
        raise refusal("", "bad_json", "the body holds a number too long, or nesting too deep, to read") from None
    return parse(OrdersRequest, data)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping the last of two holdings of one asset would trade on a wrong position."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        key.encode()  # refuses a lone surrogate, which no reply could name
        if key in members:
            raise refusal("", "given_twice", "the key {key!r} appears twice in one object; give it once", key=key[:200])
        members[key] = value
    return members


def _with_plain_numbers(value: Any) -> Any:
    if isinstance(value, Decimal):
        return msgspec.Raw(plain(value))
    if isinstance(value, StructuredMessage):
        return value.model_dump()
    if isinstance(value, BaseModel | dict):
        return {key: _with_plain_numbers(item) for key, item in dict(value).items()}
    return [_with_plain_numbers(item) for item in value] if isinstance(value, list) else value
