"""Theorem 2.1 of Haugh, Iyengar and Song (2017), for any partition.

The minimum of R(y) - sum_k b_k log(sum of y over subset k) meets the budgets. It is the best such portfolio only in
special cases, such as one asset a subset.
"""

from __future__ import annotations

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.limits import Limits
from riskbudget.model.measures.cvar import HistoricalCVaR
from riskbudget.model.measures.semideviation import Semideviation
from riskbudget.model.problem import Problem
from riskbudget.solver.local.crossover import restore
from riskbudget.solver.local.cvar_ties import settle_ties
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.conic import solve_conic, volatility_expression

_TOLERANCE = 1e-11
_HELD = 1e-7  # of the largest weight


def log_barrier_portfolio(problem: Problem, clock: Clock) -> Assessment | None:
    """Long-only if the problem is; no other limit shapes it. None if the convex problem has no usable minimum."""
    partition, net = problem.budgets.partition, problem.limits.fixed_net
    assert partition is not None
    assert net is not None
    measure, long_only = problem.measure, problem.limits.forbids_shorts
    unit = float(np.sqrt(problem.covariance.diagonal) @ typical_weights(problem))
    if unit == 0:
        return None
    y, tail = cp.Variable(problem.size, nonneg=long_only), []
    if (elliptical := measure.elliptical) is not None:
        risk = elliptical.multiple * volatility_expression(problem.covariance, y / unit) - elliptical.mean / unit @ y
    elif isinstance(measure, HistoricalCVaR):
        unit = float(np.abs(measure.losses).mean(axis=0) @ typical_weights(problem))
        edge, beyond = cp.Variable(), cp.Variable(len(measure.losses), nonneg=True)
        risk, tail = edge + measure.cap * cp.sum(beyond), [beyond >= measure.losses / unit @ y - edge]
    else:
        assert isinstance(measure, Semideviation)
        risk = cp.norm(cp.pos(measure.centred_losses / np.linalg.norm(measure.centred_losses, axis=0).mean() @ y))
    sums = sparse.csr_array((np.ones(problem.size), (partition.labels, np.arange(problem.size))))
    if not solve_conic(cp.Problem(cp.Minimize(risk - partition.shares @ cp.log(sums @ y)), tail), clock, _TOLERANCE):
        return None

    x: Array = net * y.value / y.value.sum()
    is_alone = np.bincount(partition.labels)[partition.labels] == 1
    free = (x > _HELD * x.max()) | is_alone | (not long_only)
    program = Program(replace(problem, limits=Limits(problem.limits.net)))
    held = np.ones(program.row_count, dtype=bool)
    with np.errstate(all="ignore"):
        if (kinked := measure.kinked) is not None:
            return assess(problem, *settle_ties(program, kinked, x * free, tail[0].dual_value, free, held))
        return assess(problem, restore(program, x * free, free, held, held))
