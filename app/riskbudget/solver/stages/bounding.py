"""The stages that lower the bound: a local optimum's own multipliers, the root relaxation, and branching."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Indices
from riskbudget.model.certificates import BranchingCertificate
from riskbudget.solver.branching.node_solver import QUICK_ASSETS, NodeSolver, Region, fits_dense
from riskbudget.solver.branching.tree import Tree
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import GOOD_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.sdp.copositive_split import split_certificate
from riskbudget.solver.sdp.iterates import Goal
from riskbudget.solver.sdp.kkt_certificates import kkt_leaves, tangent_certificate
from riskbudget.solver.sdp.rlt_products import box_pairs, linear_pairs
from riskbudget.solver.special.floors import relaxation
from riskbudget.solver.special.tangents import Tangents
from riskbudget.solver.stages.heuristics import Rounds
from riskbudget.solver.state.search import Search

WIDE_GAP = 5e-3  # above this, the search for better portfolios goes on beside the proof
_SMALL_GAP = 1e-3  # below this, a gap that has stalled is left open
_STALL_NODES, _STALL_SHARE = 40, 0.8  # stalled: the last half of the nodes, and at least so many, left this share of it
_TIGHTENING_PAYS = 0.6  # of the gap: a round of products that leaves more is the last
_FEWEST_VIOLATED = 3  # products, for such a round
_FIRST_ROUND_NODES = 30
_SPLITS_A_POLISH = 3
_FEW_ASSETS = 50  # with so few, local optima are many and far apart, and a polish is cheap
MIXTURE_POINTS = 3  # its mean, and one to either side

# How finely a region is solved.
_EXACT, _FINEST = 1e-6, 1e-9  # in the objective's unit
_PRECISION = 0.02  # of the gap that is allowed
_PATIENCE = 0.2  # of the distance to the target: with less than this left to gain, the region is split instead


def try_own_multipliers(search: Search) -> None:
    best = search.standing.best
    if best is None or search.problem.measure.elliptical is None or search.problem.objective.is_scale_free:
        return
    with search.journal.stage("bound"):
        for leaf in kkt_leaves(search.space, best):
            if not search.standing.is_settled and not search.proof_clock.expired():
                search.offer_certificate(BranchingCertificate(leaves=(leaf,)))
        if not search.is_over and not search.proof_clock.expired():
            search.offer_certificate(split_certificate(search.space, best, search.proof_clock))


def drop_budgets(search: Search, optimum: Candidate | None = None) -> None:
    """Without its budgets the problem is convex. Its optimum, unless known, is found, and gives a bound and a start."""
    if (found := bound_without_budgets(search, optimum)) and len(search.problem.budgets):
        search.polish_each([found.x])


def bound_without_budgets(search: Search, optimum: Candidate | None = None) -> Candidate | None:
    problem, standing = search.problem, search.standing
    if not problem.measure.is_convex or search.is_over:
        return None
    with search.journal.stage("bound"):
        convex = relaxation(problem, standing.leader if standing.degenerate is None else None)
        optimum = optimum or polish(convex.problem, search.centre, search.clock)
        if optimum.local is not None:
            tangents = Tangents.at(convex.problem, optimum.local.x)
            of_tangents = tangent_certificate(tangents.problem, tangents.carried_over(optimum))
            search.offer_certificate(tangents.certificate(convex.certificate(of_tangents)))
    return optimum


def goal_of(search: Search, exact: bool = False) -> Goal:
    standing = search.standing
    leader, unit = standing.leader, standing.units.objective
    if exact or leader is None:
        return Goal(-np.inf, _EXACT * unit)
    precision = max(_PRECISION * (standing.target - leader.objective), _FINEST * unit)
    return Goal(standing.target, precision, _PATIENCE)


def bound_root(search: Search, exact: bool = False) -> Tree | None:
    """The root relaxation, and a polish from its solution. Unless `exact`, it stops once a gap is sure to be left."""
    problem, space = search.problem, search.space
    if problem.measure.elliptical is None or search.proof_clock.expired():
        return None
    linear, boxes = linear_pairs(space), box_pairs(space)
    if not len(boxes) or not fits_dense(problem):
        return _plant(search, linear, exact)
    # The products of bounds are costly on large problems, which get a bound without them first.
    tree = _plant(search, linear, exact) if problem.size > QUICK_ASSETS else None
    return tree if search.is_over else _plant(search, np.vstack([linear, boxes]), exact) or tree


def _plant(search: Search, pairs: Indices, exact: bool) -> Tree | None:
    standing, journal = search.standing, search.journal
    solver = NodeSolver(search.space, standing.units, search.proof_clock)
    # Every quadratic of the relaxation vanishes at a riskless portfolio, so only the cutoff can rule one out.
    needs_cutoff = standing.leader is not None and search.space.has_riskless_point
    with journal.stage("bound"):
        root = None if needs_cutoff else solver.root(pairs, goal_of(search, exact))
        if root is None and standing.leader is not None and not search.proof_clock.expired():
            root = solver.root(pairs, goal_of(search), standing.target)
    journal.nodes += 1
    if root is None:
        return None
    tree = Tree(solver, root)
    journal.root_bound = min(journal.root_bound, tree.bound)
    offer_tree(search, tree)
    polish_from(search, root, MIXTURE_POINTS)
    return tree


def offer_tree(search: Search, tree: Tree) -> None:
    if tree.bound < search.standing.bound:
        search.offer_granted(tree.bound, tree.certificate())


def polish_from(search: Search, region: Region, count: int) -> None:
    if region.mixture is None:
        return
    before = search.standing.best
    search.polish_each(map(search.space.weights, region.mixture.points()[:count]), GOOD_START)
    if search.standing.best is not before and not region.slabs:
        try_own_multipliers(search)


def tighten_root(search: Search, tree: Tree) -> None:
    """Adds the violated products of limits for as long as that pays."""
    standing = search.standing
    while not search.is_over and standing.leader and len(tree.worst.violated) >= _FEWEST_VIOLATED:
        before = tree.bound - standing.target
        _advance(search, tree, split=False)
        if tree.bound - standing.target > _TIGHTENING_PAYS * before:
            break


def branch(search: Search, tree: Tree, rounds: Rounds) -> None:
    """Until the gap closes, time runs out, or a small gap stalls. Only node counts steer it, so it is repeatable."""
    standing = search.standing
    tree.solver.units = standing.units
    gaps = {0: np.inf}  # by the number of nodes
    next_round = _FIRST_ROUND_NODES
    while not search.is_over:
        if len(gaps) % _SPLITS_A_POLISH == 0:
            is_rugged = standing.gap > WIDE_GAP and search.problem.size <= _FEW_ASSETS
            polish_from(search, tree.worst, MIXTURE_POINTS if is_rugged else 1)
        if tree.nodes >= next_round and standing.gap > WIDE_GAP and not search.is_over:
            next(rounds)
            next_round *= 2
        if search.is_over or not _advance(search, tree, split=True):
            return
        gaps[tree.nodes] = standing.gap
        long_ago = max(min(tree.nodes - _STALL_NODES, tree.nodes // 2), 0)
        earlier = gaps[max(nodes for nodes in gaps if nodes <= long_ago)]
        if _STALL_SHARE * earlier < standing.gap < _SMALL_GAP:
            return


def _advance(search: Search, tree: Tree, split: bool) -> bool:
    if search.proof_clock.expired():
        return False
    nodes = tree.nodes
    with search.journal.stage("branching"):
        advanced = (tree.split if split else tree.tighten)(goal_of(search), search.standing.target)
    search.journal.nodes += tree.nodes - nodes
    offer_tree(search, tree)
    return advanced
