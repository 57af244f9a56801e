"""Points to start from: inside the weight bounds, at a net exposure that is allowed, and with some risk to share."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import volatility
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.local.polytope import Polytope
from riskbudget.solver.numerics.clock import Clock

_CASH_VOLATILITY = 0.1  # of the mean volatility, added to each so that cash does not take everything
_LEVERAGE = (0.5, 6.0)  # the spread of random starts with shorts, in typical weights
_NEUTRAL = 0.05  # active weights that sum to less than this are long and short alike
_BENCHMARK_TILT = 0.5  # of the typical weights, where no cap on tracking error sets the size of a tilt
_INSIDE_CAP = 0.8  # of such a cap
_MOST_TILT = 100.0  # in typical weights, however wide that cap
_FAR_BOUND = 1e3  # a start never reaches a wider bound, which would only cost the bisection its digits
_BISECTIONS = 50  # after the shift is known to within 1


def typical_weights(problem: Problem) -> Array:
    """Inverse volatility, tempered, and summing to 1."""
    volatilities = np.sqrt(problem.covariance.diagonal)
    weights: Array = 1 / (volatilities + _CASH_VOLATILITY * volatilities.mean() + 1e-100)
    return weights / float(weights.sum())


def starting_net(problem: Problem) -> float:
    """Fully invested, or at the volatility target, as far as the limits allow."""
    limits = problem.limits
    wanted = 1.0 if problem.benchmark is None else float(problem.benchmark.sum())
    for norm in limits.of_type(Norm):
        if norm.low > 0 and (typical := volatility(problem.covariance, typical_weights(problem))) > 0:
            wanted = norm.low / typical
    within_bounds = min(max(wanted, limits.lower.sum()), limits.upper.sum())
    return float(np.clip(within_bounds, limits.net.low, limits.net.high))


def into_bounds(problem: Problem, points: Array) -> Array:
    """Shifts each row along the typical weights until, clipped to the bounds, it sums to the starting net exposure."""
    lower, upper = problem.limits.lower, problem.limits.upper
    along, net = typical_weights(problem), starting_net(problem)
    shift = net - points.sum(axis=-1, keepdims=True)
    inside: Array = points + shift * along
    if (inside >= lower).all() and (inside <= upper).all():
        return inside

    def clipped(shift: Array) -> Array:
        return np.clip(points + shift * along, lower, upper)

    ends = np.minimum(np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)), _FAR_BOUND).sum()
    step = 2 * (1 + abs(net) + ends + np.abs(points).sum(axis=-1).max()) / along.min()
    for _ in range(_BISECTIONS + int(np.log2(step))):
        shift = shift + step * np.sign(net - clipped(shift).sum(axis=-1, keepdims=True))
        step /= 2
    return clipped(shift)


def first_guess(problem: Problem) -> Array:
    """The typical weights, or a typical tilt."""
    if _is_neutral(problem):
        return into_bounds(problem, _tilted(problem, _plain_signs(problem)))
    return into_bounds(problem, starting_net(problem) * typical_weights(problem))


def centre(problem: Problem, clock: Clock) -> Array:
    """The first guess, moved inside the linear limits."""
    point = first_guess(problem)
    if problem.limits.rows or any(kink.is_capped for kink in problem.kinks):
        projected = Polytope(problem).project(point, clock)
        point = point if projected is None else into_bounds(problem, projected)
    return point


def antithetic_starts(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Pairs drawn from u and 1 - u, with u uniform on the unit cube."""
    pairs = (count + 1) // 2
    noise = 2 * rng.random((pairs, problem.size)) - 1
    noise *= np.where(problem.limits.lower < 0, rng.uniform(*_LEVERAGE, size=(pairs, 1)), 1.0)
    noise = np.stack([noise, -noise], axis=1).reshape(-1, problem.size)[:count]
    if _is_neutral(problem):
        return into_bounds(problem, np.array([_tilted(problem, signs) for signs in noise]))
    return into_bounds(problem, starting_net(problem) * typical_weights(problem) * (1 + noise))


def _is_neutral(problem: Problem) -> bool:
    return abs(starting_net(problem) - problem.origin.sum()) < _NEUTRAL or problem.benchmark is not None


def _plain_signs(problem: Problem) -> Array:
    """Long the better half of the assets and short the rest, unless the bounds say otherwise."""
    rank = np.argsort(np.argsort(problem.expected_returns, kind="stable"))
    signs = np.where(rank >= problem.size / 2, 1.0, -1.0)
    signs[problem.limits.upper <= problem.origin] = -1.0
    signs[problem.limits.lower >= problem.origin] = 1.0
    return signs


def _tilted(problem: Problem, signs: Array) -> Array:
    """The benchmark, or nothing, plus a trade that sums to zero."""
    typical = typical_weights(problem)
    tilt = typical * (signs - typical @ signs)
    caps = [norm.high for norm in problem.limits.of_type(Norm) if np.array_equal(norm.centre, problem.origin)]
    if caps and (risk := volatility(problem.covariance, tilt)) > 0:
        return problem.origin + tilt * min(_INSIDE_CAP * min(caps) / risk, _MOST_TILT)
    return problem.origin + tilt * (1.0 if problem.benchmark is None else _BENCHMARK_TILT)
