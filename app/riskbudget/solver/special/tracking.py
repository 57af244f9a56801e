"""Proves that holding the benchmark is best, when there are no budgets.

The volatility has a kink there, so no polish can reach it. But near the benchmark the limits are a cone, and the best
ratio of gain to tracking error over that cone is a smooth problem. If that ratio is below the price of risk, the
tangent at the best direction, flattened by their quotient, cancels the gain everywhere.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.certificates import TangentCertificate
from riskbudget.model.covariance import volatility
from riskbudget.model.limits import Limits
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.norms import MAX_TRACKING_ERROR, Norm
from riskbudget.model.limits.rows import Row
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import EXACT_START
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.shadow_prices import shadow_prices
from riskbudget.solver.local.starts import first_guess, typical_weights
from riskbudget.solver.numerics.clock import Clock

_BINDS = 1e-9
_SMOOTHING = 1e-4  # of a typical portfolio's loss
_FAR = 10.0  # a kink that the benchmark is not on is put this far away, so that its cost is linear
_RADIUS = 0.1  # of a typical portfolio's volatility


def flat_certificate(problem: Problem) -> TangentCertificate:
    """For when nothing rewards risk."""
    rows = np.zeros(len(problem.limits.rows))
    return TangentCertificate(sum=-problem.utility.common_return, rows=rows, point=problem.origin, tangent_scale=0.0)


def flattened_certificate(problem: Problem, clock: Clock) -> TangentCertificate | None:
    """None if some direction gains more than its risk costs."""
    measure, aversion = problem.measure.elliptical, problem.utility.risk_aversion
    if measure is None or aversion == 0:
        return None
    cone = _cone(problem, problem.excess_returns + aversion * measure.mean)
    if (local := polish(cone, first_guess(cone), clock).local) is None:
        return None
    program = Program(cone)
    prices = shadow_prices(program, local)
    quotient = prices.limits[MAX_TRACKING_ERROR] / (aversion * measure.multiple)
    if not quotient <= 1:
        return None
    return TangentCertificate(
        sum=-prices.net,
        rows=-prices.of_rows(program),
        slopes=prices.slopes,
        point=local.x,
        tangent_scale=quotient,
    )


def smoothed_near_benchmark(problem: Problem, clock: Clock) -> Candidate:
    """For a measure with kinks, which all meet at the benchmark.

    If that is best, the smoothed optimum is so near it that the same limits bind, and its multipliers hold for both.
    """
    assert problem.measure.kinked is not None
    typical = typical_weights(problem)
    smooth = problem.measure.kinked.smoothed(_SMOOTHING * problem.measure.kinked.loss_deviation(typical))
    tilt = typical * np.cos(np.arange(problem.size))  # any will do that keeps the net exposure
    start = problem.origin + _SMOOTHING * (tilt - tilt.mean())
    found = polish(replace(problem, measure=smooth), start, clock, EXACT_START)
    assert found.local is not None
    return replace(found, local=replace(found.local, rounded=smooth.at(problem.active(found.local.x))))


def _cone(problem: Problem, gain: Array) -> Problem:
    """Only the linear limits that bind at the benchmark, a small tracking error, and the gain as the objective."""
    limits, origin = problem.limits, problem.origin

    def binding(row: Row) -> Row:
        value = float(row.value(origin))
        low = value if value - row.low < _BINDS * row.unit else -np.inf
        high = value if row.high - value < _BINDS * row.unit else np.inf
        far = _FAR * problem.size * row.unit
        return replace(row, low=low, high=high if np.isfinite([low, high]).any() else value + far)

    bounds = WeightBounds(
        name="bounds",
        lower=np.where(origin - limits.lower < _BINDS, origin, origin - _FAR),
        upper=np.where(limits.upper - origin < _BINDS, origin, origin + _FAR),
    )
    radius = _RADIUS * volatility(problem.covariance, typical_weights(problem))
    norm = Norm(name=MAX_TRACKING_ERROR, subject="", covariance=problem.covariance, centre=origin, high=radius)
    to_current = problem.current - origin
    return replace(
        problem.with_utility(gain, 0.0, *problem.objective.costs),
        limits=Limits(binding(limits.net), (bounds, norm, *map(binding, limits.rows))),
        current=origin + 2 * _FAR * np.sign(to_current) * (np.abs(to_current) > _BINDS),
    )
