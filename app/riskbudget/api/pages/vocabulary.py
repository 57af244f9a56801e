"""The service's messages name the API's fields. On a page they name its controls.

The form's script is given the same table, so a message reads the same on both pages.
"""

from __future__ import annotations

import re

# Each field, and the label of the control that sets it.
CONTROLS = {
    "benchmark_kind": "Figures to read",
    "benchmark_sheet": "Sheet",
    "benchmark_units": "Units",
    "budgets_sheet": "Sheet",
    "budgets_units": "Units",
    "cash_return": "Return on cash",
    "date_order": "Date order",
    "expected_returns_sheet": "Sheet",
    "expected_returns_units": "Units",
    "factor_returns_date_order": "Date order",
    "factor_returns_field": "Field",
    "factor_returns_kind": "Kind",
    "factor_returns_sheet": "Sheet",
    "factor_returns_units": "Units",
    "group_by": "Group by",
    "half_life": "Half life",
    "holdings_kind": "Figures to read",
    "holdings_sheet": "Sheet",
    "holdings_units": "Units",
    "max_active_weight": "Largest active weight",
    "max_gross": "Most gross exposure",
    "max_positions": "Most positions",
    "max_tracking_error": "Most tracking error",
    "max_turnover": "Most turnover",
    "max_volatility": "Most volatility",
    "max_weight": "Largest weight",
    "min_active_weight": "Smallest active weight",
    "min_position": "Smallest position",
    "min_return": "Least expected return",
    "min_weight": "Smallest weight",
    "net_exposure": "Net exposure",
    "periods_per_year": "Periods per year",
    "repair_covariance": "Repair the correlations",
    "risk_aversion": "Risk aversion",
    "target_volatility": "Target volatility",
    "time_limit": "Time limit",
    "transaction_costs": "Trading cost",
}
# The options of reading whose names are ordinary words, which are replaced only after "set".
_PLAIN_OPTIONS = ("decimal", "encoding", "estimator", "field", "gaps", "kind", "sheet", "units")
_PHRASES = {
    "current_weights": "today's holdings",
    "day_first": "day first",
    "expected_returns": "expected returns",
    "factor_model": "a factor model",
    "ledoit_wolf": "Ledoit-Wolf",
    "ledoit_wolf_correlation": "Ledoit-Wolf correlation",
    "log_returns": "log returns",
    "long_only": "no short positions",
    "'long_only'": "“no short positions”",
    "month_first": "month first",
    "year_first": "year first",
    "add a column called target to choose the shares": "type other targets if you wish",
    "in exclude": "under “Exclude”",
    "with exclude": "with “Exclude”",
    "(exclude)": "(“Exclude”)",
    "exclude names": "“Exclude” names",
    "but long_only is true": "but short positions are not allowed",
    "set long_only to false": "tick “Allow short positions”",
    "set long_only to false to allow shorts": "tick “Allow short positions”",
    "set repair_covariance to true": "tick “Repair the correlations”",
    "set repair_covariance": "tick “Repair the correlations”",
    "set padding to drop": "set “Repeated prices” to “Read as gaps”",
    "send a file of prices": "choose a price file",
    "lower it (it is a fraction)": "lower it",
    'set on_infeasible to "closest" for the nearest portfolio': "ask for the closest portfolio",
    'on_infeasible "closest"': "the closest portfolio",
    'set on_infeasible to "proportional"': "ask for the proportional portfolio",
    'on_infeasible "proportional"': "the proportional portfolio",
    'objective "diversification"': "the aim “Risk spread evenly”",
}

WORDS = {
    **{field: f"“{label}”" for field, label in CONTROLS.items()},
    **{f"'{field}'": f"“{label}”" for field, label in CONTROLS.items()},
    **{f"set {option}": f"set “{option.capitalize()}”" for option in _PLAIN_OPTIONS},
    **_PHRASES,
}
_KNOWN = "|".join(re.escape(words).replace("\\ ", " ") for words in sorted(WORDS, key=len, reverse=True))
_USERS_NAME = r"""(?<!\w)'[^']*'|"[^"]*\""""
# Written so that JavaScript reads it as Python does. A user's name is matched so that it is passed over whole.
PATTERN = rf"(?<!\w)(?:{_KNOWN})(?!\w)|{_USERS_NAME}"


def as_sentence(message: str) -> str:
    text = re.sub(PATTERN, lambda match: WORDS.get(match[0], match[0]), message)
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."
