"""The form as a user meets it, in a real Chromium against a real server."""

import csv
import io
import re
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.pages import EXAMPLES, add_group, downloaded, load_prices, price_file, solve, submitted, upload
from tests.support.service import Service

PAIR = {"assets": ["A", "B"], "covariance": [[0.04, 0.01], [0.01, 0.09]], "budgets": "equal"}
SCRIPT = "<script>alert(1)</script>"
IMAGE = "<img src=x onerror=alert(1)>"


def test_from_prices_and_sectors_to_a_report(page):
    page.get_by_text("Which data to use").click()
    page.get_by_label("Estimator").select_option("sample")
    load_prices(page, EXAMPLES / "prices.csv")
    page.get_by_label("Choose a sector file").set_input_files(EXAMPLES / "sectors.csv")
    expect(page.locator("#total")).to_have_text("Targets add up to 100%.")
    page.get_by_label("Largest weight").fill("25")
    page.get_by_label("Time limit").fill("5")
    page.get_by_label("Name, to find it again").fill("By sector")
    solve(page)

    expect(page.locator(".sentence")).to_contain_text("meets every budget and limit")
    _, *rows = csv.reader(downloaded(page, "Weights (CSV)").splitlines())
    weights = pd.Series({row[0]: float(row[1]) for row in rows})
    covariance = pd.read_csv(EXAMPLES / "prices.csv", index_col=0).pct_change().cov() * 252
    sectors = pd.read_csv(EXAMPLES / "sectors.csv", index_col=0)["sector"]
    contributions = weights * (covariance @ weights)
    shares = contributions.groupby(sectors).sum() / contributions.sum()
    assert shares.to_numpy() == pytest.approx(1 / len(shares), abs=1e-7)
    assert weights.max() <= 0.25
    expect(page.locator("#verdict .figures")).to_contain_text(f"{contributions.sum() ** 0.5:.2%}")
    assert {row[0]: row[3] for row in rows} == sectors.to_dict()
    assert submitted(page)["objective"] == "diversification"
    assert weights.min() > 0
    expect(page.locator("#weights tbody tr").first).to_contain_text(f"{weights.max():.2%}")
    expect(page.locator("#budgets tbody tr")).to_have_count(len(shares))

    page.get_by_role("link", name="Recent").click()
    expect(page.locator("#recent li").filter(has_text="By sector")).to_have_count(1)


def test_the_example_solves_with_two_clicks_and_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_role("button", name="Try the example").click()
    expect(page.locator("#total")).to_contain_text("overlap")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    solve(page)
    expect(page.locator("#budgets tr").filter(has_text="Momentum")).to_contain_text(re.compile(r"30%\s+30%"))
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_edited_targets_outlive_an_exclusion_and_scale_to_the_whole(page):
    load_prices(page, price_file(["AAA", "BBB", "CCC", "DDD"]))
    sectors = b"ticker,sector\nAAA,One\nBBB,Two\nCCC,Three\nDDD,Three\n"
    page.get_by_label("Choose a sector file").set_input_files({"name": "s.csv", "mimeType": "", "buffer": sectors})
    expect(page.locator("#budgets").get_by_label("Target").first).to_have_value("33.33")
    page.locator("#budgets").get_by_label("Target").first.fill("100")
    page.get_by_text("Which data to use").click()
    page.get_by_label("Exclude").fill("DDD")
    page.keyboard.press("Enter")
    expect(page.locator("#budgets li").last).to_contain_text("1 asset: CCC")
    page.get_by_role("button", name="Scale to 100%").click()
    solve(page)
    assert [budget["target"] for budget in submitted(page)["budgets"]] == pytest.approx([0.6, 0.2, 0.2], abs=1e-12)


def test_excluding_a_whole_group_keeps_the_typed_budgets_and_says_so(page):
    load_prices(page, price_file())
    sectors = upload("s.csv", "ticker,sector\nAAA,One\nBBB,Two\nCCC,Three\n")
    page.get_by_label("Choose a sector file").set_input_files(sectors)
    targets = page.locator("#budgets").get_by_label("Target")
    for k, share in enumerate(["60", "30", "10"]):
        targets.nth(k).fill(share)
    page.get_by_text("Which data to use").click()
    page.get_by_label("Exclude").fill("CCC")
    page.keyboard.press("Enter")
    expect(page.locator("#emptied")).to_contain_text("No assets are left in “Three”")
    assert [target.input_value() for target in targets.all()] == ["60", "30", "10"]
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#budgets li").last.get_by_role("alert")).to_contain_text("no assets")

    page.get_by_label("Exclude").fill("")
    page.keyboard.press("Enter")
    expect(page.locator("#budgets li").last).to_contain_text("1 asset: CCC")
    solve(page)
    assert [budget["target"] for budget in submitted(page)["budgets"]] == [0.6, 0.3, 0.1]
    expect(page.locator("#verdict")).not_to_contain_text("equal share")


@pytest.mark.parametrize("is_zipped", [False, True])
def test_one_file_a_ticker_is_read_as_one_table(page, is_zipped):
    prices = pd.read_csv(io.BytesIO(price_file()["buffer"]), index_col=0)
    files = [upload(f"{name}.csv", prices[name].rename("Close").to_csv()) for name in prices]
    if is_zipped:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for file in files:
                archive.writestr(file["name"], file["buffer"])
        files = [{"name": "all.zip", "mimeType": "application/zip", "buffer": packed.getvalue()}]
    page.get_by_text("Which data to use").click()
    page.get_by_label("Estimator").select_option("sample")
    load_prices(page, files)
    page.get_by_label("Equally, asset by asset").check()
    solve(page)
    problem = submitted(page)
    assert problem["assets"] == ["AAA", "BBB", "CCC"]
    assert problem["covariance"] == pytest.approx((252 * prices.pct_change().cov()).to_numpy())


def test_the_report_names_the_data_and_changing_it_keeps_the_files_and_their_options(page):
    prices = pd.read_csv(io.BytesIO(price_file(["AAA", "BBB", "CCC", "DDD"])["buffer"]), index_col=0)
    prices.iloc[60:, 1] = prices.iloc[60, 1]
    load_prices(page, upload("delisted.csv", prices.to_csv()))
    page.get_by_text("Which data to use").click()
    page.get_by_label("Start").fill("2023-02-01")
    page.get_by_label("Estimator").select_option("ewma")
    page.get_by_label("Half life").fill("20")
    page.get_by_label("Exclude").fill("DDD")
    add_group(page, "First", ["AAA"], "Target", "40")
    solve(page)
    expect(page.locator("#verdict .notice")).to_contain_text(re.compile("'BBB'.*set “Repeated prices”"))
    facts = "Files: delisted.csv Dates: 2023-02-01 to 2023-06-16 (97 returns) Estimator: Recent counts more (EWMA)"
    expect(page.locator("#provenance")).to_contain_text(f"{facts} Excluded: DDD Half life: 20")
    first = submitted(page)

    page.get_by_role("link", name="Change and solve again").click()
    expect(page.locator("#budgets").get_by_label("Target")).to_have_value("40")
    expect(page.get_by_label("Half life")).to_have_value("20")
    page.get_by_label("Exclude").fill("")
    solve(page)
    second = submitted(page)
    assert second["assets"] == ["AAA", "BBB", "CCC", "DDD"]
    assert second["covariance"][0][:3] == pytest.approx(first["covariance"][0])
    assert second["budgets"] == first["budgets"]


def test_recent_jobs_are_paged_searched_and_show_their_figures(page, service):
    for k in range(11):
        last = service.submit({**PAIR, "reference": f"Paged fund {k}", "metadata": {"units": "annual fractions"}})
    service.ended(last)
    page.get_by_label("Search the jobs").fill("paged FUND")
    names = page.locator("#recent li a")
    expect(names).to_have_text([f"Paged fund {k}" for k in range(10, 0, -1)])
    expect(page.locator("#recent li").first).to_contain_text("volatility 18.33% · 2 held of 2")
    page.get_by_role("button", name="Older").click()
    expect(names).to_have_text(["Paged fund 0"])
    expect(page.get_by_role("button", name="Older")).to_be_hidden()
    page.get_by_role("button", name="Newer").click()
    expect(names).to_have_count(10)


def test_a_refused_file_says_why_beside_the_file(page):
    bad = {"name": "prices.csv", "mimeType": "text/csv", "buffer": price_file()["buffer"].replace(b"BBB", b"AAA")}
    page.get_by_label("Choose a price file").set_input_files(bad)
    expect(page.locator("[data-part=file]").get_by_role("alert")).to_contain_text("AAA")
    expect(page.get_by_role("button", name="Solve")).to_be_hidden()
    load_prices(page, price_file())
    expect(page.get_by_role("alert")).to_have_count(0)


def test_an_ambiguous_file_is_settled_at_the_option_that_the_error_marks(page):
    dates = [f"01/{month:02}/2023" for month in range(1, 13)]
    page.get_by_label("Choose a price file").set_input_files(price_file(dates=dates))
    expect(page.get_by_label("Date order").first).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Date order").first.select_option("day_first")
    expect(page.locator("[data-part=file] .reading")).to_contain_text("2023-12-01")


def test_errors_appear_beside_their_field_in_percent(page):
    load_prices(page, price_file())
    add_group(page, "Blank", ["AAA"], "Target", "")
    add_group(page, "Upside down", ["BBB"], "At least", "60")
    row, solve_button = page.locator("#budgets li").last, page.get_by_role("button", name="Solve")
    row.get_by_label("At most").fill("forty")
    solve_button.click()
    expect(row.get_by_role("alert")).to_contain_text("not a plain number")
    row.get_by_label("At most").fill("40,5")
    solve_button.click()
    expect(row.get_by_role("alert")).to_contain_text("min 60% above max 40.5%")
    row.get_by_label("At most").fill("")
    page.get_by_label("Largest weight").fill("10")
    solve_button.click()
    expect(page.get_by_label("Largest weight")).to_have_accessible_description(
        re.compile("“Largest weight” sums to 30%")
    )


def test_an_infeasible_problem_shows_its_conflict_and_both_ways_out(page):
    load_prices(page, price_file())
    add_group(page, "Pair", ["AAA", "BBB"], "Target", "60")
    add_group(page, "Third", ["CCC"], "At least", "70")
    add_group(page, "Harmless", ["AAA"], "At most", "90")
    solve(page)
    expect(page.locator(".sentence")).to_contain_text("No portfolio can meet")
    expect(page.locator(".conflict li")).to_have_text([re.compile("Pair 60% of"), re.compile("Third at least 70% of")])
    report = page.url

    page.get_by_role("button", name="Find the closest portfolio").click()
    expect(page.locator("#verdict .badge")).to_have_text("Closest match")
    expect(page.locator(".miss")).to_have_text(["15.0% under"] * 2)

    page.goto(report)
    page.get_by_role("link", name="Change and solve again").click()
    third = page.locator("#budgets li").nth(1).get_by_label("At least")
    expect(third).to_have_value("70")
    third.fill("30")
    solve(page)
    expect(page.locator(".sentence")).to_contain_text("meets every budget and limit")


def test_changing_a_job_keeps_what_the_form_cannot_show(page, service):
    constraints = {"max_weight": {"A": 0.9}, "max_turnover": 0.8, "linear": [{"coefficients": [2, 1], "max": 3}]}
    measure = {"type": "cvar", "distribution": "student_t", "dof": 5, "confidence": 0.99}
    kept = {"current_weights": [0.5, 0.5], "risk_measure": measure, "risk_aversion": 2, "solver": {"seed": 7}}
    page.goto(f"/?from={service.submit({**PAIR, **kept, 'constraints': constraints, 'metadata': {'order': 1}})}")
    solve(page)
    expected = {**PAIR, **kept, "constraints": {**constraints, "long_only": True}, "on_infeasible": "report"}
    assert submitted(page) == expected


def test_changing_a_job_that_spreads_the_risk_keeps_its_least_return(page, service):
    kept = {"objective": "diversification", "expected_returns": [0.05, 0.09]}
    page.goto(f"/?from={service.submit({**PAIR, **kept, 'constraints': {'min_return': 0.06}})}")
    solve(page)
    constraints = {"min_return": 0.06, "long_only": True, "linear": []}
    assert kept | {"constraints": constraints} == {key: submitted(page)[key] for key in (*kept, "constraints")}


def test_expected_returns_a_weight_limit_and_a_historical_measure(page):
    load_prices(page, price_file())
    add_group(page, "First", ["AAA"], "At most", "90")
    page.get_by_label("Among the portfolios that fit").select_option("file")
    returns = {"name": "mu.csv", "mimeType": "text/csv", "buffer": b"asset,return\nCCC,3%\nAAA,8%\nBBB,5%\n"}
    page.get_by_label("Choose a file of expected returns").set_input_files(returns)
    page.get_by_text("More limits").click()
    page.get_by_label("Measure of risk").select_option("cvar historical")
    page.get_by_role("button", name="Add a limit").click()
    limit = page.locator("#weight-limits li")
    limit.get_by_label("At most").fill("20")
    limit.get_by_role("button", name="Choose assets").click()
    page.get_by_label("Add a whole group").select_option("First")
    page.get_by_role("button", name="Use these").click()
    page.get_by_label("Time limit").fill("2")
    solve(page)
    problem = submitted(page)
    assert problem["expected_returns"] == pytest.approx({"AAA": 0.08, "BBB": 0.05, "CCC": 0.03})
    assert problem["constraints"]["linear"] == [{"assets": ["AAA"], "max": 0.2}]
    assert problem["risk_measure"] == {"type": "cvar", "distribution": "historical"}
    expect(page.locator("#limits tbody tr")).to_contain_text(["at most 20%"])


def test_names_stay_text_in_every_page_and_download(page):
    load_prices(page, price_file([SCRIPT, "=1+1", IMAGE]))
    add_group(page, "=2+2", [SCRIPT, IMAGE], "Target", "60")
    page.get_by_label("Name, to find it again").fill(f"</title>{IMAGE}")
    solve(page)
    expect(page.get_by_role("heading", level=1)).to_have_text(f"</title>{IMAGE}")
    expect(page.locator("#weights")).to_contain_text(SCRIPT)
    expect(page.locator("main img, main script")).to_have_count(0)
    assert [row[0] for row in csv.reader(downloaded(page, "Weights (CSV)").splitlines())][1:] == [
        SCRIPT,
        "'=1+1",
        IMAGE,
    ]
    assert downloaded(page, "Budgets (CSV)").splitlines()[1].startswith("'=2+2,0.6,")
    page.goto("/")
    expect(page.locator("#recent")).to_contain_text(IMAGE)
    expect(page.locator("main img, main script")).to_have_count(0)


@pytest.mark.slow
def test_with_keys_a_waiting_job_is_watched_cancelled_and_hidden_from_others(browser, tmp_path):
    keys = {"alice": "a" * 32, "bob": "b" * 32}
    with Service(tmp_path, workers=0, api_keys=",".join(map(":".join, keys.items()))) as guarded:
        with watched_page(browser, guarded.url, http_credentials={"username": "", "password": keys["alice"]}) as page:
            page.goto("/")
            page.get_by_role("button", name="Try the example").click()
            page.get_by_role("button", name="Solve").click()
            expect(page.locator("#progress")).to_contain_text("Waiting for a free worker")
            page.locator("#recent li a").click()
            page.wait_for_url("**/report")
            expect(page.locator("#progress")).to_contain_text("Waiting for a free worker")
            page.get_by_role("button", name="Cancel").click()
            expect(page.locator("#verdict .badge")).to_have_text("Cancelled")
            assert len(submitted(page)["assets"]) == 20
            report = page.url
        with watched_page(browser, guarded.url, http_credentials={"username": "", "password": keys["bob"]}) as page:
            assert page.goto(report).status == 404
            expect(page.get_by_role("heading", level=1)).to_have_text("There is no such job")
