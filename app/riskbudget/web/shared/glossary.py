"""The service's messages name the API's fields. On a page they name its controls.

The form's script is given the same table, so a message reads the same on both pages.
"""

from __future__ import annotations

import re

from riskbudget.views.style import number

# Each field, and the label of the control that sets it.
CONTROLS = {
    "account_value": "Value of the account",
    "benchmark_kind": "Figures to read",
    "benchmark_sheet": "Sheet",
    "benchmark_units": "Units",
    "budgets_sheet": "Sheet",
    "budgets_units": "Units",
    "cash_asset": "Asset that is cash",
    "cash_return": "Return on cash",
    "date_order": "Date order",
    "expected_returns_sheet": "Sheet",
    "expected_returns_units": "Units",
    "factor_returns_date_order": "Date order",
    "factor_returns_field": "Field",
    "factor_returns_kind": "Kind",
    "factor_returns_sheet": "Sheet",
    "factor_returns_units": "Units",
    "fee_rate": "Fee",
    "group_by": "Group by",
    "half_life": "Half life",
    "holdings_kind": "Figures to read",
    "holdings_sheet": "Sheet",
    "holdings_units": "Units",
    "keep_weight_bounds": "Keep the limits on each weight",
    "lot_size": "Lot size",
    "max_active_weight": "Largest active weight",
    "max_gross": "Most gross exposure",
    "max_positions": "Most positions",
    "max_tracking_error": "Most tracking error",
    "max_turnover": "Most turnover",
    "max_volatility": "Most volatility",
    "max_weight": "Largest weight",
    "min_active_weight": "Smallest active weight",
    "min_order_value": "Smallest order",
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
    "current_weights": "today's weights",
    "day_first": "day first",
    "estimate_returns": "“The means of each window”",
    "factor_returns": "factor returns",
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
    "set long_only to true": "forbid short positions, or choose another",
    "in symbols": "under “Broker's symbols”",
    "use the format json": "choose the format JSON",
    "send a file of prices": "choose a price file",
    "lower it (it is a fraction)": "lower it",
    'set on_infeasible to "closest" for the nearest portfolio': "ask for the closest portfolio",
    'on_infeasible "closest"': "the closest portfolio",
    'set on_infeasible to "proportional"': "ask for the proportional portfolio",
    'use "closest"': "ask for the closest portfolio",
    'on_infeasible "proportional"': "the proportional portfolio",
    'objective "diversification"': "aim “Risk spread evenly”",
}

WORDS = {
    **{field: f"“{label}”" for field, label in CONTROLS.items()},
    **{f"'{field}'": f"“{label}”" for field, label in CONTROLS.items()},
    **{f"set {option}": f"set “{option.capitalize()}”" for option in _PLAIN_OPTIONS},
    **_PHRASES,
}
_KNOWN = "|".join(re.escape(words).replace("\\ ", " ") for words in sorted(WORDS, key=len, reverse=True))
_USERS_NAME = r"""(?<!\w)'[^']*'|"[^"]*\""""
_DIGITS = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
_NUMBER = rf"{_DIGITS}%?"
_BREACH = rf"is {_NUMBER}, (?:not|above its maximum of|below its minimum of) {_NUMBER}"
# Clauses whose every number is a fraction of the account or of its risk.
_OF_THE_WHOLE = (
    rf"(?:the (?:weight of|position in|share of) (?:{_USERS_NAME})|turnover|gross exposure|of the weights) {_BREACH}",
    rf"(?:sums? to|summed to|has min|above max|bringing them to|stops at|the target at|gross weight of) {_NUMBER}",
    rf"must be at least {_NUMBER}(?=, since)",
    rf"\({_NUMBER} of the weight\)",
    rf"a net exposure of {_NUMBER}",
)
# Clauses whose numbers are in the units of the returns.
_OF_RETURNS = (
    rf"(?:volatility|tracking error|the limit 'min_return') {_BREACH}",
    rf"volatility is {_NUMBER}, short of the target of {_NUMBER}",
)

# Each is written so that JavaScript reads it as Python does, and matches a user's name so as to pass over it whole.
PATTERNS = {
    "words": rf"(?<!\w)(?:{_KNOWN})(?!\w)|{_USERS_NAME}",
    "of_the_whole": "|".join([*_OF_THE_WHOLE, _USERS_NAME]),
    "of_returns": "|".join([*_OF_RETURNS, _USERS_NAME]),
    "number": rf"{_USERS_NAME}|{_DIGITS}%|({_DIGITS})",
}


def as_sentence(message: str, are_returns_fractions: bool = False) -> str:
    text = re.sub(PATTERNS["of_the_whole"], _in_percent, message)
    if are_returns_fractions:
        text = re.sub(PATTERNS["of_returns"], _in_percent, text)
    text = re.sub(PATTERNS["words"], lambda found: WORDS.get(found[0], found[0]), text)
    if text.partition(" ")[0].replace("'", "", 1).isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."


def _in_percent(clause: re.Match[str]) -> str:
    """With four digits, or with six where four would make a figure equal to the limit that it breaks."""
    fractions = {float(text) for text in re.findall(PATTERNS["number"], clause[0]) if text}
    digits = 4 if len({number(fraction, 4) for fraction in fractions}) == len(fractions) else 6

    def written(found: re.Match[str]) -> str:
        return f"{number(100 * float(found[1]), digits)}%" if found[1] else found[0]

    return re.sub(PATTERNS["number"], written, clause[0])
