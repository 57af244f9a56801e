"""A whole solve with its proof, beside ten IPOPT starts with exact derivatives."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

import casadi
import numpy as np

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import market, problem_of, sector_problem
from riskbudget.model.problem import Problem


def ipopt_starts(problem: Problem, seed: int) -> tuple[float, float]:
    """The seconds in IPOPT alone, and the best objective. The derivatives are written out, for its speed."""
    size, unit = problem.size, problem.covariance.diagonal.mean() / problem.size
    covariance = casadi.DM(problem.covariance.matrix / unit)
    # The last budget of a partition follows from the others.
    rows = casadi.DM((problem.budgets.asset_weights - problem.budgets.low[:, None])[:-1])
    x, weight, multipliers = casadi.MX.sym("x", size), casadi.MX.sym("w"), casadi.MX.sym("u", len(problem.budgets))
    cov_x, none = covariance @ x, casadi.MX.sym("p", 0)
    conditions = casadi.vertcat(casadi.sum1(x) - 1, rows @ (x * cov_x))
    jacobian = casadi.vertcat(casadi.DM.ones(1, size), rows @ casadi.diag(cov_x) + rows @ casadi.diag(x) @ covariance)
    half = casadi.diag(weight + rows.T @ multipliers[1:]) @ covariance
    settings = {
        "jac_g": casadi.Function("jac_g", [x, none], [conditions, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, none, weight, multipliers], [casadi.triu(half + half.T)]),
        "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500},
        "print_time": False,
    }
    solver = casadi.nlpsol("starts", "ipopt", {"x": x, "f": casadi.dot(x, cov_x), "g": conditions}, settings)
    seconds, best = 0.0, -np.inf
    for start in np.random.default_rng(seed).dirichlet(np.ones(size), 10):
        took, solution = timed(lambda start=start: solver(x0=start, lbg=0, ubg=0))
        seconds += took
        best = max(best, -np.sqrt(float(solution["f"]) * unit)) if solver.stats()["success"] else best
    return seconds, best


def run(options: Options) -> Iterable[Row]:
    size, count = (30, 2) if options.quick else (200, 21)
    ours, theirs, proven, missed = [], [], 0, 0
    for seed in range(count):
        request = sector_problem(market(options.prices), seed, size)
        seconds, result = timed(lambda request=request: riskbudget.solve(request))
        peer_seconds, peer_best = ipopt_starts(problem_of(request), seed)
        ours.append(seconds)
        theirs.append(peer_seconds)
        proven += result.outcome == "optimal"
        missed += peer_best < result.objective * (1 + 1e-4)
    ratio = median(ours) / median(theirs)
    yield Row(
        f"whole solve with proof, {size} stocks, median of {count}",
        f"{median(ours):.2f} s; {proven} proven",
        f"ten IPOPT starts, {median(theirs):.2f} s; worse in {missed}",
        f"{ratio:.2f} times the time",
        "at most 2; aim for under 1",
        ratio <= 2,
    )
