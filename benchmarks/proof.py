"""A proof for 30 assets, beside SCIP's spatial branch and bound."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

import numpy as np
import pyscipopt

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import market, problem_of, sector_problem
from riskbudget.model.problem import Problem


def scip_proves(problem: Problem, seconds: float) -> bool:
    """SCIP needs bounds to branch on, so it gets weights within +-1, which only helps it."""
    covariance = problem.covariance.matrix / problem.covariance.diagonal.mean() * problem.size
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 2e-4})  # on the variance, so 1e-4 on the volatility
    x = [model.addVar(lb=-1, ub=1) for _ in range(problem.size)]
    cov_x, variance = [model.addVar(lb=None) for _ in x], model.addVar()
    for row, entry in zip(covariance, cov_x, strict=True):
        model.addCons(pyscipopt.quicksum(value * weight for value, weight in zip(row, x, strict=True)) == entry)
    model.addCons(pyscipopt.quicksum(x) == 1)
    model.addCons(
        pyscipopt.quicksum(covariance[i, j] * x[i] * x[j] for i, j in np.ndindex(covariance.shape)) <= variance
    )
    for members, target in zip(problem.budgets.asset_weights, problem.budgets.low, strict=True):
        model.addCons(pyscipopt.quicksum(x[i] * cov_x[i] for i in np.flatnonzero(members)) == target * variance)
    model.setObjective(variance)
    model.optimize()
    return model.getStatus() in ("optimal", "gaplimit")


def run(options: Options) -> Iterable[Row]:
    size, cap, count = (8, 2.0, 1) if options.quick else (30, 20.0, 3)
    ours, theirs, proven, peer_proven = [], [], 0, 0
    for seed in range(count):
        request = sector_problem(market(options.prices), seed, size)
        seconds, result = timed(lambda request=request: riskbudget.solve(request))
        peer_seconds, done = timed(lambda request=request: scip_proves(problem_of(request), cap))
        ours.append(seconds)
        theirs.append(peer_seconds)
        proven, peer_proven = proven + (result.outcome == "optimal"), peer_proven + done
    # A time that the cap cut short says nothing of how long the peer would take.
    is_comparable = peer_proven == count
    yield Row(
        f"proof, {size} assets, median of {count}",
        f"{median(ours) * 1e3:.0f} ms, slowest {max(ours) * 1e3:.0f} ms; {proven} proven",
        f"SCIP, {median(theirs):.3g} s" if is_comparable else f"SCIP: {peer_proven} proven in {cap:g} s each",
        f"{median(theirs) / median(ours):.0f} times faster" if is_comparable else "none",
        "all proven",
        proven == count,
    )
