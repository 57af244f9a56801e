"""What the report says for a given job. The jobs are written by hand, so that every state is reached."""

import re
from html import unescape
from typing import get_args

import numpy as np
import pytest

from riskbudget.compile.problem import build_problem
from riskbudget.model.outcome import Outcome
from riskbudget.schemas.jobs import Job, JobStatus
from riskbudget.schemas.problem import parse_problem
from riskbudget.schemas.result import ChainReport, GapPoint
from riskbudget.views import style
from riskbudget.web.report import verdict
from riskbudget.web.report.page import report_page
from riskbudget.web.shared import charts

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
    request = problem and parse_problem(problem)
    return report_page(job, request and (request, build_problem(request))).body.decode()


def text_of(*arguments, **keywords):
    return " ".join(unescape(re.sub("<[^>]+>", " ", html_of(*arguments, **keywords))).split())


@pytest.mark.parametrize("state", sorted({*get_args(Outcome), *get_args(JobStatus)} - {"succeeded"}))
def test_every_state_has_a_sentence_and_only_optimal_claims_the_best(state):
    has_weights = state in ("optimal", "feasible", "approximate")
    if state in get_args(Outcome):
        text = text_of({**(SOLVED if has_weights else {}), "outcome": state})
    else:
        text = text_of(status=state)
    assert verdict.SENTENCES[state] in text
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
    assert "Pair 2 assets 70% 70% 60.0% rises by 3.21 bp" in text
    assert "Give Pair one point less of the risk, and volatility falls by 3.21 bp." in text
    assert "score" not in text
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


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"risk_aversion": 2}, "volatility falls by 1.6 bp"),
        ({"benchmark": [0.5, 0.2, 0.3]}, "tracking error falls by 3.21 bp"),
        ({"expected_returns": [0.1, 0.2, 0.1]}, "risk-adjusted return rises by 3.21 bp"),
        ({"expected_returns": [0.1, 0.2, 0.1], "risk_aversion": 0}, "expected return rises by 3.21 bp"),
        ({"objective": "diversification"}, "evenness rises by 0.03 pts"),
        ({"target_volatility": 0.1}, "volatility at this exposure falls by 3.21 bp"),
    ],
)
def test_a_cost_is_told_as_the_figure_that_the_aim_is_about(changes, words):
    assert words in text_of(SOLVED, PROBLEM | changes, metadata={"units": "annual fractions"})


def test_the_search_is_folded_away_and_no_axis_has_a_negative_volatility():
    history = [{"seconds": 0, "objective": -0.16, "bound": 0.01}, {"seconds": 1, "objective": -0.12, "bound": -0.12}]
    html = html_of({**SOLVED, "diagnostics": DIAGNOSTICS | {"gap_history": history}})
    search = html.split('<details id="search" class="card">')[1]
    assert re.findall(r'text-anchor="end">([^<]+)', search) == ["0", "0.05", "0.1", "0.15", "0.2"]


def test_a_portfolio_that_falls_short_of_its_target_is_not_said_to_meet_every_limit():
    text = text_of(SOLVED, PROBLEM | {"target_volatility": 0.2})
    assert verdict.SHORT_OF_TARGET in text
    assert "meets every budget and limit" not in text


def test_a_remedy_that_a_release_stored_as_a_string_is_still_offered_by_name_and_in_percent():
    remedy = {"field": "constraints.linear.0.max", "value": 0.595, "message": "The lowest maximum is 0.595."}
    conflict = {"budgets": ["Rest"], "limits": ["Cap"], "minimal": True, "remedies": [remedy]}
    text = text_of({"outcome": "infeasible", "conflict": conflict})
    assert "The lowest maximum is 0.595. Allow “Cap” up to 59.5% and solve" in text


def test_a_cap_that_has_room_is_listed_with_the_largest_weight():
    expected = "Largest weight has room at most 70% 60.00%"
    assert expected in text_of(SOLVED, PROBLEM | {"constraints": {"max_weight": 0.7}})


def test_concentration_is_shown_before_and_after():
    text = text_of(SOLVED, PROBLEM | {"current_weights": [0.25, 0.25, 0.5]})
    assert "Largest position 60.0% in A today 50.0% in C" in text
    assert f"Effective number {1 / 0.52:.1f} of equal positions today {1 / 0.375:.1f}" in text
    assert f"Largest share of risk 90.0% in A today {0.005625 / 0.010625:.1%}" in text
    assert (
        "1 purchase , of 35.0% of the account: A +35.00%. 2 sales , of 35.0% of the account: B \N{MINUS SIGN}25" in text
    )


def test_ten_thousand_assets_take_less_than_a_megabyte():
    names = [f"Security number {i:05}" for i in range(10_000)]
    random = np.random.default_rng(0)
    weights, current = (dict(zip(names, random.dirichlet(np.ones(len(names))), strict=True)) for _ in range(2))
    model = {"loadings": np.ones((len(names), 1)), "factor_covariance": [[0.04]], "specific_variance": [0.04] * 10_000}
    problem = {"assets": names, "factor_model": model, "budgets": "equal", "current_weights": current}
    result = {
        "outcome": "optimal",
        "weights": weights,
        "risk_shares": weights,
        "budgets": [{"name": name, "target": 1e-4, "achieved": 1e-4, "miss": 0, "cost": 0.01} for name in names],
        "limits": [
            {"name": "max_weight", "kind": "max_weight", "asset": name, "max": 1, "value": 1, "binding": True}
            for name in names
        ],
        "warnings": [f"something of {name}" for name in names],
    }
    html = html_of(result, problem)
    assert len(html.encode()) < 500_000
    assert "The last 9,500 assets are only in the download Weights (CSV)." in html


def test_a_failure_gives_its_reason_as_text():
    error = {"code": "memory_limit", "message": "the job passed <b>its</b> memory cap"}
    assert "The job passed <b>its</b> memory cap." in text_of(status="failed", error=error)


def test_five_hundred_holdings_fold_to_twenty_and_a_total():
    shares = {f"S{i}": 1 / 500 for i in range(500)}
    problem = {"assets": list(shares), "covariance": np.eye(500), "budgets": []}
    html = html_of({"outcome": "optimal", "weights": shares, "risk_shares": shares}, problem)
    shown, folded = html.split("480 more assets, with 96.0% of the weight and 96.0% of the risk")
    assert (shown.count('scope="row"'), folded.count('scope="row"')) == (20, 480)


def test_a_problem_that_this_release_would_refuse_still_shows_its_outcome():
    assert "Weights (CSV)" in text_of(SOLVED, None)


def test_the_gap_chart_draws_steps_to_scale():
    history = [GapPoint(seconds=0, objective=None, bound=4), GapPoint(seconds=1, objective=0, bound=1)]
    chart = charts.gap_chart(history, 2.0, charts.Axis(float, ""))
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
    assert style.percent(fraction) == text
