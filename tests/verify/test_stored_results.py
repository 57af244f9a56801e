"""Results that the first release wrote, with certificates of version 1."""

import numpy as np
import pytest

from riskbudget.verify.proofs import version1
from riskbudget.verify.statement import Statement
from tests.verify.building import (
    STORED,
    TWO,
    accepted,
    bound_of,
    branching,
    leaf,
    problem_of,
    refusal,
    rejection,
    stored,
)

NAMES = sorted(path.stem for path in STORED.glob("*.json"))
BOUNDED = [name for name in NAMES if stored(name)[1]["bound"] is not None]


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_result_still_verifies(name):
    problem, result = stored(name)
    lines = accepted(problem, result)
    assert {"infeasible": "No portfolio meets", "approximate": "NOT proven"}.get(result["outcome"], "holds") in lines


@pytest.mark.parametrize("name", BOUNDED)
def test_a_stored_certificate_proves_what_it_did(name):
    problem, result = stored(name)
    assert bound_of(problem, result["certificate"], caution=2) == pytest.approx(result["bound"], rel=1e-9)


@pytest.mark.parametrize("name", ["branching_splits", "branching_gross_ball", "tangent_cvar", "unique"])
def test_no_change_to_the_multipliers_proves_a_false_bound(name):
    (problem, result), rng = stored(name), np.random.default_rng(0)

    def shaken(value, size):
        if isinstance(value, dict):
            return {key: shaken(item, size) for key, item in value.items() if key != "bound"}
        if isinstance(value, list):
            return [shaken(item, size) for item in value]
        return value * (1 + size * rng.standard_normal()) if isinstance(value, float) else value

    bounds = [bound_of(problem, shaken(result["certificate"], size)) for size in np.logspace(-13, -1, 7)]
    assert result["objective"] <= min(bounds) < np.inf


def test_a_stored_unique_bound_may_be_low_only_in_its_last_digits():
    problem, result = stored("unique")
    certificate = result["certificate"]
    proven = bound_of(problem, certificate | {"version": 2})
    unit = abs(proven) + problem.objective.risk_aversion * result["volatility"]
    scaled = certificate | {"portfolio": [1000 * weight for weight in certificate["portfolio"]]}
    assert bound_of(problem, scaled | {"bound": proven - 0.9e-8 * unit}) == proven - 0.9e-8 * unit
    assert bound_of(problem, scaled | {"bound": proven - 1.1e-8 * unit}) == pytest.approx(proven, rel=1e-13, abs=0)
    assert bound_of(problem, certificate | {"bound": proven + 1}) == proven
    assert bound_of(problem, certificate | {"version": 2, "bound": proven - 0.9e-8 * unit}) == proven


def test_only_a_problem_of_the_first_release_has_that_allowance():
    problem = problem_of(TWO, budgets="equal", risk_aversion=3, constraints={"net_exposure": 2})
    certificate = {"kind": "unique", "portfolio": [0.6, 0.4]}
    proven = bound_of(problem, certificate)
    assert bound_of(problem, certificate | {"version": 1, "bound": proven - 1e-10}) == proven


def test_a_narrowing_must_be_proven_and_counts_its_cutoff():
    problem, result = stored("branching_narrowing")
    certificate, narrowing = result["certificate"], result["certificate"]["narrowing"]

    def changed(**fields):
        return certificate | {"narrowing": narrowing | fields}

    assert "the narrowing is not proven" in refusal(problem, changed(bound=narrowing["bound"] - 1e-7))
    assert "has a cutoff" in refusal(problem, changed(leaf=narrowing["leaf"] | {"cutoff": -9.0}))
    assert bound_of(problem, changed(cutoff=narrowing["bound"])) >= narrowing["bound"]
    assert "REJECTED" in rejection(problem, result | {"certificate": certificate | {"version": 2}})


def test_a_narrowing_leaves_each_priced_bound_the_room_that_the_gap_pays_for():
    problem = problem_of(
        TWO, constraints={"min_weight": 0.1, "max_weight": 0.8, "linear": [{"assets": ["a"], "max": 1}]}
    )
    priced = leaf([(4, 1, 0.04), (7, 1, 0.05), (6, 1, 0.001), (5, 0, 0.001)], variance=0.9)
    bound = bound_of(problem, branching(priced), caution=1e9)
    statements = []

    def narrowed(cutoff, caution=1e9, of=problem):
        certificate = {
            "kind": "branching",
            "narrowing": {"leaf": priced, "bound": bound_of(of, branching(priced), caution), "cutoff": cutoff},
        }
        version1.bound(Statement.of(of), certificate, caution, lambda statement, *_: statements.append(statement) or 0)
        return np.array([statements[-1].lower, statements[-1].upper])

    with np.errstate(all="ignore"):
        assert narrowed(bound - 0.0015) == pytest.approx(np.array([[0.1, 0.8 - 0.03], [0.2 + 0.0375, 0.8]]), abs=1e-10)
        assert narrowed(bound + 1) == pytest.approx(np.array([[0.8, 0.8], [0.2, 0.8]]), abs=1e-10)
        free = problem_of(TWO, constraints={"long_only": False})
        assert narrowed(bound + 1, of=free).tolist() == [[-np.inf] * 2, [np.inf] * 2]
    narrowing = {"version": 1, "narrowing": {"leaf": priced, "bound": bound, "cutoff": bound}}
    assert bound_of(problem, branching(leaf(variance=0.9)) | narrowing, caution=2e9) == np.inf
    half = problem_of(TWO, constraints={"net_exposure": 0.5})
    assert "needs weights that sum to 1" in refusal(half, branching(priced) | narrowing)
