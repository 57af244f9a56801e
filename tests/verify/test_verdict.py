"""What each outcome claims."""

import numpy as np
import pytest

from riskbudget.verify import ProofChecker
from tests.verify.building import (
    SHORTS,
    TWO,
    accepted,
    bound_of,
    infeasible,
    optimal,
    problem_of,
    refusal,
    rejection,
    result_of,
    stamped,
    tangent,
)

PARITY, UNIQUE = [0.6, 0.4], {"kind": "unique", "portfolio": [0.6, 0.4]}
RISK = np.sqrt(0.0288)
EQUAL = TWO | {"budgets": "equal"}
CAPPED = EQUAL | {"constraints": {"max_weight": 0.55}}


def proven(bound=None, **fields):
    problem = problem_of(EQUAL)
    return problem, optimal(problem, PARITY, UNIQUE, bound) | fields


def test_an_optimal_result_says_what_was_checked():
    lines = accepted(*proven())
    assert "The weights meet every budget and limit. Their objective is -0.1697056275" in lines
    assert "The unique certificate holds: no portfolio passes -0.1697056275" in lines
    assert "no active risk" not in lines


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"outcome": "not_found"}, "nothing to check"),
        ({"certificate": None}, "has no certificate"),
        ({"bound": None}, "a gap but no bound"),
        ({"bound": None, "gap": None}, "missing"),
        ({"gap": 2e-7}, "not as reported"),
        ({"gap": -2e-7}, "not as reported"),
        ({"conflict": {"budgets": [], "limits": []}}, "has a conflict"),
        ({"outcome": "feasible", "conflict": {"budgets": [], "limits": []}}, "has a conflict"),
        ({"outcome": "approximate"}, "has a bound"),
        ({"outcome": "feasible", "certificate": None}, "has no certificate"),
    ],
)
def test_a_claim_without_its_support_is_rejected(fields, reason):
    problem, result = proven()
    assert reason in rejection(problem, result | fields)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"version": 3}, "newer version"),
        ({"problem": "0" * 64}, "another problem"),
        ({"kind": "oracle"}, "a kind that the verifier does not know"),
        ({"bound": -0.16}, "not the one that the certificate states"),
    ],
)
def test_a_certificate_must_be_for_this_claim(fields, reason):
    problem, result = proven()
    assert reason in rejection(problem, result | {"certificate": result["certificate"] | fields})


def test_a_results_certificate_needs_its_version():
    problem, result = proven()
    del result["certificate"]["version"]
    assert "no version" in rejection(problem, result)


def test_a_bound_may_not_be_below_what_is_proven():
    problem = problem_of(EQUAL)
    assert "does not prove" in rejection(*proven(bound=np.nextafter(bound_of(problem, UNIQUE), -1)))


def test_optimal_needs_a_gap_within_the_tolerance():
    assert accepted(*proven(bound=-RISK * (1 - 1e-4 - 5e-10)))
    assert "is not optimal" in rejection(*proven(bound=-RISK * (1 - 1e-4 - 2e-9)))
    assert accepted(*proven(bound=-RISK * 0.5, outcome="feasible"))


def test_a_large_gap_is_checked_in_proportion():
    assert accepted(*proven(bound=9 * RISK, outcome="feasible", gap=10 + 5e-7))
    assert "not as reported" in rejection(*proven(bound=9 * RISK, outcome="feasible", gap=10 + 2e-6))


@pytest.mark.parametrize(
    "fields",
    [
        {"expected_returns": [0.9, 0.9], "risk_aversion": 2},
        {"expected_returns": [0.3, 0.3], "risk_aversion": 2},
        {"expected_returns": [0.4, -0.6], "risk_aversion": 0, "current_weights": PARITY, "transaction_costs": [0, 0.2]},
        {"benchmark": PARITY, "risk_aversion": 3},
        {"benchmark": [0.5, 0.5], "expected_returns": [0.5, 0]},
    ],
)
def test_the_gap_has_the_models_denominator(fields):
    problem = problem_of(TWO | fields)
    assert accepted(problem, optimal(problem, PARITY, tangent(point=PARITY), bound=5.0) | {"outcome": "feasible"})


@pytest.mark.parametrize(("steepness", "reason"), [(100, "bound is below the objective"), (500, "have disproved")])
def test_weights_that_beat_the_bound_are_the_sign_of_a_false_proof(steepness, reason):
    """Here they do so by missing a limit within its tolerance."""
    limits = {"linear": [{"assets": ["a"], "max": 0.6 - 5e-9}]}
    problem = problem_of(TWO, expected_returns=[0.4 * steepness, -0.6 * steepness], constraints=limits)
    slopes = problem.expected_returns - problem.measure.gradient(np.array(PARITY))
    certificate = tangent([slopes[1] - slopes[0]], -slopes[1], point=PARITY)
    assert reason in rejection(problem, optimal(problem, PARITY, certificate, bound_of(problem, certificate)))


@pytest.mark.parametrize("field", ["weights", "certificate", "objective", "risk_shares", "budgets", "gap", "outcome"])
@pytest.mark.parametrize("junk", [None, "text", [], float("nan")])
def test_a_malformed_result_is_rejected_without_a_crash(field, junk):
    problem, result = proven()
    assert rejection(problem, result | {field: junk})


@pytest.mark.parametrize("junk", [None, {}, {"kind": "unique"}, {"kind": "branching", "leaves": 3}])
def test_a_malformed_certificate_proves_nothing(junk):
    assert ProofChecker(problem_of(EQUAL)).bound(junk) == np.inf


def test_the_members_of_a_conflict_must_rule_every_portfolio_out_alone():
    problem = problem_of(CAPPED)
    lines = accepted(problem, infeasible(problem, UNIQUE))
    assert lines == "No portfolio meets these together: a, b, long_only, max_weight."
    assert "does not rule every portfolio out" in rejection(problem, infeasible(problem, UNIQUE, limits=["long_only"]))
    assert "does not apply" in rejection(problem, infeasible(problem, UNIQUE, budgets=[]))
    assert "names a budget" in rejection(problem, infeasible(problem, UNIQUE, budgets=["a", "b", "c"]))
    assert "names a limit" in rejection(problem, infeasible(problem, UNIQUE, limits=["long_only", "net_exposure"]))
    assert "has weights" in rejection(problem, infeasible(problem, UNIQUE) | {"weights": {"a": 0.6, "b": 0.4}})
    assert "has a bound" in rejection(problem, infeasible(problem, UNIQUE) | {"bound": 0.0})


@pytest.mark.parametrize(("row", "certificate"), [({"min": 0.9}, tangent([1], -1)), ({"max": 0.7}, tangent([-1], 1))])
def test_a_stated_net_exposure_counts_only_if_the_conflict_names_it(row, certificate):
    problem = problem_of(TWO, constraints={"net_exposure": 0.8, "linear": [{"assets": ["a", "b"]} | row]})
    assert accepted(problem, infeasible(problem, certificate))
    assert "no conflict" in rejection(problem, infeasible(problem, certificate, limits=["limit 1", "long_only"]))


def approximate(request, **fields):
    problem = problem_of(request)
    return problem, result_of(problem, [0.55, 0.45], outcome="approximate", **fields)


def test_missed_budgets_pass_only_if_they_were_allowed():
    assert "no approximation was asked for" in rejection(*approximate(CAPPED))
    assert "No bound is claimed" in accepted(*approximate(CAPPED | {"on_infeasible": "closest"}))
    assert "No bound is claimed" in accepted(*approximate(CAPPED | {"solver": {"method": "least_squares"}}))


def test_the_conflict_of_an_approximate_result_must_be_proven():
    conflict = {"budgets": ["a", "b"], "limits": ["long_only", "max_weight"]}
    problem, result = approximate(CAPPED | {"on_infeasible": "closest"}, conflict=conflict)
    assert "has no certificate" in rejection(problem, result)
    assert "The conflict is NOT proven" in accepted(problem, result | {"names_held": None})
    result["certificate"] = stamped(problem, UNIQUE)
    assert "No portfolio meets these together" in accepted(problem, result)
    result["conflict"]["limits"] = ["long_only"]
    assert "does not rule every portfolio out" in rejection(problem, result)
    assert "does not rule every portfolio out" in rejection(problem, result | {"names_held": None})


def at_net(net, target=0.3, limits=None, **fields):
    problem = problem_of(EQUAL | fields, target_volatility=target, constraints=limits or {})
    return problem, UNIQUE | {"net_exposure": net}


RETURNS = {"expected_returns": [0.05, 0.1]}


def test_with_no_returns_a_certificate_may_cover_the_net_exposure_that_meets_the_target():
    problem, certificate = at_net(2.0, target=2 * RISK, limits={"max_volatility": 1})
    assert "with a net exposure of 2, whatever" in accepted(problem, optimal(problem, [1.2, 0.8], certificate))
    other = certificate | {"net_exposure": 2 - 2e-8}
    assert "do not have the certificate's net exposure" in rejection(problem, optimal(problem, [1.2, 0.8], other))
    other = certificate | {"net_exposure": 2 + 2e-8}
    assert "do not have the certificate's net exposure" in rejection(problem, optimal(problem, [1.2, 0.8], other))


def test_with_returns_it_may_cover_only_a_cap_that_stops_short_of_the_target():
    limits = {"net_exposure": {"min": 0.5, "max": 1}}
    problem, certificate = at_net(1.0, limits=limits, **RETURNS)
    assert "is below the target" in accepted(problem, optimal(problem, PARITY, certificate))
    assert "no net exposure but the cap" in refusal(problem, certificate | {"net_exposure": 0.9})
    problem, certificate = at_net(1.0, target=RISK - 1e-12, limits=limits, **RETURNS)
    assert "a target that is met" in rejection(problem, optimal(problem, PARITY, certificate))


def test_weights_short_of_the_target_are_not_bounded_by_a_proof_for_those_that_reach_it():
    problem = problem_of(TWO, target_volatility=0.25, constraints={"net_exposure": {"max": 1}}, **RETURNS)
    result = optimal(problem, [0.5, 0.5], tangent(point=[0.5, 0.5])) | {"outcome": "feasible"}
    assert "only portfolios that reach the target" in rejection(problem, result)


def test_a_certificates_net_exposure_needs_a_target_and_must_be_in_range():
    assert "no volatility target" in refusal(problem_of(EQUAL), UNIQUE | {"net_exposure": 1.0})
    for net in (0.49, 1.01):
        assert "out of range" in refusal(*at_net(net, limits={"net_exposure": {"min": 0.5, "max": 1}}))
    assert bound_of(*at_net(0.5, limits={"net_exposure": {"min": 0.5, "max": 1}})) == pytest.approx(-RISK / 2)


def test_a_certificate_for_one_net_exposure_never_proves_infeasibility():
    problem, certificate = at_net(1.0, target=0.1, limits=SHORTS | {"min_weight": 0, "max_weight": 0.55})
    assert "cannot rule every portfolio out" in rejection(problem, infeasible(problem, certificate))
