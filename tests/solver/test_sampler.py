import numpy as np
import pytest
from scipy import stats

from riskbudget.solver.local.al_mcmc import run_chains
from riskbudget.solver.local.starts import antithetic_starts, typical_weights
from riskbudget.solver.numerics.clock import Clock
from tests.support.problems import FIVE, PARITY_OF_FIVE, problem_of, stocks


def chains_of(request, count, scale, **solver):
    problem, rng = problem_of(request | {"solver": solver}), np.random.default_rng(0)
    return run_chains(problem, antithetic_starts(problem, count, rng), scale, rng, Clock())


@pytest.mark.parametrize("unit", [1.0, 1e-3])
def test_every_chain_reaches_the_papers_portfolio_with_no_polish(unit):
    chains = chains_of(FIVE | {"covariance": np.array(FIVE["covariance"]) * unit**2}, 10, 3 * unit)
    assert np.abs(chains.ends - PARITY_OF_FIVE).max() < 1e-3
    assert chains.acceptance_rates == pytest.approx(0.3, abs=0.1)


def test_frozen_chains_reproduce_their_distribution():
    """The target on a capped simplex, against importance sampling from the uniform law."""
    covariance, target = np.array([[4.0, 1, 0], [1, 2, 0.5], [0, 0.5, 1]]), 0.4
    request = {
        "assets": ["a", "b", "c"],
        "covariance": covariance,
        "budgets": {"a": target},
        "constraints": {"max_weight": 0.7},
    }
    frozen = {
        "initial_annealing": 3,
        "final_annealing": 3,
        "penalty_step": 0,
        "multiplier_step": 0,
        "shrink_threshold": 1e30,
    }
    given = {"schedule": "paper", "initial_penalty": 4, "initial_multiplier": 0.5, "initial_step": 1, "steps": 300}
    ends = chains_of(request, 4000, 1.0, **frozen, **given).ends

    x = np.random.default_rng(1).dirichlet(np.ones(3), 1_000_000)
    variances = x * (x @ covariance)
    miss = variances[:, 0] / variances.sum(axis=1) - target
    density = np.exp(3 * (-np.sqrt(variances.sum(axis=1)) - 0.5 * miss - 2 * miss**2)) * (x.max(axis=1) <= 0.7)
    for asset in range(3):
        order = np.argsort(x[:, asset])
        cumulative = np.cumsum(density[order]) / density.sum()
        assert stats.kstest(np.interp(ends[:, asset], x[order, asset], cumulative), "uniform").pvalue > 1e-3


def test_chains_stay_on_the_plane_and_inside_the_bounds():
    limits = {"min_weight": 0.01, "max_weight": {"S0": 0.01, "S1": 0.1}}
    ends = chains_of(stocks(13, constraints=limits), 6, 0.1).ends
    assert ends.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert ends.min() >= 0.01
    assert (ends[:, 0] == 0.01).all()
    assert ends[:, 1].max() <= 0.1


def test_the_papers_schedule_lowers_the_violation():
    chains = chains_of(FIVE, 10, 3.0, schedule="paper", steps=2000, step_shrink=0.95)
    assert np.median(chains.violation_traces[-1]) < 0.02


def test_starts_come_in_antithetic_pairs():
    problem = problem_of(stocks(constraints={"long_only": False}))
    starts = antithetic_starts(problem, 6, np.random.default_rng(0))
    assert (starts[::2] + starts[1::2]) / 2 == pytest.approx(np.tile(typical_weights(problem), (3, 1)))
    assert np.ptp(starts, axis=0).min() > 0
