"""Branch and bound on which assets are held, after Land and Doig (1960).

Each node solves the problem that its choices leave, with no limit on positions, and so has a certificate of its own.
A node whose best portfolio breaks such a limit is split on one asset: left out, or held.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.assessment import assess
from riskbudget.model.certificates import Choice, PositionNode, PositionsCertificate
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import COLD_START, GOOD_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.positions.choices import Choices
from riskbudget.solver.positions.rounding import dive, swapped
from riskbudget.solver.state.search import Search
from riskbudget.solver.state.standing import Proof

_ROOT_SHARE, _NODE_SHARE = 0.3, 0.1  # of the time that is left
_FIRST_DIVE_NODES = 16
_SAME_START = 1e-6  # in summed weight
# The tree is given up when, at the pace of its later half, closing the gap would take more nodes than it may have.
_MOST_NODES = 2000
_WORK_BEFORE_JUDGING = 4000  # nodes times assets
_MOST_WORK = 40_000


@dataclass
class _Node:
    choices: Choices
    proof: Proof | None = None  # None if the choices contradict each other, or nothing is proven
    bound: float = np.inf
    optimum: Candidate | None = None
    asset: int | None = None
    children: dict[Choice, _Node] = field(default_factory=dict)


def choose_positions(
    search: Search, run: Callable[[Search], object], branches: bool = True, until_found: bool = False
) -> None:
    """`run` searches a problem that has no limit on positions."""
    _Tree(search, run).grow(branches, until_found)


class _Tree:
    def __init__(self, search: Search, run: Callable[[Search], object]) -> None:
        self.search, self.problem, self.standing = search, search.problem, search.standing
        self.run = run
        self.nodes = 0
        self.open: list[tuple[float, int, _Node]] = []
        self.closed_bound = -np.inf  # the highest among nodes that will not be split
        self.order = count()
        self.dived_from: list[Array] = []
        undecided = Choices.none(self.problem)
        if not undecided.is_empty:  # a portfolio first, since the root's proof may be slow
            self._dive_from(_Node(undecided, optimum=self._first_optimum(undecided.relaxed)))
        self.root = self._solved(undecided, _ROOT_SHARE)

    def _first_optimum(self, relaxed: Problem) -> Candidate | None:
        with self.search.journal.stage("polish"):
            found = polish(relaxed, self.search.centre, self.search.clock, COLD_START)
        return found if found.figures.meets_all and found.local is not None and found.local.converged else None

    @property
    def bound(self) -> float:
        return max(self.closed_bound, -self.open[0][0] if self.open else -np.inf)

    def grow(self, branches: bool, until_found: bool) -> None:
        self._place(self.root)
        self._offer_proof()
        self._dive_from(self.root)
        distances, next_dive = {}, _FIRST_DIVE_NODES
        while branches and self.open and self.bound > self.standing.target and not self.search.is_over:
            distances[self.nodes] = self.bound - self.standing.target
            if (until_found and self.standing.best is not None) or self._is_hopeless(distances):
                break
            node = heapq.heappop(self.open)[2]
            if self.nodes >= next_dive:
                self._dive_from(node)
                next_dive *= 2
            with self.search.journal.stage("branching"):
                self._split(node)
        self._offer_proof()

    def _is_hopeless(self, distances: dict[int, float]) -> bool:
        size = self.problem.size
        if self.nodes * size < _WORK_BEFORE_JUDGING:
            return False
        nodes_left = min(_MOST_NODES, _MOST_WORK / size) - self.nodes
        if self.standing.best is None:
            return self.nodes >= _MOST_NODES
        halfway = max(nodes for nodes in distances if nodes <= max(self.nodes // 2, 1))
        pace = (distances[halfway] - distances[self.nodes]) / max(self.nodes - halfway, 1)
        return not distances[self.nodes] < pace * nodes_left

    def _solved(self, choices: Choices, time_share: float) -> _Node:
        if choices.is_empty:
            return _Node(choices, bound=-np.inf)
        found = self.search.bound_case(choices.relaxed, self.run, time_share)
        self.nodes += 1
        if found.ray is not None and not choices.is_open.any():
            self.search.offer_ray(found.ray)
        leader = found.best if found.leader is None or not found.leader.is_degenerate else Candidate(found.leader)
        for candidate in filter(None, (found.best, leader)):
            self._offer(candidate)
        return _Node(choices, found.proof, found.bound, leader)

    def _offer(self, candidate: Candidate) -> None:
        figures = assess(self.problem, candidate.x, candidate.figures.scenario_weights)
        if figures.is_degenerate and not figures.limit_breaches:  # it has no shares to break a budget with
            self.search.offer_degenerate(figures)
        self.search.offer(replace(candidate, figures=figures))

    def _place(self, node: _Node) -> None:
        if node.bound > -np.inf and (asset := _branching_asset(node)) is not None:
            node.asset = asset
            heapq.heappush(self.open, (-node.bound, -next(self.order), node))
        else:
            self.closed_bound = max(self.closed_bound, node.bound)

    def _split(self, node: _Node) -> None:
        assert node.asset is not None
        for choice in node.choices.ways_to_choose(node.asset):
            choices = node.choices.choosing([node.asset], choice)
            inherited = _Node(choices, None, node.bound, node.optimum)
            x = None if node.optimum is None else node.optimum.x
            keeps_optimum = x is not None and bool(((choices.lower <= x) & (x <= choices.upper)).all())
            child = inherited if keeps_optimum and not choices.is_empty else self._solved(choices, _NODE_SHARE)
            if child.bound >= node.bound:
                child.proof, child.bound = None, node.bound
            node.children[choice] = child
            self._place(child)

    def _dive_from(self, node: _Node) -> None:
        if node.optimum is None or self.search.is_over:
            return
        if any(np.abs(node.optimum.x - x).sum() < _SAME_START for x in self.dived_from):
            return
        self.dived_from.append(node.optimum.x)
        clock = self.search.clock
        with self.search.journal.stage("polish"):
            found = dive(node.choices, node.optimum, self._polish, clock)
            best = self.standing.objective
            if found is not None and (best is None or found.figures.objective > best):
                self._offer(found)
                self._offer(swapped(self.problem, found, self._polish, clock))

    def _polish(self, problem: Problem, start: Array) -> Candidate | None:
        self.search.journal.polishes += 1
        candidate = polish(problem, start, self.search.clock, GOOD_START)
        return candidate if candidate.figures.meets_all else None

    def _offer_proof(self) -> None:
        if self.bound < np.inf:
            self.search.offer_granted(self.bound, PositionsCertificate(nodes=_listed(self.root)))


def _branching_asset(node: _Node) -> int | None:
    """None if the node's best portfolio keeps the limits on positions, or nothing is left to choose."""
    choices = node.choices
    if node.optimum is None:
        undecided = np.flatnonzero(choices.is_open | ((choices.lower < 0) & (choices.upper > 0) & _has_least(choices)))
        return int(undecided[0]) if len(undecided) else None
    x = node.optimum.x
    if choices.surplus(x):
        return int(np.argmax(np.abs(x) * choices.is_open))
    small = choices.too_small(x)
    distances = np.minimum(np.abs(x), choices.problem.limits.least_positions - np.abs(x))
    return int(small[distances[small].argmax()]) if len(small) else None


def _has_least(choices: Choices) -> Mask:
    return choices.problem.limits.least_positions > 0


def _listed(root: _Node) -> tuple[PositionNode, ...]:
    """Breadth first, so that each node comes after its parent."""
    queue, listed = [root], []
    for node in queue:
        children = {choice: len(queue) + k for k, choice in enumerate(node.children)}
        queue += node.children.values()
        # A node's proof is needed only if it is a leaf, or some leaf below it has none of its own.
        is_needed = not node.children or any(map(_leans_on_parent, node.children.values()))
        proof = node.proof.certificate if node.proof is not None and is_needed else None
        listed.append(PositionNode(proof=proof, asset=node.asset if children else None, children=children or None))
    return tuple(listed)


def _leans_on_parent(node: _Node) -> bool:
    if node.proof is not None or node.choices.is_empty:
        return False
    return not node.children or any(map(_leans_on_parent, node.children.values()))
