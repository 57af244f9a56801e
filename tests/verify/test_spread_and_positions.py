"""The certificates `entropy` and `positions`, made by hand."""

import numpy as np
import pytest

from tests.verify.building import (
    SHORTS,
    THREE,
    TWO,
    accepted,
    bound_of,
    optimal,
    problem_of,
    refusal,
    rejection,
    result_of,
    tangent,
)

EVEN = {"objective": "diversification"}
HALF_IN_A = [{"assets": ["a"], "min": 0.5}]


def entropy(*multipliers):
    return {"kind": "entropy", "budgets": list(multipliers)}


def test_the_bound_is_the_effective_number_of_the_even_shares():
    problem = problem_of(THREE | EVEN, budgets=HALF_IN_A)
    exact = 2**1.5 / 3  # the shares 1/2, 1/4 and 1/4
    assert exact + 1e-11 < bound_of(problem, entropy(np.log(2))) < exact + 1e-10
    assert bound_of(problem, entropy(np.log(2)), caution=3) > bound_of(problem, entropy(np.log(2))) + 3e-11
    assert all(bound_of(problem, entropy(m)) > exact for m in (-1e30, -1, 0, 0.5, 1, 1e3))


def test_excluded_assets_and_the_count_of_positions_lower_the_bound():
    assert bound_of(problem_of(THREE | EVEN, constraints={"max_weight": {"c": 0}}), entropy()) == pytest.approx(1)
    assert 2 / 3 < bound_of(problem_of(THREE | EVEN, constraints={"max_positions": 2}), entropy()) < 2 / 3 + 1e-10


def test_an_entropy_below_zero_rules_every_portfolio_out():
    assert bound_of(problem_of(THREE | EVEN, budgets=[{"assets": ["a"], "min": 1.01}]), entropy(10.0)) == -np.inf
    assert bound_of(problem_of(THREE | EVEN, budgets=[{"assets": ["a"], "min": 1.0}]), entropy(60.0)) > 1 / 3


def test_a_certificate_bounds_only_its_own_objective():
    assert "not this problem's objective" in refusal(problem_of(THREE), entropy())
    assert "does not bound the diversification" in refusal(problem_of(THREE | EVEN), tangent(point=[0.4, 0.3, 0.3]))


def test_a_budget_on_factors_cannot_be_priced():
    model = {"loadings": [[1.0], [0.5]], "factor_covariance": [[0.04]], "specific_variance": [0.01, 0.02]}
    request = {"assets": ["a", "b"], "factor_model": model, "budgets": [{"specific": True, "min": 0.2}]}
    assert "budget on factors" in refusal(problem_of(request | EVEN), entropy(5.0))


def test_the_objective_is_recomputed_and_no_share_may_be_negative():
    problem = problem_of(TWO | EVEN)
    result = optimal(problem, [0.6, 0.4], entropy())
    assert "objective is 1," in accepted(problem, result)
    assert "objective" in rejection(problem, result_of(problem, [0.5, 0.5], objective=1.0))
    hedged = problem_of(THREE | EVEN)
    assert "negative" in rejection(hedged, result_of(hedged, [0.0, 0.95, 0.05]))


@pytest.mark.parametrize(
    ("constraints", "good", "bad"),
    [
        ({"min_position": 0.2}, [0.8, 0.2, 0.0], [0.8 + 1e-12, 0.2 - 1e-12, 0.0]),
        ({"min_position": 0.2} | SHORTS, [1.2, -0.2, 0.0], [1.1, -0.1, 0.0]),
        ({"max_positions": 2}, [0.8, 0.2, 0.0], [0.8, 0.2, 1e-30]),
    ],
)
def test_weights_must_keep_the_limits_on_positions_exactly(constraints, good, bad):
    problem = problem_of(THREE, constraints=constraints)
    accepted(problem, result_of(problem, good))
    assert "break the limit" in rejection(problem, result_of(problem, bad))


def cases(*nodes):
    return {"kind": "positions", "nodes": list(nodes)}


def alone(asset, volatility):
    """Proves that holding one asset alone has minus its volatility as the objective."""
    return {"proof": tangent(total=volatility, point=np.eye(2)[asset].tolist())}


ONE_OF_TWO = problem_of(TWO, constraints={"max_positions": 1})
ON_A = {"asset": 0, "children": {"out": 1, "held": 2}}


def test_the_bound_is_the_highest_of_the_cases():
    assert bound_of(ONE_OF_TWO, cases(ON_A, alone(1, 0.3), alone(0, 0.2))) == pytest.approx(-0.2)


def test_the_count_closes_other_assets_only_once_it_is_reached():
    two_of_two = problem_of(TWO, constraints={"max_positions": 2})
    assert bound_of(two_of_two, cases(ON_A, alone(1, 0.3), alone(0, 0.2))) == pytest.approx(0, abs=1e-9)


def test_a_case_without_a_proof_has_that_of_its_parent_or_none():
    assert "gives no bound" in refusal(ONE_OF_TWO, cases(ON_A, {}, alone(0, 0.2)))
    assert bound_of(ONE_OF_TWO, cases(ON_A | alone(0, 0.2), {}, alone(0, 0.2))) == pytest.approx(0, abs=1e-9)


def test_a_least_size_bounds_the_weight_on_each_side():
    limits = {"min_position": {"a": 0.7}, "min_weight": -1, "max_weight": {"a": 0.8, "b": 2}} | SHORTS
    split = {"asset": 0, "children": {"out": 1, "long": 2, "short": 3}}

    def best_of(returns, total, proven):
        problem = problem_of(TWO, constraints=limits, expected_returns=returns, risk_aversion=0)
        return bound_of(problem, cases(split, *[{"proof": tangent(total=total, point=[0.5, 0.5])}] * proven))

    assert best_of([1.0, 0.0], 0.0, 3) == pytest.approx(0.8)
    assert best_of([-1.0, 0.0], 0.0, 3) == pytest.approx(1.0)


@pytest.mark.parametrize(("sign", "size"), [(1, 0.7), (-1, 0.7), (1, 0.5), (-1, 0.5)])
def test_a_side_is_empty_only_if_its_bound_is_inside_the_least_size(sign, size):
    ends = {"min_weight": {"a": -0.5 * (sign < 0)}, "max_weight": {"a": 0.5 * (sign > 0)}}
    problem = problem_of(TWO, constraints=ends | {"min_position": {"a": size}} | SHORTS)
    certificate = cases({"asset": 0, "children": {"out": 1, "long": 2, "short": 3}}, alone(1, 0.3), {}, {})
    assert bound_of(problem, certificate) == pytest.approx(-0.3 if size > 0.5 else np.inf)


def test_assets_that_their_bounds_keep_held_count_from_the_start():
    def bound(floor):
        return bound_of(problem_of(TWO, constraints={"max_positions": 1, "min_weight": floor}), cases({}))

    assert (bound(0.1), bound(0.0)) == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("nodes", "reason"),
    [
        ([{"asset": 0, "children": {"out": 1}}, alone(1, 0.3)], "leave some"),
        ([{"asset": 0, "children": {"out": 1, "long": 2}}, alone(1, 0.3), alone(0, 0.2)], "leave some"),
        ([{"asset": 0, "children": {"out": 1, "held": 1}}, alone(1, 0.3)], "not form a tree"),
        ([{"asset": 0, "children": {"out": 1, "held": 0}}, alone(1, 0.3)], "not form a tree"),
        ([ON_A | {"asset": 2}, alone(1, 0.3), alone(0, 0.2)], "refers to nothing"),
        ([{"proof": cases(alone(0, 0.2))}], "cases of its own"),
        ([{"proof": alone(0, 0.2)["proof"] | {"net_exposure": 1}}], "may not name a net exposure"),
    ],
)
def test_cases_that_do_not_cover_every_portfolio_are_refused(nodes, reason):
    assert reason in refusal(ONE_OF_TWO, cases(*nodes))
