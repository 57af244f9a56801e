"""Today's portfolio, from the file of holdings and the option for cash."""

from __future__ import annotations

from decimal import Decimal

from riskbudget.errors import InputError
from riskbudget.market.files.cells.labels import Labels
from riskbudget.schemas.holdings import Holdings


def with_cash(holdings: Holdings, given: Decimal | None, warnings: list[str]) -> Holdings:
    """Other cash makes another net value, of which every position is another fraction."""
    if given is None:
        return holdings
    if holdings.net_value is None:
        raise InputError.at("/cash", "the holdings are weights, so an amount cannot be added to them; give quantities")
    cash = float(given)
    if holdings.cash and holdings.cash != cash:
        warnings.append(f"the cash is {cash:,.2f} as given, in place of the {holdings.cash:,.2f} among the holdings")
    net_value = holdings.net_value - (holdings.cash or 0) + cash
    if net_value <= 0:
        raise InputError.at("/cash", f"the positions and this cash are worth {net_value:,.2f} in all; check its sign")
    scale = holdings.net_value / net_value
    unknown = [each.model_copy(update={"weight": each.weight and scale * each.weight}) for each in holdings.unknown]
    changes = {
        "weights": {asset: scale * weight for asset, weight in holdings.weights.items()},
        "unknown": unknown,
        "cash": cash,
        "cash_weight": cash / net_value,
        "net_value": net_value,
    }
    return holdings.model_copy(update=changes)


def current_weights(holdings: Holdings, assets: list[str], warnings: list[str]) -> dict[str, float]:
    """A problem in JSON has assets of its own, which the reader of the holdings did not know."""
    known = set(assets)
    if others := {name: weight for name, weight in holdings.weights.items() if weight and name not in known}:
        warnings.append(
            f"{Labels(assets).with_hints(list(others))} is held, but is not in the problem; "
            f"that is {sum(others.values()):.2%} of the account, whose risk is not counted"
        )
    return {asset: holdings.weights.get(asset, 0.0) for asset in assets}
