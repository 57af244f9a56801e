"""An account, as a file of holdings gives it."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, Field

from riskbudget.market.files.positions.instruments import Restriction
from riskbudget.schemas.messages import FieldError, Sentence, Structures, Worded


class HeldInstrument(BaseModel):
    """What the files say of one position, beyond its size."""

    type: str | None = Field(description="`stock`, `fund`, `future`, `crypto`, `bond` or `option`. Null if not said.")
    currency: str | None = Field(description="Of its price. Pence are `GBX`. Null if no file shows it.")
    price: float | None = Field(description="As it is quoted, in that currency. Null if it has no price or no rate.")
    multiplier: float = Field(description="A contract's size, or 0.01 for a bond that is quoted by the hundred.")
    exchange: str | None = Field(description="As the file writes it.")
    expiry: str | None = Field(description="As `2026-03-20`, or `2026-03` if the file names no day.")


class UnknownHolding(BaseModel):
    """A position that is not among `assets`."""

    name: str = Field(description="As the file writes it.")
    weight: float | None = Field(description="Its fraction of net value. Null if it cannot be valued.")
    nearest: str | None = Field(description="An asset with a similar name, if there is one.")


class Holdings(BaseModel):
    """Today's portfolio. Net value is the value of every position but the futures, plus cash."""

    weights: dict[str, float] = Field(description="For each of `assets`, its fraction of net value.")
    cash_weight: float = Field(description="The fraction of net value that is cash.")
    unknown: list[UnknownHolding] = Field(description="The positions that `weights` leaves out.")
    quantities: dict[str, float] | None = Field(
        description="Of every position, as orders take them. Null if one has no quantity, nor a value and a price."
    )
    prices: dict[str, float] = Field(
        description="What one unit of each position is worth in the account's currency: "
        "its last price, or else the holdings file's own, times any multiplier and rate."
    )
    cash: float | None = Field(
        description="The sum of the lines of cash, in the account's currency. Null if the file gives no amount."
    )
    net_value: float | None = Field(description="Null if the file gives only weights.")
    valued_by: Literal["last_prices", "values", "weights"] = Field(
        description="Where `weights` comes from: quantities at the last prices, or the file's own values or weights."
    )
    account: str | None = Field(
        None, description="As the file names it. Null if it names none, or several were pooled."
    )
    currency: str | None = Field(None, description="The account's. Null if nothing names it.")
    fx: dict[str, float] = Field({}, description="What one unit of each other currency is worth in the account's.")
    cash_by_currency: dict[str, float] = Field({}, description="Each in its own. Empty unless all the cash has one.")
    instruments: dict[str, HeldInstrument] = Field({}, description="For every position.")
    restrictions: dict[str, Restriction] = Field({}, description="For each position that has one.")
    open_orders: dict[str, float] = Field({}, description="The signed quantity that is still working at the broker.")


class AccountHoldings(Worded):
    """One account of a file. A fault in it does not stop the others."""

    account: str | None = Field(description="As the file names it.")
    holdings: Holdings | None = Field(description="Null if it is refused.")
    errors: list[FieldError] = Field(description="Why it is refused.")
    warnings: list[Sentence] = Field(description="Those about this account alone.")
    structured_warnings: Structures = Field([])
