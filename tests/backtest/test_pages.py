"""A backtest's form, report and downloads, and the page that compares runs, in a real Chromium."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import riskbudget
from tests.backtest.markets import body_of, random_prices
from tests.support.browser import watched_page
from tests.support.files import EXAMPLES, PRICES
from tests.support.pages import solve
from tests.support.service_problems import quick

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as opened:
        yield opened


def cells(page, section, label):
    row = page.locator(f"#{section} tr").filter(has=page.get_by_role("rowheader", name=label, exact=True))
    return [text.strip() for text in row.locator("td:not(.drawing)").all_inner_texts()]


def run_form(page, service):
    page.get_by_role("button", name="Run the backtest").click()
    expect(page.locator("#performance")).to_be_visible()
    return service.http.get(page.url.removesuffix("/report")).json()["result"]


def test_a_backtest_is_run_from_a_report_and_compared_with_another(page, service):
    page.goto("/")
    page.get_by_role("button", name="Try the example").click()
    solve(page)
    page.get_by_role("link", name="Backtest", exact=True).click()
    expect(page.locator("#found")).to_contain_text("501 rows, from 2021-01-04 to 2022-12-28")
    page.get_by_label("Rebalance").select_option("quarterly")
    page.get_by_label("Name").fill("Free")
    free = run_form(page, service)
    assert cells(page, "performance", "Volatility")[0] == f"{free['summary']['volatility']:.2%}"
    assert cells(page, "shares", "Technology") == ["20%", "20.0%", f"{free['budgets'][0]['realised']:.1%}"]
    expect(page.locator("#verdict")).to_contain_text("survivors flatters the result")
    expect(page.locator("svg.chart")).to_have_count(3 + len(free["budgets"]))
    with page.expect_download() as download:
        page.get_by_role("link", name="Values (CSV)").click()
    assert pd.read_csv(download.value.path())["portfolio"].tolist() == pytest.approx(free["series"]["portfolio"])

    page.get_by_role("link", name="Change and run again").click()
    expect(page.get_by_label("Rebalance")).to_have_value("quarterly")
    page.get_by_label("Cost").fill("0.5")
    page.get_by_label("Name").fill("Dear")
    dear = run_form(page, service)
    page.get_by_role("link", name="Compare").click()
    page.get_by_label("Free").check()
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#asked tbody tr")).to_have_count(1)
    assert cells(page, "asked", "Cost paid on trades") == ["0.5%", "\N{EN DASH}"]
    assert cells(page, "outcomes", "Return a year (CAGR)") == [
        f"{result['summary']['cagr']:.2%}".replace("-", "\N{MINUS SIGN}") for result in (dear, free)
    ]
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_job_with_no_prices_asks_for_them(page, service):
    assets = ["KO", "AAPL", "JPM"]
    job = service.solve({"assets": assets, "covariance": np.eye(3).tolist(), "budgets": "equal"})
    page.goto(f"/backtests/new?from={job['id']}")
    expect(page.locator("#found")).to_contain_text("The job holds no prices")
    page.get_by_label("Prices").set_input_files(EXAMPLES / "prices.csv")
    page.get_by_label("Window").fill("900")
    page.get_by_role("button", name="Run the backtest").click()
    expect(page.get_by_role("alert")).to_contain_text("The history has 501 rows")
    page.get_by_label("Window").fill("400")
    expected = riskbudget.backtest({"history": PRICES[assets], "budgets": "equal"}, window=400)
    assert run_form(page, service)["summary"] == pytest.approx(expected.summary.model_dump())


def test_names_stay_text_in_the_report_the_comparison_and_the_downloads(page, service):
    prices = random_prices(150, [MARKUP, "=1+1", "C"])
    prices.iloc[:50, 0] = np.nan
    job_id = service.submit(body_of(prices, budgets="equal", window=30, reference=MARKUP), "/v1/backtests")
    report = f"/v1/backtests/{job_id}/report"
    page.goto(report)
    expect(page.locator("#changes")).to_contain_text(f"Entered: {MARKUP}.")
    page.goto(f"/compare?id={job_id}&id={service.solve(quick())['id']}")
    assert cells(page, "holdings", MARKUP)[1] == "\N{EN DASH}"
    assert page.locator("main img").count() == 0
    shares = pd.read_csv(io.BytesIO(service.http.get(f"{report}/shares.csv").content))
    assert set(shares["budget"]) == {MARKUP, "'=1+1", "C"}


def test_jobs_are_compared_by_what_was_asked_and_what_came_out(page, service):
    first, second = service.solve(quick(0.3)), service.solve(quick(0.5, constraints={"max_weight": 0.9}))
    page.goto(f"/compare?id={first['id']}&id={second['id']}")
    assert page.locator("#asked tbody th").all_inner_texts() == ["Budget “a”", "Budget “c”", "Largest weight"]
    assert cells(page, "asked", "Budget “a”") == ["30%", "50%"]
    assert cells(page, "holdings", "a") == [f"{job['result']['weights']['a']:.1%}" for job in (first, second)]


def test_what_is_missing_or_unfinished_is_said(idle_service):
    http = idle_service.http
    queued = idle_service.submit(body_of(random_prices(100), budgets="equal", window=30), "/v1/backtests")
    portfolio = idle_service.submit(quick())
    assert "<progress" in http.get(f"/v1/backtests/{queued}/report").text
    assert http.get(f"/v1/backtests/{queued}/report/values.csv").status_code == 409
    assert http.get(f"/v1/backtests/{portfolio}/report").status_code == 404
    assert http.get("/backtests/new?from=nothing").status_code == 404
    compared = http.get(f"/compare?id={queued}&id={portfolio}&id=nothing").text
    assert re.search("None of these has a portfolio.*One of these jobs has expired", compared, re.S)
    for job_id in (queued, portfolio):
        http.delete(f"/v1/jobs/{job_id}")
