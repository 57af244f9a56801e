import numpy as np
import pytest

from tests.verify.building import HISTORY, NORMAL_CVAR, SHORTS, THREE, TWO, bound_of, problem_of, refusal

FACTORS = {
    "assets": ["a", "b", "c"],
    "factor_model": {
        "factors": ["f", "g"],
        "loadings": [[1.0, 0.5], [0.8, -0.5], [1.2, 0.1]],
        "factor_covariance": [[0.04, 0.01], [0.01, 0.02]],
        "specific_variance": [0.01, 0.02, 0.03],
    },
}
PROVEN, NOT_PROVEN = -np.inf, np.inf


def shares(*multipliers, total=0.0, **fields):
    return {"kind": "shares", "budgets": list(multipliers), "sum": total} | fields


@pytest.mark.parametrize(("floor", "bound"), [(0.2 + 1e-9, PROVEN), (0.2 + 3.9e-11, NOT_PROVEN), (0.1, NOT_PROVEN)])
def test_two_budgets_conflict_only_by_more_than_their_easing(floor, bound):
    budgets = [{"assets": ["a"], "max": 0.2}, {"assets": ["a"], "min": floor}]
    problem = problem_of(TWO, budgets=budgets, constraints=SHORTS)
    assert bound_of(problem, shares(-1, 1)) == bound_of(problem, shares(-1e-3, 1e-3)) == bound
    assert bound_of(problem, shares(-1, 1), caution=60) == NOT_PROVEN
    assert bound_of(problem, shares(1, -1)) == NOT_PROVEN


@pytest.mark.parametrize(("cap", "bound"), [(0.49, PROVEN), (0.5, NOT_PROVEN)])
def test_shares_sum_to_one(cap, bound):
    budgets = [{"assets": ["a"], "max": cap}, {"assets": ["b", "c"], "max": 0.5}]
    assert bound_of(problem_of(THREE, budgets=budgets, constraints=SHORTS), shares(-1, -1, total=1)) == bound


@pytest.mark.parametrize(
    ("asset", "fields", "bound"),
    [
        ("a", {}, PROVEN),
        ("b", {}, NOT_PROVEN),
        ("b", {"constraints": {"max_weight": [1, 1, 0]}}, PROVEN),
        ("a", {"constraints": SHORTS}, NOT_PROVEN),
        ("a", {"constraints": SHORTS | {"min_weight": [0, -1, 0]}}, NOT_PROVEN),
        ("a", {"constraints": SHORTS | {"min_weight": [0, -1, 0], "max_weight": [2, 0, 2]}}, NOT_PROVEN),
        ("c", {"constraints": SHORTS | {"min_weight": [0, 0, -1], "max_weight": [2, 2, 0]}}, PROVEN),
        ("a", {"benchmark": [0.4, 0.3, 0.3]}, NOT_PROVEN),
        ("c", {"benchmark": [0, 0, 1], "constraints": {"max_weight": 1}}, PROVEN),
        ("a", {"risk_measure": NORMAL_CVAR, "expected_returns": [0.1, 0, 0]}, NOT_PROVEN),
        ("a", {"risk_measure": NORMAL_CVAR, "expected_returns": [-0.1, 0.1, 0]}, PROVEN),
        (
            "c",
            {"risk_measure": NORMAL_CVAR, "expected_returns": [0, 0, -0.1]}
            | {"constraints": SHORTS | {"min_weight": [0, 0, -1], "max_weight": [2, 2, 0]}},
            NOT_PROVEN,
        ),
    ],
)
def test_a_share_cannot_be_negative_if_the_signs_leave_it_no_negative_term(asset, fields, bound):
    problem = problem_of(THREE | fields, budgets=[{"assets": [asset], "max": -0.01}])
    assert bound_of(problem, shares(-1)) == bound


def test_the_signs_of_a_factor_models_entries_count_its_specific_risk():
    model = FACTORS["factor_model"] | {"loadings": [[1.0, 0], [-0.01, 0], [0, 0]]}
    for asset, bound in (("a", NOT_PROVEN), ("c", PROVEN)):
        problem = problem_of(FACTORS, factor_model=model, budgets=[{"assets": [asset], "max": -0.01}])
        assert bound_of(problem, shares(-1)) == bound


def test_the_signs_say_nothing_of_a_historical_share():
    history = {"kind": "returns", "values": HISTORY["history"]["values"].cumsum(axis=1)}
    budgets = [{"assets": ["a"], "max": -0.01}]
    problem = problem_of(HISTORY, history=history, risk_measure={"type": "semideviation"}, budgets=budgets)
    assert "no conflict" in refusal(problem, shares(-1))


@pytest.mark.parametrize(
    ("fields", "bound"),
    [
        ({"constraints": {"max_weight": [0, 1]}}, PROVEN),
        ({"constraints": SHORTS | {"max_weight": [0, 9]}}, NOT_PROVEN),
        ({"constraints": {"max_weight": [0, 1]}, "benchmark": [0.5, 0.5]}, NOT_PROVEN),
        ({"covariance": [[0, 0], [0, 0.09]], "constraints": SHORTS}, PROVEN),
        ({"covariance": [[1e-19, 0], [0, 0.09]]}, NOT_PROVEN),
        ({"covariance": [[0, 0], [0, 0.09]], "risk_measure": NORMAL_CVAR, "expected_returns": [-0.1, 0]}, NOT_PROVEN),
    ],
)
def test_an_asset_that_is_pinned_or_riskless_has_no_share(fields, bound):
    problem = problem_of(TWO | fields, budgets=[{"assets": ["b"], "max": 0.9}])
    assert bound_of(problem, shares(-1, total=1)) == bound


@pytest.mark.parametrize(
    ("budget", "certificate", "bound"),
    [
        ({"factors": ["f", "g"], "min": 1.01}, shares(1, factor_sum=-1), PROVEN),
        ({"factors": ["f", "g"], "min": 0.99}, shares(1, factor_sum=-1), NOT_PROVEN),
        ({"factors": ["f", "g"], "min": 1.01}, shares(1, total=-1), NOT_PROVEN),
        ({"factors": ["f", "g"], "max": 0.5}, shares(-1, factor_sum=1), NOT_PROVEN),
        ({"factors": ["f"], "min": 1.01}, shares(1, factor_sum=-1), NOT_PROVEN),
        ({"factors": ["f"], "min": 0.5}, shares(1), NOT_PROVEN),
        ({"factors": ["g"], "max": -0.01}, shares(-1), NOT_PROVEN),
        ({"specific": True, "max": -0.01}, shares(-1), PROVEN),
    ],
)
def test_of_the_factors_shares_only_the_specific_has_a_sign(budget, certificate, bound):
    assert bound_of(problem_of(FACTORS, budgets=[budget]), certificate) == bound


def test_holding_the_benchmark_needs_no_shares():
    pinned = {"min_active_weight": 0, "max_active_weight": 0}
    problem = problem_of(TWO, benchmark=[0.5, 0.5], constraints=pinned)
    assert "needs no shares" in refusal(problem, shares(total=1))
