import copy
import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from riskbudget.verify.portfolio import Rejected

from benchmarks.problems import market, sector_problem
from riskbudget.verify import proven_bound, verify
from tests.support.problems import FIVE, history, problem_of, solve, stocks

CVAR = {"type": "cvar", "distribution": "historical", "confidence": 0.9}
TWICE = [{"name": "low", "assets": ["S0"], "max": 0.2}, {"name": "high", "assets": ["S0"], "min": 0.3}]
FLOORS = [{"name": name, "assets": [name], "min": 0.6} for name in ("S0", "S1")]
SOLVED = {
    "branching": sector_problem(market(None), 1, 120),
    "narrowed": sector_problem(market(None), 1, 60) | {"constraints": {}},
    "unique": FIVE,
    "signs": FIVE | {"constraints": {"long_only": False}},
    "tangent": history(risk_measure=CVAR, budgets=[]),
}
INFEASIBLE = {
    "branching": stocks(budgets={"S0": 0.6}, constraints={"max_weight": 0.1}),
    "shares": stocks(budgets=TWICE),
    "tangent": stocks(budgets=[], constraints={"linear": FLOORS}),
}


@cache
def _solved(name, feasible):
    request = (SOLVED if feasible else INFEASIBLE)[name]
    return problem_of(request), solve(request).model_dump_json()


def solved(name, feasible=True):
    problem, text = _solved(name, feasible)
    return problem, json.loads(text)


def rejection(problem, result):
    verdict = verify(problem, result)
    assert not verdict.holds
    return verdict.lines[-1]


@pytest.mark.parametrize(("name", "feasible"), [(n, True) for n in SOLVED] + [(n, False) for n in INFEASIBLE])
def test_each_kind_of_certificate_is_accepted(name, feasible):
    problem, result = solved(name, feasible)
    assert result["outcome"] == ("optimal" if feasible else "infeasible")
    assert result["certificate"]["narrowing"] if name == "narrowed" else result["certificate"]["kind"] == name
    assert verify(problem, result).holds


@pytest.mark.parametrize("name", SOLVED)
def test_changed_weights_are_rejected(name):
    problem, result = solved(name)
    least, *_, most = sorted(result["weights"], key=result["weights"].get)
    result["weights"][least] += 1e-5
    result["weights"][most] -= 1e-5
    assert rejection(problem, result).startswith("REJECTED")


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("change", [-1e-3, 1e-3])
def test_a_changed_bound_is_rejected_even_if_changed_everywhere(name, change):
    problem, result = solved(name)
    result["bound"] += change * abs(result["bound"])
    assert "not the one that the certificate states" in rejection(problem, result)
    result["certificate"]["bound"] = result["bound"]
    result["gap"] = (result["bound"] - result["objective"]) / max(abs(result["objective"]), result["volatility"])
    assert ("does not prove" if change < 0 else "not optimal") in rejection(problem, result)


def test_each_missing_leaf_is_noticed():
    problem, result = solved("branching")
    leaves = result["certificate"]["leaves"]
    assert len(leaves) > 3
    for k in range(len(leaves)):
        result["certificate"]["leaves"] = leaves[:k] + leaves[k + 1 :]
        assert "a leaf is missing" in rejection(problem, result)


def test_a_leafs_multipliers_do_not_serve_another_region():
    problem, result = solved("branching")
    result["certificate"]["splits"][0]["cuts"] = [cut + 1 for cut in result["certificate"]["splits"][0]["cuts"]]
    assert "REJECTED" in rejection(problem, result)


def test_a_narrowing_must_be_proven_and_counts_its_cutoff():
    problem, result = solved("narrowed")
    raised = copy.deepcopy(result)
    result["certificate"]["narrowing"]["bound"] = result["certificate"]["narrowing"]["cutoff"]
    raised["certificate"]["narrowing"]["cutoff"] = raised["certificate"]["narrowing"]["bound"]
    assert "the narrowing is not proven" in rejection(problem, result)
    assert "REJECTED" in rejection(problem, raised)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_a_certificate_for_another_problem_is_rejected_whatever_its_fingerprint(name):
    request, (_, result) = copy.deepcopy(INFEASIBLE[name]), solved(name, False)
    if name == "branching":
        request["constraints"]["max_weight"] = 0.5
    else:
        (request["budgets"] or request["constraints"]["linear"])[1]["min"] = 0.1
    other = problem_of(request)
    assert "another problem" in rejection(other, result)
    result["certificate"]["problem"] = other.fingerprint
    assert "another problem" not in rejection(other, result)


def test_a_conflict_with_a_member_left_out_is_rejected():
    problem, result = solved("tangent", False)
    result["conflict"]["limits"].remove("long_only")
    assert "REJECTED" in rejection(problem, result)


@pytest.mark.parametrize("kind", ["unique", "signs"])
def test_a_theorem_is_not_granted_where_it_does_not_apply(kind):
    problem, result = solved("narrowed")
    result["certificate"] |= {"kind": kind, "portfolio": list(result["weights"].values())}
    assert "does not apply" in rejection(problem, result)


@pytest.mark.parametrize("name", ["branching", "narrowed", "tangent"])
def test_no_change_to_the_multipliers_proves_a_false_bound(name):
    (problem, result), rng = solved(name), np.random.default_rng(0)

    def shaken(value, size):
        if isinstance(value, dict):
            return {key: shaken(item, size) for key, item in value.items()}
        if isinstance(value, list):
            return [shaken(item, size) for item in value]
        return value * (1 + size * rng.standard_normal()) if isinstance(value, float) else value

    bounds = []
    for size in 10 ** rng.uniform(-13, -1, 40):
        try:
            bounds.append(proven_bound(problem, shaken(result["certificate"], size)))
        except Rejected:
            continue
    assert min(bounds) >= result["objective"]


@pytest.mark.parametrize("field", ["weights", "certificate", "objective", "risk_shares", "budgets", "gap", "outcome"])
@pytest.mark.parametrize("junk", [None, "text", [], float("nan")])
def test_a_malformed_result_is_rejected_without_a_crash(field, junk):
    problem, result = solved("unique")
    assert "REJECTED" in rejection(problem, result | {field: junk})


def test_the_verifier_loads_only_numpy_and_scipy():
    code = "import sys, riskbudget.verify; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"riskbudget.solver", "cvxpy", "osqp", "pydantic", "pandas"}


TWO = {"assets": ["a", "b"], "covariance": np.diag([0.04, 0.09]), "budgets": []}


def test_terms_that_cancel_cannot_hide_their_rounding():
    def leaf(piece, form):
        products = {"first": [form, form, 2], "second": [1, 1, 1], "weights": [1e20, 3000, 2]}
        return {
            "path": [[0, piece]],
            "empty": True,
            "variance": 1,
            "budget_min": [],
            "budget_max": [],
            "products": products,
        }

    splits, leaves = [{"direction": 0, "cuts": [0.1]}], [leaf(0, 9), leaf(1, 8)]
    with pytest.raises(Rejected):
        proven_bound(
            problem_of(TWO), {"kind": "branching", "directions": [[0.1, 0.1, 0]], "splits": splits, "leaves": leaves}
        )


def test_a_tangent_cannot_be_steepened_by_underflow():
    forged = {
        "kind": "tangent",
        "rows": [],
        "sum": 0.2115274,
        "volatility": 1,
        "volatility_point": [1.1754e-161, 5.2242e-162],
    }
    with np.errstate(all="ignore"), pytest.raises(Rejected):
        proven_bound(problem_of(TWO | {"constraints": {"max_volatility": 0.2}}), forged)


def test_missed_budgets_pass_only_if_they_were_allowed_and_are_shown():
    request = FIVE | {"constraints": {"max_weight": 0.3}}
    closest = request | {"on_infeasible": "closest"}
    result = solve(closest).model_dump()
    assert "no approximation was asked for" in rejection(problem_of(request), result)
    result["budgets"][3]["miss"] = 0.0
    assert "miss of a budget" in rejection(problem_of(closest), result)


@pytest.mark.parametrize("field", ["turnover", "transaction_cost", "value"])
def test_changed_trading_figures_are_rejected(field):
    request = stocks(current_weights=[1 / 12] * 12, transaction_costs=0.001, constraints={"max_turnover": 0.5})
    result = solve(request).model_dump()
    (result["limits"][0] if field == "value" else result)[field] *= 0.99
    assert field in rejection(problem_of(request), result)
