"""Theorem 2.1 for any partition: the minimum of R(y) - sum_k b_k log(sum of y over subset k) meets the budgets.

It is the best such portfolio only in special cases, such as one asset a subset.
"""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.covariance import Covariance, FactorCovariance
from riskbudget.model.historical import HistoricalCVaR, Semideviation
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.polish import restore
from riskbudget.solver.program import Program
from riskbudget.solver.starts import typical_weights
from riskbudget.solver.ties import settle_ties


def solve_conic(program: Any, clock: Clock, tolerance: float = 1e-8) -> bool:
    """Whether Clarabel found a solution. One thread, since a process forked after a threaded solve hangs."""
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate solution is only ever a start here
            program.solve(cp.CLARABEL, max_threads=1, time_limit=float(np.clip(clock.left, 1e-3, 1e6)), **options)
    except cp.SolverError:
        return False
    return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def volatility_expression(covariance: Covariance, y: Any) -> Any:
    if isinstance(covariance, FactorCovariance):
        return cp.norm(cp.hstack([covariance.exposures @ y, cp.multiply(np.sqrt(covariance.specific), y)]))
    values, vectors = np.linalg.eigh(covariance.matrix)
    return cp.norm((vectors * np.sqrt(np.maximum(values, 0))).T @ y)


def log_barrier_portfolio(problem: Problem, clock: Clock) -> Assessment | None:
    """Long-only if the problem is; no other limit shapes it. None if the convex problem has no usable minimum."""
    assert problem.budgets.partition is not None
    labels, shares = problem.budgets.partition
    measure, long_only = problem.measure, problem.limits.forbids_shorts
    unit = float(np.sqrt(problem.covariance.diagonal) @ typical_weights(problem))
    if unit == 0:
        return None
    y, tail = cp.Variable(problem.size, nonneg=long_only), []
    if isinstance(measure, HistoricalCVaR):
        unit = float(np.abs(measure.losses).mean(axis=0) @ typical_weights(problem))
        edge, beyond = cp.Variable(), cp.Variable(len(measure.losses), nonneg=True)
        risk, tail = edge + measure.cap * cp.sum(beyond), [beyond >= measure.losses / unit @ y - edge]
    elif isinstance(measure, Semideviation):
        risk = cp.norm(cp.pos(measure.centred_losses / np.linalg.norm(measure.centred_losses, axis=0).mean() @ y))
    else:
        assert isinstance(measure, Elliptical)
        risk = measure.multiple * volatility_expression(problem.covariance, y / unit) - measure.mean / unit @ y
    sums = sparse.csr_array((np.ones(problem.size), (labels, np.arange(problem.size))))
    if not solve_conic(cp.Problem(cp.Minimize(risk - shares @ cp.log(sums @ y)), tail), clock, 1e-11):
        return None
    x: Array = y.value / y.value.sum()
    free = (x > 1e-7 * x.max()) | (np.bincount(labels)[labels] == 1) | (not long_only)
    program = Program(problem.only(problem.budgets.names, ()))
    held = np.ones(len(program.low), dtype=bool)
    with np.errstate(all="ignore"):
        if isinstance(measure, HistoricalCVaR):
            return assess(problem, *settle_ties(program, measure, x * free, tail[0].dual_value, free, held))
        return assess(problem, restore(program, x * free, free, held, held))
