"""Messages speak of the page's controls, and read the same in the report and on the form."""

import re
from html import unescape

import pytest

from riskbudget.schemas.estimates import EstimateOptions
from riskbudget.schemas.problem import Constraints
from riskbudget.web.shared import glossary as vocabulary

MESSAGES = {
    "cap 'my max_weight' with max_weight": "Cap 'my max_weight' with “Largest weight”.",
    "the weight of 'A 0.5' is 0.234567, above its maximum of 0.2": (
        "The weight of 'A 0.5' is 23.46%, above its maximum of 20%."
    ),
    "current_weights sum to 0.95; bringing them to 1 counts as turnover": (
        "Today's weights sum to 95%; bringing them to 100% counts as turnover."
    ),
    "the share of 'A' is 0.200004, not 0.2": "The share of 'A' is 20.0004%, not 20%.",
    "the weights sum to 97.25%, so the rest is cash": "The weights sum to 97.25%, so the rest is cash.",
    "min_weight is negative; set long_only to false to allow shorts": (
        "“Smallest weight” is negative; tick “Allow short positions”."
    ),
    'try a longer time_limit, or on_infeasible "closest"': "Try a longer “Time limit”, or the closest portfolio.",
    "set kind to log_returns, or name 'sum to 1' in exclude": (
        "Set “Kind” to log returns, or name 'sum to 1' under “Exclude”."
    ),
}


def test_the_report_and_the_form_reword_messages_alike(page):
    script = """async (messages) => {
        const { inPlainWords, sentence } = await import("/static/text.js");
        return messages.map((message) => sentence(inPlainWords(message)));
    }"""
    assert page.evaluate(script, list(MESSAGES)) == list(MESSAGES.values())
    assert [vocabulary.as_sentence(message) for message in MESSAGES] == list(MESSAGES.values())


@pytest.mark.parametrize(("are_fractions", "words"), [(True, "13%, above its maximum of 10%"), (False, "0.13, above")])
def test_a_volatility_is_a_percentage_only_in_known_units(are_fractions, words):
    assert words in vocabulary.as_sentence("volatility is 0.13, above its maximum of 0.1", are_fractions)


def test_every_control_that_a_message_names_is_on_a_page(service):
    job = service.solve({"assets": ["A"], "covariance": [[0.04]], "budgets": "equal"})
    html = service.http.get("/").text + service.http.get(f"/v1/jobs/{job['id']}/report").text
    labels = [unescape(re.sub("<[^>]+>", "", label)).strip() for label in re.findall("<label.*?</label>", html)]
    assert [name for name in vocabulary.CONTROLS.values() if not any(label.startswith(name) for label in labels)] == []


def test_every_limit_and_reading_option_has_words():
    fields = {name for name in (*Constraints.model_fields, *EstimateOptions.model_fields) if "_" in name}
    not_on_the_page = {"groups_sheet", "groups_units", "include_history", "history_only", "equal_budgets"}
    assert fields - set(vocabulary.WORDS) == not_on_the_page
