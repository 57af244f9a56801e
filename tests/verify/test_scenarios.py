"""The verifier's measures on scenarios, and the proofs that rest on an asset's risk alone."""

import numpy as np
import pytest

from riskbudget.verify.reading import Rejected
from riskbudget.verify.statement import Statement
from tests.verify.building import (
    HISTORICAL_CVAR,
    HISTORY,
    SCENARIOS,
    SHORTS,
    THREE,
    accepted,
    bound_of,
    problem_of,
    refusal,
    rejection,
    result_of,
    tangent,
)

MEASURES = {
    "cvar": HISTORICAL_CVAR,
    "mad": {"type": "mad"},
    "evar": {"type": "evar", "confidence": 0.85},
    "cdar": {"type": "cdar", "confidence": 0.85},
}
POINT = np.array([0.5, 0.3, 0.2])
TAIL = 4.5  # scenarios, of 30


def on(name, returns=SCENARIOS, **fields):
    return problem_of(HISTORY, history={"kind": "returns", "values": returns}, risk_measure=MEASURES[name], **fields)


def weights(*leading):
    return np.r_[leading, np.zeros(30 - len(leading))]


@pytest.mark.parametrize("name", MEASURES)
def test_the_verifier_and_the_model_agree_on_the_risk(name):
    problem = on(name)
    measure = Statement.of(problem).measure
    for a in (*np.random.default_rng(1).normal(size=(20, 3)), 1e-60 * POINT, 1e60 * POINT, np.zeros(3)):
        assert measure.risk(a) == pytest.approx(problem.measure.value(a), rel=1e-12, abs=0)
    accepted(problem, result_of(problem, POINT))


@pytest.mark.parametrize("name", MEASURES)
def test_a_result_needs_scenario_weights_that_reach_its_risk(name):
    problem = on(name)
    elsewhere = problem.measure.scenario_weights(POINT[::-1] ** 3)
    assert "scenario weights" in rejection(problem, result_of(problem, POINT, scenario_weights=elsewhere))


@pytest.mark.parametrize(
    ("name", "inside", "outside", "reason"),
    [
        ("mad", weights(1 / 15), weights(1 / 15 + 1e-10), "more than 2 / T"),
        ("cdar", weights(2, 1) / TAIL, weights(2 + 1e-9, 1) / TAIL, "a drawdown weighs more"),
        ("cdar", weights(1)[::-1] / TAIL, weights(1 + 1e-9)[::-1] / TAIL, "a drawdown weighs more"),
        ("cdar", weights(*[0.2, 0] * 5), weights(*[0.2, 0] * 5, 1e-9), "sum to more than 1"),
        ("evar", weights(*[0.2] * 5), weights(*[0.2] * 5, 1e-9), "do not sum to 1"),
        ("evar", weights(*[0.2] * 5), weights(*[0.2] * 4, 0.2 - 1e-9), "do not sum to 1"),
        ("evar", weights(*[0.2] * 5), weights(*[0.25] * 4), "too little entropy"),
    ],
)
def test_only_scenario_weights_in_the_set_give_a_tangent(name, inside, outside, reason):
    problem = on(name)
    best = (inside @ (SCENARIOS - SCENARIOS.mean(axis=0) * (name == "mad"))).max()
    certificate = tangent(total=-best, point=POINT, scenario_weights=inside)
    assert bound_of(problem, certificate) == pytest.approx(best, rel=1e-8)
    assert reason in refusal(problem, certificate | {"scenario_weights": outside})


def test_the_entropy_of_evar_is_checked_closely():
    problem = on("evar")
    q = problem.measure.scenario_weights(POINT)
    sharper = q ** (1 + 1e-8) / (q ** (1 + 1e-8)).sum()
    assert bound_of(problem, tangent(point=POINT, scenario_weights=q)) < 1
    assert "too little entropy" in refusal(problem, tangent(point=POINT, scenario_weights=sharper))


def test_where_evar_is_smooth_only_its_gradient_gives_shares():
    """These weights are in the set and fall short of the risk by rounding alone, but their shares are not the true."""
    problem = on("evar")
    nearby = problem.measure.scenario_weights(POINT + np.array([1e-7, -1e-7, 0]))
    with pytest.raises(Rejected, match="not those of the gradient"):
        Statement.of(problem).measure.marginals(POINT, nearby)


def test_on_its_kink_evar_takes_any_weights_in_the_set():
    returns = np.r_[np.tile([[-0.1, 0, -0.05], [0, -0.1, -0.05]], (4, 1)), SCENARIOS[8:] / 10]
    q = weights(*[0.15, 0.1] * 4)
    marginals = Statement.of(on("evar", returns)).measure.marginals(np.full(3, 1 / 3), q)
    assert marginals.values == pytest.approx([0.06, 0.04, 0.05])
    assert marginals.shortfall == 0


@pytest.mark.parametrize("name", MEASURES)
def test_only_a_risk_that_is_never_negative_has_a_flatter_tangent(name):
    problem = on(name)
    q = problem.measure.scenario_weights(POINT)
    for scale, given in ((0.5, q), (0, None)):
        best = -scale * problem.measure.gradient(POINT).min()
        certificate = tangent(total=-best, point=POINT, tangent_scale=scale, scenario_weights=given)
        if name in ("mad", "cdar"):
            assert bound_of(problem, certificate) == pytest.approx(best, abs=1e-10)
        else:
            assert "cannot be flattened" in refusal(problem, certificate)


def with_first(column):
    return np.column_stack([column, SCENARIOS[:, 1:]])


GAINS = np.linspace(0.001, 0.002, 30)
SHORT_FIRST = SHORTS | {"max_weight": [0, 9, 9]}
POSITIVE = {"name": "a", "assets": ["a"], "min": 0.1}, {"kind": "shares", "budgets": [1.0], "sum": 0.0}
NEGATIVE = {"name": "a", "assets": ["a"], "max": -0.1}, {"kind": "shares", "budgets": [-1.0], "sum": 0.0}


@pytest.mark.parametrize("name", ["cvar", "evar", "cdar"])
@pytest.mark.parametrize(
    ("column", "limits", "share", "is_ruled_out"),
    [
        (GAINS, {}, POSITIVE, True),
        (-GAINS, SHORT_FIRST, POSITIVE, True),
        (-GAINS, {}, NEGATIVE, True),
        (GAINS, SHORT_FIRST, NEGATIVE, True),
        (GAINS, SHORTS, POSITIVE, False),
        (-GAINS, SHORTS, POSITIVE, False),
        (-GAINS, {}, POSITIVE, False),
        (GAINS, {}, NEGATIVE, False),
        (np.r_[[-1e-9] * 6, GAINS[6:]], {}, POSITIVE, False),
    ],
)
def test_an_asset_with_no_risk_alone_has_a_share_of_one_sign(name, column, limits, share, is_ruled_out):
    budget, certificate = share
    problem = on(name, with_first(column), budgets=[budget], constraints=limits)
    assert refusal(problem, certificate) == (
        "it proves -inf" if is_ruled_out else "the multipliers show no conflict among the shares"
    )


def test_a_hedge_that_loses_the_same_in_every_scenario_has_risk_to_share():
    returns = np.tile([[-0.04, 0.01, 0.02], [0.01, -0.02, -0.03]], (15, 1))
    problem = on("cvar", returns)
    accepted(problem, result := result_of(problem, [0.375, 0.625, 0]))
    assert "no volatility" in rejection(on("mad", returns), result)


def floors(multiplier=1.0, **fields):
    q = weights(*[0.2] * 5)
    return {"budgets": [multiplier], "point": POINT, "scenario_weights": q} | fields


@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_on_a_share_is_a_linear_limit_on_the_weights(sign):
    benchmark = np.array([0.2, 0.3, 0.5])
    lower, upper = benchmark + np.array([[min(0.1 * sign, 0), -0.2, -0.2], [max(0.1 * sign, 0), 0.2, 0.2]])
    limits = {"min_weight": lower, "max_weight": upper}
    problem = on("cvar", budgets=[POSITIVE[0] | {"min": 0.4}], benchmark=benchmark, constraints=limits)
    of_objective, of_floor = -weights(*[0.1] * 10) @ SCENARIOS, -floors()["scenario_weights"] @ SCENARIOS
    alone = sign * problem.measure.value(np.array([sign, 0.0, 0.0]))
    slopes = 2 * (np.array([alone, 0, 0]) - 0.4 * of_floor) - of_objective
    expected = np.maximum(slopes * (lower - benchmark), slopes * (upper - benchmark)).sum()
    certificate = tangent(point=POINT, scenario_weights=weights(*[0.1] * 10), floors=floors(2.0))
    assert bound_of(problem, certificate) == pytest.approx(expected, rel=1e-8)


def test_a_floor_takes_its_tangent_at_active_weights():
    benchmark, fields = np.array([0.0, 0.3, 0.7]), {"budgets": [POSITIVE[0] | {"min": 0.4}]}
    problem = problem_of(HISTORY, risk_measure={"type": "semideviation"}, benchmark=benchmark, **fields)
    slopes = np.array([problem.measure.value(np.eye(3)[0]), 0, 0]) - 0.4 * problem.measure.gradient(POINT - benchmark)
    certificate = tangent(total=-slopes.max(), point=POINT, tangent_scale=0, floors=floors())
    assert bound_of(problem, certificate) == pytest.approx(slopes.max() - slopes @ benchmark, rel=1e-8)


@pytest.mark.parametrize(
    ("fields", "given", "reason"),
    [
        ({"budgets": [POSITIVE[0]]}, floors(-1.0), "is negative"),
        ({"budgets": [POSITIVE[0]]}, floors(scenario_weights=weights(1)), "more than the tail allows"),
        ({"budgets": [POSITIVE[0]], "constraints": SHORTS}, floors(), "do not fix the sign"),
        ({"budgets": [POSITIVE[0] | {"min": -0.1}]}, floors(), "no floor of 0 or more"),
        ({"budgets": [NEGATIVE[0]]}, floors(), "no floor of 0 or more"),
    ],
)
def test_a_floor_counts_only_where_it_holds(fields, given, reason):
    assert reason in refusal(on("cvar", **fields), tangent(floors=given))


def test_a_floor_on_a_factor_says_nothing_of_the_weights():
    model = {"factors": ["f"], "loadings": [[1]] * 3, "factor_covariance": [[0.04]], "specific_variance": [0.01] * 3}
    request = {"assets": THREE["assets"], "factor_model": model, "budgets": [{"factors": ["f"], "min": 0.5}]}
    assert "on factors" in refusal(problem_of(request), tangent(floors=floors()))
