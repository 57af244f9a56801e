"""The weights of a result, and the figures beside them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from riskbudget import RiskMeasure
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.limits.rows import Row
from riskbudget.model.measures.elliptical import Elliptical
from tests.verify.building import (
    HISTORICAL_CVAR,
    HISTORY,
    NORMAL_CVAR,
    SHORTS,
    THREE,
    TWO,
    accepted,
    bound_of,
    problem_of,
    refusal,
    rejection,
    result_of,
    shares_of,
    tangent,
)

X = np.array([0.7, -0.2, 0.5])
VOLATILITY = np.sqrt(X @ THREE["covariance"] @ X)
BENCHMARK = np.array([0.5, 0.3, 0.2])
TRACKING_ERROR = np.sqrt((X - BENCHMARK) @ THREE["covariance"] @ (X - BENCHMARK))
DESK = {
    "assets": ["a", "b", "c", "d"],
    "factor_model": {
        "factors": ["f", "g"],
        "loadings": [[1.0, 0.5], [0.8, -0.5], [1.2, 0.1], [0.3, 0.9]],
        "factor_covariance": [[0.04, 0.01], [0.01, 0.02]],
        "specific_variance": [0.01, 0.02, 0.03, 0.01],
    },
    "benchmark": [0.3, 0.3, 0.2, 0.2],
    "expected_returns": [0.08, 0.03, 0.06, 0.02],
    "cash_return": 0.01,
    "risk_aversion": 0.3,
    "current_weights": [0.25] * 4,
    "transaction_costs": 0.002,
    "on_infeasible": "closest",
    "budgets": [{"assets": ["a"], "target": 0.3}, {"factors": ["f"], "specific": True, "max": 0.1}],
    "constraints": SHORTS
    | {"net_exposure": {"min": 0.5, "max": 1.5}, "max_gross": 2, "max_tracking_error": 0.5}
    | {"linear": [{"factor": "g", "max": 1}]},
}


def desk_result():
    problem = problem_of(DESK)
    result = result_of(problem, [0.7, -0.2, 0.3, 0.0], outcome="approximate")
    result["limits"].append({"name": "max_weight", "asset": "a", "value": 0.7})
    return problem, result


def test_the_models_figures_are_the_verifiers():
    assert "the budgets are missed as shown" in accepted(*desk_result())


@pytest.mark.parametrize(
    "path",
    [
        *[[name] for name in ("objective", "risk", "volatility", "expected_return", "tracking_error", "active_return")],
        *[[name] for name in ("cash", "gross", "names_held", "effective_names", "turnover", "transaction_cost")],
        ["specific_share"],
        ["risk_shares", "b"],
        ["factor_shares", "g"],
        ["factor_exposures", "f"],
        *[["budgets", 1, field] for field in ("achieved", "miss")],
        ["budgets", 0, "target"],
        *[["limits", k, "value"] for k in range(5)],
    ],
    ids=str,
)
def test_each_figure_is_checked_to_about_the_contracts_tolerance(path):
    for change, holds in ((1e-9, path != ["names_held"]), (3e-7, False), (-3e-7, False)):
        problem, result = desk_result()
        place = result
        for key in path[:-1]:
            place = place[key]
        place[path[-1]] *= 1 + change
        assert accepted(problem, result) if holds else "is not that of the weights" in rejection(problem, result)


@pytest.mark.parametrize("name", ["objective", "risk", "volatility", "expected_return", "risk_shares", "budgets"])
def test_the_main_figures_may_not_be_left_out(name):
    problem, result = desk_result()
    assert rejection(problem, result | {name: None})


@pytest.mark.parametrize("name", ["factor_exposures", "factor_shares", "specific_share"])
def test_a_factor_figure_is_checked_though_the_others_are_left_out(name):
    problem, result = desk_result()
    result |= {"factor_exposures": None, "factor_shares": None, "specific_share": None}
    assert accepted(problem, result)
    wrong = {name: 0.5 if name == "specific_share" else {"f": 0.5, "g": 0.5}}
    assert "is not that of the weights" in rejection(problem, result | wrong)
    plain = problem_of(TWO)
    assert "which these weights do not have" in rejection(plain, result_of(plain, [0.5, 0.5], **wrong))


def test_a_table_may_not_hold_more_than_the_problem_has():
    problem, result = desk_result()
    assert "other assets" in rejection(problem, result | {"weights": result["weights"] | {"e": 0.0}})
    assert "other names" in rejection(problem, result | {"risk_shares": result["risk_shares"] | {"e": 0.0}})
    assert "wrong number of rows" in rejection(problem, result | {"budgets": result["budgets"] * 2})
    result["budgets"][1]["target"] = 0.1
    assert "target of a budget" in rejection(problem, result)


@pytest.mark.parametrize(
    ("limit", "unit"),
    [
        (lambda room: {"net_exposure": 1 + room}, 1),
        (lambda room: {"net_exposure": {"min": 1 - room}}, 1),
        (lambda room: {"max_gross": 1.4 + room}, 1),
        (lambda room: {"max_turnover": 1.0 + room}, 1),
        (lambda room: {"max_volatility": VOLATILITY + room}, 0.4),
        (lambda room: {"max_tracking_error": TRACKING_ERROR + room}, 0.4),
        (lambda room: {"min_return": 0.047 - room}, 0.05),
        (lambda room: {"linear": [{"coefficients": [0, -30, 0], "max": 15 + room, "active": True}]}, 30),
    ],
)
def test_each_limit_must_be_met_within_the_tolerance(limit, unit):
    fields = {
        "benchmark": BENCHMARK,
        "current_weights": BENCHMARK,
        "expected_returns": [0.06, 0.0, 0.01],
        "cash_return": 0.01,
    }
    problem = problem_of(THREE | fields, constraints=SHORTS | limit(-0.9e-8 * unit))
    assert "meet every budget and limit" in accepted(problem, result_of(problem, X))
    problem = problem_of(THREE | fields, constraints=SHORTS | limit(-1.1e-8 * unit))
    assert rejection(problem, result_of(problem, X)).startswith(
        ("REJECTED: the weights sum", "REJECTED: the weights break")
    )


@pytest.mark.parametrize(("leverage", "tolerance"), [(3, 3 * VOLATILITY * 1e-8), (10, 1e-8)])
def test_a_levered_volatility_has_the_contracts_tolerance(leverage, tolerance):
    for miss, check in ((0.9, accepted), (1.1, rejection)):
        limits = {"net_exposure": leverage, "max_volatility": leverage * VOLATILITY - miss * tolerance}
        problem = problem_of(THREE, constraints=SHORTS | limits)
        assert check(problem, result_of(problem, leverage * X))


@pytest.mark.parametrize(("name", "end", "inwards"), [("min_weight", -0.2, 1), ("max_weight", 0.7, 0)])
def test_weight_bounds_are_exact(name, end, inwards):
    problem = problem_of(THREE, constraints=SHORTS | {name: end})
    assert accepted(problem, result_of(problem, X))
    problem = problem_of(THREE, constraints=SHORTS | {name: np.nextafter(end, inwards)})
    assert f"break the limit '{name}'" in rejection(problem, result_of(problem, X))


@pytest.mark.parametrize("end", ["target", "min", "max"])
def test_each_budget_must_be_met_within_the_tolerance(end):
    share, outwards = shares_of(problem_of(THREE), X)["a"], -1 if end == "max" else 1
    problem = problem_of(THREE, constraints=SHORTS, budgets=[{"assets": ["a"], end: share + outwards * 0.9e-8}])
    assert accepted(problem, result_of(problem, X))
    problem = problem_of(THREE, constraints=SHORTS, budgets=[{"assets": ["a"], end: share + outwards * 1.1e-8}])
    assert "is not met" in rejection(problem, result_of(problem, X))


@pytest.mark.parametrize(
    ("target", "cap", "line"),
    [
        (VOLATILITY, 2, "every budget and limit"),
        (VOLATILITY, 1, "every budget and limit"),
        (0.5, 1, "is below the target: the net exposure is at its cap"),
        (0.5, 1 + 0.9e-8, "is below the target: the net exposure is at its cap"),
        (0.5, 1 + 1.1e-8, None),
        (0.1, 1, None),
    ],
)
def test_a_volatility_target_may_be_missed_only_from_below_at_the_cap(target, cap, line):
    problem = problem_of(THREE, target_volatility=target, constraints=SHORTS | {"net_exposure": {"max": cap}})
    if line is None:
        assert "break the limit 'target_volatility'" in rejection(problem, result_of(problem, X))
    else:
        lines = accepted(problem, result_of(problem, X))
        assert line in lines
        assert ("below the target" in lines) == (target == 0.5)


def test_the_cap_excuses_no_other_limit():
    problem = problem_of(THREE, target_volatility=0.5, constraints={"net_exposure": {"max": 1}})
    assert "break the limit 'long_only'" in rejection(problem, result_of(problem, X))


@pytest.mark.parametrize("measure", [{"type": "volatility"}, {"type": "semideviation"}, HISTORICAL_CVAR, NORMAL_CVAR])
def test_each_measure_has_the_models_risk_and_shares(measure):
    fields = {"risk_measure": measure, "expected_returns": [0.01, 0.02, 0.005], "cash_return": 0.003}
    problem = problem_of(HISTORY | fields, constraints=SHORTS | {"net_exposure": 0.8})
    assert "No bound is claimed" in accepted(problem, result_of(problem, 0.8 * X))
    tracking = problem_of(HISTORY | fields, benchmark=BENCHMARK)
    assert "no active risk" in accepted(tracking, result_of(tracking, BENCHMARK))


def test_the_scenario_weights_must_be_those_of_the_worst_losses():
    problem = problem_of(HISTORY, risk_measure=HISTORICAL_CVAR, constraints=SHORTS)
    result = result_of(problem, X, scenario_weights=[1 / 30] * 30)
    assert "miss the worst losses" in rejection(problem, result)


def test_a_risk_that_is_not_positive_has_no_shares():
    problem = problem_of(TWO, risk_measure=NORMAL_CVAR, expected_returns=[0.5, 0.5])
    assert "risk is not positive" in rejection(
        problem, result_of(problem, [0.5, 0.5], risk_shares={"a": 0.5, "b": 0.5})
    )


@pytest.mark.parametrize(("step", "has_shares"), [(2.5e-8, False), (1.6e-7, True)])
def test_near_the_benchmark_shares_are_given_only_where_there_is_risk(step, has_shares):
    problem, x = problem_of(TWO, benchmark=[0.5, 0.5]), [0.5 + step, 0.5 - step]
    given, left_out = (result_of(problem, x, risk_shares=shares) for shares in ({"a": 4 / 13, "b": 9 / 13}, None))
    assert accepted(problem, given if has_shares else left_out)
    reason = "there is active risk" if has_shares else "no volatility to share"
    assert reason in rejection(problem, left_out if has_shares else given)


@pytest.mark.parametrize("name", ["risk", "tracking_error", "objective"])
def test_the_figures_of_a_held_benchmark_may_differ_by_rounding_alone(name):
    problem = problem_of(TWO, benchmark=[0.5, 0.5])
    assert accepted(problem, result_of(problem, [0.5, 0.5], **{name: 2e-8}))
    assert f"reported {name}" in rejection(problem, result_of(problem, [0.5, 0.5], **{name: 3e-8}))


def test_only_a_problem_with_a_benchmark_and_no_budgets_may_have_no_risk():
    with_budgets = problem_of(TWO, benchmark=[0.5, 0.5], budgets=[{"assets": ["a"], "max": 0.5}])
    assert "no volatility to share" in rejection(with_budgets, result_of(with_budgets, [0.5, 0.5]))
    all_cash = problem_of(TWO, constraints={"net_exposure": {"min": 0}})
    assert "no volatility to share" in rejection(all_cash, result_of(all_cash, [0, 0]))


class Quartic(RiskMeasure):
    def value(self, weights):
        return float(np.sum(weights**4) ** 0.25)

    def gradient(self, weights):
        return weights**3 / self.value(weights) ** 3


def test_a_users_own_measure_has_weights_but_no_proof():
    problem = problem_of(TWO, risk_measure=Quartic(), budgets="equal")
    assert accepted(problem, result_of(problem, [0.5, 0.5]))
    assert "not known to be convex" in refusal(problem, tangent(point=[0.5, 0.5]))
    assert "not known to be convex" in refusal(problem, {"kind": "unique", "portfolio": [0.5, 0.5]})


@dataclass(frozen=True, kw_only=True)
class NewLimit(Row):
    """The verifier must not take it for its parent."""


class NewMeasure(Elliptical):
    """Nor this."""


def test_an_unknown_limit_is_refused_for_weights_and_left_out_of_a_bound():
    known = problem_of(TWO, budgets="equal")
    new = NewLimit(name="new", subject="new", coefficients=np.array([1.0, 0]), high=0.1)
    problem = replace(known, limits=known.limits.plus(new))
    assert "does not know the kind of the limit 'new'" in rejection(problem, result_of(problem, [0.6, 0.4]))
    for certificate in (
        tangent(total=0.14, point=[0.6, 0.4]),
        {"kind": "unique", "portfolio": [0.6, 0.4]},
        {"kind": "signs"},
    ):
        assert bound_of(problem, certificate) == bound_of(known, certificate) < 0


def test_an_unknown_measure_is_refused():
    known = problem_of(TWO)
    problem = replace(known, measure=NewMeasure.volatility(known.covariance))
    assert "does not know the risk measure NewMeasure" in rejection(problem, result_of(problem, [0.6, 0.4]))


def test_a_second_covariance_is_refused():
    known, other = problem_of(TWO, constraints={"max_volatility": 0.5}), DenseCovariance(np.eye(2))
    result = result_of(known, [0.6, 0.4])
    assert "a covariance of its own" in rejection(replace(known, measure=Elliptical.volatility(other)), result)
    norm = replace(known.limits.blocks[-1], covariance=other)
    problem = replace(known, limits=replace(known.limits, blocks=(norm,)))
    assert "does not know the kind of the limit 'max_volatility'" in rejection(problem, result)
