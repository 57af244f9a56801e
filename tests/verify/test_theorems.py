"""The `unique` and `signs` certificates."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize

from riskbudget.model.assessment import assess
from riskbudget.verify import MOST_SIGNED_ASSETS
from riskbudget.verify.proofs import signs
from tests.verify.building import (
    HISTORICAL_CVAR,
    HISTORY,
    NORMAL_CVAR,
    SHORTS,
    THREE,
    TWO,
    bound_of,
    problem_of,
    refusal,
    shares_of,
)

COVARIANCE = np.array(THREE["covariance"])
SIGNS = {"kind": "signs"}
Y = np.array([0.3, -0.2, 0.15])
BENCHMARK = np.array([0.2, 0.5, 0.3])
CURRENT = np.array([0.35, 0.3, 0.6])
FREE = {"min": -19, "max": 19}
EPSILON = np.finfo(float).eps


def unique(portfolio, **fields):
    return {"kind": "unique", "portfolio": np.array(portfolio, dtype=float)} | fields


def along(y, limits, **fields):
    """A problem whose budgets and signs leave only the direction y."""
    origin = fields.get("benchmark", np.zeros(3))
    bounds = {"min_weight": np.where(y > 0, origin, -50), "max_weight": np.where(y > 0, 50, origin)}
    request = THREE | fields | {"constraints": SHORTS | bounds | limits}
    return problem_of(request, budgets=shares_of(problem_of(request), y))


def volatility(x):
    return np.sqrt(x @ COVARIANCE @ x)


def limits_that_bind_at(x):
    """Each caps the scale of BENCHMARK + k * Y."""
    yield {"net_exposure": {"max": x.sum()}}
    yield {"max_weight": [x[0], 0.5, 50]}
    yield {"min_weight": [0.2, x[1], 0.3]}
    yield {"linear": [{"coefficients": [3, -1, -2], "max": (x - BENCHMARK) @ [3, -1, -2], "active": True}]}
    yield {"linear": [{"coefficients": [-3, 1, 2], "min": (x - BENCHMARK) @ [-3, 1, 2], "active": True}]}
    yield {"max_gross": np.abs(x).sum()}
    yield {"max_turnover": np.abs(x - CURRENT).sum()}
    yield {"max_tracking_error": volatility(x - BENCHMARK)}
    yield {"max_volatility": volatility(x)}


FAR = BENCHMARK + 3 * Y
ACTIVE = {"benchmark": BENCHMARK, "current_weights": CURRENT, "expected_returns": [0.5, -0.2, 0.3], "cash_return": 0.01}


@pytest.mark.parametrize("limit", list(limits_that_bind_at(FAR)), ids=lambda limit: next(iter(limit)))
def test_each_limit_caps_the_scale_wherever_the_true_direction_lies(limit):
    problem = along(Y, {"net_exposure": {"min": -9}} | limit, **ACTIVE, transaction_costs=[0.01, 0.02, 0.03])
    best = assess(problem, FAR).objective
    eased = 0 if "net_exposure" in limit else 1e-13
    assert best + eased < bound_of(problem, unique(7 * Y)) < best + 1e-10
    for change in ([1, 0, 0], [0, 1, -1], [-1, -1, 1], [-1, 1, 0]):
        assert best < bound_of(problem, unique(Y * (1 + 1e-5 * np.array(change)))) < best + 2e-4


NEAR = BENCHMARK + 0.3 * Y


@pytest.mark.parametrize(
    ("limit", "x"),
    [
        ({"net_exposure": {"min": NEAR.sum()}}, NEAR),
        ({"min_weight": [NEAR[0], -50, 0.3]}, NEAR),
        ({"max_weight": [50, NEAR[1], 50]}, NEAR),
        ({"max_turnover": np.abs(NEAR - CURRENT).sum()}, NEAR),
        ({}, BENCHMARK),
    ],
)
def test_each_limit_sets_a_floor_to_the_scale(limit, x):
    problem = along(Y, {"net_exposure": FREE} | limit, benchmark=BENCHMARK, current_weights=CURRENT)
    assert bound_of(problem, unique(Y)) == pytest.approx(assess(problem, x).objective, abs=1e-8)
    for change in (1e-5, -1e-5) if limit else ():
        assert bound_of(problem, unique(Y * [1 + change, 1 - change, 1])) > assess(problem, x).objective


def test_a_cap_on_volatility_sets_a_floor_where_the_active_weights_hedge():
    y = np.array([0.1, -0.3, -0.1])
    x, least = BENCHMARK + 0.5 * y, BENCHMARK - y * (BENCHMARK @ COVARIANCE @ y) / volatility(y) ** 2
    for cap, bound in ((volatility(x), -0.5 * volatility(y)), (volatility(least) - 1e-9, -np.inf)):
        problem = along(y, {"net_exposure": FREE, "max_volatility": cap}, benchmark=BENCHMARK)
        assert bound_of(problem, unique(y)) == pytest.approx(bound, abs=1e-9)


@pytest.mark.parametrize("gain", [0.5, 0.1, -0.1, -0.5])
def test_with_costs_the_best_scale_is_at_a_kink(gain):
    costs = np.array([0.4, 0.5, 0.6])
    returns = (volatility(Y) + 0.2 * gain) * Y / (Y @ Y)
    problem = along(Y, {"net_exposure": FREE}, **ACTIVE | {"expected_returns": returns}, transaction_costs=costs)
    best = max(assess(problem, BENCHMARK + k * Y).objective for k in (CURRENT - BENCHMARK) / Y)
    assert best < bound_of(problem, unique(Y)) < best + 1e-12


@pytest.mark.parametrize("returns", [[0, 0, 0], [0.6, 0, 0]])
def test_a_volatility_target_fixes_the_scale(returns):
    problem = along(Y, {}, target_volatility=0.3, cash_return=0.02, expected_returns=returns)
    best = assess(problem, Y * 0.3 / volatility(Y)).objective
    assert best + 1e-12 < bound_of(problem, unique(Y)) < best + 1e-10
    assert best < bound_of(problem, unique(Y * [1 + 1e-5, 1, 1])) < best + 1e-4


@pytest.mark.parametrize(
    ("y", "net", "exists"), [(Y, 1, True), (Y, -1, False), (-Y, 1, False), (-Y, -1, True), (Y, 0, False)]
)
def test_the_sign_of_the_sum_must_suit_the_net_exposure(y, net, exists):
    expected = -volatility(y) * net / y.sum() if exists else -np.inf
    assert bound_of(along(y, {"net_exposure": net}), unique(y)) == pytest.approx(expected, rel=1e-12)


def test_a_direction_that_sums_to_zero_suits_a_neutral_portfolio():
    y = np.array([0.3, -0.4, 0.1])
    problem = along(y, {"net_exposure": 0}, target_volatility=0.1)
    assert bound_of(problem, unique(y)) == pytest.approx(-0.1)


@pytest.mark.parametrize(("room", "exists"), [(1e-16, False), (1e-9, False), (3e-8, True)])
def test_weights_that_all_but_hold_the_benchmark_have_no_shares(room, exists):
    problem = along(Y, {"net_exposure": 1 + room}, benchmark=BENCHMARK)
    assert (bound_of(problem, unique(Y)) > -np.inf) == exists


def test_a_scale_that_nothing_caps_gives_no_bound():
    problem = problem_of(TWO, budgets="equal", expected_returns=[1, 1], constraints={"net_exposure": {"min": 0}})
    assert "leave the scale free" in refusal(problem, unique([0.6, 0.4]))


@pytest.mark.parametrize(("cap", "exists"), [(0.6 - 5e-12, True), (0.6 - 2e-11, False)])
def test_a_limit_rules_the_portfolio_out_only_by_more_than_its_easing(cap, exists):
    for limits in (
        {"max_weight": cap},
        {"min_weight": 1 - cap},
        {"linear": [{"coefficients": [0.01, 0], "max": cap / 100}]},
        {"linear": [{"coefficients": [-0.01, 0], "min": -cap / 100}]},
        {"max_turnover": cap - 0.4},
        {"max_volatility": np.sqrt(0.0288) + 0.3 * (cap - 0.6)},
    ):
        problem = problem_of(TWO, budgets="equal", current_weights=[0.5, 0.5], constraints=limits)
        assert (bound_of(problem, unique([0.6, 0.4])) > -np.inf) == exists
        assert (bound_of(problem, SIGNS) > -np.inf) == exists


@pytest.mark.parametrize(("miss", "caution"), [(1e-4, 1), (0, 1e9)])
def test_the_bound_grows_with_the_misses_as_the_theorem_says(miss, caution):
    targets = np.array([0.3 + miss, 0.7 - miss])
    y = np.sqrt([0.3 / 0.04, 0.7 / 0.09])
    problem = problem_of(
        TWO, budgets=dict(zip("ab", targets, strict=True)), expected_returns=[0.3, -0.1], risk_aversion=2
    )
    drift = 1.02 * np.linalg.norm(miss / np.sqrt(targets) + caution * 1e-14)
    axes = drift * y / np.sqrt(targets)
    gain = y @ [0.3, -0.1] + np.linalg.norm(axes * [0.3, -0.1]) - 2 * (1 - caution * EPSILON)
    assert bound_of(problem, unique(y), caution) == pytest.approx(gain / (y.sum() + np.linalg.norm(axes)), abs=1e-13)


@pytest.mark.parametrize("model", ["dense", "factors", "semideviation", "cvar", "mean"])
def test_the_margin_on_a_share_grows_with_the_terms_of_a_hedge(model):
    y, loadings, hedge = np.array([1.5, 0.75]), np.array([[0.2], [-0.4]]), np.array([[1.0, -2.0], [-1.0, 2.0]]) / 10
    request, fields = {"assets": ["a", "b"], "budgets": []}, {}
    if model in ("semideviation", "cvar"):
        losses = np.vstack([hedge + 1e-4] * 2 + [-hedge - 1e-4] * 2)
        measure = {"type": "semideviation"} if model == "semideviation" else HISTORICAL_CVAR | {"confidence": 0.5001}
        request |= {"history": {"kind": "returns", "values": -losses}, "risk_measure": measure}
        q = problem_of(request).measure.scenario_weights(y) if model == "cvar" else np.repeat([0.5 / np.sqrt(7), 0], 4)
        fields, sizes = {"scenario_weights": q}, q @ np.abs(losses)
    elif model == "mean":
        request |= TWO | {"expected_returns": 0.999 * 2.0627128 * np.array([0.2, 0.3]) * [0.8, 0.6]}
        request |= {"risk_measure": NORMAL_CVAR}
        sizes = request["expected_returns"] * (1 + 1 / 0.999)
    else:
        covariance = loadings @ loadings.T + 1e-4 * np.eye(2)
        factors = {"loadings": loadings, "factor_covariance": [[1.0]], "specific_variance": [1e-4, 1e-4]}
        request |= {"covariance": covariance} if model == "dense" else {"factor_model": factors}
        sizes = np.abs(covariance) @ y / np.sqrt(y @ covariance @ y)
    problem = problem_of(request, budgets=shares_of(problem_of(request), y))
    risk, targets, errors = problem.measure.value(y), problem.budgets.low, 1e7 * EPSILON * y * sizes
    axes = 1.02 * np.linalg.norm(errors / risk / np.sqrt(targets)) * y / np.sqrt(targets)
    returns = problem.expected_returns
    gain = returns @ y + np.linalg.norm(returns * axes) - risk + errors.sum()
    expected = gain / (y.sum() - np.sign(gain) * np.linalg.norm(axes))
    assert bound_of(problem, unique(y, **fields), 1e7) == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_subgradient_that_is_only_nearly_one_leaves_the_portfolio_in_doubt():
    losses = np.array([[0.03, 0.01], [0.01, 0.03], [0.02, 0.02], *[[-0.01, -0.01]] * 5])
    history = {"kind": "returns", "values": -losses}
    request = {"assets": ["a", "b"], "history": history, "risk_measure": HISTORICAL_CVAR | {"confidence": 0.75}}
    problem = problem_of(request, budgets="equal")
    q = [0.5, 0.5, 0, 0, 0, 0, 0, 0]
    assert bound_of(problem, unique([2, 2], scenario_weights=q)) == pytest.approx(-0.02, abs=1e-14)
    nearly = [0.5 - 2e-10, 0.5 - 2e-10, 0, 4e-10, 0, 0, 0, 0]
    doubt = 1.02 * np.sqrt(4e-10 * 0.03 / 0.02 - 1e-13)
    assert bound_of(problem, unique([2, 2], scenario_weights=nearly)) == pytest.approx(-0.02 / (1 + doubt), abs=3e-11)
    further = [0.5 - 4e-10, 0.5 - 4e-10, 0, 8e-10, 0, 0, 0, 0]
    assert "miss the worst losses" in refusal(problem, unique([2, 2], scenario_weights=further))


def test_one_asset_may_take_what_the_targets_leave():
    assert bound_of(problem_of(TWO, budgets={"b": 0.2}), unique([0.75, 0.25])) == pytest.approx(-np.sqrt(0.028125))


@pytest.mark.parametrize("certificate", [unique([0.6, 0.4, 0.3]), SIGNS])
@pytest.mark.parametrize(
    "budgets",
    [
        {"a": 0.5},
        {"a": 0.5, "b": 0.5},
        {"a": 0.7, "b": 0.4, "c": -0.1},
        [{"assets": ["a"], "target": 0.3}, {"assets": ["b"], "min": 0.3}],
        [{"assets": ["a"], "target": 0.3}, {"assets": ["b", "c"], "target": 0.7}],
    ],
)
def test_the_theorems_need_a_positive_target_on_each_asset(budgets, certificate):
    assert "needs a positive target" in refusal(problem_of(THREE, budgets=budgets), certificate)


@pytest.mark.parametrize(
    ("fields", "portfolio", "reason"),
    [
        ({"constraints": SHORTS}, [0.6, 0.4], "do not fix the portfolio's signs"),
        ({"constraints": SHORTS | {"min_weight": [0, -1]}}, [0.6, -0.4], "do not fix the portfolio's signs"),
        ({"benchmark": [0.5, 0.5]}, [0.6, 0.4], "do not fix the portfolio's signs"),
        ({}, [0.6, -0.4], "do not fix the portfolio's signs"),
        ({}, [0.6, 0], "do not fix the portfolio's signs"),
        ({"constraints": SHORTS | {"min_weight": [0, -1], "max_weight": [9, 0]}}, [3, 2], "do not fix"),
        ({}, [0.6, 0.4 * 1.008], "misses the budgets"),
        ({"risk_measure": NORMAL_CVAR, "expected_returns": [2, 3]}, [0.6, 0.4], "no risk to share"),
    ],
)
def test_the_unique_portfolio_is_refused_where_the_theorem_fails(fields, portfolio, reason):
    assert reason in refusal(problem_of(TWO | fields, budgets="equal"), unique(portfolio))


def signed_portfolios(net):
    for pattern in product([1, -1], [1, -1], [1]):

        def barrier(u, pattern=pattern):
            return (y := pattern * np.exp(u)) * (COVARIANCE @ y) - [0.5, 0.3, 0.2]

        y = pattern * np.exp(optimize.fsolve(barrier, np.ones(3), xtol=1e-13))
        yield net * y / y.sum()


@pytest.mark.parametrize("net", [1, 0.5, -2])
@pytest.mark.parametrize("k", range(4))
def test_the_signs_certificate_finds_the_best_of_every_orthant(net, k):
    x = list(signed_portfolios(net))[k]
    request = THREE | {"budgets": {"a": 0.5, "b": 0.3, "c": 0.2}, "cash_return": 0.01, "risk_aversion": 1.5}
    request |= {"expected_returns": [0.1, 0.02, 0.3], "current_weights": CURRENT, "transaction_costs": 0.01}
    problem = problem_of(
        request, constraints=SHORTS | {"net_exposure": net, "min_weight": x - 0.01, "max_weight": x + 0.01}
    )
    best = assess(problem, x).objective
    assert best < bound_of(problem, SIGNS) < best + 1e-10
    free = problem_of(request, constraints=SHORTS | {"net_exposure": net})
    assert bound_of(free, SIGNS) == pytest.approx(max(assess(free, y).objective for y in signed_portfolios(net)))


def test_the_signs_bound_allows_for_the_distance_to_the_exact_portfolio():
    fields = {"expected_returns": [0.1, -0.2], "current_weights": [0.5, 0.5], "transaction_costs": [0.01, 0.03]}
    request = TWO | fields | {"budgets": "equal", "risk_aversion": 2}
    y, x = np.sqrt([0.5 / 0.04, 0.5 / 0.09]), np.array([1.8, 1.2])
    doubt = 1.02 * 1e-5 * np.linalg.norm(y) * np.sqrt(2)
    distance = doubt * (3 + 3) / (y.sum() - doubt)
    problem = problem_of(request, constraints={"net_exposure": 3, "max_weight": 1.8 - 0.99 * distance})
    expected = assess(problem, x).objective + distance * (0.2 + 2 * 0.3 + 0.03)
    assert bound_of(problem, SIGNS, 1e9) == pytest.approx(expected, abs=1e-13)
    problem = problem_of(request, constraints={"net_exposure": 3, "max_weight": 1.8 - 1.01 * distance})
    assert bound_of(problem, SIGNS, 1e9) == -np.inf


@pytest.mark.parametrize(("box", "is_proven"), [(None, False), (1e14, False), (2e13, True), (5, True)])
def test_a_pattern_that_sums_to_zero_must_be_ruled_out_by_the_box(box, is_proven):
    limits = SHORTS | {"net_exposure": 0.5} | ({"min_weight": -box} if box else {})
    problem = problem_of(TWO, covariance=[[0.04, 0], [0, 0.04]], budgets="equal", constraints=limits)
    assert refusal(problem, SIGNS).startswith("it proves -0.0707106" if is_proven else "the weights of a pattern")


@pytest.mark.parametrize(
    "fields",
    [
        {"risk_measure": NORMAL_CVAR, "expected_returns": [0.1, 0, 0]},
        {"benchmark": BENCHMARK},
        {"constraints": {"net_exposure": {"min": 0.5, "max": 1}}},
        {"constraints": SHORTS | {"net_exposure": 0}},
        HISTORY | {"covariance": None, "risk_measure": {"type": "semideviation"}},
        {"assets": list("abcdefghijklmnopq"), "covariance": np.eye(MOST_SIGNED_ASSETS + 1)},
    ],
)
def test_the_signs_certificate_is_refused_where_the_theorem_fails(fields):
    assert "does not apply" in refusal(problem_of(THREE | fields, budgets="equal"), SIGNS)


@pytest.mark.parametrize(("change", "reason"), [(np.abs, "no accurate solution"), (lambda y: 1.1 * y, "misses")])
def test_the_solutions_for_each_pattern_are_checked(monkeypatch, change, reason):
    solve = signs._solve_each_orthant
    monkeypatch.setattr(signs, "_solve_each_orthant", lambda *given: change(solve(*given)))
    assert reason in refusal(problem_of(TWO, budgets="equal", constraints=SHORTS), SIGNS)
