"""Finds a trade that can be scaled without limit: it sums to zero, keeps the budgets and limits, and gains.

The best such direction is a problem like the original, with weights that sum to 0 and an expected return of 1. It
counts only once a portfolio far along it is shown to meet the real budgets and limits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.historical import HistoricalCVaR, SmoothedCVaR
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Limits, Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.interior import minimize
from riskbudget.solver.linalg import factorize
from riskbudget.solver.polish import restore
from riskbudget.solver.program import Program
from riskbudget.verify.forms import implied_box

_FAR = 1e5  # the largest weight of the portfolio that confirms a direction
_TRIES = 4


@dataclass(frozen=True)
class Ray:
    direction: Array  # its largest entry is 1 in size
    safe_aversion: float | None  # a risk aversion above this bounds the problem


def may_be_unbounded(problem: Problem) -> bool:
    if np.isfinite(implied_box(problem)).all() or np.ptp(problem.expected_returns) == 0:
        return False
    safe = _safe_aversion(problem)
    return safe is None or (problem.risk_aversion <= safe and problem.limits.max_volatility == np.inf)


def find_ray(problem: Problem, rng: np.random.Generator, clock: Clock) -> Ray | None:
    cone, (trade, _) = _cone(problem), _best_trade(problem)
    with np.errstate(all="ignore"):
        for attempt in range(_TRIES):
            start = trade + attempt * np.abs(trade).mean() * rng.standard_normal(problem.size)
            start = (start - start.mean()) / np.abs(start).max()
            gain = float(cone.limits.rows[-1] @ trade / np.abs(trade).max())
            limits = replace(
                cone.limits,
                row_low=np.r_[cone.limits.row_low[:-1], gain],
                row_high=np.r_[cone.limits.row_high[:-1], gain],
            )
            program = Program(_smoothed(replace(cone, limits=limits), start), weight_sum=0.0)
            for direction in (start, minimize(program, start, clock).x):
                if ray := confirmed_ray(problem, direction):
                    return ray
    return None


def confirmed_ray(problem: Problem, direction: Array) -> Ray | None:
    limits, direction = problem.limits, direction / np.abs(direction).max()
    far = np.clip(_FAR * direction, limits.lower, limits.upper)
    smooth = _smoothed(problem, far)
    program = Program(smooth)
    free = (far > limits.lower) & (far < limits.upper)
    figures = assess(
        smooth, restore(program, far, free, program.low == program.high, np.ones(len(program.low), dtype=bool))
    )
    x = figures.weights
    size = np.abs(program.returns) @ np.abs(x) + problem.risk_aversion * abs(figures.risk)
    gains = figures.objective - np.median(problem.expected_returns) > 1e-4 * size and np.abs(x).max() > _FAR / 10
    unlimited = not np.isfinite(np.where(x > 0, limits.upper, limits.lower)[np.abs(x) > _FAR / 1e3]).any()
    if not (gains and unlimited) or figures.breaches:
        return None
    return Ray(x / np.abs(x).max(), _safe_aversion(problem))


def _smoothed(problem: Problem, x: Array) -> Problem:
    if isinstance(measure := problem.measure, HistoricalCVaR):
        return replace(problem, measure=SmoothedCVaR(measure, 0.01 * float(np.std(measure.losses @ x)) + 1e-300))
    return problem


def _cone(problem: Problem) -> Problem:
    """Every finite limit becomes zero, and a last row holds the expected return."""
    limits = problem.limits

    def at_zero(ends: Array) -> Array:
        return np.where(np.isfinite(ends), 0.0, ends)

    rows = np.vstack([limits.rows, problem.expected_returns - problem.expected_returns.mean()])
    low, high = np.r_[at_zero(limits.row_low), 1.0], np.r_[at_zero(limits.row_high), 1.0]
    cone = Limits(False, at_zero(limits.lower), at_zero(limits.upper), (*limits.row_names, "gain"), rows, low, high)
    return replace(problem, limits=cone, current=np.zeros(problem.size))


def _best_trade(problem: Problem) -> tuple[Array, float | None]:
    """The zero-sum trade of highest return per unit of volatility, and that ratio; None if it has no volatility."""
    covariance, ones, returns = problem.covariance, np.ones(problem.size), problem.expected_returns
    ridge = 1e-13 * problem.size * (covariance.diagonal + covariance.diagonal.mean())
    if (factor := factorize(covariance.weighted(ones).plus_diagonal(ridge))) is None:
        return returns - returns.mean(), None
    of_ones = factor.solve(ones)
    trade = factor.solve(returns - returns @ of_ones / of_ones.sum())
    variance = trade @ covariance.times(trade)
    return trade, float(returns @ trade / np.sqrt(variance)) if variance > 100 * ridge @ trade**2 else None


def _safe_aversion(problem: Problem) -> float | None:
    """A trade of volatility 1 gains at most `ratio` (1 + aversion for VaR and CVaR), and costs aversion * multiple."""
    measure, (_, ratio) = problem.measure, _best_trade(problem)
    if ratio is None or not isinstance(measure, Elliptical):
        return None
    margin = measure.multiple - ratio * measure.mean.any()
    return float(ratio / margin) if margin > 0 else None
