"""Is there any portfolio at all? Looks for one, and for a proof that there is none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.certificates import Certificate, TangentCertificate
from riskbudget.model.limits.convex import ConvexLimit
from riskbudget.model.limits.norms import Norm
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.branching.node_solver import NodeSolver, fits_dense
from riskbudget.solver.branching.tree import Tree
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.polytope import Polytope
from riskbudget.solver.sdp.homogeneous import Homogeneous
from riskbudget.solver.sdp.iterates import Goal, Units
from riskbudget.solver.sdp.rlt_products import box_pairs, linear_pairs
from riskbudget.solver.special.floors import has_floors, relaxation
from riskbudget.solver.special.shares import shares_conflict
from riskbudget.solver.special.tangents import Tangents
from riskbudget.solver.stages.bounding import MIXTURE_POINTS, offer_tree, polish_from
from riskbudget.solver.stages.curved import nearest_miss, rule_out_by_tangents
from riskbudget.solver.stages.heuristics import Rounds
from riskbudget.solver.state.search import Search

_FIRST_ROUND_NODES = 8
_PAST_THE_CAP = 1.001  # a region whose least volatility is this far above the largest is empty
_HOPELESS = 1e4  # times the usual volatility: where no limit caps it, a region is tried for emptiness from here on
_PRECISION = 1e-3  # of the usual volatility
_TIGHTENING_PAYS = 1.02  # a round of products must raise the least volatility by this factor


def least_volatility(problem: Problem) -> Problem:
    """The same budgets and limits, with minus the volatility, or else the risk, as the objective."""
    if (measure := problem.measure.elliptical) is None:
        return problem.with_utility()
    return problem.with_utility(-measure.mean / measure.multiple, 1 / measure.multiple)


def try_linear_proofs(search: Search) -> None:
    """Linear programs: for the limits alone, for the shares alone, and for the weight that a share needs."""
    with search.journal.stage("bound"):
        search.offer_certificate(_limits_conflict(search))
        if not search.is_over:
            search.offer_certificate(shares_conflict(search.problem, search.clock))
        if not search.is_over and has_floors(search.problem):
            search.offer_certificate(_floors_conflict(search))
        if not search.is_over and search.problem.limits.of_type(ConvexLimit):
            search.offer_certificate(_convex_conflict(search))


def seek_any(search: Search, rounds: Rounds | None, most_nodes: float = np.inf) -> None:
    """Branches until every region is empty, a portfolio turns up, or time or nodes run out."""
    if search.problem.limits.of_type(ConvexLimit):
        rule_out_by_tangents(search, lambda side: seek_any(side, None, most_nodes))
        return
    problem, standing, journal = least_volatility(search.problem), search.standing, search.journal
    if problem.measure.elliptical is None or search.is_over or search.proof_clock.expired():
        return
    space, volatility = Homogeneous(problem), standing.units.volatility
    solver = NodeSolver(space, Units(volatility, volatility), search.proof_clock, seeks_empty=True)
    goal = Goal(-min(_PAST_THE_CAP * space.largest_volatility, _HOPELESS * volatility), _PRECISION * volatility)
    pairs = np.vstack([linear_pairs(space), box_pairs(space)]) if fits_dense(problem) else linear_pairs(space)
    with journal.stage("bound"):
        root = solver.root(pairs, goal)
    if root is None:
        return
    tree = Tree(solver, root)
    next_round, tightening = _FIRST_ROUND_NODES, True
    while tree.bound > -np.inf and tree.nodes < most_nodes:
        polish_from(search, tree.worst, MIXTURE_POINTS if tree.nodes == 1 else 1)
        if rounds and tree.nodes >= next_round and standing.leader is None and not search.is_over:
            next(rounds)
            next_round *= 2
        if standing.leader or search.is_over or search.proof_clock.expired():
            break
        with journal.stage("branching"):
            before = tree.bound
            if tightening and len(tree.worst.violated):
                tightening = tree.tighten(goal, None) and tree.bound < _TIGHTENING_PAYS * before
            elif not tree.split(goal, None):
                break
    journal.nodes += tree.nodes
    if tree.bound == -np.inf:
        offer_tree(search, tree)


def _floors_conflict(search: Search) -> TangentCertificate | None:
    """The tangent at the least risk is the one that stays highest within the limits."""
    least = polish(least_volatility(search.problem.without_budgets()), search.centre, search.clock).figures
    if not least.has_risk:
        return None
    floored = relaxation(search.problem, least)
    return floored.certificate(Polytope(floored.problem).farkas(search.clock))


def _convex_conflict(search: Search) -> Certificate | None:
    if (x := nearest_miss(search, search.problem.without_budgets())) is None:
        return None
    tangents = Tangents.at(search.problem, x)
    norms = {norm.name: x for norm in search.problem.limits.of_type(Norm) if norm.value(x) > 0}
    return tangents.certificate(Polytope(tangents.problem, norms).farkas(search.clock))


def _limits_conflict(search: Search) -> TangentCertificate | None:
    problem, clock = search.problem, search.clock
    limits = problem.limits
    if not limits.rows and not problem.kinks and not limits.of_type(Norm):
        has_room = limits.lower.sum() <= limits.net.high and limits.upper.sum() >= limits.net.low
        return None if has_room else Polytope(problem).farkas(clock)
    if certificate := Polytope(problem).farkas(clock):
        return certificate
    # A volatility's tangent at the weights that make it least is the linear limit that cuts deepest.
    # Each is made least within the caps before it.
    norms = limits.of_type(Norm)
    for k, norm in enumerate(norms):
        others = replace(
            problem.without_budgets(),
            limits=limits.without(*(later.name for later in norms[k:])),
            measure=Elliptical.volatility(problem.covariance),
            benchmark=norm.centre if norm.centre.any() else None,
        )
        if not others.limits.breaches(norm.centre, problem.assets):
            continue
        least = polish(least_volatility(others), search.centre, clock).x
        points = {earlier.name: least for earlier in norms[: k + 1] if earlier.value(least) > 0}
        if certificate := Polytope(problem, points).farkas(clock):
            return certificate
    return None
