"""Turns a request's budgets into the model's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from riskbudget.compile.entries import refuse_percentage
from riskbudget.compile.risk_model import RiskModel
from riskbudget.errors import InputError, json_pointer, refusal
from riskbudget.model.arrays import Indices
from riskbudget.model.budgets import Budgets
from riskbudget.model.covariance import Factors, riskless_assets
from riskbudget.schemas.problem import Budget, ProblemRequest
from riskbudget.schemas.universe import Universe, listed, refuse_repeats
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION, Unit

SUM_TOLERANCE = 1e-3
# A hedge can lift a share above 1, but one this large, with no negative share beside it, was meant as a percentage.
PERCENT_LONG_ONLY, PERCENT_WITH_SHORTS = 2.0, 5.0
_NOTABLE_SUM = 1e-9  # targets that miss 1 by less are rescaled without a word
_MOST_COVER_TRIALS = 100_000  # finding every partition among the subsets is exponential at worst


class Group(NamedTuple):
    """What one budget covers, by position. After the last factor comes the specific risk."""

    name: str
    pointer: str
    assets: list[int]
    factors: Sequence[int] = ()


def build_budgets(request: ProblemRequest, universe: Universe, model: RiskModel, warnings: list[str]) -> Budgets:
    if isinstance(request.budgets, list):
        names = [budget.name or f"budget {k + 1}" for k, budget in enumerate(request.budgets)]
        refuse_repeats(names, "/budgets", "the names of the budgets")
        groups = [
            group_of(budget, names[k], f"/budgets/{k}", _owner(names[k]), universe, model)
            for k, budget in enumerate(request.budgets)
        ]
        ends = [_ends(budget, group) for budget, group in zip(request.budgets, groups, strict=True)]
    elif isinstance(request.budgets, dict):
        positions = universe.positions(request.budgets, "/budgets", "budgets")
        groups = [Group(universe.assets[i], json_pointer("budgets", universe.assets[i]), [i]) for i in positions]
        ends = [(target, target) for target in request.budgets.values()]
    else:
        groups = [Group(asset, "/budgets", [i]) for i, asset in enumerate(universe.assets)]
        ends = [(1 / universe.size, 1 / universe.size)] * universe.size
    budgets = budgets_of(groups, ends, universe, model)
    _refuse_percentages(budgets, groups, request.constraints.long_only and model.benchmark is None)
    risky_members = budgets.members @ ~riskless_assets(model.covariance)
    for k in np.flatnonzero((risky_members == 0) & (budgets.low > 0) & ~budgets.is_on_factors):
        assets = listed([universe.assets[i] for i in groups[k].assets])
        raise refusal(
            groups[k].pointer,
            "riskless_budget",
            "budget {name!r} asks for risk from {assets}, which is riskless (zero variance); remove the budget. "
            "To hold cash, leave the asset out and set `net_exposure` or `target_volatility`",
            name=groups[k].name,
            assets=assets,
        )
    return _with_partitions(budgets, groups, warnings)


def _owner(name: str) -> str:
    return f"budget {name!r}"


def budgets_of(groups: list[Group], ends: list[tuple[float, float]], universe: Universe, model: RiskModel) -> Budgets:
    factor_count = 0 if model.factors is None else len(model.factors.names)
    low, high = np.fromiter(chain.from_iterable(ends), dtype=float).reshape(-1, 2).T.copy()
    return Budgets(
        tuple(group.name for group in groups),
        _membership([group.assets for group in groups], universe.size),
        _membership([group.factors for group in groups], factor_count + 1),
        low,
        high,
    )


def group_of(budget: Budget, name: str, pointer: str, owner: str, universe: Universe, model: RiskModel) -> Group:
    if budget.factors is None and not budget.specific:
        if budget.assets is None:
            raise refusal(
                f"{pointer}/assets",
                "no_subject",
                "{owner} needs assets, or factors, or specific set to true",
                owner=owner,
            )
        return Group(name, pointer, subset_of(budget.assets, universe, pointer, owner))
    if budget.assets is not None:
        detail = Message(
            "assets_and_factors",
            "{owner} has assets beside factors or specific, which would count the same risk twice; make two",
            owner=owner,
        )
        raise InputError.at(pointer, detail)
    field = "specific" if budget.factors is None else "factors"
    positions = factor_positions(budget.factors or [], model.factors, f"{pointer}/{field}", owner)
    assert model.factors is not None
    if budget.specific:
        positions.append(len(model.factors.names))
    if not positions:
        raise refusal(f"{pointer}/factors", "empty_group", "{owner} is empty; name at least one factor", owner=owner)
    if (elliptical := model.measure.elliptical) is None or elliptical.mean.any():
        detail = Message(
            "factors_need_volatility",
            "{owner} is a share of the variance, which this risk measure does not split by factor; use volatility",
            owner=owner,
        )
        raise InputError.at(f"{pointer}/{field}", detail)
    return Group(name, pointer, [], positions)


def factor_positions(names: list[str], factors: Factors | None, pointer: str, owner: str) -> list[int]:
    if factors is None:
        raise refusal(
            pointer, "needs_factor_model", "{owner} needs [a factor_model](factor_model) as the risk model", owner=owner
        )
    if unknown := [name for name in names if name not in factors.names]:
        detail = Message(
            "unknown_factor",
            "{owner} names {names}, not in `factor_model.factors`, which has {factors}",
            owner=owner,
            names=listed(unknown),
            factors=listed(factors.names),
        )
        raise InputError.at(pointer, detail)
    refuse_repeats(names, pointer, owner)
    return [factors.names.index(name) for name in names]


def subset_of(assets: list[str], universe: Universe, pointer: str, owner: str) -> list[int]:
    if not assets:
        raise refusal(f"{pointer}/assets", "empty_group", "{owner} is empty; name at least one asset", owner=owner)
    return universe.positions(assets, f"{pointer}/assets", owner)


def _membership(subsets: Sequence[Sequence[int]], size: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, subsets)])
    columns = np.fromiter(chain.from_iterable(subsets), dtype=int)
    members = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(subsets), size))
    members.sort_indices()
    return members


def range_of(low: float | None, high: float | None, unit: Unit, pointer: str, owner: str) -> tuple[float, float]:
    if low is not None and high is not None and low > high:
        template = "{owner} has min {min} above max {max}; swap or widen them"
        raise refusal(pointer, "min_above_max", template, owner=owner, min=unit(low), max=unit(high))
    return -np.inf if low is None else low, np.inf if high is None else high


def _ends(budget: Budget, group: Group) -> tuple[float, float]:
    name, pointer = group.name, group.pointer
    has_range = budget.min is not None or budget.max is not None
    if has_range == (budget.target is not None):
        raise refusal(
            pointer, "no_ends", "budget {name!r} needs either a target, or a range (min, max or both)", name=name
        )
    if budget.target is not None:
        return budget.target, budget.target
    return range_of(budget.min, budget.max, FRACTION, pointer, _owner(name))


def _refuse_percentages(budgets: Budgets, groups: list[Group], long_only: bool) -> None:
    if (budgets.high < 0).any():
        return
    ends = np.nan_to_num([budgets.low, budgets.high], posinf=0, neginf=0).max(axis=0)
    threshold = PERCENT_LONG_ONLY if long_only else PERCENT_WITH_SHORTS
    for k in np.flatnonzero(ends >= threshold):
        refuse_percentage(ends[k], threshold, groups[k].pointer, _owner(groups[k].name), "budgets")


def _with_partitions(budgets: Budgets, groups: list[Group], warnings: list[str]) -> Budgets:
    """The targets of a partition must sum to 1, whatever other budgets overlap it."""
    low, high, partitions = budgets.low.copy(), budgets.high.copy(), []
    settled = np.zeros(len(budgets), dtype=bool)
    on_assets = np.flatnonzero(budgets.is_target & ~budgets.is_on_factors)
    on_factors = np.flatnonzero(budgets.is_target & budgets.is_on_factors)
    for partition in chain(
        _partitions([group.assets for group in groups], on_assets, budgets.members.shape[1]),
        _partitions([group.factors for group in groups], on_factors, budgets.factor_members.shape[1]),
    ):
        total = low[partition].sum()
        names = listed([budgets.names[k] for k in partition.tolist()]) if abs(total - 1) > _NOTABLE_SUM else ""
        if abs(total - 1) > SUM_TOLERANCE + 1e-12:
            hint = (
                phrase("[; they look like percentages, so divide them by 100](as a fraction)")
                if abs(total - 100) < 1
                else ""
            )
            covered = "each factor and the specific risk" if budgets.is_on_factors[partition[0]] else "each asset"
            raise refusal(
                "/budgets",
                "partition_sum",
                "the budgets {names} cover {covered} once, so their targets must sum to {whole}, but they sum to "
                "{total:.6g}{hint}",
                names=names,
                covered=covered,
                total=FRACTION(total),
                whole=FRACTION(1),
                hint=hint,
            )
        # Targets shared with an earlier partition stay, or that one would no longer sum to 1.
        free = partition[~settled[partition]]
        if abs(total - 1) > 1e-13 and abs(movable := low[free].sum()) > SUM_TOLERANCE:
            low[free] = high[free] = low[free] * (movable + 1 - total) / movable
            if abs(total - 1) > _NOTABLE_SUM:
                warnings.append(
                    Message(
                        "partition_rescaled",
                        "the targets of {names} summed to {total:.10g}, and were rescaled to sum to {whole}",
                        names=names,
                        total=FRACTION(total),
                        whole=FRACTION(1),
                    )
                )
        if len(free) == len(partition):
            partitions.append(partition)
        settled[partition] = True
    return replace(budgets, low=low, high=high, partitions=tuple(partitions))


def _partitions(subsets: Sequence[Sequence[int]], candidates: Indices, size: int) -> Iterator[Indices]:
    """Exact covers of the assets: each step covers the first asset that is still free."""
    members = [i for k in candidates.tolist() for i in subsets[k]]
    if len(members) == len(set(members)):  # no two overlap, so only all together can be a cover
        yield from [candidates] if len(members) == size else []
        return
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
