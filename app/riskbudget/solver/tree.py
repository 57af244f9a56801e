"""Branch and bound, on the directions in which the relaxation cheats.

On a slab low <= p'z <= high the product (p'z - low)(high - p'z) >= 0 limits how far a mixture can spread along p. A new
direction is cut at the mixture's mean and a little beyond its spread; the two outer pieces usually close in a few
steps. A slab whose product still binds is cut in two, which shrinks the gap with the square of its width.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.mixture import Mixture
from riskbudget.solver.region import Bounder, Region
from riskbudget.solver.relaxed import Goal

_NEW_CUTS = (-1.5, 0.0, 1.5)  # in the mixture's standard deviations
_MOST_NUMBERS = 600_000  # in a certificate
_MOST_DEPTH = 60


@dataclass(order=True)
class _Node:
    rank: tuple[float, int]
    region: Region = field(compare=False)
    path: list[list[int]] = field(compare=False)
    directions: tuple[int, ...] = field(compare=False)  # of its slabs
    paid_off: bool = field(compare=False, default=True)  # whether the last cut of an old slab was worth repeating


class Tree:
    """Its leaves always cover every portfolio, so its bound is valid whenever it is read."""

    def __init__(self, bounder: Bounder, root: Region, narrowing: dict[str, Any] | None = None) -> None:
        """With a `narrowing`, the bounder's problem is the narrowed one."""
        self.bounder, self.nodes, self._narrowing = bounder, 1, narrowing
        self._leaves = [_Node((-root.bound, 0), root, [], ())]
        self._directions: list[Array] = []
        self._splits: list[dict[str, Any]] = []
        self._numbers = 0

    @property
    def worst(self) -> Region:
        return self._leaves[0].region

    @property
    def bound(self) -> float:
        return max(self.worst.bound, -np.inf if self._narrowing is None else self._narrowing["cutoff"])

    def certificate(self) -> dict[str, Any]:
        return {
            "kind": "branching",
            "narrowing": self._narrowing,
            "directions": [direction.tolist() for direction in self._directions],
            "splits": list(self._splits),
            "leaves": [{"path": node.path, **node.region.leaf} for node in sorted(self._leaves, key=lambda n: n.path)],
        }

    def tighten(self, goal: Goal, cutoff: float | None) -> bool:
        """Solves the worst leaf again, with the products that it violates. Says whether its bound fell."""
        node = self._leaves[0]
        region = self.bounder.part(node.region, node.region.slabs, goal, cutoff)
        self.nodes += 1
        if region is None or region.bound >= node.region.bound:
            return False
        heapq.heapreplace(self._leaves, _Node((-region.bound, self.nodes), region, node.path, node.directions))
        return True

    def split(self, goal: Goal, cutoff: float | None) -> bool:
        """Splits the worst leaf. False if that cannot be done."""
        node = self._leaves[0]
        parent, mixture = node.region, node.region.mixture
        if mixture is None:
            return self.tighten(goal, cutoff)
        if self._numbers > _MOST_NUMBERS or len(node.path) > _MOST_DEPTH or not mixture.width > 0:
            return False
        position, direction, edges = _choose(parent, mixture, node.paid_off)
        is_new = position == len(parent.slabs)
        directions = node.directions + (len(self._directions),) * is_new
        children = []
        for piece, (low, high) in enumerate(pairwise(edges)):
            slabs = (*parent.slabs[:position], (direction, low, high), *parent.slabs[position + 1 :])
            region = self.bounder.part(parent, slabs, goal, cutoff)
            self.nodes += 1
            if region is None or self.bounder.clock.expired():
                return False
            paid_off = is_new or parent.bound - region.bound > 0.2 * min(parent.bound - goal.target, abs(parent.bound))
            children.append(
                _Node(
                    (-region.bound, self.nodes), region, [*node.path, [len(self._splits), piece]], directions, paid_off
                )
            )
        self._directions += [direction] * is_new
        self._splits.append({"direction": directions[position], "cuts": edges[1:-1]})
        heapq.heappop(self._leaves)
        for child in children:
            heapq.heappush(self._leaves, child)
        self._numbers += (
            (len(children) - 1) * 3 * (len(parent.leaf["products"]["weights"]) + len(parent.leaf["budget_min"]))
        )
        return True


def _choose(region: Region, mixture: Mixture, may_reuse: bool) -> tuple[int, Array, list[float]]:
    """The position of the slab to cut (a new one, if past the end), its direction, and the edges of its pieces."""
    wanted = mixture.spreads @ mixture.across
    for position, (direction, low, high) in reversed(list(enumerate(region.slabs))):
        along, mean = mixture.spreads @ direction, float(mixture.mean @ direction)
        binds = low < mean < high and along @ along > 0.7 * (high - mean) * (mean - low)
        if may_reuse and binds and (along @ wanted) ** 2 > 0.5 * (along @ along) * (wanted @ wanted):
            return position, direction, [low, (mean + (low + high) / 2) / 2, high]
    mean = float(mixture.mean @ mixture.across)
    return len(region.slabs), mixture.across, [-np.inf, *(mean + cut * mixture.width for cut in _NEW_CUTS), np.inf]
