"""The pages' words for the terms of messages. The browser is given the same table."""

from __future__ import annotations

from typing import get_args

from riskbudget.market.files.source import Part
from riskbudget.model.catalogue import entries
from riskbudget.text.audiences import Audience
from riskbudget.text.units import FRACTION, RETURN
from riskbudget.views.style import MINUS

# An option for reading a file has the same label for each part.
_OF_A_FILE = {"sheet": "Sheet", "units": "Units", "kind": "Kind", "field": "Field", "date_order": "Date order"}

# Each field, and the label of the control that sets it.
LABELS = {
    **{entry.field: entry.label for entry in entries()},
    **_OF_A_FILE,
    **{f"{part}_{option}": label for part in get_args(Part) for option, label in _OF_A_FILE.items()},
    "account": "Account",
    "account_value": "Value of the account",
    "assets": "Only these assets",
    "benchmark_kind": "Figures to read",
    "cash": "Cash",
    "cash_asset": "Asset that is cash",
    "cash_return": "Return on cash",
    "confidence": "Confidence",
    "currency": "Currency",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "end": "End",
    "estimator": "Estimator",
    "exclude": "Exclude",
    "factors": "Components",
    "fee_rate": "Fee",
    "gaps": "Gaps",
    "group_by": "Group by",
    "half_life": "Half life",
    "holdings_kind": "Figures to read",
    "keep_weight_bounds": "Keep the limits on each weight",
    "lot_size": "Lot size",
    "min_order_value": "Smallest order",
    "padding": "Repeated prices",
    "periods_per_year": "Periods per year",
    "repair_covariance": "Repair the correlations",
    "risk_aversion": "Risk aversion",
    "sender_comp_id": "FIX sender",
    "start": "Start",
    "symbols": "Broker's symbols",
    "target_comp_id": "FIX target",
    "time_limit": "Time limit",
    "window": "Window, in rows",
}
ESTIMATORS = {
    "ledoit_wolf": "Ledoit-Wolf",
    "ledoit_wolf_correlation": "Ledoit-Wolf correlation",
    "sample": "Sample covariance",
    "ewma": "Recent counts more (EWMA)",
    "pca": "Principal components (PCA)",
}
GLOSSARY = {
    **{field: f"“{label}”" for field, label in LABELS.items()},
    **{f"estimator={name}": label for name, label in ESTIMATORS.items()},
    **{f"date_order={first}_first": f"{first} first" for first in ("day", "month", "year")},
    # Fields that have no control of their own.
    "current_weights": "today's weights",
    "estimate_returns": "“The means of each window”",
    "expected_returns": "expected returns",
    "factor_model": "a factor model",
    "factor_returns": "factor returns",
    # Settings.
    "format=json": "the format JSON",
    "kind=log_returns": "log returns",
    "long_only=true": "short positions are not allowed",
    "objective=diversification": "the aim “Risk spread evenly”",
    "on_infeasible=closest": "the closest portfolio",
    "on_infeasible=proportional": "the proportional portfolio",
    "on_infeasible=report": "“Say what conflicts”",
    "set long_only=false": "tick “Allow short positions”",
    "set long_only=true": "forbid short positions, or choose another",
    "set on_infeasible=closest": "ask for the closest portfolio",
    "set padding=drop": "set “Repeated prices” to “Read as gaps”",
    # A page takes percentages, and has its own ways to do things.
    "a fraction": "a percentage",
    "and too large": ", and this one is too large",
    "as a fraction": "",
    "choose the shares": "type other targets if you wish",
    "in symbols": "under “Broker's symbols”",
    "send prices": "choose a price file",
    "the purpose": "",
    "too large": "is too large; you may mean",
}


def as_sentence(message: str, are_returns_fractions: bool = False) -> str:
    in_percent, plain = ({FRACTION, RETURN}, set()) if are_returns_fractions else ({FRACTION}, {RETURN})
    text = Audience(GLOSSARY, in_percent, plain, MINUS).say(message)
    if text.partition(" ")[0].replace("'", "", 1).isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."
