"""One account in many layouts: each is read right or refused with the cause, and none is misread."""

import pytest

from riskbudget.errors import InputError
from tests.support.files import read, warned
from tests.support.statements import RATES, draw_statement

# What a statement can truly leave open.
CAUSES = {
    "rates_missing",
    "no_price",
    "figures_unclear",
    "kind_unclear",
    "role_unclear",
    "lots_unclear",
    "decimal_mark_unclear",
}


def outcome(seed):
    statement = draw_statement(seed)
    prices = statement.prices()
    has_history = seed % 3
    shown = f"seed {seed}: {statement.layout}\n{statement.text}"
    options = statement.options
    if statement.layout["currencies"] == "no rates" and seed % 2:
        options = options | {"currency": "EUR", "fx": [f"{code}={rate}" for code, rate in RATES.items()]}
    try:
        reply = read(
            (prices if has_history else prices.pct_change().cov()).to_csv(), holdings=statement.text, **options
        )
    except InputError as error:
        message = error.errors[0].message
        assert (message.code in CAUSES, len(message.fields) > 1) == (True, True), f"{message}\n{shown}"
        return message.code
    held, shown = reply.holdings, f"{reply.warnings}\n{shown}"
    if held.net_value is None:  # only its weights could be told
        whole = sum(each.worth for each in statement.held) + statement.cash * (statement.layout["cash"] == "line")
        weights = {each.symbol: each.worth / whole for each in statement.held}
        assert {name: held.weights[name] for name in weights} == pytest.approx(weights, abs=1e-3), shown
        assert statement.layout["cash"] in (None, "line") or warned(reply, "were not used"), shown
        return "read"
    values = {asset: weight * held.net_value for asset, weight in held.weights.items() if weight}
    assert values == pytest.approx({each.symbol: each.worth for each in statement.held}, rel=1e-3, abs=0.01), shown
    assert (held.cash or 0, held.unknown) == (pytest.approx(statement.cash, abs=1), []), shown
    if held.quantities is not None and reply.other_files[0].kind == "quantities":
        assert held.quantities == {each.symbol: each.quantity for each in statement.held}, shown
    return "read"


@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 1500), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_layout_is_misread(seeds):
    outcomes = list(map(outcome, seeds))
    assert outcomes.count("read") > 0.8 * len(outcomes)
