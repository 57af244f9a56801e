"""The root SDP bound, beside the same SDP in cvxpy with SCS."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

import cvxpy as cp

from benchmarks.harness import Options, Row, timed
from benchmarks.problems import market, problem_of, sector_problem
from riskbudget.model.problem import Problem
from riskbudget.solver.branching.node_solver import NodeSolver
from riskbudget.solver.sdp.rlt_products import linear_pairs
from riskbudget.solver.stages.bounding import goal_of
from riskbudget.solver.stages.heuristics import scout
from riskbudget.solver.state.journal import Journal
from riskbudget.solver.state.search import Search


def root_bound(problem: Problem) -> float:
    """To a relative 1e-6, with the first polish, which sets the units, and the verifier's check."""
    search = Search(problem, Journal(600))
    scout(search)
    solver = NodeSolver(search.space, search.standing.units, search.clock)
    return solver.root(linear_pairs(search.space), goal_of(search, exact=True)).bound


def scs_bound(problem: Problem) -> float:
    """With equal returns the SDP is one of least variance. Of the forms and scales tried, SCS is fastest on this."""
    unit = problem.covariance.diagonal.mean() / 10
    square = cp.Variable((problem.size, problem.size), PSD=True)
    variances = cp.sum(cp.multiply(problem.covariance.matrix / unit, square), axis=1)
    rules = [cp.sum(square) == 1, (problem.budgets.asset_weights - problem.budgets.low[:, None]) @ variances == 0]
    return -((cp.Problem(cp.Minimize(cp.sum(variances)), rules).solve("SCS", eps=1e-5) * unit) ** 0.5)


def run(options: Options) -> Iterable[Row]:
    size, ours, theirs, differences = 30 if options.quick else 200, [], [], []
    warm_up = problem_of(sector_problem(market(options.prices), 0, 12))
    root_bound(warm_up)
    scs_bound(warm_up)
    for seed in range(3):
        problem = problem_of(sector_problem(market(options.prices), seed, size))
        (seconds, value), (peer_seconds, peer_value) = (
            timed(lambda p=problem: root_bound(p)),
            timed(lambda p=problem: scs_bound(p)),
        )
        ours.append(seconds)
        theirs.append(peer_seconds)
        differences.append(abs(value / peer_value - 1))
    ratio = median(theirs) / median(ours)
    yield Row(
        f"root SDP bound, {size} stocks, median of 3",
        f"{median(ours) * 1e3:.0f} ms",
        f"cvxpy with SCS, {median(theirs):.3g} s; values within {max(differences):.0e}",
        f"{ratio:.0f} times faster",
        "100 times faster",
        ratio >= 100 and max(differences) < 1e-3,
    )
