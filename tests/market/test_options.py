"""Options that change what is made of the files, and not how they are read."""

import json

import numpy as np
import pytest

from riskbudget.api.routes.estimates import estimates_response
from riskbudget.schemas.estimates import Estimates
from riskbudget.schemas.estimates_example import ESTIMATES_EXAMPLE
from riskbudget.settings import Settings
from tests.support.files import PRICES, RETURNS, SMALL, read, refusal

SECTORS = "ticker,sector,sector budget\nAAPL,Technology,0.6\nMSFT,Technology,0.6\nXOM,Energy,0.4\n"


@pytest.mark.parametrize("part", ["groups", "budgets"])
def test_groups_can_be_read_without_equal_budgets(part):
    sectors = "ticker,sector\nAAPL,IT\nMSFT,IT\nXOM,Energy\nNestlé,Food\n"
    reply = read(SMALL.to_csv(), **{part: sectors}, equal_budgets=False)
    assert (reply.budgets, reply.warnings) == ([], [])
    assert [group.name for group in reply.groups] == ["IT", "Energy", "Food"]


def test_a_history_too_ragged_to_estimate_can_still_be_read_and_names_no_estimator():
    ragged = SMALL.assign(AAPL=SMALL.AAPL[:15], XOM=SMALL.XOM[20:]).to_csv()
    assert refusal(ragged).pointer == "/gaps"
    reply = json.loads(estimates_response(ragged.encode(), "", [("history_only", "true")], Settings()).body)
    assert reply["covariance"] is None
    assert "estimator" not in reply["history"]
    assert reply["history"]["values"][0] == [SMALL.AAPL.iloc[0], SMALL.MSFT.iloc[0], None, SMALL.Nestlé.iloc[0]]


def test_the_factors_history_comes_with_the_assets():
    reply = read(SMALL.to_csv(), factor_returns=(100 * RETURNS[["XOM"]]).to_csv(), history_only=True)
    assert (reply.factor_model, reply.factor_history.factors) == (None, ["XOM"])
    np.testing.assert_allclose(reply.factor_history.values, RETURNS[["XOM"]])


def test_holdings_are_read_under_the_brokers_symbols():
    prices, holdings = SMALL.rename(columns={"MSFT": "GC=F"}).to_csv(), "Symbol,Quantity\nXOM US,10\nGOLD=X,5\n"
    reply = read(prices, holdings=holdings, symbols=["XOM=XOM US", "GC=F=GOLD=X"])
    assert reply.holdings.quantities == {"XOM": 10, "GC=F": 5}
    for symbols in (["Nobody=XOM US"], ["XOM"], ["XOM=XOM US", "AAPL=xom us"]):
        assert refusal(prices, holdings=holdings, symbols=symbols).pointer == "/symbols"


def test_the_example_is_a_true_reply():
    example = Estimates.model_validate(ESTIMATES_EXAMPLE)
    reply = read(PRICES[example.assets].to_csv(), SECTORS, estimator=None)
    np.testing.assert_allclose(example.covariance, reply.covariance, atol=5e-5)
    assert (example.budgets, example.estimator) == (reply.budgets, reply.estimator)
