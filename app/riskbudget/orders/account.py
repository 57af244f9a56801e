"""An account before trading, and one order for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

Side = Literal["sell", "sell_short", "buy_to_cover", "buy"]

ZERO = Decimal(0)
FRACTIONAL_LOT = Decimal("0.000001")


@dataclass(frozen=True)
class Account:
    """Quantities are signed, so a short is negative. Prices and cash are in one currency."""

    prices: Mapping[str, Decimal]
    holdings: Mapping[str, Decimal]
    cash: Decimal
    default_lot: Decimal = Decimal(1)
    lots: Mapping[str, Decimal] = field(default_factory=dict)
    min_order_value: Decimal = ZERO
    fee_rate: Decimal = ZERO
    keeps_weight_bounds: bool = False
    name: str | None = None
    cash_asset: str | None = None  # the job's asset that stands for the cash
    symbols: Mapping[str, str] = field(default_factory=dict)  # where the broker's name for an asset is not the job's

    def held(self, asset: str) -> Decimal:
        return self.holdings.get(asset, ZERO)

    def lot(self, asset: str) -> Decimal:
        return self.lots.get(asset, self.default_lot) or FRACTIONAL_LOT

    def value_of(self, positions: Mapping[str, Decimal]) -> Decimal:
        return sum((quantity * self.prices[asset] for asset, quantity in positions.items() if quantity), ZERO)

    def cost(self, asset: str, quantity: Decimal) -> Decimal:
        """The cash that buying takes, fee included. A sale is a negative quantity."""
        value = quantity * self.prices[asset]
        return value + abs(value) * self.fee_rate


@dataclass(frozen=True)
class Order:
    client_order_id: str
    asset: str
    symbol: str
    side: Side
    quantity: Decimal
    price: Decimal
    value: Decimal
    fee: Decimal

    @property
    def is_sale(self) -> bool:
        return self.side in ("sell", "sell_short")
