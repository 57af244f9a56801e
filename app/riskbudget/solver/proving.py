"""The stages that lower the bound: a local optimum's own multipliers, the root relaxation, and branching."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from riskbudget.model.arrays import Indices
from riskbudget.model.measures import Elliptical, OwnMeasure
from riskbudget.model.problem import Problem
from riskbudget.solver.multipliers import local_leaves, tangent_certificate
from riskbudget.solver.polish import NEAR, polish
from riskbudget.solver.products import box_pairs, linear_pairs
from riskbudget.solver.region import CAUTION, Bounder, Region, fits_dense
from riskbudget.solver.relaxed import Goal
from riskbudget.solver.search import Search
from riskbudget.solver.tree import Tree
from riskbudget.verify.branching import narrowed
from riskbudget.verify.forms import implied_box

WIDE_GAP = 5e-3  # above this, the search for better portfolios goes on beside the proof
_SMALL_GAP = 1e-3  # below this, a gap that has stalled is left open
_STALL_NODES, _STALL_SHARE = 40, 0.8  # stalled: the last half of the nodes, and at least so many, left this share of it
_FIRST_ROUND_NODES = 30
_SPLITS_A_POLISH = 3
_FEW_ASSETS = 50  # with so few, local optima are many and far apart, and a polish is cheap
_WIDE_BOUNDS, _FEWEST_NARROWED = 0.15, 20
_QUICK_ASSETS = 300  # up to here the products of bounds are cheap enough to use from the start


def try_own_multipliers(search: Search) -> None:
    if search.best is not None:
        with search.stage("bound"):
            for leaf in local_leaves(search.problem, search.best):
                if not search.settled:
                    search.offer_certificate(
                        {"kind": "branching", "directions": [], "splits": [], "leaves": [{"path": [], **leaf}]}
                    )


def drop_budgets(search: Search) -> None:
    """Without its budgets the problem is convex. Its optimum gives a bound, and a start."""
    problem = search.problem
    if isinstance(problem.measure, OwnMeasure) or search.over:
        return
    with search.stage("bound"):
        convex = problem.only((), problem.limits.names)
        optimum = polish(convex, search.centre, search.clock) if len(problem.budgets) else search.pilot
        search.offer_certificate(tangent_certificate(convex, optimum))
    if len(problem.budgets):
        search.polish_each([optimum.x])


def goal_of(search: Search, exact: bool = False) -> Goal:
    leader, unit = search.leader, search.units.objective
    if exact or leader is None:
        return Goal(-np.inf, 1e-6 * unit)
    return Goal(search.target, max(0.02 * (search.target - leader.objective), 1e-9 * unit), 0.2)


def bound_root(search: Search, exact: bool = False) -> Tree | None:
    """The root relaxation, and a polish from its solution. Unless `exact`, it stops once a gap is sure to be left.

    Products of wide bounds are weak. So there the bounds alone come first, and their multipliers narrow them.
    """
    problem, tree, narrowing = search.problem, None, None
    if not isinstance(problem.measure, Elliptical):
        return None
    boxed = len(box_pairs(problem)) > 0 and fits_dense(problem)
    wide = problem.size > _FEWEST_NARROWED and np.median(np.ptp(implied_box(problem), axis=0)) > _WIDE_BOUNDS
    if not boxed or wide or problem.size > _QUICK_ASSETS:
        tree = _plant(search, problem, linear_pairs(problem), exact, None)
    if not boxed or search.over:
        return tree
    if tree and search.leader and not exact and tree.worst.leaf["cutoff"] is None:
        narrowing = {"leaf": tree.worst.leaf, "cutoff": search.target, "bound": tree.bound}
        problem = narrowed(problem, tree.worst.leaf, search.target, tree.bound, CAUTION)
    return _plant(search, problem, np.vstack([linear_pairs(problem), box_pairs(problem)]), exact, narrowing) or tree


def _plant(
    search: Search, problem: Problem, pairs: Indices, exact: bool, narrowing: dict[str, Any] | None
) -> Tree | None:
    bounder = Bounder(problem, search.units, search.clock)
    with search.stage("bound"):
        root = bounder.root(pairs, goal_of(search, exact))
        if root is None and search.leader is not None:  # such as with cash, which only the cutoff rules out
            root = bounder.root(pairs, goal_of(search), search.target)
    search.nodes += 1
    if root is None:
        return None
    tree = Tree(bounder, root, narrowing)
    search.root_bound = min(search.root_bound, tree.bound)
    search.offer_bound(tree.bound, tree.certificate)
    polish_from(search, root, 3)
    return tree


def polish_from(search: Search, region: Region, count: int) -> None:
    if region.mixture is not None:
        before = search.best
        search.polish_each(region.mixture.starts()[:count], NEAR)
        if search.best is not before and not region.slabs:
            try_own_multipliers(search)


def tighten_root(search: Search, tree: Tree) -> None:
    """Adds the violated products of limits for as long as that pays."""
    while not search.over and search.leader and tree.worst.violated is not None and len(tree.worst.violated) > 2:
        before = tree.bound - search.target
        _advance(search, tree, split=False)
        if tree.bound - search.target > 0.6 * before:
            break


def branch(search: Search, tree: Tree, rounds: Iterator[None]) -> None:
    """Until the gap closes, time runs out, or a small gap stalls. Only node counts steer it, so it is repeatable."""
    tree.bounder = replace(tree.bounder, units=search.units)
    gaps, next_round = {0: np.inf}, _FIRST_ROUND_NODES
    while not search.over:
        if len(gaps) % _SPLITS_A_POLISH == 0:
            polish_from(search, tree.worst, 3 if search.gap > WIDE_GAP and search.problem.size <= _FEW_ASSETS else 1)
        if tree.nodes >= next_round and search.gap > WIDE_GAP and not search.over:
            next(rounds)
            next_round *= 2
        if search.over:
            return
        advanced = _advance(search, tree, split=True)
        gaps[tree.nodes] = search.gap
        earlier = gaps[max(n for n in gaps if n <= max(min(tree.nodes - _STALL_NODES, tree.nodes // 2), 0))]
        if not advanced or _STALL_SHARE * earlier < search.gap < _SMALL_GAP:
            search.stalled = not search.over
            return


def _advance(search: Search, tree: Tree, split: bool) -> bool:
    nodes, proof = tree.nodes, tree.certificate()
    if search.certificate == tree.certificate:  # a child can come out a little above its parent
        search.certificate = lambda: proof
    with search.stage("branching"):
        advanced = (tree.split if split else tree.tighten)(goal_of(search), search.target)
    search.nodes += tree.nodes - nodes
    search.offer_bound(tree.bound, tree.certificate)
    return advanced
