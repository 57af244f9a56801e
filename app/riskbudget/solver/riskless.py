"""Portfolios with no risk at all, which a singular covariance allows. Their shares are undefined."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.covariance import Covariance, FactorCovariance, riskless_assets
from riskbudget.model.historical import HistoricalCVaR
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.polytope import Polytope

_REACH = 1e4  # a riskless arbitrage is followed this far


def risk_rows(covariance: Covariance) -> sparse.csr_array | None:
    """Rows that map exactly the riskless portfolios to zero. None if the covariance is not singular."""
    own = np.where(riskless_assets(covariance), 0, np.sqrt(covariance.diagonal))
    if isinstance(covariance, FactorCovariance):
        specific = covariance.specific > 1e-14 * covariance.diagonal
        if specific.all():
            return None
        common = covariance.exposures / max(own.max(), 1e-100)
        return sparse.vstack(
            [sparse.csr_array(common), sparse.eye_array(len(own), format="csr")[specific]], format="csr"
        )
    reciprocal = np.divide(1, own, out=np.zeros_like(own), where=own > 0)
    correlation = covariance.matrix * reciprocal
    correlation *= reciprocal[:, None]
    upper, pivots, rank, _ = lapack.dpstrf(correlation.T, tol=1e-14 * len(own), overwrite_a=1)
    if rank == len(own):
        return None
    rows = np.zeros((max(rank, 1), len(own)))
    rows[:rank, pivots - 1] = np.triu(upper[:rank])
    return sparse.csr_array(rows * own / max(own.max(), 1e-100))


def riskless_gain(problem: Problem) -> Array:
    """Among riskless portfolios the objective before costs is linear, with these coefficients."""
    return problem.expected_returns - problem.risk_aversion * _marginal_risk(problem)


def _marginal_risk(problem: Problem) -> Array:
    measure = problem.measure
    if isinstance(measure, HistoricalCVaR):
        mean: Array = measure.losses.mean(axis=0)
        return mean
    return -measure.mean if isinstance(measure, Elliptical) else np.zeros(problem.size)


def best_riskless(problem: Problem, rows: sparse.csr_array, clock: Clock) -> Assessment | None:
    x = Polytope.of(problem).maximize(riskless_gain(problem), rows, clock, _REACH)
    if x is None:
        return None
    if np.abs(x).max() > 0.99 * _REACH and np.ptp(riskless_gain(problem)) == 0:  # any will do, so take a plain one
        plain = Polytope.of(problem).maximize(riskless_gain(problem), rows, clock, 1.0)
        x = x if plain is None else plain
    figures = assess(problem, np.clip(x, problem.limits.lower, problem.limits.upper))
    if _breaks_budgets(problem, figures.weights):
        return None
    undiversified = np.abs(x) @ np.sqrt(problem.covariance.diagonal)
    return (
        figures
        if figures.volatility <= 1e-6 * max(undiversified, 1e-3 * np.sqrt(problem.covariance.diagonal.max()))
        else None
    )


def _breaks_budgets(problem: Problem, x: Array) -> bool:
    """Under VaR or CVaR a riskless portfolio's risk is minus its return, and that does have shares."""
    marginals = _marginal_risk(problem)
    budgets, parts = problem.budgets, x * marginals
    if abs(parts.sum()) <= 1e-9 * np.abs(marginals).max():
        return False
    shares = budgets.members @ parts / parts.sum()
    return bool(((shares < budgets.low - 1e-6) | (shares > budgets.high + 1e-6)).any())
