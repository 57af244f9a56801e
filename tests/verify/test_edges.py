"""Checks that only an unusual input reaches: a weight of exactly 1, a tiny unit, an error just past its tolerance."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from riskbudget.model.assessment import assess
from riskbudget.model.measures import RiskMeasure
from riskbudget.model.objectives.proportional import Proportional
from riskbudget.verify import ProofChecker
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.proofs.linear import priced_ends
from riskbudget.verify.proofs.targets import drift
from riskbudget.verify.proofs.trading import trading_terms
from riskbudget.verify.proofs.unique import _best_objective
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.reading import Rejected
from riskbudget.verify.rounding import ROUNDING
from riskbudget.verify.statement import Statement
from tests.verify import reference
from tests.verify.building import (
    HISTORY,
    SCENARIOS,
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
from tests.verify.test_branching import random_leaf

X = np.array([0.5, 0.3, 0.2])
FACTORS = {
    "factors": ["f", "g", "h"],
    "loadings": [[1.0, 0.2, 0], [0.5, -0.4, 0.3], [0.8, 0.1, -0.6]],
    "factor_covariance": np.diag([0.04, 0.02, 0.01]),
    "specific_variance": [0.02, 0.03, 0.01],
}


def test_a_figure_is_checked_in_its_own_unit_however_small():
    problem = problem_of(THREE, covariance=1e-12 * np.array(THREE["covariance"]), benchmark=X[::-1])
    result = result_of(problem, X)
    for name in ("risk", "tracking_error"):
        assert name in rejection(problem, result | {name: result[name] * (1 + 1e-6)})


def test_a_portfolio_of_nothing_has_no_effective_names():
    problem = problem_of(TWO, benchmark=[0.5, 0.5], constraints=SHORTS | {"net_exposure": 0})
    accepted(problem, result := result_of(problem, [0, 0], effective_names=0.0))
    assert "effective_names" in rejection(problem, result | {"effective_names": 1.0})


@pytest.mark.parametrize("field", ["achieved", "miss"])
def test_the_table_of_budgets_is_right_within_twice_the_tolerance(field):
    problem = problem_of(TWO, budgets="equal")
    result = result_of(problem, [0.6, 0.4])
    result["budgets"][0][field] += 2.5e-8
    assert "of a budget" in rejection(problem, result)


def test_the_weight_in_the_table_of_limits_is_right_within_the_tolerance():
    problem = problem_of(TWO, constraints={"max_weight": 0.6})
    row = {"name": "max_weight", "asset": "a", "value": 0.6 + 1.5e-8}
    assert "value of 'max_weight'" in rejection(problem, result_of(problem, [0.6, 0.4], limits=[row]))


def test_a_result_may_not_name_another_estimator():
    problem = problem_of(HISTORY, history=HISTORY["history"] | {"estimator": "sample"})
    assert "another estimator" in rejection(problem, result_of(problem, X, estimator="ewma"))


def test_an_objective_that_the_verifier_does_not_know_is_refused():
    with pytest.raises(Rejected, match="does not know the problem's objective"):
        Statement.of(replace(problem_of(TWO), objective=Proportional(targets=np.array([0.5, 0.5]))))


def test_an_asset_with_a_low_cap_counts_in_the_diversification():
    problem = problem_of(THREE, objective="diversification", constraints={"max_weight": [1, 0.9, 0.9]})
    assert bound_of(problem, {"kind": "entropy", "budgets": []}) == pytest.approx(1)


def test_under_diversification_a_share_may_be_zero_and_limits_may_conflict():
    problem = problem_of(THREE, objective="diversification")
    accepted(problem, result_of(problem, [0.6, 0.4, 0]))
    capped = problem_of(THREE, objective="diversification", constraints={"linear": [{"assets": ["a"], "min": 1.01}]})
    assert bound_of(capped, tangent([1.0])) == -np.inf


@pytest.mark.parametrize("unit", [1e-6, 1])
def test_a_hedge_on_scenarios_must_lose_more_than_rounding(unit):
    returns = unit * (np.tile([[-0.04, 0.04, 0.02], [0.04, -0.04, -0.03]], (15, 1)) - 1e-10)
    measure = {"type": "cvar", "distribution": "historical", "confidence": 0.8}
    history = {"kind": "returns", "values": returns, "estimator": "sample", "periods_per_year": 1e4}
    problem = problem_of(HISTORY, history=history, risk_measure=measure)
    shares = dict.fromkeys("abc", 1 / 3)
    assert "no volatility" in rejection(problem, result_of(problem, [0.5, 0.5, 0], risk_shares=shares))


def test_a_steady_loss_counts_in_any_unit():
    returns = 1e-6 * np.tile([[-0.04, 0.01, 0.02], [0.01, -0.02, -0.03]], (15, 1))
    measure = {"type": "cvar", "distribution": "historical", "confidence": 0.8}
    problem = problem_of(HISTORY, history={"kind": "returns", "values": returns}, risk_measure=measure)
    accepted(problem, result_of(problem, [0.375, 0.625, 0]))


def test_a_fall_in_the_first_period_is_a_drawdown():
    returns = np.r_[[[-0.1] * 3], [[0.2] * 3], SCENARIOS[2:] / 100]
    measure = {"type": "cdar", "confidence": 0.9}
    problem = problem_of(HISTORY, history={"kind": "returns", "values": returns}, risk_measure=measure)
    assert Statement.of(problem).measure.risk(X) == pytest.approx(0.1 / 3, rel=0.02)


def test_evar_is_smooth_in_any_unit():
    problem, a = problem_of(HISTORY, risk_measure={"type": "evar", "confidence": 0.85}), 1e-6 * X
    with pytest.raises(Rejected, match="not those of the gradient"):
        Statement.of(problem).measure.marginals(a, problem.measure.scenario_weights(X + np.array([1e-7, -1e-7, 0])))


def test_the_weights_and_the_cash_sum_to_one_in_the_box():
    limits = {"net_exposure": {"min": 0.5, "max": 1.5}, "min_weight": [0.2, 0.1]}
    assert implied_box(Statement.of(problem_of(TWO, constraints=limits)))[1] == pytest.approx([1.4, 1.3, 0.5])


def test_the_farthest_weights_may_be_short_of_the_benchmark():
    limits = SHORTS | {"min_weight": [-0.5, 0.4], "max_weight": [0.6, 1.5]}
    coordinates = Coordinates(Statement.of(problem_of(TWO, benchmark=[0.5, 0.5], constraints=limits)))
    assert coordinates.largest_sigma() == pytest.approx(1 * 0.2 + 1 * 0.3)


def test_a_term_of_exactly_one_is_not_lost():
    assert Coordinates(Statement.of(problem_of(TWO))).constant_of(np.zeros(2), np.zeros(2), 1.0) == (1, 1)
    problem = problem_of(TWO, benchmark=[1, 0], expected_returns=[0.1, 0.3], risk_aversion=0)
    assert bound_of(problem, tangent(total=-0.3, point=[0, 1])) == pytest.approx(0.2)


def test_an_end_with_no_multiplier_adds_nothing():
    assert priced_ends(np.array([0.0, 2.0]), np.array([1.0, 3.0]), np.array([4.0, 5.0])).tolist() == [0, -6]


def test_turnover_is_priced_though_gross_exposure_is_not():
    limits = SHORTS | {"max_gross": 2}
    statement = Statement.of(problem_of(TWO, constraints=limits, current_weights=[0.5, 0.5], transaction_costs=0.1))
    (term,) = trading_terms(statement, {"slopes": {"max_turnover": [0.05, -1]}}, with_costs=True)
    assert term.slopes.tolist() == [0.05, -0.1]


@pytest.mark.parametrize("multipliers", [[1.0, 0.0, 0.0], [0.0, 0.0, 0.7], [0.3, 0.5, 0.2]])
def test_each_factor_has_its_own_multiplier_and_each_end_is_eased(multipliers):
    budgets = [{"factors": ["f"], "min": 0.1}, {"factors": ["h"], "min": -0.1}, {"specific": True, "min": 0.1}]
    budgets.append({"assets": ["a"], "max": 0.5})
    request = {"assets": THREE["assets"], "factor_model": FACTORS, "budgets": budgets}
    problem = problem_of(request, constraints={"max_weight": 0.8})
    given = random_leaf(problem, is_low_rank=True)[1] | {"slopes": {}, "variance": 600.0}
    given |= {"budget_min": np.array([*multipliers, 0.0]), "budget_max": np.array([0, 0, 0, 200.0])}
    given["products"] = {"first": [1], "second": [2], "weights": [800.0]}
    certificate = {"kind": "branching", "directions": [], "splits": [], "leaves": [given]}
    assert bound_of(problem, certificate) == pytest.approx(reference.leaf_bound(problem, given, [], 1), abs=3e-11)


def cases(*nodes):
    return {"kind": "positions", "nodes": list(nodes)}


@pytest.mark.parametrize("cap", [0.0, 0.5])
def test_an_asset_that_may_be_left_out_is_not_counted_as_held(cap):
    limits = SHORTS | {"max_positions": 1, "min_weight": [-1, 0.5], "max_weight": [cap, 2]}
    assert "gives no bound" in refusal(problem_of(TWO, constraints=limits), cases({}))


def test_a_case_keeps_the_other_limits():
    limits = {"max_positions": 2, "linear": [{"assets": ["b"], "max": 0.5}]}
    problem = problem_of(TWO, constraints=limits, expected_returns=[0, 1], risk_aversion=0)
    assert bound_of(problem, cases({"proof": tangent([-1.0], point=[0.5, 0.5])})) == pytest.approx(0.5)


def test_a_case_may_not_be_its_own_child():
    nodes = {"asset": 0, "children": {"out": 1, "long": 2, "short": 0}}, {}, {}
    assert "not form a tree" in refusal(problem_of(THREE, constraints={"min_position": 0.1}), cases(*nodes))


def test_the_signs_certificate_lists_every_pattern_of_five_assets():
    variances = np.array([0.01, 0.02, 0.04, 0.09, 0.16])
    y = np.array([1, 1, 1, -1, 1]) / np.sqrt(variances)
    x = y / y.sum()
    request = {"assets": list("abcde"), "covariance": np.diag(variances), "budgets": "equal"}
    problem = problem_of(request, constraints=SHORTS | {"min_weight": x - 0.01, "max_weight": x + 0.01})
    assert bound_of(problem, {"kind": "signs"}) == pytest.approx(assess(problem, x).objective)


@pytest.mark.parametrize("first", [0.0, 0.5])
def test_a_direction_must_be_short_where_the_bounds_are(first):
    limits = SHORTS | {"min_weight": [-9, 0], "max_weight": [0, 9]}
    problem = problem_of(TWO, budgets=shares_of(problem_of(TWO), [0.5, 1]), constraints=limits)
    assert "do not fix the portfolio's signs" in refusal(problem, {"kind": "unique", "portfolio": [first, 1]})


def test_a_miss_and_a_shortfall_add_up():
    assert drift(np.array([1e-4, 0]), np.array([0.25, 0.75]), 1e-8) == pytest.approx(1.02 * 3e-4)


def test_a_miss_and_its_rounding_add_up():
    problem = problem_of(TWO, budgets={"a": 0.5 + 1e-5, "b": 0.5 - 1e-5})
    certificate, error = {"kind": "unique", "portfolio": [0.6, 0.4]}, np.sqrt(0.5) * 1e-5
    plain, cautious = (bound_of(problem, certificate, caution) + np.sqrt(0.0288) for caution in (1, 1e9))
    assert cautious / plain == pytest.approx(1 + error / 1e-5, rel=0.02)


@pytest.mark.parametrize("kinks", list(permutations([1.0, 2.0, 3.0])))
def test_the_pieces_of_an_absolute_sum_are_exact_in_any_order(kinks):
    ray, centre = Ray(np.zeros(3), X, np.zeros(3)), X * kinks
    pieces = ray.absolute_sums([(np.ones(3), centre)])
    for k in (0.5, 1.5, 2.5, 3.5):
        assert (pieces.intercepts + k * pieces.slopes).max() == pytest.approx(np.abs(k * X - centre).sum())


def test_the_bound_on_a_ray_has_a_margin_for_its_largest_terms():
    """A return on cash of 1e6 is rounded by far more than anything else here."""
    fields = {"budgets": "equal", "expected_returns": [1e6, 1e6], "cash_return": 1e6}
    problem = problem_of(TWO, **fields)
    margin = bound_of(problem, {"kind": "unique", "portfolio": [0.6, 0.4]}) - (1e6 - np.sqrt(0.0288))
    assert 6e-10 < margin < 1.2e-9


def test_tracking_error_is_measured_from_the_benchmark():
    benchmark = np.array([0.7, 0.3])
    problem = problem_of(TWO, benchmark=benchmark, constraints={"max_tracking_error": 0.1})
    (limit,) = (limit for limit in Statement.of(problem).limits if limit.name == "max_tracking_error")
    assert limit.term_size(benchmark + np.array([0.1, -0.1])) == pytest.approx(0.05)


def test_a_share_that_may_be_negative_has_no_floor():
    problem = problem_of(THREE, budgets=[{"assets": ["a"], "max": -0.1}], constraints=SHORTS)
    assert "no conflict" in refusal(problem, {"kind": "shares", "budgets": [-1.0], "sum": 0.0})


def test_an_asset_alone_says_nothing_under_a_measure_that_may_not_be_convex():
    class FreeFirst(RiskMeasure):
        def value(self, weights):
            return weights[1]

        def gradient(self, weights):
            return np.array([0.0, 1.0])

    problem = problem_of(TWO, risk_measure=FreeFirst(), budgets=[{"assets": ["a"], "min": 0.1}])
    assert "no conflict" in refusal(problem, {"kind": "shares", "budgets": [1.0], "sum": 0.0})


def test_a_riskless_asset_with_no_bound_does_not_cap_the_volatility():
    limits = SHORTS | {"min_weight": {"a": 0}}
    problem = problem_of(TWO, covariance=[[0.04, 0], [0, 0]], constraints=limits)
    assert Coordinates(Statement.of(problem)).largest_sigma() == np.inf


def test_the_tangent_of_semideviation_holds_at_the_smallest_weights():
    problem = problem_of(HISTORY, risk_measure={"type": "semideviation"})
    tangent_there = Statement.of(problem).measure.tangent(1e-79 * X, None, 1.0)
    assert tangent_there == pytest.approx(problem.measure.gradient(X), rel=1e-12)


def test_the_margin_on_a_ray_grows_with_its_scale():
    statement = Statement.of(problem_of(TWO, expected_returns=[1, 0], risk_aversion=0))
    bound = _best_objective(statement, Ray(np.zeros(2), np.ones(2), np.zeros(2)), Scales(least=1, most=1024), 1.0)
    assert bound == 1024 * (1 + 2 * ROUNDING)  # once for the gain, and once for its product with the scale


def test_the_margins_of_a_leaf_count_terms_that_cancel_and_a_slabs_last_weight():
    problem = reference.rich("plain")
    slabs, given = random_leaf(problem, is_low_rank=True)
    slabs[0][0][-2] = 30.0
    turnover = np.full(problem.size, -4e-4 * 1.7 / problem.current.sum())
    given["slopes"] = {"max_gross": np.full(problem.size, 4e-4), "max_turnover": turnover}
    expected = reference.leaf_bound(problem, given, slabs, 1e9)
    assert ProofChecker(problem, 1e9).leaf_bound(given, slabs) == pytest.approx(expected, abs=2e-12)
