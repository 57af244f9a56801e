"""Runs Clarabel on a cvxpy program. cvxpy takes a second to load, so callers import this module where they need it."""

from __future__ import annotations

import logging
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from riskbudget.model.covariance import Covariance, FactorCovariance
from riskbudget.solver.numerics.clock import Clock

logger = logging.getLogger(__name__)


def solve_conic(program: Any, clock: Clock, tolerance: float = 1e-8) -> bool:
    """Whether Clarabel found a solution. One thread, since a process forked after a threaded solve hangs."""
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate solution is only ever a start here
            program.solve(cp.CLARABEL, max_threads=1, time_limit=clock.library_limit, **options)
    except cp.SolverError as error:
        logger.debug("Clarabel failed: %s", error)
        return False
    return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def volatility_expression(covariance: Covariance, y: Any) -> Any:
    if isinstance(covariance, FactorCovariance):
        return cp.norm(cp.hstack([covariance.exposures @ y, cp.multiply(np.sqrt(covariance.specific), y)]))
    values, vectors = np.linalg.eigh(covariance.matrix)
    return cp.norm((vectors * np.sqrt(np.maximum(values, 0))).T @ y)
