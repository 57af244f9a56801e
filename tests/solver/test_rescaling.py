"""Moving today's holdings onto the budgets without a polish."""

import numpy as np
import pytest

from riskbudget.solver.local.rescaling import rescaled
from riskbudget.solver.numerics.clock import Clock
from tests.support.problems import problem_of

HEDGED = {
    "assets": ["a", "b", "c"],
    "covariance": [[0.056, -0.0035, 0.023], [-0.0035, 0.0014, -0.002], [0.023, -0.002, 0.034]],
}


def test_the_rescaled_weights_meet_the_budgets():
    x = rescaled(problem_of(HEDGED | {"budgets": {"a": 0.3}}), np.array([0.5, 0.2, 0.3]), Clock())
    contributions = x * (HEDGED["covariance"] @ x)
    assert (x.sum(), contributions[0] / contributions.sum()) == pytest.approx((1, 0.3))


@pytest.mark.parametrize("hedge", [0.0, 0.02])
def test_steps_that_run_away_end_at_weights_that_can_still_be_assessed(hedge):
    request = HEDGED | {
        "budgets": {"b": 0.1, "c": 0.4},
        "constraints": {"net_exposure": {"min": 0}, "min_weight": hedge},
    }
    x = rescaled(problem_of(request), np.array([0.68, hedge, 0.5]), Clock())
    assert np.abs(x).sum() < 1e6
