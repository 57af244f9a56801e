"""What the report says for a given job. The jobs are written by hand, so that every state is reached."""

import re
from html import unescape
from typing import get_args

import numpy as np
import pytest

from riskbudget.api.pages import charts, figures, wording
from riskbudget.api.pages.report_page import report_page
from riskbudget.model.outcome import Outcome
from riskbudget.schemas.jobs import Job, JobStatus
from riskbudget.schemas.problem import parse_problem
from riskbudget.schemas.result import ChainReport, GapPoint

DIAGNOSTICS = {"method": "auto", "seed": 0, "seconds": 2.0, "stop_reason": "gap_closed"}
PROBLEM = {
    "assets": ["A", "B", "C"],
    "covariance": np.diag([0.04, 0.09, 0.01]),
    "budgets": [{"name": "Pair", "assets": ["A", "B"], "target": 0.7}, {"name": "Rest", "assets": ["C"], "min": 0.5}],
    "constraints": {"max_weight": 0.6, "linear": [{"name": "Cap", "assets": ["C"], "max": 0.25}]},
}
SOLVED = {
    "outcome": "optimal",
    "weights": {"A": 0.6, "B": 0.0, "C": 0.4},
    "risk_shares": {"A": 0.9, "B": 0.0, "C": 0.1},
    "volatility": 0.126491,
    "budgets": [
        {"name": "Pair", "target": 0.7, "achieved": 0.7, "miss": 0, "cost": -0.0321},
        {"name": "Rest", "min": 0.5, "achieved": 0.3, "miss": -0.2},
    ],
}


def html_of(result=None, problem=PROBLEM, **job):
    facts = {"id": "0" * 32, "status": "succeeded", "created_at": "2026-03-02T14:30:00Z"}
    audit = {"input_sha256": "", "version": "0", "seed": 0, "settings": {}}
    result = result and {"message": "the solver's words", "diagnostics": DIAGNOSTICS, **result}
    job = Job.model_validate({**facts, "audit": audit, "result": result, **job})
    return report_page(job, lambda: parse_problem(problem)).body.decode()


def text_of(*arguments, **keywords):
    return " ".join(unescape(re.sub("<[^>]+>", " ", html_of(*arguments, **keywords))).split())


@pytest.mark.parametrize("state", sorted({*get_args(Outcome), *get_args(JobStatus)} - {"succeeded"}))
def test_every_state_has_a_sentence_and_only_optimal_claims_the_best(state):
    has_weights = state in ("optimal", "feasible", "approximate")
    if state in get_args(Outcome):
        text = text_of({**(SOLVED if has_weights else {}), "outcome": state})
    else:
        text = text_of(status=state)
    assert wording.SENTENCES[state] in text
    assert ("Proven best" in text) == (state == "optimal")
    assert ("Weights (CSV)" in text) == has_weights
    assert ("The way out" in text) == (not has_weights and state not in ("queued", "running"))


def test_a_loose_tolerance_is_not_called_a_proof_that_nothing_does_better():
    text = text_of({**SOLVED, "gap": 0.04})
    assert "within 4.0% of the best possible" in text
    assert "none does better" not in text


def test_budgets_and_holdings_read_as_they_are():
    text = text_of(SOLVED, metadata={"units": "annual fractions"})
    assert "Rest at least 50% 30.0% 20.0% under 40.0%" in text
    assert "Pair 2 assets 70% 70% 60.0% \N{MINUS SIGN}3.21 bp" in text
    assert "Giving Pair one point less of the risk would change the score by about +3.21 bp." in text
    assert "A Pair 60.00% 90.00% C Rest 40.00% 10.00% Not held: B." in text
    assert "Volatility 12.65% a year" in text


def test_unknown_units_are_not_passed_off_as_percent():
    assert "Volatility 0.1265 in the units of the input" in text_of(SOLVED)


def test_a_conflict_says_what_each_member_asks():
    conflict = {"budgets": ["Rest"], "limits": ["max_weight", "Cap"], "minimal": False}
    text = text_of({"outcome": "infeasible", "conflict": conflict})
    lines = "Rest at least 50% of the risk, from 1 asset Largest weight at most 60% in each asset Cap at most 25% of"
    assert lines in text
    assert "Without any one of them" not in text


def test_messages_use_the_words_of_the_form_but_leave_names_alone():
    assert wording.as_sentence("cap 'max_weight' with max_weight") == "Cap 'max_weight' with a largest weight."


def test_a_failure_gives_its_reason_as_text():
    error = {"code": "memory_limit", "message": "the job passed <b>its</b> memory cap"}
    assert "The job passed <b>its</b> memory cap." in text_of(status="failed", error=error)


def test_five_hundred_holdings_fold_to_twenty_and_a_total():
    shares = {f"S{i}": 1 / 500 for i in range(500)}
    problem = {"assets": list(shares), "covariance": np.eye(500), "budgets": []}
    html = html_of({"outcome": "optimal", "weights": shares, "risk_shares": shares}, problem)
    shown, folded = html.split("480 more holdings, with 96.0% of the weight and 96.0% of the risk")
    assert (shown.count('scope="row"'), folded.count('scope="row"')) == (20, 480)


def test_a_problem_that_this_release_would_refuse_still_shows_its_outcome():
    assert "Weights (CSV)" in text_of(SOLVED, {**PROBLEM, "budgets": {"unknown": 1}})


def test_the_gap_chart_draws_steps_to_scale():
    history = [GapPoint(seconds=0, objective=None, bound=4), GapPoint(seconds=1, objective=0, bound=1)]
    chart = charts.gap_chart(history, 2.0, 1.0, "")
    assert dict(chart.lines) == {"bound": "0.0,0.0 50.0,0.0 50.0,75.0 100.0,75.0", "best": "50.0,100.0 100.0,100.0"}
    assert chart.y_ticks == [(100, "0"), (75, "1"), (50, "2"), (25, "3"), (0, "4")]


def test_the_chain_that_ended_best_is_drawn_on_top():
    chains = [
        ChainReport(objective=objective, trace_steps=[0, 10], violation_trace=[1, last])
        for objective, last in [(None, 1e-2), (-1.0, 0), (-2.0, 1)]
    ]
    assert charts.violation_chart(chains).lines[-1] == ("best", "0.0,0.0 100.0,100.0")


@pytest.mark.parametrize(("fraction", "text"), [(0.2, "20.0%"), (0.0012, "0.12%"), (1e-6, "<0.01%"), (-1e-17, "0%")])
def test_a_small_share_never_reads_as_none(fraction, text):
    assert figures.percent(fraction) == text
