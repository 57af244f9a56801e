"""Each reported cost against a new solve with that budget or limit moved."""

import copy

import numpy as np
import pytest

from tests.support.problems import FIVE, history, solve, stocks

STEP = 1e-5
TRADING = {"current_weights": [1 / 12] * 12, "transaction_costs": 0.003}


def slope(request, *path):
    objectives = []
    for step in (STEP, -STEP):
        moved = holder = copy.deepcopy(request)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] += step
        objectives.append(solve(moved).objective)
    return (objectives[0] - objectives[1]) / (2 * STEP)


@pytest.mark.parametrize("k", [0, 3], ids=["in a partition", "overlapping"])
@pytest.mark.parametrize(
    "fields", [{}, {"risk_measure": {"type": "cvar"}}, TRADING], ids=["volatility", "cvar", "costs"]
)
def test_the_cost_of_a_target(fields, k):
    request = stocks(**fields)
    assert solve(request).budgets[k].cost == pytest.approx(slope(request, "budgets", k, "target"), rel=1e-3)


@pytest.mark.parametrize(
    "request_",
    [
        FIVE | {"budgets": dict.fromkeys(FIVE["assets"], 0.2)},
        FIVE | {"budgets": dict.fromkeys(FIVE["assets"][:4], 0.2), "expected_returns": [1, 2, 3, 0, 1]},
        history(risk_measure={"type": "semideviation"}, budgets={f"S{i}": 1 / 6 for i in range(6)}),
    ],
)
def test_the_cost_of_an_assets_own_target(request_):
    result = solve(request_)
    assert result.certificate["kind"] == "unique"
    assert result.budgets[1].cost == pytest.approx(slope(request_, "budgets", result.budgets[1].name), rel=1e-3)


def test_targets_that_leave_some_assets_nothing_give_way_in_proportion():
    covered = stocks()
    covered["budgets"] = covered["budgets"][:3]
    covered["constraints"] = {"max_weight": {"S0": 0}}
    uncovered = copy.deepcopy(covered)
    uncovered["budgets"][0]["assets"].remove("S0")
    costs = [
        [budget.cost for budget in solve(request).budgets] for request in (covered, uncovered | {"constraints": {}})
    ]
    assert costs[1] == pytest.approx(costs[0], abs=1e-5)


def test_only_the_end_of_a_range_that_binds_has_a_cost():
    request = stocks(budgets=[{"assets": ["S0", "S1"], "min": 0.5, "max": 0.7}, {"assets": ["S2"], "max": 0.9}])
    binding, slack = solve(request).budgets
    assert (binding.binding, slack.binding, slack.cost) == (True, False, 0)
    assert binding.cost == pytest.approx(slope(request, "budgets", 0, "min"), rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"constraints": {"min_return": 0.08}}, ["min_return"]),
        ({"risk_aversion": 0.1, "constraints": {"max_volatility": 0.17}}, ["max_volatility"]),
        ({"constraints": {"long_only": False, "max_gross": 1.1}}, ["max_gross"]),
        (TRADING | {"constraints": {"max_turnover": 0.4}}, ["max_turnover"]),
        ({"constraints": {"max_weight": 0.15}}, ["max_weight"]),
        ({"constraints": {"min_weight": 0.02}}, ["min_weight"]),
        ({"constraints": {"linear": [{"coefficients": np.arange(12.0).tolist(), "max": 4.0}]}}, ["linear", 0, "max"]),
    ],
)
def test_the_cost_of_a_limit(fields, path):
    request = stocks(**fields)
    limits = [limit for limit in solve(request).limits if limit.kind == path[0]]
    assert all(limit.binding for limit in limits)
    assert sum(limit.cost for limit in limits) == pytest.approx(slope(request, "constraints", *path), rel=1e-3)
    assert limits


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"budgets": {"S0": 0.0}}, "S0"),
        ({"budgets": [{"name": name, "assets": ["S0"], "target": 0.3} for name in ("one", "copy")]}, "copy"),
        (TRADING | {"budgets": [], "constraints": {"max_turnover": 0}}, "max_turnover"),
        ({"budgets": [], "constraints": {"max_weight": 1 / 12}}, "max_weight"),
    ],
)
def test_a_cost_with_no_single_value_is_left_out(fields, name):
    result = solve(stocks(**fields))
    assert result.outcome == "optimal"
    assert {row.cost for row in result.budgets + result.limits if row.name == name} == {None}
