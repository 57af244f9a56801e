"""`riskbudget risk` and `riskbudget orders`, beside the API and beside pandas."""

import json
import re
from decimal import Decimal

import pandas as pd
import pytest

import riskbudget
from tests.support.commands import reply_to, rows_of, run
from tests.support.files import EXAMPLES, PRICES

pytestmark = pytest.mark.usefixtures("folder")

RISK = "risk --prices prices.csv --estimator sample"
ORDERS = "orders --prices prices.csv --budgets equal"
COVARIANCE = PRICES.pct_change().cov() * 252
LAST = PRICES.iloc[-1]
HELD = pd.read_csv(EXAMPLES / "holdings.csv", index_col=0, comment="#").Quantity.drop("Cash")
VALUES = (HELD * LAST).reindex(PRICES.columns).fillna(0)
CASH = 50_000
SHARES = VALUES * (COVARIANCE @ VALUES) / (VALUES @ COVARIANCE @ VALUES)


def trades(reply):
    return {order["asset"]: order["quantity"] * (1 if order["side"] == "buy" else -1) for order in reply["orders"]}


def test_risk_by_asset_and_group_beside_the_budgets():
    done = run(f"{RISK} --holdings holdings.csv --budgets budgets.csv --groups sectors.csv")
    weights = VALUES / (VALUES.sum() + CASH)
    technology, consumer = ["AAPL", "AMD", "MSFT"], ["HD", "KO", "PG"]
    assert {
        f"AMD {weights.AMD:.2%} {SHARES.AMD:.2%}",
        f"group: Technology {weights[technology].sum():.2%} {SHARES[technology].sum():.2%} 20.00%",
        f"Consumer {weights[consumer].sum():.2%} {SHARES[consumer].sum():.2%}",
        f"Volatility {(weights @ COVARIANCE @ weights) ** 0.5:.2%}",
    } <= set(rows_of(done.stdout))


def test_groups_alone_are_not_budgets():
    done = run(f"{RISK} --holdings holdings.csv --groups sectors.csv")
    assert "Group Weight Risk share" in rows_of(done.stdout)
    assert "equal share" not in done.stderr


def test_risk_in_json_is_the_apis_reply(service):
    files = {"holdings": "holdings.csv", "benchmark": "benchmark.csv", "factor_returns": "factor_returns.csv"}
    with riskbudget.Client(service.url) as client:
        read = client.estimates("prices.csv", **files)
    request = {"assets": read.assets, "factor_model": read.factor_model.model_dump(), "benchmark": read.benchmark}
    expected = service.http.post("/v1/risk", json=request | {"weights": read.holdings.weights}).json()
    command = "risk --prices prices.csv " + " ".join(f"--{k.replace('_', '-')} {v}" for k, v in files.items())
    for reply in (reply_to(command), reply_to(f"{command} --url {service.url}")):
        assert reply.keys() == expected.keys()
        for field in ("tracking_error", "risk_shares", "factor_shares"):
            assert reply[field] == pytest.approx(expected[field])


def test_holdings_outside_the_assets_are_not_called_cash():
    done = run(f"{RISK} --holdings holdings.csv --assets AAPL,KO")
    rest = 1 - (VALUES.AAPL + VALUES.KO) / (VALUES.sum() + CASH)
    assert f"Cash and other holdings {rest:.2%}" in rows_of(done.stdout)


def test_a_new_account_pays_for_all_that_it_buys():
    assert "turnover" not in run(f"{ORDERS} --cash 100000").stderr
    result = reply_to("solve --prices prices.csv --budgets equal --cash 100000 --cost 10bp")
    assert (result["turnover"], result["transaction_cost"]) == pytest.approx((1, 0.001))


def test_an_option_for_a_file_that_is_not_given():
    assert "--holdings-sheet has no effect without --holdings" in run(f"{ORDERS} --cash 1e5 --holdings-sheet 2").stderr


def test_the_asset_that_is_cash_is_never_traded(folder):
    bills = [100 * 1.0001**day + day % 2 / 1000 for day in range(len(PRICES))]
    PRICES[["KO", "XOM"]].assign(Bills=bills).to_csv("p.csv")
    reply = reply_to("orders --prices p.csv --budgets none --max-weight 50% --cash 100000 --cash-asset Bills")
    assert trades(reply).keys() == {"KO", "XOM"}
    assert reply["cash_after"] == pytest.approx(50_000, abs=200)


def test_other_cash_changes_every_weight():
    done = run(f"{RISK} --holdings holdings.csv --cash 1000000 --format json")
    assert json.loads(done.stdout)["cash"] == pytest.approx(1e6 / (VALUES.sum() + 1e6))
    assert "in place of the 50,000.00" in done.stderr


def test_a_problem_in_json_takes_holdings():
    run("solve --prices prices.csv --estimator sample --budgets budgets.csv --save-problem problem.json")
    reply = reply_to("risk problem.json --prices prices.csv --holdings holdings.csv")
    assert reply["risk_shares"] == pytest.approx(SHARES.to_dict())
    files = "--prices prices.csv --holdings holdings.csv"
    whole = reply_to(f"orders {files} --estimator sample --budgets budgets.csv")
    assert trades(reply_to(f"orders problem.json {files}")) == trades(whole)


def test_orders_reach_the_weights_at_the_last_prices():
    reply = reply_to(f"{ORDERS} --holdings holdings.csv --cost 10bp")
    traded = pd.Series(trades(reply)).reindex(PRICES.columns, fill_value=0) * LAST
    wanted = pd.Series(reply_to("solve --prices prices.csv --budgets equal")["weights"]) * reply["value_after"]
    assert ((VALUES + traded - wanted).abs() < 2 * LAST).all()
    assert 0 <= reply["cash_after"] == pytest.approx(CASH - traded.sum() - 0.001 * traded.abs().sum())
    assert reply["last_prices"]["date"] == "2022-12-28"


def test_orders_in_json_are_the_apis_reply(service):
    done = run(f"{ORDERS} --holdings holdings.csv --lot-size 10 --account A1 --url {service.url} --format json")
    with riskbudget.Client(service.url) as client:
        job_id = re.search(r"the job (\w+)", done.stderr)[1]
        expected = client.orders(job_id, prices=LAST, holdings=HELD, cash=CASH, lot_size=10, account="A1")
    reply = json.loads(done.stdout, parse_float=Decimal)
    assert reply.keys() == expected.keys()
    assert (reply["orders"], reply["cash_after"]) == (expected["orders"], expected["cash_after"])


def test_the_same_command_writes_the_same_ids_and_another_mandate_others():
    first, again, other = (run(f"{ORDERS} --cash 100000 --format csv {more}").stdout for more in ("", "", "--seed 1"))
    assert first == again != other


def test_the_table_shows_each_budget_before_and_after():
    command = "orders --prices prices.csv --estimator sample --budgets budgets.csv --holdings holdings.csv"
    rows = rows_of(run(command).stdout)
    assert f"AMD sell 1,500 62.57 93,855.00 {VALUES.AMD / (VALUES.sum() + CASH):.2%} 0.00%" in rows
    assert any(row.startswith(f"Financials 10.00% {SHARES.BAC + SHARES.JPM:.2%} ") for row in rows)


@pytest.mark.parametrize(("column", "more"), [("Market value", ""), ("Weight", f"--account-value {VALUES.sum():.3f}")])
def test_values_and_weights_give_the_orders_that_quantities_give(folder, column, more):
    HELD.to_csv("quantities.csv")
    (VALUES / (VALUES.sum() if more else 1)).round(2 + 6 * bool(more)).rename(column).to_csv("other.csv")
    expected = trades(reply_to(f"{ORDERS} --holdings quantities.csv"))
    assert trades(reply_to(f"{ORDERS} --holdings other.csv {more}")) == expected


def test_a_holding_under_the_brokers_name(folder):
    (folder / "broker.csv").write_text("Symbol,Quantity,Price\nXOM US,1000,106.5\nKO,100,62.6\n")
    command = f"{ORDERS} --holdings broker.csv"
    closing = run(f"{command} --format json")
    assert trades(json.loads(closing.stdout))["XOM US"] == -1000
    assert "If it is the job's 'XOM', say so in --symbols" in closing.stderr
    kept = run(f"{command} --symbols 'XOM=XOM US' --format json")
    (order,) = (each for each in json.loads(kept.stdout)["orders"] if each["symbol"] == "XOM US")
    assert (order["asset"], order["side"]) == ("XOM", "sell")
    assert 900 < order["quantity"] < 1000
    assert "not among the assets" not in kept.stderr


def test_prices_and_lots_by_name():
    reply = reply_to(f"{ORDERS} --cash 1000000 --price ko=70 --lot-size 5 --lot-size KO=100")
    assert [order["price"] for order in reply["orders"] if order["asset"] == "KO"] == [70]
    assert trades(reply)["KO"] % 100 == 0
    assert {quantity % 5 for quantity in trades(reply).values()} == {0}


def test_a_levered_portfolio_borrows():
    reply = reply_to(f"{ORDERS} --cash 1000000 --net-exposure 150%")
    assert reply["cash_after"] == pytest.approx(-500_000, abs=1000)


def test_no_portfolio_writes_no_orders():
    done = run(f"{ORDERS} --cash 100000 --max-weight 6% --format fix", 1)
    assert not done.stdout
    assert "--max-weight 7.83%" in done.stderr


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (RISK, "--holdings: give the file"),
        (ORDERS, "--holdings: give the file of today's positions, or --cash"),
        (f"{ORDERS} --cash 1,000", "write it as 25000"),
        (f"{ORDERS} --holdings benchmark.csv", "--account-value: the holdings are weights"),
        (f"{ORDERS} --holdings benchmark.csv --cash 100", "--cash: the holdings are weights"),
        (f"{ORDERS} --holdings holdings.csv --account-value 5", "--account-value: the holdings already say"),
        (f"{ORDERS} --holdings holdings.csv --cash -2000000", "check its sign"),
        (f"{ORDERS} --cash 1000 --price APPL=100", "did you mean 'AAPL'?"),
        (f"{ORDERS} --cash 1000 --price AAPL=0", "--price: "),
        (f"{ORDERS} --holdings unpriced.csv", "--price: 'TSLA' is held but has no price"),
        ("orders --prices multi_asset.csv --budgets equal --cash 1000", "--price: "),
    ],
)
def test_bad_input(folder, command, words):
    (folder / "unpriced.csv").write_text("Symbol,Quantity\nKO,10\nTSLA,5\n")
    done = run(command, 2)
    assert words in done.stderr
    assert not done.stdout
