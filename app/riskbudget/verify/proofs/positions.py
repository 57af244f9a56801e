"""The `positions` certificate: a tree of cases on which assets are held, with a proof in each.

A node splits on one asset. It is `out`; or else `long` or `short` by at least its least size; or, with no sign, `held`.
Every admissible portfolio falls in a case that counts as held only the assets that it does hold. So a case that holds
more than the most positions is empty, and one that holds exactly that many holds no other asset.
A node's proof covers all the cases below it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.verify.limits.bounds import BoundsLimit
from riskbudget.verify.limits.positions import CountLimit, SizeLimit
from riskbudget.verify.reading import Json, indices, require
from riskbudget.verify.statement import Statement

_COVERS = ({"out", "held"}, {"out", "long", "short"})


@dataclass(frozen=True)
class _Case:
    lower: Array
    upper: Array
    held: Mask
    bound: float = np.inf  # the best that the nodes above it prove


def positions_bound(statement: Statement, certificate: Json, prove: Callable[[Statement, Json], float]) -> float:
    nodes, most = certificate["nodes"], statement.most_positions
    sizes = np.max([np.zeros(statement.size), *(limit.sizes for limit in statement.limits_of(SizeLimit))], axis=0)
    others = tuple(limit for limit in statement.limits if not isinstance(limit, SizeLimit | CountLimit))
    cases = {0: _Case(statement.lower, statement.upper, (statement.lower > 0) | (statement.upper < 0))}
    bound = -np.inf
    while cases:
        number, case = cases.popitem()
        if case.held.sum() == most:
            case = _within(case, ~case.held, 0.0, 0.0)
        if case.held.sum() > most or (case.lower > case.upper).any():
            continue
        node = nodes[number]
        if (proof := node.get("proof")) is not None:
            require(proof["kind"] != "positions", "a case's proof may not have cases of its own")
            require(proof.get("net_exposure") is None, "a case's proof may not name a net exposure")
            chosen = BoundsLimit(name="", lower=case.lower, upper=case.upper)
            case = replace(case, bound=min(case.bound, prove(replace(statement, limits=(*others, chosen)), proof)))
        if node.get("children") is None:
            bound = max(bound, case.bound)
            continue
        require(set(node["children"]) in _COVERS, "the cases of an asset leave some of its weights out")
        (asset,) = indices([node["asset"]], 1, statement.size)
        for choice, child in node["children"].items():
            (child_number,) = indices([child], 1, len(nodes)).tolist()
            require(child_number > number and child_number not in cases, "the cases do not form a tree")
            cases[child_number] = _chosen(case, np.arange(statement.size) == asset, choice, float(sizes[asset]))
    return bound


def _chosen(case: _Case, is_asset: Mask, choice: str, size: float) -> _Case:
    ends = {"out": (0.0, 0.0), "long": (size, np.inf), "short": (-np.inf, -size), "held": (-np.inf, np.inf)}
    return replace(_within(case, is_asset, *ends[choice]), held=case.held | (is_asset & (choice != "out")))


def _within(case: _Case, assets: Mask, low: float, high: float) -> _Case:
    lower = np.where(assets, np.maximum(case.lower, low), case.lower)
    upper = np.where(assets, np.minimum(case.upper, high), case.upper)
    return replace(case, lower=lower, upper=upper)
