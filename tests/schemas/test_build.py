"""Bad input gets an error that names its cause, and flaws the size of rounding are repaired."""

import numpy as np
import pytest

import riskbudget
from tests.support.problems import history, problem_of

ASSETS = ["GOLD", "OIL", "BOND"]
COVARIANCE = np.array([[0.04, 0.01, 0.004], [0.01, 0.09, 0.012], [0.004, 0.012, 0.01]])
BASE = {"assets": ASSETS, "covariance": COVARIANCE.tolist(), "budgets": "equal"}
FACTORS = {"loadings": [[1.0], [0.5], [0.2]], "factor_covariance": [[0.04]], "specific_variance": [0.01, 0.01, 0.01]}
LABELLED = {a: dict(zip(ASSETS, row, strict=True)) for a, row in zip(ASSETS, COVARIANCE.tolist(), strict=True)}


def cell(value, i=0, j=1):
    rows = COVARIANCE.tolist()
    rows[i][j] = value
    return {"covariance": rows}


def budget(**fields):
    return {"budgets": [{"name": "metal", "assets": ["GOLD"]} | fields]}


def limits(**fields):
    return {"constraints": fields}


def factors(**fields):
    return {"covariance": None, "factor_model": FACTORS | fields}


def measure(kind, **fields):
    return {"risk_measure": {"type": kind} | fields}


REFUSED = [
    ({"covariance": COVARIANCE[:2].tolist()}, "/covariance", ["2 rows of 3"]),
    ({"covariance": [[1, 0, 0], [0, 1], [0, 0, 1]]}, "/covariance", ["row 1 has 2"]),
    (cell(float("nan")), "/covariance/0/1", ["'GOLD', 'OIL'", "NaN"]),
    (cell("0.01"), "/covariance", ["row 0, column 1"]),
    (cell(True), "/covariance", ["not a number"]),
    (cell(0.02), "/covariance/0/1", ["not symmetric", "GOLD", "OIL"]),
    (cell(-0.04, 0, 0), "/covariance", ["GOLD", "negative variance"]),
    (cell(0.0001, 2, 2), "/covariance", ["eigenvalue", "BOND"]),
    ({"covariance": LABELLED | {"OIL": {"OIL": 0.09}}}, "/covariance/OIL", ["GOLD", "BOND"]),
    ({"covariance": None}, "/covariance", ["exactly one"]),
    ({"factor_model": FACTORS}, "/covariance", ["covariance and factor_model"]),
    ({"assets": ["GOLD", "OIL", "GOLD"]}, "/assets", ["'GOLD' is repeated"]),
    ({"expected_returns": [0.1, 0.2]}, "/expected_returns", ["2 values for 3"]),
    ({"expected_returns": {"GOLD": 0.1, "OIL": 0.1}}, "/expected_returns", ["BOND"]),
    ({"risk_aversion": -1}, "/risk_aversion", ["greater than or equal to 0"]),
    (budget(assets=["GOLDD"], target=0.5), "/budgets/0/assets", ["GOLDD", "did you mean 'GOLD'"]),
    (budget(assets=["OIL", "OIL"], target=0.5), "/budgets/0/assets", ["'OIL' is repeated", "metal"]),
    (budget(assets=[], target=0.5), "/budgets/0/assets", ["metal", "empty"]),
    (budget(), "/budgets/0", ["metal", "target"]),
    (budget(target=0.5, max=0.6), "/budgets/0", ["either a target"]),
    (budget(min=0.5, max=0.4), "/budgets/0", ["metal", "min 0.5 above max 0.4"]),
    (budget(target=20), "/budgets/0", ["percentage", "0.2"]),
    ({"budgets": {"GOLD": 0.3, "OIL": 0.3, "BOND": 0.3}}, "/budgets", ["sum to 0.9"]),
    ({"budgets": "parity"}, "/budgets", ["equal"]),
    ({"covariance": np.diag([0, 1, 1])}, "/budgets", ["GOLD", "riskless"]),
    (limits(max_weight=0.3), "/constraints/max_weight", ["0.9", "cannot sum to 1"]),
    (limits(min_weight=0.4), "/constraints/min_weight", ["1.2", "cannot sum to 1"]),
    (limits(min_weight={"OIL": -0.1}), "/constraints/min_weight", ["OIL", "long_only"]),
    (limits(min_weight={"OIL": 0.3}, max_weight={"OIL": 0.2}), "/constraints/max_weight", ["OIL"]),
    (limits(max_weight=40), "/constraints/max_weight", ["percentage"]),
    (limits(max_wieght=0.5), "/constraints/max_wieght", ["did you mean 'max_weight'"]),
    (limits(max_turnover=0.1), "/constraints/max_turnover", ["current_weights"]),
    (limits(min_return=0.1), "/constraints/min_return", ["expected_returns"]),
    (limits(max_gross=0.5), "/constraints/max_gross", ["at least 1"]),
    (limits(linear=[{"name": "x", "assets": ["OIL"]}]), "/constraints/linear/0", ["'x'", "min, max or both"]),
    (limits(linear=[{"assets": ["OIL"], "min": 0.4, "max": 0.3}]), "/constraints/linear/0", ["above max"]),
    ({"current_weights": [1, 0, 0], "transaction_costs": {"OIL": -0.01}}, "/transaction_costs", ["OIL", "negative"]),
    ({"transaction_costs": 0.01}, "/transaction_costs", ["current_weights"]),
    ({"current_weights": [50, 30, 20]}, "/current_weights", ["percentages"]),
    (factors(specific_variance=[0.01, -0.01, 0.01]), "/factor_model/specific_variance", ["OIL", "negative"]),
    (factors(loadings=[[1.0, 2.0]] * 3), "/factor_model/loadings", ["3 rows of 2"]),
    (measure("var", confidence=95), "/risk_measure/confidence", ["between 0.5 and 1"]),
    (measure("var", confidence=0.5), "/risk_measure/confidence", ["between 0.5 and 1"]),
    (measure("cvar", distribution="student_t", dof=2), "/risk_measure/dof", ["above 2"]),
    (measure("cvar", dof=5), "/risk_measure/dof", ["student_t"]),
    (measure("var", distribution="historical"), "/risk_measure/distribution", ["noise", "CVaR"]),
    (measure("semideviation"), "/risk_measure", ["needs history"]),
    (budget(max=0.5) | {"solver": {"method": "convex"}}, "/solver/method", ["use auto"]),
    (
        history(rows=30, covariance=None) | measure("cvar", distribution="historical"),
        "/history",
        ["too few", "30", "40"],
    ),
    (history(covariance=None, solver={"method": "sdp"}) | measure("semideviation"), "/solver/method", ["use auto"]),
]


@pytest.mark.parametrize(("change", "pointer", "words"), REFUSED)
def test_bad_input_is_named(change, pointer, words):
    with pytest.raises(riskbudget.InputError) as raised:
        problem_of(BASE | change)
    assert raised.value.errors[0].pointer == pointer
    assert all(word in raised.value.errors[0].detail for word in words)


def test_asymmetry_the_size_of_rounding_is_repaired():
    problem = problem_of(BASE | cell(0.01 + 2e-9))
    assert problem.covariance.matrix[0, 1] == problem.covariance.matrix[1, 0] == pytest.approx(0.01 + 1e-9, abs=1e-15)
    assert "asymmetric" in problem.warnings[0]


def test_a_singular_covariance_is_accepted_and_its_rounding_repaired():
    singular = np.cov(np.random.default_rng(0).normal(0, 0.2, (30, 10)))
    request = {"assets": list(map(str, range(30))), "budgets": "equal"}
    (warning,) = problem_of(request | {"covariance": singular}).warnings
    assert "rank 9 for 30 risky assets" in warning
    problem = problem_of(request | {"covariance": singular.round(6)})
    assert "negative eigenvalue" in problem.warnings[0]
    assert np.linalg.eigvalsh(problem.covariance.matrix).min() > -1e-15
    assert problem.covariance.matrix == pytest.approx(singular, abs=1e-5)


def test_a_partition_is_rescaled_even_among_other_budgets():
    thirds = [{"assets": [asset], "target": 0.3333} for asset in ASSETS]
    problem = problem_of(BASE | {"budgets": [thirds[0], {"assets": ASSETS[1:], "max": 0.9}, *thirds[1:]]})
    assert problem.budgets.high == pytest.approx([1 / 3, 0.9, 1 / 3, 1 / 3], abs=1e-15)
    assert "0.9999" in problem.warnings[0]


def test_the_fingerprint_follows_the_meaning_and_not_the_spelling():
    fingerprint = problem_of(BASE).fingerprint
    same = {
        "covariance": dict(reversed(LABELLED.items())),
        "budgets": dict.fromkeys(ASSETS[::-1], 1 / 3),
        "solver": {"seed": 4},
    }
    assert problem_of(BASE | same).fingerprint == fingerprint
    for change in (cell(0.041, 0, 0), limits(max_weight=0.9), measure("var"), {"risk_aversion": 2}):
        assert problem_of(BASE | change).fingerprint != fingerprint


def test_an_own_measure_must_be_homogeneous():
    class Variance(riskbudget.RiskMeasure):
        def value(self, weights):
            return weights @ COVARIANCE @ weights

        def gradient(self, weights):
            return 2 * COVARIANCE @ weights

    with pytest.raises(riskbudget.InputError, match="not homogeneous"):
        problem_of(BASE | {"risk_measure": Variance()})
