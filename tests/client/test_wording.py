"""Messages speak their caller's language, and hint only at what was meant."""

import json
import re

import pytest

import riskbudget
from riskbudget.cli.options import of_problem as problem_options
from riskbudget.schemas.problem import parse_problem
from tests.support.commands import reply_to, rows_of, run

pytestmark = pytest.mark.usefixtures("folder")

PARITY = "solve --prices prices.csv --budgets equal"


def test_an_impossible_mandate_advises_flags_and_its_json_keeps_the_fields():
    printed = run(f"{PARITY} --max-weight 6%", 1).stdout
    assert {"--closest", "--proportional", "--max-weight"} <= set(re.findall(r"--[\w-]+", printed))
    assert not re.search(r"[a-z]_[a-z]", printed)
    assert "on_infeasible" in run(f"{PARITY} --max-weight 6% --format json", 1).stdout


@pytest.mark.parametrize("limit", ["--max-weight 6%", "--max-volatility 10%", "--group-weight KO,PEP=..5%"])
def test_a_remedy_can_be_typed_as_it_is_printed(limit):
    remedy = run(f"{PARITY} {limit}", 1).stdout.splitlines()[-1]
    assert remedy.split()[0] == limit.split()[0]
    assert reply_to(f"{PARITY} {remedy}")["outcome"] == "optimal"


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--max-turnover 10%", "--max-turnover: it needs the weights in --holdings to measure turnover from"),
        ("--min-return 5%", "--min-return: it needs --expected-returns; give them, or remove it"),
        ("--seed -1", "--seed: must be greater than or equal to 0"),
    ],
)
def test_errors_name_flags(options, error):
    assert run(f"{PARITY} {options}", 2).stderr.splitlines()[-1] == f"error: {error}"


def test_a_fault_in_a_file_of_json_names_its_field():
    problem = '{"assets": ["a"], "covariance": [[1]], "budgets": [], "constraints": {"min_return": 0.1}}'
    assert "/constraints/min_return: min_return needs expected_returns" in run("solve -", 2, problem).stderr


@pytest.mark.parametrize(
    ("fields", "hint"),
    [
        ({"constraints": {"max_wieght": 1}}, "did you mean 'max_weight'?"),
        ({"constraints": {"maxVol": 1}}, "did you mean 'max_volatility'?"),
        ({"max_weight": 1}, "did you mean 'constraints.max_weight'?"),
        ({"constraints": {"target_volatility": 1}}, "did you mean 'target_volatility', one level up?"),
        ({"budgets": [{"assets": ["a"], "traget": 1}]}, "did you mean 'target'?"),
        ({"constraints": {"max_leverage": 1}}, "remove it"),
        ({"constraints": {"max_return": 1}}, "remove it"),
        ({"constraints": {"min_volatility": 1}}, "remove it"),
        ({"target_return": 1}, "remove it"),
        ({"risk_free_rate": 1}, "remove it"),
        ({"name": "mine"}, "remove it"),
        ({"budgets": [{"assets": ["a"], "weight": 1}]}, "remove it"),
    ],
)
def test_a_hint_is_the_field_that_was_meant_or_none(fields, hint):
    with pytest.raises(riskbudget.InputError) as caught:
        parse_problem({"assets": ["a"], "covariance": [[1]], "budgets": [], **fields})
    assert caught.value.errors[0].detail.endswith(f"; {hint}")


def test_a_hint_is_the_flag_that_was_meant_or_none():
    flags = {option.flag for option in problem_options.ALL}
    for typed, hints in (("--max-wieght", {"--max-weight"}), ("--max-leverage", set())):
        assert flags & set(re.findall(r"--[\w-]+", run(f"{PARITY} {typed} 1", 2).stderr)) == hints


def test_the_list_of_commands_cuts_no_sentence_short():
    commands = run("--help").stdout.partition("Commands:")[2]
    assert "backtest" in commands
    assert "..." not in commands


def test_a_conflict_of_one_limit_does_not_offer_a_choice():
    printed = run("solve --prices prices.csv --budgets none --max-volatility 1%", code=1).stdout
    assert "Relax or remove that limit." in " ".join(printed.split())


def test_risks_that_cannot_be_fractions_are_not_printed_as_percentages():
    assert "Volatility 3.041" in rows_of(run("solve paper.json").stdout)
    refused = run("solve paper.json --max-volatility 2", 1).stdout
    assert not re.search(r"\d%", refused)
    remedy = refused.splitlines()[-1].strip()
    assert remedy == "--max-volatility 3.05"
    assert "--max-volatility at most 3.05 3.041" in rows_of(run(f"solve paper.json {remedy}").stdout)


def test_any_limit_on_risk_may_be_typed_in_the_units_of_such_a_problem():
    assert reply_to("solve paper.json --target-volatility 2")["volatility"] == pytest.approx(2)
    assert "Write 2% or 0.02" in run(f"{PARITY} --target-volatility 2", 2).stderr


def test_a_users_name_stays_as_it_is_though_it_is_that_of_a_field():
    limit = {"name": "max_tracking_error", "assets": ["a"], "max": 0.1}
    problem = {"assets": ["a", "b"], "covariance": [[0.04, 0], [0, 0.04]], "budgets": "equal"}
    printed = run("solve -", 1, json.dumps(problem | {"constraints": {"linear": [limit]}})).stdout
    assert "limit max_tracking_error" in printed
    assert "--max-tracking-error" not in printed
