"""The peer for whole solves: ten random starts of IPOPT, with first and second derivatives written out.

Each end of a budget is a quadratic row, sum((member - end) * a * Sa), of the active weights a. A cap on turnover adds
a variable for each asset. The objective is the variance, or else, with no risk aversion, the expected return.
"""

from __future__ import annotations

import casadi
import numpy as np

from benchmarks.harness import timed
from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem

STARTS = 10


def _quadratic_rows(problem: Problem, unit: float) -> tuple[Array, list[float], list[float]]:
    """Each row's weight on each asset's contribution to the variance, and the rows' ends."""
    budgets, rows = problem.budgets, []
    implied = {partition[-1] for partition in budgets.partitions}  # IPOPT needs independent equations
    for k, (members, low, high) in enumerate(zip(budgets.asset_weights, budgets.low, budgets.high, strict=True)):
        if low == high:
            rows += [] if k in implied else [(members - low, 0.0, 0.0)]
        else:
            rows += [(members - low, 0.0, np.inf)] if low > -np.inf else []
            rows += [(members - high, -np.inf, 0.0)] if high < np.inf else []
    rows += [(np.ones(problem.size), -np.inf, norm.high**2 / unit) for norm in problem.limits.of_type(Norm)]
    weights, lows, highs = zip(*rows, strict=True)
    return np.array(weights), list(lows), list(highs)


def ipopt_starts(problem: Problem, seed: int) -> tuple[float, float]:
    """The seconds in IPOPT alone, and the best objective."""
    size, limits = problem.size, problem.limits
    unit = problem.covariance.diagonal.mean() / size
    covariance = casadi.DM(problem.covariance.matrix / unit)
    weights, lows, highs = _quadratic_rows(problem, unit)
    rows, extra = casadi.DM(weights), size * len(problem.kinks)
    z = casadi.MX.sym("z", size + extra)
    x, trades = z[:size], z[size:]
    active = x - problem.origin
    marginals = covariance @ active

    linear, lows, highs = [casadi.sum1(x)], [*lows, 1.0], [*highs, 1.0]
    for kink in problem.kinks:
        linear += [trades - (x - kink.centre), trades + (x - kink.centre), casadi.sum1(trades)]
        lows, highs = [*lows, *np.zeros(2 * size), -np.inf], [*highs, *np.full(2 * size, np.inf), kink.cap]
    conditions = casadi.vertcat(rows @ (active * marginals), *linear)
    of_rows = rows @ casadi.diag(marginals) + rows @ casadi.diag(active) @ covariance
    of_linear = casadi.evalf(casadi.jacobian(casadi.vertcat(*linear), z))
    jacobian = casadi.vertcat(casadi.horzcat(of_rows, casadi.MX(len(weights), extra)), of_linear)

    seeks_return = problem.utility.risk_aversion == 0
    loss = casadi.dot(active, marginals)
    if seeks_return:
        loss = -casadi.dot(problem.expected_returns / np.std(problem.expected_returns), active)
    weight, multipliers, none = casadi.MX.sym("w"), casadi.MX.sym("u", len(lows)), casadi.MX.sym("p", 0)
    half = casadi.diag((0 if seeks_return else weight) + rows.T @ multipliers[: len(weights)]) @ covariance
    hessian = casadi.diagcat(casadi.triu(half + half.T), casadi.MX(extra, extra))
    settings = {
        "jac_g": casadi.Function("jac_g", [z, none], [conditions, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [z, none, weight, multipliers], [hessian]),
        "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500},
        "print_time": False,
    }
    solver = casadi.nlpsol("starts", "ipopt", {"x": z, "f": loss, "g": conditions}, settings)
    ends = {"lbg": lows, "ubg": highs}
    ends |= {"lbx": np.r_[limits.lower, np.full(extra, -np.inf)], "ubx": np.r_[limits.upper, np.full(extra, np.inf)]}
    seconds, best = 0.0, -np.inf
    for start in np.random.default_rng(seed).dirichlet(np.ones(size), STARTS):
        first = np.concatenate([start, *(np.abs(start - kink.centre) for kink in problem.kinks)])
        took, solution = timed(lambda first=first: solver(x0=first, **ends))
        seconds += took
        if solver.stats()["success"]:
            found = np.array(solution["x"]).ravel()[:size]
            best = max(best, assess(problem, found).objective)
    return seconds, best
