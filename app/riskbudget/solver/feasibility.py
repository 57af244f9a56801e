"""Is there any portfolio at all? Looks for one, and for a proof that there is none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, sparse

from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.polish import polish
from riskbudget.solver.polytope import Polytope
from riskbudget.solver.products import box_pairs, linear_pairs
from riskbudget.solver.proving import polish_from
from riskbudget.solver.region import Bounder, fits_dense
from riskbudget.solver.relaxed import Goal, Units
from riskbudget.solver.search import Search
from riskbudget.solver.tree import Tree
from riskbudget.verify.forms import largest_volatility
from riskbudget.verify.special import share_signs

_FIRST_ROUND_NODES = 8
_HOPELESS = 1e4  # times the usual volatility: where no limit caps it, a region is tried for emptiness from here on


def least_volatility(problem: Problem) -> Problem:
    """The same budgets and limits, with minus the volatility as the objective."""
    measure, zero = problem.measure, np.zeros(problem.size)
    if isinstance(measure, Elliptical):
        return replace(
            problem, expected_returns=-measure.mean / measure.multiple, risk_aversion=1 / measure.multiple, costs=zero
        )
    return replace(problem, expected_returns=zero, risk_aversion=1.0, costs=zero)


def try_linear_proofs(search: Search) -> None:
    """Two linear programs: over the weights for the limits alone, and over the assets' shares for the budgets."""
    with search.stage("bound"):
        search.offer_certificate(_limits_conflict(search))
        if not search.over:
            search.offer_certificate(_shares_conflict(search.problem, search.clock))


def seek_any(search: Search, rounds: Iterator[None] | None, most_nodes: float = np.inf) -> None:
    """Branches until every region is empty, a portfolio turns up, or time or nodes run out."""
    problem = least_volatility(search.problem)
    if not isinstance(problem.measure, Elliptical) or search.over:
        return
    volatility = search.units.volatility
    bounder = Bounder(problem, Units(volatility, volatility), search.clock, seeks_empty=True)
    goal = Goal(-min(1.001 * largest_volatility(problem), _HOPELESS * volatility), 1e-3 * volatility)
    pairs = np.vstack([linear_pairs(problem), box_pairs(problem)]) if fits_dense(problem) else linear_pairs(problem)
    with search.stage("bound"):
        root = bounder.root(pairs, goal)
    if root is None:
        return
    tree, next_round, tightening = Tree(bounder, root), _FIRST_ROUND_NODES, True
    while tree.bound > -np.inf and tree.nodes < most_nodes:
        polish_from(search, tree.worst, 3 if tree.nodes == 1 else 1)
        if rounds and tree.nodes >= next_round and search.leader is None and not search.over:
            next(rounds)
            next_round *= 2
        if search.leader or search.over:
            break
        with search.stage("branching"):
            before = tree.bound
            if tightening and tree.worst.violated is not None and len(tree.worst.violated):
                tightening = tree.tighten(goal, None) and tree.bound < 1.02 * before
            elif not tree.split(goal, None):
                break
    search.nodes += tree.nodes
    if tree.bound == -np.inf:
        search.offer_bound(-np.inf, tree.certificate)


def _limits_conflict(search: Search) -> dict[str, Any] | None:
    problem, limits = search.problem, search.problem.limits
    if not len(limits.rows) and min(limits.max_gross, limits.max_turnover, limits.max_volatility) == np.inf:
        return None
    if (certificate := Polytope.of(problem).farkas(search.clock)) or limits.max_volatility == np.inf:
        return certificate
    # The volatility's tangent at the least volatile weights is the linear limit that cuts deepest.
    volatility = Elliptical(problem.covariance, 1.0, np.zeros(problem.size))
    uncapped = replace(problem.only((), set(limits.names) - {"max_volatility"}), measure=volatility)
    point = polish(least_volatility(uncapped), search.centre, search.clock).x
    certificate = Polytope.of(problem, volatility.gradient(point)).farkas(search.clock)
    return certificate and certificate | {"volatility_point": point.tolist()}


def _shares_conflict(problem: Problem, clock: Clock) -> dict[str, Any] | None:
    """The dual of the least miss that any shares can reach."""
    budgets, size = problem.budgets, problem.size
    if not len(budgets):
        return None
    ends = np.r_[budgets.high, -budgets.low]
    used = np.isfinite(ends)
    rows = sparse.hstack([sparse.vstack([budgets.members, -budgets.members]), -np.ones((len(ends), 1))], format="csr")
    solution = optimize.linprog(
        np.r_[np.zeros(size), 1.0],
        A_ub=rows[used],
        b_ub=ends[used],
        A_eq=np.r_[np.ones(size), 0.0][None],
        b_eq=[1.0],
        bounds=np.vstack([np.column_stack(share_signs(problem)), [0, np.inf]]),
        options={"time_limit": max(clock.left, 1e-3), "primal_feasibility_tolerance": 1e-10},
    )
    if solution.status != 0 or solution.fun < 1e-9:
        return None
    duals = np.zeros(len(ends))
    duals[used] = np.minimum(solution.ineqlin.marginals, 0)
    multipliers = duals[: len(budgets)] - duals[len(budgets) :]
    return {"kind": "shares", "budgets": multipliers.tolist(), "sum": float(solution.eqlin.marginals[0])}
