"""Portfolios with no risk at all, whose shares are undefined: the benchmark, cash, or a perfect hedge."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.covariance import Covariance, FactorCovariance, riskless_assets, undiversified_volatility
from riskbudget.model.limits.base import SmoothLimit
from riskbudget.model.problem import Problem
from riskbudget.solver.local.polytope import Polytope
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import semidefinite_root

_REACH = 1e4  # a riskless arbitrage is followed this far
_SINGULAR = 1e-14  # of an asset's variance: a smaller part of it is rounding
_LP_ACCURACY = 1e-6  # what a linear program's solution may keep of the undiversified volatility, or miss of a share
_NO_RETURN = 1e-9  # of the largest return


def best_riskless(problem: Problem, clock: Clock) -> Assessment | None:
    """Of those that meet the limits."""
    at_origin = None if problem.limits.breaches(problem.origin, problem.assets) else assess(problem, problem.origin)
    if (rows := _risk_rows(problem.covariance)) is None:
        return at_origin
    hedge = _best_hedge(problem, rows, clock)
    return max(filter(None, (at_origin, hedge)), key=lambda figures: figures.objective, default=None)


def riskless_is_best(problem: Problem) -> bool:
    """Whether nothing can be gained from risk, nor from one riskless portfolio over another."""
    measure = problem.measure
    only_adds_risk = measure.is_never_negative or measure.elliptical is not None
    return only_adds_risk and _is_constant(problem, _riskless_gain(problem)) and not problem.objective.costs


def _is_constant(problem: Problem, gain: Array) -> bool:
    return not (gain.any() if problem.limits.fixed_net is None else np.ptp(gain))


def _riskless_gain(problem: Problem) -> Array:
    """Among riskless portfolios the utility before its kinks is linear, with these coefficients."""
    return problem.utility.returns - problem.utility.risk_aversion * problem.measure.riskless_marginals(problem.size)


def _risk_rows(covariance: Covariance) -> sparse.csr_array | None:
    """Rows that map exactly the riskless portfolios to zero. None if the covariance is not singular."""
    own = np.where(riskless_assets(covariance), 0, np.sqrt(covariance.diagonal))
    largest = max(own.max(), 1e-100)
    if isinstance(covariance, FactorCovariance):
        has_specific = covariance.specific > _SINGULAR * covariance.diagonal
        if has_specific.all():
            return None
        identity = sparse.eye_array(len(own), format="csr")
        return sparse.vstack([sparse.csr_array(covariance.exposures / largest), identity[has_specific]], format="csr")
    reciprocal = np.divide(1, own, out=np.zeros_like(own), where=own > 0)
    correlation = covariance.matrix * reciprocal
    correlation *= reciprocal[:, None]
    rows = semidefinite_root(correlation, _SINGULAR * len(own))
    is_singular = len(rows) < len(own) or not rows.any()
    return sparse.csr_array(rows * own / largest) if is_singular else None


def _best_hedge(problem: Problem, rows: sparse.csr_array, clock: Clock) -> Assessment | None:
    polytope, gain = Polytope(problem), _riskless_gain(problem)
    if (x := polytope.maximize(gain, rows, clock, _REACH)) is None:
        return None
    if np.abs(x).max() > 0.99 * _REACH and _is_constant(problem, gain):  # any will do, so take a plain one
        plain = polytope.maximize(gain, rows, clock, 1.0)
        x = x if plain is None else plain
    figures = assess(problem, np.clip(x, problem.limits.lower, problem.limits.upper))
    active = problem.active(figures.weights)
    largest = float(np.sqrt(problem.covariance.diagonal.max()))
    rounding = _LP_ACCURACY * max(undiversified_volatility(problem.covariance, active), 1e-3 * largest)
    # The linear program knows nothing of the smooth limits.
    breaks_limits = any(limit.breaches(x, problem.assets) for limit in problem.limits.of_type(SmoothLimit))
    is_risky = figures.active_volatility > rounding or (figures.has_risk and problem.measure.kinked is not None)
    if is_risky or breaks_limits or _breaks_budgets(problem, active):
        return None
    return figures


def _breaks_budgets(problem: Problem, active: Array) -> bool:
    """Under VaR or CVaR a riskless portfolio's risk is minus its return, and that does have shares."""
    marginals = problem.measure.riskless_marginals(problem.size)
    parts = active * marginals
    if abs(parts.sum()) <= _NO_RETURN * np.abs(marginals).max():
        return False
    budgets = problem.budgets
    shares = budgets.members @ parts / parts.sum()
    return bool(((shares < budgets.low - _LP_ACCURACY) | (shares > budgets.high + _LP_ACCURACY)).any())
