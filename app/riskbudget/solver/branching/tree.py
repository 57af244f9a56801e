"""Best-first spatial branch and bound, on the directions in which the relaxation is loose.

On a slab low <= p'z <= high the product (p'z - low)(high - p'z) >= 0 limits how far a mixture can spread along p. A new
direction is cut at the mixture's mean and a little beyond its spread; the two outer pieces usually close in a few
steps. A slab whose product still binds is cut in two, which shrinks the gap with the square of its width.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.certificates import BranchingCertificate, Leaf, Split
from riskbudget.solver.branching.moments import Mixture
from riskbudget.solver.branching.node_solver import NodeSolver, Region
from riskbudget.solver.sdp.homogeneous import Slab
from riskbudget.solver.sdp.iterates import Goal

_NEW_CUTS = (-1.5, 0.0, 1.5)  # in the mixture's standard deviations
_MOST_NUMBERS = 600_000  # in a certificate
_MOST_DEPTH = 60
_PAID_OFF = 0.2  # of the gap: a cut of an old slab that closes less is not repeated
_SLAB_BINDS = 0.7  # of the most that the mixture could spread within it
_ALIGNED = 0.5  # the squared correlation between an old direction and the wanted one


@dataclass(order=True)
class _Node:
    rank: tuple[float, int]
    region: Region = field(compare=False)
    leaf: Leaf = field(compare=False)  # the region's, with its path
    directions: tuple[int, ...] = field(compare=False)  # of its slabs
    may_recut: bool = field(compare=False, default=True)


@dataclass(frozen=True)
class _Cut:
    position: int  # of the slab to cut; past the end for a new one
    direction: Array
    edges: list[float]


class Tree:
    """Its leaves always cover every portfolio, so its bound is valid whenever it is read."""

    def __init__(self, solver: NodeSolver, root: Region) -> None:
        self.solver = solver
        self.nodes = 1
        self._heap = [_Node((-root.bound, 0), root, root.leaf, ())]
        self._directions: list[Array] = []
        self._splits: list[Split] = []
        self._numbers = 0

    @property
    def worst(self) -> Region:
        return self._heap[0].region

    @property
    def bound(self) -> float:
        return self.worst.bound

    def certificate(self) -> BranchingCertificate:
        leaves = tuple(node.leaf for node in self._heap)
        return BranchingCertificate(directions=tuple(self._directions), splits=tuple(self._splits), leaves=leaves)

    def tighten(self, goal: Goal, cutoff: float | None) -> bool:
        """Solves the worst leaf again, with the products that it violates. Says whether its bound fell."""
        node = self._heap[0]
        region = self.solver.part(node.region, node.region.slabs, goal, cutoff)
        self.nodes += 1
        if region is None or region.bound >= node.region.bound:
            return False
        heapq.heapreplace(self._heap, self._node(region, node.leaf.path, node.directions))
        return True

    def split(self, goal: Goal, cutoff: float | None) -> bool:
        """Splits the worst leaf. False if that cannot be done."""
        node = self._heap[0]
        parent = node.region
        if parent.mixture is None:
            return self.tighten(goal, cutoff)
        if self._numbers > _MOST_NUMBERS or len(node.leaf.path) > _MOST_DEPTH or not parent.mixture.width > 0:
            return False
        cut = _choose_cut(parent, parent.mixture, node.may_recut)
        is_new = cut.position == len(parent.slabs)
        directions = (*node.directions, len(self._directions)) if is_new else node.directions
        children = []
        for piece, (low, high) in enumerate(pairwise(cut.edges)):
            slabs = (*parent.slabs[: cut.position], Slab(cut.direction, low, high), *parent.slabs[cut.position + 1 :])
            region = self.solver.part(parent, slabs, goal, cutoff)
            self.nodes += 1
            if region is None or self.solver.clock.expired():
                return False
            child = self._node(region, (*node.leaf.path, (len(self._splits), piece)), directions)
            gap = min(parent.bound - goal.target, abs(parent.bound))
            child.may_recut = is_new or parent.bound - region.bound > _PAID_OFF * gap
            children.append(child)

        if is_new:
            self._directions.append(cut.direction)
        self._splits.append(Split(direction=directions[cut.position], cuts=tuple(cut.edges[1:-1])))
        heapq.heappop(self._heap)
        for child in children:
            heapq.heappush(self._heap, child)
        numbers_a_leaf = 3 * (len(parent.leaf.products.weights) + len(parent.leaf.budget_min))
        self._numbers += (len(children) - 1) * numbers_a_leaf
        return True

    def _node(self, region: Region, path: tuple[tuple[int, int], ...], directions: tuple[int, ...]) -> _Node:
        return _Node((-region.bound, self.nodes), region, replace(region.leaf, path=path), directions)


def _choose_cut(region: Region, mixture: Mixture, may_recut: bool) -> _Cut:
    wanted = mixture.spreads @ mixture.direction
    for position, (direction, low, high) in reversed(list(enumerate(region.slabs))):
        along = mixture.spreads @ direction
        mean = float(mixture.mean @ direction)
        binds = low < mean < high and along @ along > _SLAB_BINDS * (high - mean) * (mean - low)
        if may_recut and binds and (along @ wanted) ** 2 > _ALIGNED * (along @ along) * (wanted @ wanted):
            return _Cut(position, direction, [low, (mean + (low + high) / 2) / 2, high])
    mean = float(mixture.mean @ mixture.direction)
    return _Cut(len(region.slabs), mixture.direction, [-np.inf, *(mean + k * mixture.width for k in _NEW_CUTS), np.inf])
