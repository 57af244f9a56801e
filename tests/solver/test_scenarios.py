"""Historical CVaR, MAD, EVaR and CDaR, against their definitions and against cvxpy."""

import re
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import riskbudget
from riskbudget.errors import InputError
from tests.support.problems import history
from tests.support.properties import verdict
from tests.support.scenario_risk import MEASURES, is_subgradient, scenario_losses, scenario_risk

every_measure = pytest.mark.parametrize("name", MEASURES)


def request_for(name, size=6, rows=80, **fields):
    return history(size, rows, risk_measure=MEASURES[name]) | fields


def on_returns(name, returns, **fields):
    assets = [f"a{i}" for i in range(returns.shape[1])]
    request = {"assets": assets, "history": {"kind": "returns", "values": returns}, "budgets": "equal"}
    return request | {"risk_measure": MEASURES[name]} | fields


def conic_risk(name, returns):
    """The risk of a cvxpy vector of returns, and the constraints that define it."""
    count, edge = returns.shape[0], cp.Variable()
    if name == "mad":
        return cp.mean(cp.abs(returns - cp.mean(returns))), []
    if name == "evar":
        z, u = cp.Variable(nonneg=True), cp.Variable(count)
        return edge - z * np.log(0.1 * count), [cp.sum(u) <= z, cp.ExpCone(-returns - edge, z * np.ones(count), u)]
    if name == "cvar":
        return edge + cp.mean(cp.pos(-returns - edge)) / 0.1, []
    falls = cp.Variable(count + 1, nonneg=True)
    return edge + cp.mean(cp.pos(falls[1:] - edge)) / 0.1, [falls[1:] >= falls[:-1] - returns]


def least(objective, constraints):
    return cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL, max_threads=1)


def checked(request, **solver):
    """A result whose shares hold by the definitions, and that the verifier accepts."""
    result = riskbudget.solve(request | {"solver": {"steps": 50, "chains": 2} | solver})
    assert result.weights, result.message
    measure, returns = request["risk_measure"], request["history"]["values"]
    active = np.array(list(result.weights.values())) - request.get("benchmark", 0)
    assert result.risk == pytest.approx(scenario_risk(measure, returns, active), rel=1e-9)
    assert is_subgradient(measure, returns, active, result.scenario_weights)
    shares = active * (result.scenario_weights @ scenario_losses(measure, returns)) / result.risk
    assert list(result.risk_shares.values()) == pytest.approx(shares, abs=1e-8)
    assert result.outcome == "approximate" or verdict(request, result).holds
    return result


@every_measure
def test_the_risk_of_given_weights_is_that_of_cvxpy(name):
    request, x = request_for(name, rows=85), np.array([0.3, 0.25, -0.1, 0.2, 0.15, 0.2])
    report = riskbudget.risk(request | {"weights": x})
    assert report.risk == pytest.approx(least(*conic_risk(name, request["history"]["values"] @ cp.Constant(x))), 1e-5)
    assert sum(report.risk_contributions.values()) == pytest.approx(report.risk, rel=1e-12)


def test_the_start_counts_as_a_peak():
    returns = np.repeat([[-0.1], [0.01]], [1, 19], axis=0)
    request = {"assets": ["a"], "history": {"kind": "returns", "values": returns}, "risk_measure": MEASURES["cdar"]}
    assert riskbudget.risk(request | {"weights": [1]}).risk == pytest.approx((0.1 + 0.09) / 2)


@every_measure
@pytest.mark.parametrize("signs", [[1] * 6, [1, 1, 1, 1, -1, 1]])
def test_parity_is_proven_and_is_that_of_cvxpy(name, signs):
    signs = np.array(signs)
    limits = {"long_only": False, "min_weight": np.minimum(9 * signs, 0), "max_weight": np.maximum(9 * signs, 0)}
    request = request_for(name, budgets="equal", constraints=limits)
    y = cp.Variable(6)
    risk, constraints = conic_risk(name, 100 * request["history"]["values"] @ y)
    least(risk - cp.mean(cp.log(cp.multiply(signs, y))), constraints)
    result = checked(request)
    assert result.outcome == "optimal"
    assert list(result.weights.values()) == pytest.approx(y.value / y.value.sum(), abs=5e-4)


@every_measure
def test_without_budgets_the_optimum_under_costs_and_limits_is_that_of_cvxpy(name):
    mean, current = np.linspace(0, 0.01, 6), np.full(6, 1 / 6)
    trading = {"expected_returns": mean, "current_weights": current, "transaction_costs": 5e-4}
    request = request_for(name, budgets=[], constraints={"max_weight": 0.3, "max_turnover": 0.4}, **trading)
    x = cp.Variable(6, nonneg=True)
    risk, constraints = conic_risk(name, request["history"]["values"] @ x)
    traded = cp.norm1(x - current)
    best = -least(risk - mean @ x + 5e-4 * traded, [*constraints, cp.sum(x) == 1, x <= 0.3, traded <= 0.4])
    result = checked(request)
    assert result.outcome == "optimal"
    assert result.objective == pytest.approx(best, abs=1e-6)
    assert result.bound >= best - 1e-7


@every_measure
@pytest.mark.parametrize("method", ["auto", "al_mcmc", "multistart", "convex"])
def test_every_method_meets_budgets_on_subsets(name, method):
    request = request_for(name)
    result = checked(request | {"budgets": request["budgets"][:3]}, method=method)
    assert max(abs(budget.miss) for budget in result.budgets) < 1e-8


@every_measure
def test_budgets_share_out_the_risk_against_a_benchmark(name):
    tilt = {"benchmark": np.full(6, 1 / 6), "expected_returns": np.linspace(0, 0.05, 6), "risk_aversion": 0.1}
    request = request_for(name, constraints={"max_tracking_error": 0.02}, **tilt)
    assert checked(request).active_return > 0


@every_measure
def test_parity_under_a_cap_has_a_conflict_and_a_proportional_portfolio(name):
    request = request_for(name, budgets="equal", constraints={"max_weight": 0.17}, on_infeasible="proportional")
    result = checked(request)
    assert (result.outcome, result.conflict.limits[-1]) == ("approximate", "max_weight")
    x = cp.Variable(6)
    risk, constraints = conic_risk(name, 100 * request["history"]["values"] @ x)
    least(risk - cp.mean(cp.log(x)), [*constraints, x <= 0.17 * cp.sum(x)])
    assert list(result.weights.values()) == pytest.approx(x.value / x.value.sum(), abs=5e-4)


def test_a_budget_that_needs_more_weight_than_it_may_have_is_ruled_out():
    budget, row = {"name": "pair", "assets": ["S0", "S1"], "min": 0.5}, {"name": "cap", "assets": ["S0", "S1"]}
    request = request_for("cdar", budgets=[budget], constraints={"linear": [row | {"max": 0.02}]})
    result = riskbudget.solve(request)
    assert (result.outcome, result.conflict.budgets) == ("infeasible", ["pair"])
    assert "cap" in result.conflict.limits
    assert verdict(request, result).holds


def test_the_floors_of_the_budgets_tighten_the_bound_and_the_search_ends_by_itself():
    request = request_for("cvar", budgets=[{"name": "first", "assets": ["S0"], "target": 0.7}])
    result = checked(request, gap_tolerance=1e-8)
    assert result.bound < checked(request | {"budgets": []}).objective - 0.02 * result.risk
    assert (result.outcome, result.diagnostics.stop_reason) == ("feasible", "stalled")
    assert "more time would not help" in result.message
    assert checked(request, gap_tolerance=1e-8, time_limit=600).diagnostics.polishes == result.diagnostics.polishes


@every_measure
@pytest.mark.parametrize("reward", [0, 1e-4])
def test_with_little_to_gain_the_benchmark_is_proven_best(name, reward):
    request = request_for(name, budgets=[], benchmark=[1 / 6] * 6, expected_returns=reward * np.arange(6))
    result = riskbudget.solve(request)
    assert (result.outcome, result.tracking_error) == ("optimal", 0)
    assert verdict(request, result).holds


@every_measure
def test_diversification_is_proven(name):
    assert checked(request_for(name, objective="diversification")).outcome == "optimal"


@every_measure
@pytest.mark.parametrize("distinct", [2, 7, 40])
def test_repeated_rows_change_nothing(name, distinct):
    """With two rows, both assets lose in turn, and at parity every row ties with every other."""
    two = np.array([[-0.04, 0.01], [0.01, -0.02]])
    returns = np.tile(two if distinct == 2 else history(3, distinct)["history"]["values"] - 0.004, (40, 1))
    if name == "mad" and distinct == 2:
        returns = np.abs(returns).max(axis=0) * np.sign(returns[:, :1])  # else they are a perfect hedge
    assert checked(on_returns(name, returns)).outcome == "optimal"


@every_measure
def test_repeated_rows_under_budgets_on_subsets(name):
    request = request_for(name, rows=15)
    request["history"]["values"] = np.tile(request["history"]["values"], (20, 1))
    assert checked(request).outcome in ("optimal", "feasible")


def with_bills(count):
    """The first assets never lose."""
    returns = history(5, 60)["history"]["values"]
    returns[:, :count] = np.random.default_rng(0).uniform(0.002, 0.004, (60, count))
    return returns


@pytest.mark.parametrize("name", ["cvar", "evar", "cdar"])
@pytest.mark.parametrize(
    ("method", "budgets"), [("auto", "equal"), ("al_mcmc", [{"name": "safe", "assets": ["a0", "a1"], "min": 0.1}])]
)
def test_a_budget_on_assets_that_never_lose_names_them_without_a_search(name, method, budgets):
    request = on_returns(name, with_bills(2), budgets=budgets, solver={"method": method})
    result = riskbudget.solve(request)
    assert (result.outcome, result.diagnostics.polishes) == ("infeasible", 0)
    assert re.search("'a[01]' ha(s|ve) no risk", result.message)
    assert verdict(request, result).holds


@pytest.mark.parametrize("name", ["cvar", "evar", "cdar"])
def test_parity_names_a_mix_that_never_loses_without_a_search(name):
    returns = history(4, 60)["history"]["values"]
    returns[:, 1] = np.linspace(0.002, 0.004, 60) - returns[:, 0]
    result = riskbudget.solve(on_returns(name, returns, constraints={"max_weight": 0.3}))
    assert (result.outcome, result.diagnostics.polishes) == ("degenerate", 0)
    assert "'a0'" in result.message
    assert "'a1'" in result.message


def test_evar_is_solved_on_its_kink():
    """With more assets than scenarios in the tail, the worst losses tie, and EVaR is the worst loss."""
    returns = np.random.default_rng(3).normal(-0.004, 0.01, (30, 25))
    result = checked(on_returns("evar", returns))
    assert result.outcome == "optimal"
    assert result.risk == pytest.approx((-returns @ list(result.weights.values())).max(), rel=1e-10)


@pytest.mark.parametrize("name", ["mad", "evar", "cdar"])
def test_a_measure_on_scenarios_needs_a_history(name):
    with pytest.raises(InputError, match=f"{name} needs history"):
        riskbudget.solve({"assets": ["a"], "covariance": [[1]], "budgets": [], "risk_measure": {"type": name}})
    with pytest.raises(InputError, match="takes no distribution"):
        riskbudget.solve(request_for(name, risk_measure={"type": name, "distribution": "normal"}))


def test_a_result_holds_under_its_own_measure_alone():
    results = {name: riskbudget.solve(request_for(name, budgets="equal")) for name in MEASURES}
    assert len({result.certificate["problem"] for result in results.values()}) == len(MEASURES)


def test_parity_loads_no_general_solver():
    code = (
        "import sys, riskbudget, numpy as np\n"
        "history = {'kind': 'returns', 'values': np.random.default_rng(0).normal(0, 0.01, (60, 3))}\n"
        f"for measure in {list(MEASURES.values())}:\n"
        "    riskbudget.solve(dict(assets=list('abc'), history=history, risk_measure=measure, budgets='equal'))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.optimize", "cvxpy", "osqp"} & set(loaded)
