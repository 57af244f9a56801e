"""Slabs that cover every portfolio, and a leaf that bounds each.

A split cuts the line direction'(w, sigma) into pieces. A leaf's path takes one piece of each split on the way from the
root. If the leaves fill every piece of every split that they use, each portfolio lies in one, and so the largest of
their bounds holds for all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.proofs.branching.forms import Slab
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.reading import Json, indices, numbers, require
from riskbudget.verify.statement import Statement

Path = list[tuple[int, int]]  # a split and one of its pieces, for each step


@dataclass(frozen=True)
class _Split:
    direction: int
    edges: list[float]  # piece k lies between edges k and k + 1


def branching_bound(statement: Statement, certificate: Json, caution: float) -> float:
    checker, leaves = LeafChecker(statement, caution), certificate["leaves"]
    directions = [numbers(direction, checker.coordinates.size + 1) for direction in certificate["directions"]]
    splits = [_read_split(split, len(directions)) for split in certificate["splits"]]
    paths = [[(split, piece) for split, piece in leaf["path"]] for leaf in leaves]
    _require_cover(paths, splits)
    return max(checker.bound(leaf, _slabs(path, splits, directions)) for leaf, path in zip(leaves, paths, strict=True))


def _read_split(split: Json, direction_count: int) -> _Split:
    (direction,) = indices([split["direction"]], 1, direction_count)
    return _Split(int(direction), [-np.inf, *numbers(split["cuts"], len(split["cuts"])), np.inf])


def _require_cover(paths: list[Path], splits: list[_Split]) -> None:
    """Either one path ends here, or all go on through one split and fill each of its pieces."""
    require(bool(paths), "a leaf is missing")
    if paths == [[]]:
        return
    require(all(paths) and len({path[0][0] for path in paths}) == 1, "the leaves do not form a tree")
    pieces = range(len(splits[paths[0][0][0]].edges) - 1)
    require(all(path[0][1] in pieces for path in paths), "a leaf is in no piece of its split")
    for piece in pieces:
        _require_cover([path[1:] for path in paths if path[0][1] == piece], splits)


def _slabs(path: Path, splits: list[_Split], directions: list[Array]) -> list[Slab]:
    """One for each direction, in the order in which the path meets them."""
    ends: dict[int, tuple[float, float]] = {}
    for k, piece in path:
        split = splits[k]
        low, high = ends.get(split.direction, (-np.inf, np.inf))
        ends[split.direction] = max(low, split.edges[piece]), min(high, split.edges[piece + 1])
    return [(directions[direction], low, high) for direction, (low, high) in ends.items()]
