"""Finds a trade that can be scaled without limit: it keeps the budgets and limits, and gains.

The best such direction is a problem like the original, on the recession cone of the limits and with a fixed expected
return. It counts only once a portfolio far along it is shown to meet the real budgets and limits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.assessment import assess
from riskbudget.model.limits import Limits
from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.model.limits.base import HUGE, Limit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.norms import Norm
from riskbudget.model.limits.rows import Row
from riskbudget.model.problem import Problem
from riskbudget.solver.local.crossover import restore
from riskbudget.solver.local.interior_point import minimize
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import factorize

_FAR = 1e5  # the largest weight of the portfolio that confirms a direction
_IN_THE_TRADE = 1e-3  # of that: a smaller weight only keeps the portfolio within its limits
_CLEAR_GAIN = 1e-4  # of the size of the objective's terms
_TRIES = 4
# A riskless trade that gains nearly always has a ray beside it, but few starts end on the budgets there.
_TRIES_IF_RISKLESS, _SHARE_OF_TIME = 40, 0.5
_SMOOTHING = 0.01  # of a measure with kinks, in the loss's standard deviations
_RIDGE = 1e-13  # of each variance, for each asset
_ABOVE_RIDGE = 100.0  # a trade whose variance is not this much above the ridge's has none


@dataclass(frozen=True)
class Ray:
    direction: Array  # its largest entry is 1 in size
    safe_aversion: float | None  # a risk aversion above this bounds the problem


def without_huge_limits(problem: Problem) -> Problem:
    """Weights that reached a huge limit could not be summed to the accuracy that is promised."""
    limits = problem.limits
    caps = [*limits.of_type(Norm), *limits.of_type(AbsoluteSum)]
    kept = limits.without(*(cap.name for cap in caps if cap.high > HUGE * max(_unit_of(problem, cap), 1.0)))
    low = -np.inf if kept.net.low < -HUGE else kept.net.low
    high = np.inf if kept.net.high > HUGE else kept.net.high
    blocks = tuple(map(_without_huge_bounds, kept.blocks))
    return replace(problem, limits=replace(kept.with_net(low, high), blocks=blocks))


def _without_huge_bounds(limit: Limit) -> Limit:
    if not isinstance(limit, WeightBounds):
        return limit
    lower = np.where(limit.lower < -HUGE, -np.inf, limit.lower)
    upper = np.where(limit.upper > HUGE, np.inf, limit.upper)
    return replace(limit, lower=lower, upper=upper)


def _unit_of(problem: Problem, cap: Limit) -> float:
    return float(np.sqrt(problem.covariance.diagonal.max())) if isinstance(cap, Norm) else 1.0


def may_be_unbounded(problem: Problem) -> bool:
    limits = problem.limits
    floors_bound_it = np.isfinite(limits.lower).all() and limits.net.high < np.inf
    caps_bound_it = np.isfinite(limits.upper).all() and limits.net.low > -np.inf
    is_boxed = np.isfinite([limits.lower, limits.upper]).all() or any(kink.is_capped for kink in problem.kinks)
    if floors_bound_it or caps_bound_it or is_boxed or not problem.utility.relative_returns.any():
        return False
    safe = _safe_aversion(problem)
    return safe is None or (problem.utility.risk_aversion <= safe and not limits.of_type(Norm))


def find_ray(problem: Problem, rng: np.random.Generator, clock: Clock) -> Ray | None:
    trade, ratio = _best_trade(problem)
    if not trade.any():  # the assets all earn the same, and a trade cannot change their total
        return None
    trade = trade / np.abs(trade).max()
    cone = _recession_cone(problem, trade)
    extra_time = clock.within(_SHARE_OF_TIME * clock.left)
    with np.errstate(all="ignore"):
        for attempt in range(_TRIES_IF_RISKLESS if ratio is None else _TRIES):
            if attempt >= _TRIES and extra_time.expired():
                break
            start = trade + attempt * np.abs(trade).mean() * rng.standard_normal(problem.size)
            start = _as_trade(problem, start) / np.abs(start).max()
            for direction in (start, minimize(Program(_smoothed(cone, start)), start, clock).x):
                if ray := confirmed_ray(problem, direction):
                    return ray
    return None


def confirmed_ray(problem: Problem, direction: Array) -> Ray | None:
    if problem.objective.is_scale_free:
        return None
    limits = problem.limits
    with np.errstate(all="ignore"):
        far = np.clip(_FAR * direction / np.abs(direction).max(), limits.lower, limits.upper)
        smooth = _smoothed(problem, far)
        program = Program(smooth)
        free = (far > limits.lower) & (far < limits.upper)
        x = restore(program, far, free, program.equations, np.ones(program.row_count, dtype=bool))
        figures = assess(smooth, x)
    size = np.abs(problem.utility.relative_returns) @ np.abs(x) + problem.utility.risk_aversion * abs(figures.risk)
    gains = figures.objective - problem.utility.common_return > _CLEAR_GAIN * size and np.abs(x).max() > _FAR / 10
    ends_ahead = np.where(x > 0, limits.upper, limits.lower)[np.abs(x) > _IN_THE_TRADE * _FAR]
    is_stopped = np.isfinite(ends_ahead).any() or any(kink.is_capped for kink in problem.kinks)
    if not gains or is_stopped or figures.breaches:
        return None
    return Ray(x / np.abs(x).max(), _safe_aversion(problem))


def _smoothed(problem: Problem, x: Array) -> Problem:
    if (measure := problem.measure.kinked) is None:
        return problem
    return replace(problem, measure=measure.smoothed(_SMOOTHING * measure.loss_deviation(x) + TINY))


def _is_self_financing(problem: Problem) -> bool:
    net = problem.limits.net
    return bool(np.isfinite([net.low, net.high]).all())


def _as_trade(problem: Problem, vector: Array) -> Array:
    return vector - vector.mean() if _is_self_financing(problem) else vector


def _recession_cone(problem: Problem, trade: Array) -> Problem:
    """Every finite end becomes zero, and one more row holds the expected return at that of `trade`."""
    limits = problem.limits

    def at_zero(ends: Array | float) -> Array:
        return np.where(np.isfinite(ends), 0.0, ends)

    def on_cone(row: Row) -> Row:
        return replace(row, offset=0.0, low=float(at_zero(row.low)), high=float(at_zero(row.high)))

    returns = _as_trade(problem, problem.utility.returns)
    gain = float(returns @ trade)
    blocks = (
        WeightBounds(name="bounds", lower=at_zero(limits.lower), upper=at_zero(limits.upper)),
        *map(on_cone, limits.rows),
        Row(name="gain", subject="the gain", coefficients=returns, low=gain, high=gain),
    )
    return replace(problem, benchmark=None, limits=Limits(on_cone(limits.net), blocks), current=np.zeros(problem.size))


def _best_trade(problem: Problem) -> tuple[Array, float | None]:
    """The trade of highest return per unit of volatility, and that ratio; None if it has no volatility."""
    covariance, returns = problem.covariance, problem.utility.returns
    ones = np.ones(problem.size)
    ridge = _RIDGE * problem.size * (covariance.diagonal + covariance.diagonal.mean())
    if (factor := factorize(covariance.weighted(ones).plus_diagonal(ridge))) is None:
        return _as_trade(problem, returns), None
    if _is_self_financing(problem):
        of_ones = factor.solve(ones)
        returns = returns - returns @ of_ones / of_ones.sum()
    trade = factor.solve(returns)
    variance = trade @ covariance.times(trade)
    return trade, float(returns @ trade / np.sqrt(variance)) if variance > _ABOVE_RIDGE * ridge @ trade**2 else None


def _safe_aversion(problem: Problem) -> float | None:
    """A trade of volatility 1 gains at most `ratio` (1 + aversion for VaR and CVaR), and costs aversion * multiple."""
    measure, ratio = problem.measure.elliptical, _best_trade(problem)[1]
    if ratio is None or measure is None:
        return None
    if not measure.mean.any():
        return ratio / measure.multiple
    # With a return on cash, the mean in the risk is not the excess return.
    mean_ratio = _best_trade(replace(problem, cash_return=0.0))[1] if problem.cash_return else ratio
    margin = -1.0 if mean_ratio is None else measure.multiple - mean_ratio
    return ratio / margin if margin > 0 else None
