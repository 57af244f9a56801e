"""Turns a request's budgets into the model's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from riskbudget.errors import InputError, json_pointer
from riskbudget.model.arrays import Indices, Mask
from riskbudget.model.problem import Budgets
from riskbudget.schemas.build.universe import Universe, listed, refuse_repeats
from riskbudget.schemas.problem import Budget, ProblemRequest

SUM_TOLERANCE = 1e-3
# A hedge can lift a share above 1, but one this large, with no negative share beside it, was meant as a percentage.
PERCENT_LONG_ONLY, PERCENT_WITH_SHORTS = 2.0, 5.0
_MOST_COVER_TRIALS = 100_000  # finding every partition among the subsets is exponential at worst


def build_budgets(request: ProblemRequest, universe: Universe, riskless: Mask, warnings: list[str]) -> Budgets:
    if isinstance(request.budgets, list):
        names = [budget.name or f"budget {k + 1}" for k, budget in enumerate(request.budgets)]
        pointers = [f"/budgets/{k}" for k in range(len(names))]
        refuse_repeats(names, "/budgets", "the names of the budgets")
        entries = list(zip(request.budgets, names, pointers, strict=True))
        subsets = [subset_of(budget.assets, universe, pointer, f"budget {name!r}") for budget, name, pointer in entries]
        ends = [_ends(*entry) for entry in entries]
    else:
        equal = dict.fromkeys(universe.assets, 1 / universe.size)
        targets = request.budgets if isinstance(request.budgets, dict) else equal
        names = list(targets)
        subsets = [[i] for i in universe.positions(names, "/budgets", "budgets")]
        pointers = ["/budgets" if targets is equal else json_pointer("budgets", name) for name in names]
        ends = [(target, target) for target in targets.values()]
    low, high = np.array(ends, dtype=float).reshape(-1, 2).T.copy()
    budgets = Budgets(tuple(names), membership(subsets, universe.size), low, high)
    _refuse_percentages(budgets, pointers, request.constraints.long_only)
    for k in np.flatnonzero((budgets.members @ ~riskless == 0) & (low > 0)):
        assets = listed([universe.assets[i] for i in subsets[k]])
        raise InputError.at(
            pointers[k],
            f"budget {names[k]!r} asks for risk from {assets}, which is riskless (zero variance); "
            "remove the budget, and hold the asset through min_weight and max_weight",
        )
    return _with_partitions(budgets, subsets, warnings)


def subset_of(assets: list[str], universe: Universe, pointer: str, owner: str) -> list[int]:
    if not assets:
        raise InputError.at(f"{pointer}/assets", f"{owner} is empty; name at least one asset")
    return universe.positions(assets, f"{pointer}/assets", owner)


def membership(subsets: Sequence[list[int]], size: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, subsets)])
    columns = np.array([i for subset in subsets for i in sorted(subset)], dtype=int)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(subsets), size))


def range_of(low: float | None, high: float | None, pointer: str, owner: str) -> tuple[float, float]:
    if low is not None and high is not None and low > high:
        raise InputError.at(pointer, f"{owner} has min {low:g} above max {high:g}; swap or widen them")
    return -np.inf if low is None else low, np.inf if high is None else high


def _ends(budget: Budget, name: str, pointer: str) -> tuple[float, float]:
    has_range = budget.min is not None or budget.max is not None
    if has_range == (budget.target is not None):
        raise InputError.at(pointer, f"budget {name!r} needs either a target, or a range (min, max or both)")
    if budget.target is not None:
        return budget.target, budget.target
    return range_of(budget.min, budget.max, pointer, f"budget {name!r}")


def _refuse_percentages(budgets: Budgets, pointers: list[str], long_only: bool) -> None:
    if (budgets.high < 0).any():
        return
    ends = np.nan_to_num([budgets.low, budgets.high], posinf=0, neginf=0).max(axis=0)
    for k in np.flatnonzero(ends >= (PERCENT_LONG_ONLY if long_only else PERCENT_WITH_SHORTS)):
        raise InputError.at(
            pointers[k],
            f"budget {budgets.names[k]!r} is {ends[k]:g}, which looks like a percentage; "
            f"budgets are fractions, so write {ends[k] / 100:g}",
        )


def _with_partitions(budgets: Budgets, subsets: list[list[int]], warnings: list[str]) -> Budgets:
    """The targets of a partition must sum to 1, whatever other budgets overlap it."""
    low, high, partitions = budgets.low.copy(), budgets.high.copy(), []
    settled = np.zeros(len(budgets), dtype=bool)
    for partition in _partitions(subsets, np.flatnonzero(budgets.is_target), budgets.members.shape[1]):
        total, names = low[partition].sum(), listed([budgets.names[k] for k in partition])
        if abs(total - 1) > SUM_TOLERANCE + 1e-12:
            hint = "; they look like percentages, so divide them by 100" if abs(total - 100) < 1 else ""
            raise InputError.at(
                "/budgets",
                f"the budgets {names} cover each asset once, so their targets must sum to 1, "
                f"but they sum to {total:.6g}{hint}",
            )
        # Targets shared with an earlier partition stay, or that one would no longer sum to 1.
        free = partition[~settled[partition]]
        if abs(total - 1) > 1e-13 and abs(movable := low[free].sum()) > SUM_TOLERANCE:
            low[free] = high[free] = low[free] * (movable + 1 - total) / movable
            if abs(total - 1) > 1e-9:
                warnings.append(f"the targets of {names} summed to {total:.10g}, and were rescaled to sum to 1")
        if len(free) == len(partition):
            partitions.append(partition)
        settled[partition] = True
    return replace(budgets, low=low, high=high, partitions=tuple(partitions))


def _partitions(subsets: list[list[int]], candidates: Indices, size: int) -> Iterator[Indices]:
    """Exact covers of the assets: each step covers the first asset that is still free."""
    by_first: dict[int, list[tuple[int, int]]] = {}
    for k in candidates.tolist():
        by_first.setdefault(min(subsets[k]), []).append((k, sum(1 << i for i in subsets[k])))
    chosen: list[int] = []
    stack = [(0, k, bits) for k, bits in reversed(by_first.get(0, []))]
    trials = 0
    while stack and trials < _MOST_COVER_TRIALS:
        depth, k, covered = stack.pop()
        chosen[depth:] = [k]
        first_free = (~covered & (covered + 1)).bit_length() - 1
        options = by_first.get(first_free, [])
        trials += 1 + len(options)
        if first_free == size:
            trials += depth
            yield np.sort(chosen)
        stack += [(depth + 1, k, covered | bits) for k, bits in reversed(options) if not covered & bits]
