from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from riskbudget.solver.local.nlp import Program
from tests.support.own_measure import FourthMoment
from tests.support.problems import factor_budgets, history, problem_of, stocks
from tests.support.scenario_risk import MEASURES

X = np.array([0.3, 0.25, -0.1, 0.2, 0.15, 0.2])


def on_scenarios(name):
    return problem_of(history(risk_measure=MEASURES[name]))


def smoothed(name):
    problem = on_scenarios(name)
    return replace(problem, measure=problem.measure.smoothed(1e-3))


def factor_model():
    rng, request = np.random.default_rng(0), stocks(6, risk_measure={"type": "var"})
    model = {"loadings": rng.normal(size=(6, 2)), "factor_covariance": [[0.04, 0.01], [0.01, 0.02]]}
    del request["covariance"]
    return problem_of(request | {"factor_model": model | {"specific_variance": [0.03] * 6}})


PROBLEMS = {
    "volatility": lambda: problem_of(stocks(6, constraints={"max_volatility": 0.2})),
    "normal var": lambda: problem_of(stocks(6, risk_measure={"type": "var"})),
    "student cvar": lambda: problem_of(stocks(6, risk_measure={"type": "cvar", "distribution": "student_t", "dof": 4})),
    "factor model": factor_model,
    "semideviation": lambda: problem_of(history(risk_measure={"type": "semideviation"})),
    **{name: partial(on_scenarios, name) for name in MEASURES},
    **{f"smoothed {name}": partial(smoothed, name) for name in MEASURES},
    "factor budgets": lambda: problem_of(factor_budgets(6)),
    "benchmark": lambda: problem_of(
        factor_budgets(6, benchmark=[1 / 6] * 6, constraints={"max_volatility": 0.2, "max_tracking_error": 0.1})
    ),
    "own": lambda: problem_of(stocks(6, risk_measure=FourthMoment(history()["history"]["values"]))),
}


def differences(function, step=1e-6):
    return np.array([(function(X + step * e) - function(X - step * e)) / (2 * step) for e in np.eye(len(X))])


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "smoothed" not in name])
def test_contributions_sum_to_a_homogeneous_risk(name):
    measure = PROBLEMS[name]().measure
    assert measure.contributions(X).sum() == pytest.approx(measure.value(X), rel=1e-12)
    assert measure.value(3 * X) == pytest.approx(3 * measure.value(X), rel=1e-12)
    assert measure.contributions(np.array([X, X[::-1]]))[1] == pytest.approx(measure.contributions(X[::-1]))


@pytest.mark.parametrize("name", PROBLEMS)
def test_derivatives_match_finite_differences(name):
    problem = PROBLEMS[name]()
    program = Program(problem)
    point = program.at(X)
    slopes, multipliers = program.slopes(point), np.linspace(0.01, 0.05, len(program.low))

    def lagrangian_gradient(x):
        there = program.slopes(program.at(x))
        return there.gradient + multipliers @ there.jacobian

    assert problem.measure.gradient(X) == pytest.approx(differences(problem.measure.value), abs=1e-8)
    assert slopes.gradient == pytest.approx(differences(lambda x: program.at(x).phi), abs=1e-8)
    assert slopes.jacobian == pytest.approx(differences(lambda x: program.at(x).rows).T, abs=1e-6)
    hessian = program.hessian(point, slopes, multipliers).to_dense()
    assert hessian == pytest.approx(differences(lagrangian_gradient, 1e-5), abs=1e-4 * np.abs(hessian).max())


@pytest.mark.parametrize("kind", ["var", "cvar"])
@pytest.mark.parametrize("dof", [None, 6])
def test_tail_formulas_match_a_simulation(kind, dof):
    law = {"distribution": "student_t", "dof": dof} if dof else {}
    request, rng = stocks(6, risk_measure={"type": kind, "confidence": 0.975} | law), np.random.default_rng(2)
    draws = rng.standard_normal((1_000_000, 6)) @ np.linalg.cholesky(request["covariance"]).T
    if dof:
        draws *= np.sqrt((dof - 2) / rng.chisquare(dof, (len(draws), 1)))
    losses = -(draws + request["expected_returns"]) * X
    total = losses.sum(axis=1)
    low, high = np.quantile(total, [0.973, 0.977] if kind == "var" else [0.975, 1])
    simulated, measure = losses[(total >= low) & (total <= high)].mean(axis=0), problem_of(request).measure
    assert measure.value(X) == pytest.approx(simulated.sum(), rel=0.01)
    assert measure.contributions(X) == pytest.approx(simulated, abs=0.003)


def test_historical_measures_match_their_definitions():
    returns = history(rows=205)["history"]["values"] @ X
    cvar = problem_of(history(rows=205, risk_measure=MEASURES["cvar"])).measure.value(X)
    assert cvar == pytest.approx(min(edge + np.maximum(-returns - edge, 0).mean() / 0.1 for edge in -returns))
    semideviation = problem_of(history(rows=205, risk_measure={"type": "semideviation"})).measure.value(X)
    assert semideviation == pytest.approx(np.sqrt((np.minimum(returns - returns.mean(), 0) ** 2).sum() / 204))
