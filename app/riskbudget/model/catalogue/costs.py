"""The costs that come off a utility. Each is a rate, for every asset or by asset."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.model.catalogue.entries import Entry, Need, Topic
from riskbudget.text.units import COST, Unit


@dataclass(frozen=True, kw_only=True)
class CostEntry(Entry):
    unit: Unit = COST
    topic: Topic = "trading"
    needs: Need | None = "current_weights"
    absent: float | None = 0.0
    doubtful_from: float = 0.05


TRANSACTION_COSTS = CostEntry(
    path="transaction_costs",
    label="Trading cost",
    subject="transaction cost",
    help="The cost of trading, of the value traded.",
    flag="cost",
    block="riskbudget.model.costs.proportional:TransactionCost",
)

COSTS = [TRANSACTION_COSTS]
