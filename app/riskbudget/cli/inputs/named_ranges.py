"""Budgets and limits that are typed as NAME=RANGE, as the parts of a problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from riskbudget.cli.options.declaring import Options
from riskbudget.cli.options.of_problem import LIMIT_NAMES
from riskbudget.cli.options.values import Span
from riskbudget.errors import InputError
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.wording import folded, listed
from riskbudget.schemas.estimates import AssetGroup


def factor_budgets(problem: dict[str, Any], options: Options) -> list[dict[str, Any]]:
    budgets = []
    for span in options.get("factor_budget", []):
        factors = _factors(problem, "factor_budget")
        if not span.names:
            raise InputError.at("/factor_budget", f"name the factors first, as in {factors[0] + '=30%'!r}")
        names = _matched(span.names, factors, "factor_budget", "a factor")
        budgets.append({"name": " + ".join(names), "factors": names, **_share(span)})
    if span := options.get("specific_budget"):
        _factors(problem, "specific_budget")
        budgets.append({"name": "specific risk", "specific": True, **_share(span)})
    return budgets


def linear_limits(problem: dict[str, Any], groups: list[AssetGroup], options: Options) -> list[dict[str, Any]]:
    """Of two limits on one thing, the one that names it is kept."""
    limits = [
        *_exposure_limits(problem, options),
        *_weight_limits(problem, groups, options, "group_weight"),
        *_weight_limits(problem, groups, options, "active_group_weight"),
    ]
    return list({limit["name"]: limit for limit in limits}.values())


def _exposure_limits(problem: dict[str, Any], options: Options) -> Iterator[dict[str, Any]]:
    for span in _unnamed_first(options, "exposure"):
        factors = _factors(problem, "exposure")
        names = _matched(span.names, factors, "exposure", "a factor") if span.names else factors
        for name in names:
            yield {"name": LIMIT_NAMES["exposure"] + name, "factor": name, **span.ends}


def _weight_limits(
    problem: dict[str, Any], groups: list[AssetGroup], options: Options, option: str
) -> Iterator[dict[str, Any]]:
    active = {"active": True} if option == "active_group_weight" else {}
    for span in _unnamed_first(options, option):
        if span.names:
            members = {asset: [asset] for asset in problem.get("assets", [])} | {g.name: g.assets for g in groups}
            names = _matched(span.names, list(members), option, "a group or an asset")
            subsets = {", ".join(names): list(dict.fromkeys(asset for name in names for asset in members[name]))}
        else:
            subsets = {group.name: group.assets for group in _one_classification(groups, options, option)}
        for name, assets in subsets.items():
            yield {"name": LIMIT_NAMES[option] + name, "assets": assets, **span.ends, **active}


def _one_classification(groups: list[AssetGroup], options: Options, option: str) -> list[AssetGroup]:
    if not groups:
        raise InputError.at(f"/{option}", "there are no groups; give a file of sectors as --groups, or name assets")
    chosen = folded(options.get("group_by", groups[0].classification))
    return [group for group in groups if folded(group.classification) == chosen] or groups


def _unnamed_first(options: Options, option: str) -> list[Span]:
    spans: list[Span] = options.get(option, [])
    names = [folded(span.names) for span in spans]
    if len(set(names)) < len(names):
        raise InputError.at(f"/{option}", "two ranges are given for the same thing; give both ends in one, as 1%..5%")
    return sorted(spans, key=lambda span: bool(span.names))


def _share(span: Span) -> dict[str, float]:
    return span.ends if span.exact is None else {"target": span.exact}


def _factors(problem: dict[str, Any], option: str) -> list[str]:
    model = problem.get("factor_model") or problem.get("factor_returns")
    if not isinstance(model, dict) or not isinstance(names := model.get("factors"), list) or not names:
        raise InputError.at(f"/{option}", "there are no named factors; give their returns as --factor-returns")
    return list(map(str, names))


def _matched(typed: str, names: Sequence[str], option: str, what: str) -> list[str]:
    """A name may hold a comma itself."""
    known = Labels(names)
    labels = [typed] if known.find(typed) else [label.strip() for label in typed.split(",")]
    if unknown := [label for label in labels if not known.find(label)]:
        choices = f"; choose from {listed(names)}" if what == "a factor" else ""
        raise InputError.at(f"/{option}", f"{known.with_hints(unknown)} is not {what}{choices}")
    return [known.find(label) or label for label in labels]
