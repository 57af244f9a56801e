"""Messages speak of the page's controls and in its units, and read the same in the report and on the form."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from riskbudget.schemas.messages import StructuredMessage
from riskbudget.text.messages import phrase
from riskbudget.text.units import FRACTION, RETURN
from riskbudget.web.shared.glossary import LABELS, as_sentence
from tests.support.pages import load_prices, price_file, upload

BREACH = phrase("volatility is {value}, not {end:g%}", value=RETURN(0.13), end=RETURN(0.1))
MESSAGES = [
    (phrase("cap {a!r} with `max_weight`", a="max_weight 0.5"), False, "Cap 'max_weight 0.5' with “Largest weight”."),
    (phrase("`solver.time_limit` is {a}, and `dof` {b}", a=1.2, b=3), False, "“Time limit” is 1.2, and dof 3."),
    (phrase("it is {a:.6g}, not {b}", a=FRACTION(0.200004), b=FRACTION(0.2)), False, "It is 20.0004%, not 20%."),
    (phrase("from {a} to {b:.2%}", a=FRACTION(-0.23456), b=FRACTION(1)), False, "From \u221223.46% to 100.00%."),
    (
        phrase("[set long_only to false](set long_only=false)[ for that](the purpose)"),
        False,
        "Tick “Allow short positions”.",
    ),
    (BREACH, True, "Volatility is 13%, not 10%."),
    (BREACH, False, "Volatility is 0.13, not 0.1."),
    ("a release stored max_weight 0.5", True, "A release stored max_weight 0.5."),
]


def test_the_report_and_the_form_word_messages_alike(page):
    script = """async (cases) => {
        const { inPlainWords } = await import("/static/shared/scripts/messages.js");
        const { sentence } = await import("/static/shared/scripts/text.js");
        return cases.map(([message, areFractions]) => sentence(inPlainWords(message, areFractions)));
    }"""
    cases = [[StructuredMessage.of(message).model_dump(), are_fractions] for message, are_fractions, _ in MESSAGES]
    expected = [words for *_, words in MESSAGES]
    assert page.evaluate(script, cases) == expected
    assert [as_sentence(message, are_fractions) for message, are_fractions, _ in MESSAGES] == expected


@pytest.mark.parametrize(
    ("label", "typed", "answer"),
    [
        ("Confidence", "0.95", "“Confidence” is 0.95%; give a percentage between 50% and 100%, as in 95%."),
        ("Largest weight", "3000", "“Largest weight” is 3000%, which is too large; you may mean 30%."),
        ("Time limit", "1e9", re.compile("^“Time limit” is 1000000000, past")),
        ("Most volatility", "-1", "“Most volatility”: must be greater than 0."),
    ],
)
def test_a_refusal_speaks_in_the_label_and_the_unit_of_its_field(page, label, typed, answer):
    load_prices(page, price_file())
    page.get_by_label("No budgets").check()
    page.get_by_text("More limits").click()
    page.get_by_label("Measure of risk").select_option("cvar")
    page.get_by_label(label).fill(typed)
    page.get_by_role("button", name="Solve").click()
    expect(page.get_by_label(label)).to_have_accessible_description(answer)


def test_an_exposure_is_never_a_percentage(page):
    dates = pd.bdate_range("2023-01-02", periods=120, name="Date")
    factors = pd.DataFrame({"Market": np.random.default_rng(1).normal(0, 0.01, len(dates))}, dates)
    load_prices(page, price_file())
    page.get_by_label("No budgets").check()
    page.get_by_text("A benchmark, and factors").click()
    page.get_by_label("Choose a file of factor returns").set_input_files(upload("f.csv", factors.to_csv()))
    page.get_by_text("Exposure to factors").click()
    row = page.locator("#exposure-limits li").first
    row.get_by_label("At least").fill("1.2")
    row.get_by_label("At most").fill("0.9")
    page.get_by_role("button", name="Solve").click()
    expect(row.get_by_role("alert")).to_contain_text("has min 1.2 above max 0.9")


def test_the_labels_that_are_not_drawn_from_the_glossary_agree_with_it(service):
    job = service.solve({"assets": ["A"], "covariance": [[0.04]], "budgets": "equal"})
    paths = ("/", f"/v1/jobs/{job['id']}/report", f"/backtests/new?from={job['id']}")
    html = "".join(service.http.get(path).text for path in paths)
    labels = [unescape(re.sub("<[^>]+>", "", label)).strip() for label in re.findall("<label.*?</label>", html)]
    missing = {field for field, name in LABELS.items() if not any(label.startswith(name) for label in labels)}
    assert missing == {"long_only", "linear"}
