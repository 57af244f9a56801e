"""From a broker's holdings to downloaded orders, in a real Chromium against a real server."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.pages import EXAMPLES, cells, downloaded, figure, load_prices, price_file, solve, submitted, upload

PRICES = pd.read_csv(EXAMPLES / "prices.csv", index_col=0)
SECTORS = pd.read_csv(EXAMPLES / "sectors.csv", index_col=0)["sector"]
QUANTITIES = pd.Series({"AAPL": 1500, "JPM": 600, "KO": 700, "XOM": 800})
CASH = 25_000
BROKERS_FILE = """Positions for account Individual ...123 as of 12/28/2022

"Symbol","Description","Quantity","Price","Market Value"
"AAPL","APPLE INC","1,500","$125.67","$188,511.00"
"JPM","JPMORGAN CHASE & CO","600","$129.58","$77,745.00"
"KO","COCA COLA CO","700","$62.61","$43,826.30"
"XOM","EXXON MOBIL CORP","800","$106.63","$85,301.60"
"Cash & Cash Investments","--","--","--","$25,000.00"
"Account Total","--","--","--","$420,383.90"
"""


def shares_of(weights):
    """The volatility and each asset's share of it, on the sample covariance."""
    contributions = weights * (252 * PRICES.pct_change().cov() @ weights)
    return contributions.sum() ** 0.5, contributions / contributions.sum()


def todays_weights():
    values = (QUANTITIES * PRICES.iloc[-1]).fillna(0)
    return values / (values.sum() + CASH)


def load_everything(page):
    page.get_by_text("Which data to use").click()
    page.get_by_label("Estimator").select_option("sample")
    load_prices(page, EXAMPLES / "prices.csv")
    page.get_by_label("Choose a sector file").set_input_files(EXAMPLES / "sectors.csv")
    page.get_by_label("Choose a holdings file").set_input_files(upload("positions.csv", BROKERS_FILE))


def orders_in(page, kind):
    page.get_by_label("Format").select_option(kind)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download orders").click()
    return download.value.suggested_filename, Path(download.value.path()).read_text("utf-8-sig")


def test_from_three_files_to_orders_in_every_format(page):
    load_everything(page)
    page.get_by_label("Name, to find it again").fill("Smith / ISA")
    solve(page)
    table = pd.read_csv(io.StringIO(downloaded(page, "Weights (CSV)")), index_col=0)
    volatility_today, shares_today = shares_of(todays_weights())
    volatility, shares = shares_of(table["weight"])
    expect(figure(page, "Volatility")).to_have_text(f"{volatility:.2%} a year today {volatility_today:.2%}")
    expect(cells(page.locator("#budgets"), "Energy").first).to_have_text(f"{shares_today['XOM']:.1%}")
    before, after = todays_weights()["AAPL"], table["weight"]["AAPL"]
    row = (before, after - before, after, shares_today["AAPL"], shares["AAPL"])
    expect(cells(page.locator("#weights"), "AAPL")).to_have_text(
        [f"{cell:.2%}".replace("-", "\N{MINUS SIGN}") for cell in row]
    )
    assert table["trade"].to_numpy() == pytest.approx((table["weight"] - todays_weights()).to_numpy())

    name, text = orders_in(page, "csv")
    assert name == f"Smith-ISA-{page.url.split('/')[-2][-6:]}-orders.csv"
    orders = pd.read_csv(io.StringIO(text), index_col="asset")
    traded = orders["quantity"] * np.where(orders["side"] == "buy", 1, -1)
    value = (QUANTITIES * PRICES.iloc[-1]).sum() + CASH
    wanted = table["weight"] * value / PRICES.iloc[-1]
    assert (traded.add(QUANTITIES, fill_value=0) - wanted).abs().max() < 3
    assert 0 <= CASH - traded @ PRICES.iloc[-1][traded.index] < PRICES.iloc[-1].max()
    expect(page.locator("#order-list tbody tr")).to_have_count(len(orders))
    expect(page.locator("#basis")).to_contain_text("2022-12-28")

    quantities = orders["quantity"].to_dict()
    ibkr = csv.DictReader(orders_in(page, "ibkr")[1].splitlines())
    assert {row["Symbol"]: int(row["Quantity"]) for row in ibkr} == quantities
    assert {order["symbol"]: int(order["qty"]) for order in json.loads(orders_in(page, "alpaca")[1])} == quantities
    assert {
        order["asset"]: order["quantity"] for order in json.loads(orders_in(page, "json")[1])["orders"]
    } == quantities
    messages = [
        dict(tag.split("=") for tag in line.strip("\x01").split("\x01")) for line in orders_in(page, "fix")[1].split()
    ]
    assert {message["55"]: int(message["38"]) for message in messages} == quantities


def test_the_page_the_command_line_and_the_api_give_the_same_figures(page, service, tmp_path):
    (holdings := tmp_path / "positions.csv").write_text(BROKERS_FILE)
    files = {"file": EXAMPLES / "prices.csv", "budgets": EXAMPLES / "sectors.csv", "holdings": holdings}

    def command(name):
        arguments = ["--prices", files["file"], "--budgets", files["budgets"], "--holdings", holdings]
        line = [sys.executable, "-m", "riskbudget", name, *arguments, "--estimator", "sample", "--format", "json"]
        line += ["--objective", "diversification"] * (name == "orders")
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)

    parts = {part: path.read_bytes() for part, path in files.items()}
    read = service.http.post("/v1/estimates?estimator=sample", files={k: (k, v) for k, v in parts.items()}).json()
    asked = {key: read[key] for key in ("assets", "covariance", "budgets")} | {"weights": read["holdings"]["weights"]}
    volatility, shares = shares_of(todays_weights())
    sector_shares = shares.groupby(SECTORS).sum()
    for risk in (service.http.post("/v1/risk", json=asked).json(), command("risk")):
        assert risk["volatility"] == pytest.approx(volatility)
        assert risk["risk_shares"] == pytest.approx(shares.to_dict())
        by_group = pd.Series({group["name"]: group["share"] for group in risk["groups"]})
        assert by_group[sector_shares.index].to_numpy() == pytest.approx(sector_shares.to_numpy())

    load_everything(page)
    today = page.locator("#today")
    expect(figure(today, "Volatility")).to_have_text(f"{volatility:.2%} a year")
    expect(figure(today, "Value")).to_contain_text("420,384")
    for sector in SECTORS[QUANTITIES.index]:
        expect(cells(today, sector).nth(1).locator("strong")).to_have_text(f"{sector_shares[sector]:.1%}")
    expect(cells(today, "XOM")).to_have_text([f"{todays_weights()['XOM']:.2%}", f"{shares['XOM']:.2%}"])

    solve(page)
    account = {"holdings": QUANTITIES.to_dict(), "cash": CASH, "prices": PRICES.iloc[-1].to_dict()}
    of_api = service.http.post(page.url.replace("/report", "/orders"), json=account).json()
    of_page = json.loads(orders_in(page, "json")[1])
    assert of_page == of_api
    assert command("orders")["holdings_after"] == of_page["holdings_after"]


def test_a_turnover_limit_and_a_cost_reach_the_job_and_weights_need_a_value(page):
    load_prices(page, price_file())
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_label("Choose a holdings file").set_input_files(upload("w.csv", "asset,weight\nAAA,50%\nBBB,50%\n"))
    page.get_by_label("Most turnover").fill("90")
    page.get_by_label("Trading cost").fill("10")
    solve(page)
    problem = submitted(page)
    assert (problem["constraints"]["max_turnover"], problem["transaction_costs"]) == (0.9, 0.001)
    expect(page.get_by_role("button", name="Download orders")).to_be_disabled()
    page.get_by_label("Value of the account").fill("1,000,000")
    page.keyboard.press("Tab")
    orders = json.loads(orders_in(page, "json")[1])
    assert orders["value_after"] == pytest.approx(1_000_000, abs=100)  # half a share of each holding
    assert {order["asset"]: order["side"] for order in orders["orders"]} == {"AAA": "sell", "BBB": "sell", "CCC": "buy"}


def test_a_holding_that_the_job_does_not_know_is_named_and_can_be_matched(page, service):
    account = {"holdings": {"XOM US": 100}, "prices": {"XOM US": 100, "XOM": 101, "KO": 50}, "cash": 0}
    problem = {"assets": ["XOM", "KO"], "covariance": [[0.04, 0], [0, 0.04]], "budgets": "equal", "account": account}
    page.goto(f"/v1/jobs/{service.solve(problem)['id']}/report")
    expect(page.locator("#order-warnings")).to_contain_text("XOM US")
    expect(cells(page.locator("#order-list"), "XOM US").nth(1)).to_have_text("100")
    page.get_by_role("button", name="Treat “XOM US” as “XOM”").click()
    expect(cells(page.locator("#order-list"), "XOM")).to_have_text(["Sell", "50", "100.00", "5,000.00"])


def test_a_job_with_no_prices_takes_them_and_holdings_on_the_report(page, service):
    problem = {"assets": ["AAA", "BBB"], "covariance": [[0.04, 0], [0, 0.04]], "budgets": "equal"}
    page.goto(f"/v1/jobs/{service.solve(problem)['id']}/report")
    expect(page.locator("#basis")).to_contain_text("Choose a price file")
    page.get_by_label("Choose a price file").set_input_files(price_file())
    page.get_by_label("Choose a holdings file").set_input_files(upload("h.csv", "symbol,quantity\nAAA,1000\n"))
    expect(page.locator("#order-list tbody th")).to_have_count(2)
    expect(cells(page.locator("#order-list"), "AAA").first).to_have_text("Sell")
    page.get_by_label("Choose a holdings file").set_input_files(upload("h.csv", "nothing"))
    expect(page.locator("#order-trouble")).to_contain_text("Holdings file")
    page.get_by_label("Format").select_option("fix")
    expect(page.get_by_role("button", name="Download orders")).to_be_disabled()


def test_holdings_under_a_brokers_symbols_are_read_and_traded_under_them(page):
    load_prices(page, price_file())
    page.get_by_label("Equally, asset by asset").check()
    holdings = upload("h.csv", "symbol,quantity\nAAA,100\nOLD,900\n")
    page.get_by_label("Choose a holdings file").set_input_files(holdings)
    expect(page.locator("[data-part=holdings] .notice")).to_contain_text("'OLD'")
    page.locator("[data-options-of=holdings] summary").click()
    page.get_by_label("Broker's symbols").fill("BBB=OLD")
    page.keyboard.press("Enter")
    expect(figure(page.locator("#today"), "Assets held")).to_contain_text("2 like")
    solve(page)
    expect(page.locator("#order-list tbody th")).to_have_count(3)
    expect(cells(page.locator("#order-list"), "OLD").first).to_have_text("Sell")
