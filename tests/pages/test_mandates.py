"""A desk's mandates, and the ways out of impossible ones, in a real Chromium against a real server."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.pages import cells, downloaded, figure, load_prices, solve, submitted, upload

NAMES = ["AAA", "BBB", "CCC", "DDD", "EEE"]
DATES = pd.bdate_range("2022-01-03", periods=260)
_random = np.random.default_rng(1)
FACTORS = pd.DataFrame(_random.normal(0, 0.008, (len(DATES), 2)), pd.Index(DATES, name="Date"), ["Market", "Value"])
RETURNS = FACTORS @ np.array([[0.3, 0.7, 1.0, 1.3, 1.6], [0.5, -0.4, 0.0, 0.6, -0.3]])
RETURNS = (RETURNS + _random.normal(0, 0.005, RETURNS.shape)).set_axis(NAMES, axis=1)
PRICES = upload("prices.csv", (100 * (1 + RETURNS).cumprod()).to_csv())
COVARIANCE = 252 * RETURNS[1:].cov()


def load_with_sample_covariance(page):
    page.get_by_text("Which data to use").click()
    page.get_by_label("Estimator").select_option("sample")
    load_prices(page, PRICES)


def weights_on(page):
    return pd.read_csv(io.StringIO(downloaded(page, "Weights (CSV)")), index_col=0)["weight"]


def parity():
    weights = np.ones(len(NAMES))
    for _ in range(500):
        weights = np.sqrt(weights / (COVARIANCE.to_numpy() @ weights))
    return weights / weights.sum()


def test_an_impossible_cap_on_volatility_becomes_a_portfolio_in_one_click(page):
    load_with_sample_covariance(page)
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_text("More limits").click()
    page.get_by_label("Most volatility").fill("5")
    solve(page)
    expect(page.locator("#verdict .badge")).to_have_text("Impossible as asked")
    least = (parity() @ COVARIANCE @ parity()) ** 0.5
    way_out = page.locator(".ways-out li").first
    offered = re.search(r"The least volatility with these budgets is ([\d.]+)%", way_out.inner_text())[1]
    assert 100 * least <= float(offered) < 100 * least + 0.1
    page.get_by_role("button", name=f"Set “Most volatility” to {offered}% and solve").click()
    expect(page.locator("#verdict .badge")).to_have_text("Proven best")
    assert weights_on(page).to_numpy() == pytest.approx(parity(), abs=1e-6)

    page.get_by_role("link", name="Change and solve again").click()
    expect(page.get_by_label("Most volatility")).to_have_value(offered)
    expect(page.locator("[data-part=file] .chosen")).to_have_text("prices.csv")


def test_two_limits_that_conflict_are_named_and_the_closest_portfolio_is_not_offered(page):
    load_with_sample_covariance(page)
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_label("Largest weight").fill("22")
    page.get_by_text("More limits").click()
    page.get_by_label("Most volatility").fill("8")
    solve(page)
    expect(page.locator(".conflict")).to_contain_text("Largest weight at most 22% in each asset")
    expect(page.locator(".conflict")).to_contain_text("Volatility at most 8%")
    expect(page.locator(".conflict")).not_to_contain_text("risk")
    expect(page.locator("#verdict")).not_to_contain_text("closest")


def test_parity_under_a_cap_names_the_asset_and_offers_the_proportional_portfolio(page):
    load_with_sample_covariance(page)
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_label("Largest weight").fill("25")
    solve(page)
    breach = f"the weight of 'AAA' is {100 * parity()[0]:.4g}%, above its maximum of 25%"
    expect(page.locator("#verdict")).to_contain_text(breach)
    page.get_by_role("button", name="Find the proportional portfolio").click()
    expect(page.locator(".sentence")).to_contain_text("holds every asset")
    weights = weights_on(page)
    assert (weights.min() > 0, weights.max()) == (True, 0.25)


def test_a_volatility_target_borrows_and_so_do_its_orders(page):
    load_with_sample_covariance(page)
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_text("Cash and leverage").click()
    page.get_by_label("Target volatility").fill("20")
    page.get_by_label("Net exposure, at most").fill("300")
    page.get_by_label("Return on cash").fill("3")
    solve(page)
    problem = submitted(page)
    assert (problem["constraints"]["net_exposure"], problem["cash_return"]) == ({"max": 3}, 0.03)
    leverage = 0.2 / (parity() @ COVARIANCE @ parity()) ** 0.5
    expect(figure(page, "Borrowed")).to_have_text(f"{leverage - 1:.1%} to invest {leverage:.1%}")
    expect(cells(page.locator("#limits"), "Target volatility").nth(1)).to_have_text("20.00%")
    page.get_by_label("Cash", exact=True).fill("10000000")
    page.keyboard.press("Tab")
    expect(figure(page, "Cash after")).to_contain_text(f"\N{MINUS SIGN}{leverage - 1:.1%}")


def test_budgets_on_tracking_error_by_factor_survive_a_change(page):
    load_prices(page, PRICES)
    page.get_by_text("A benchmark, and factors").click()
    benchmark = upload("index.csv", "ticker,weight\n" + "".join(f"{name},20%\n" for name in NAMES))
    page.get_by_label("Choose a benchmark file").set_input_files(benchmark)
    page.get_by_label("Choose a file of factor returns").set_input_files(upload("f.csv", FACTORS.to_csv()))
    page.locator("#factor-budgets li").last.get_by_label("At least").fill("70")
    page.get_by_label("Among the portfolios that fit").select_option("history")
    page.get_by_label("Risk aversion").fill("0")
    page.get_by_label("Most tracking error").fill("2")
    page.get_by_label("Largest active weight").fill("10")
    page.get_by_text("Exposure to factors").click()
    page.locator("#exposure-limits li").first.get_by_label("At most").fill("0.02")
    page.get_by_role("button", name="Limit a group's active weight").click()
    page.locator("#active-limits").get_by_label("At least").fill("-5")
    page.locator("#active-limits").get_by_role("button", name="Choose assets").click()
    page.get_by_role("dialog").get_by_label("AAA").check()
    page.get_by_role("button", name="Use these").click()
    page.get_by_label("Time limit").fill("2")
    solve(page)

    problem = submitted(page)
    assert problem["budgets"] == [{"name": "Specific risk", "specific": True, "min": 0.7}]
    assert problem["constraints"]["linear"] == [
        {"assets": ["AAA"], "min": -0.05, "active": True},
        {"name": "Exposure to Market", "factor": "Market", "max": 0.02},
    ]
    active, model = weights_on(page).to_numpy() - 0.2, problem["factor_model"]
    exposures = active @ np.array(model["loadings"])
    by_factor = exposures * (np.array(model["factor_covariance"]) @ exposures)
    variance = by_factor.sum() + active**2 @ model["specific_variance"]
    assert active.max() <= 0.1 + 1e-12
    expect(figure(page, "Tracking error")).to_have_text(f"{variance**0.5:.2%} a year")
    expect(cells(page.locator("#factors"), "Specific risk").last).to_have_text(f"{1 - by_factor.sum() / variance:.1%}")
    shown = cells(page.locator("#factors"), "Value").first.inner_text().replace("\N{MINUS SIGN}", "-")
    assert float(shown) == pytest.approx(exposures[1], abs=0.005)
    expect(page.locator("#budgets")).to_contain_text("share of the portfolio's tracking error")

    page.get_by_role("link", name="Change and solve again").click()
    expect(page.get_by_label("Most tracking error")).to_have_value("2")
    solve(page)
    assert submitted(page) | {"metadata": None} == problem | {"metadata": None}


@pytest.mark.slow
def test_limits_on_positions(page):
    load_prices(page, PRICES)
    page.get_by_label("No budgets").check()
    page.get_by_label("Among the portfolios that fit").select_option("none")
    page.get_by_text("More limits").click()
    page.get_by_label("Smallest position").fill("40")
    page.get_by_label("Most positions").fill("2")
    solve(page)
    expect(figure(page, "Assets held")).to_have_text("2 of 5")
    expect(cells(page.locator("#limits"), "Number of positions").first).to_have_text("at most 2")
    assert sorted(weights_on(page))[-2] >= 0.4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "label"), [("mad", "mean absolute deviation"), ("evar", "95% EVaR"), ("cdar", "95% CDaR")]
)
def test_each_scenario_measure_is_solved_on_the_history(page, measure, label):
    load_prices(page, PRICES)
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_text("More limits").click()
    page.get_by_label("Measure of risk").select_option(measure)
    solve(page)
    assert submitted(page)["risk_measure"] == {"type": measure}
    expect(figure(page, f"Risk: {label}")).to_contain_text("%")
    expect(figure(page, "Budgets met")).to_have_text("5 of 5")


def test_impossible_correlations_are_refused_beside_the_option_that_repairs_them(page):
    table = "asset,volatility,A,B,C\nA,10%,1,0.9,0.61\nB,20%,0.9,1,0.9\nC,30%,0.61,0.9,1\n"
    load_prices(page, upload("assumptions.csv", table))
    page.get_by_label("Equally, asset by asset").check()
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#repair").get_by_role("alert")).to_contain_text("“Repair the correlations”")
    page.get_by_label("Repair the correlations").check()
    solve(page)
    expect(page.locator("#verdict .notice")).to_contain_text("correlation")
    expect(figure(page, "Volatility")).to_contain_text("%")


def test_use_this_one_ends_the_search_with_the_best_portfolio_so_far(page):
    names = [f"S{k:02}" for k in range(60)]
    returns = np.random.default_rng(2).normal(0, 0.01, (200, len(names)))
    hard_to_prove = {
        "assets": names,
        "covariance": np.cov(returns.T).tolist(),
        "expected_returns": (3 * returns.mean(axis=0)).tolist(),
        "budgets": [{"assets": names[first : first + 20], "target": 0.3} for first in (0, 10, 25, 35)],
        "constraints": {"long_only": False, "max_gross": 2, "max_weight": 0.1},
        "solver": {"gap_tolerance": 0, "time_limit": 80},
    }
    load_prices(page, upload("problem.json", json.dumps(hard_to_prove)))
    page.get_by_role("button", name="Solve").click()
    page.get_by_role("button", name="Use this one").click()
    page.wait_for_url("**/report")
    expect(page.locator("#verdict")).to_contain_text("asked to finish early")
    expect(figure(page, "Budgets met")).to_have_text("4 of 4")
