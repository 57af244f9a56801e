"""A short way through the dates of a plain risk parity problem, where a whole solve is nearly all overhead.

Positive shares on each asset have one long-only portfolio of a given net exposure, under any convex measure (Haugh,
Iyengar and Song, 2017, Theorem 2.1). If it keeps the limits it is optimal whatever the objective, so there is nothing
to search for or to bound. The weights come from the solver's own routine, and the model checks every share and limit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.backtesting.plan import Day
from riskbudget.compile.problem import build_problem
from riskbudget.compile.risk_model import build_risk_model
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.problem import Problem
from riskbudget.schemas.universe import Universe
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.parity import parity_direction
from riskbudget.solver.stages.theorems import has_unique_direction


class Parity:
    """The budgets and limits of one date, kept for other dates with the same assets."""

    def __init__(self, day: Day) -> None:
        self._universe = Universe(day.problem.assets)
        self.problem = build_problem(day.problem, day.estimate)
        of_that_date: list[str] = []
        build_risk_model(day.problem, self._universe, of_that_date, day.estimate)
        self._warnings = [warning for warning in self.problem.warnings if warning not in of_that_date]
        self.applies = _is_plain_parity(self.problem)

    def portfolio(self, day: Day) -> tuple[Assessment, list[str]] | None:
        """With its warnings. None leaves the date to a whole solve, which will say what stands in the way."""
        warnings: list[str] = []
        model = build_risk_model(day.problem, self._universe, warnings, day.estimate)
        problem = replace(
            self.problem, covariance=model.covariance, measure=model.measure, expected_returns=model.expected_returns
        )
        targets, net = problem.budgets.asset_targets, problem.limits.fixed_net
        assert targets is not None
        assert net is not None
        with np.errstate(all="ignore"):
            direction = parity_direction(problem, targets, np.ones(problem.size), Clock(problem.settings.time_limit))
            figures = assess(problem, net * direction)
        return (figures, warnings + self._warnings) if figures.meets_all else None


def _is_plain_parity(problem: Problem) -> bool:
    """Bounds on the weights are the only limits that are sure to be the same on every date."""
    limits = problem.limits
    return (
        has_unique_direction(problem)
        and len(problem.budgets) == problem.size
        and problem.measure.kinked is None
        and problem.settings.method == "auto"
        and problem.benchmark is None
        and problem.factors is None
        and limits.forbids_shorts
        and limits.fixed_net is not None
        and all(isinstance(limit, WeightBounds) for limit in limits.blocks)
    )
