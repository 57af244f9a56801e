"""Lines a file's groups, budgets and expected returns up with the assets, by label and never by position."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from riskbudget.errors import refusal
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.group import Group
from riskbudget.market.wording import LONGEST_NAME, counted, folded, listed, quoted
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message, phrase


def matched_returns(given: dict[str, float], assets: list[str], known: Labels, source: Source) -> Array:
    """`known` holds every asset of the risk file, and `assets` those that are used."""
    values = {known.find(label) or label: value for label, value in given.items() if not np.isnan(value)}
    extra = [label for label in given if not known.find(label)]
    if missing := [asset for asset in assets if asset not in values]:
        raise source.fault(
            "expected_return_missing",
            "there is no value for {assets}; give one for every asset",
            assets=Labels(extra).with_hints(missing),
        )
    if extra:
        source.warn("other_assets_left_out", "{names} is not among the assets, and was left out", names=listed(extra))
    return np.array([values[asset] for asset in assets])


def matched_groups(
    groups: list[Group], assets: list[str], known: Labels, elsewhere: list[Group], source: Source
) -> list[Group]:
    """A budget on a bare name is an asset's, or else that of a group from `elsewhere`."""
    used, own = set(assets), [group for group in groups if group.classification]
    unknown, budgeted_unknown, respelt = list[str](), list[str](), list[str]()
    groups, matched = _with_named_groups(groups, own + elsewhere, known, source), list[Group]()
    for group in groups:
        found = [known.find(label) for label in group.assets]
        (budgeted_unknown if group.ends else unknown).extend(
            label for label, asset in zip(group.assets, found, strict=True) if not asset
        )
        respelt += [label for label, asset in zip(group.assets, found, strict=True) if asset and asset != label]
        members = [asset for asset in found if asset in used]
        if repeated := [asset for asset, count in Counter(members).items() if count > 1]:
            source.warn(
                "member_repeated",
                "{assets} is repeated in {group}, and was counted once",
                assets=listed(repeated),
                group=quoted(group.name),
            )
        if members:
            name = group.name if group.classification else members[0]
            matched.append(replace(group, name=name, assets=list(dict.fromkeys(members))))
        elif group.ends and all(found):
            raise source.fault(
                "budget_without_assets",
                "{group} has a budget but no asset in use; remove it, or give it one",
                group=quoted(group.name),
            )
    if budgeted_unknown:
        hints = Labels([*assets, *(group.name for group in own + elsewhere)]).with_hints(
            list(dict.fromkeys(budgeted_unknown))
        )
        raise source.fault(
            "budget_on_unknown_name",
            "a budget names {names}, which is neither an asset nor a group; correct or remove it, "
            "and list each group's assets in this file or in a groups file",
            names=hints,
        )
    check_labels([group.name for group in matched if group.classification is None], "the budgets", source)
    check_labels(list(dict.fromkeys(asset for group in matched for asset in group.assets)), "the groups", source)
    if not matched:
        raise source.fault(
            "no_member_known",
            "none of its names ({names}) is among the assets ({assets})",
            names=listed(dict.fromkeys(unknown)),
            assets=listed(assets),
        )
    if unknown:
        source.warn(
            "other_assets_left_out",
            "{names} is not among the assets, and was left out",
            names=listed(dict.fromkeys(unknown)),
        )
    if respelt:
        source.note(
            "matched_loosely", "Matched but for case or spacing: {names}.", names=listed(dict.fromkeys(respelt))
        )
    return matched


def _with_named_groups(groups: list[Group], defined: list[Group], known: Labels, source: Source) -> list[Group]:
    """Puts each budget on a bare name onto the group of that name, unless it is an asset's."""
    by_name: dict[str, list[Group]] = {}
    for group in defined:
        for name in (group.name, f"{group.classification}: {group.name}"):
            by_name.setdefault(folded(name), []).append(group)
    bare = [group for group in groups if group.classification is None]
    assets_first = all(known.find(group.name) for group in bare) or any(folded(g.name) not in by_name for g in bare)
    # A name that two classifications share is that of the one which the other budgets are about.
    votes = Counter(other.classification for group in bare for other in by_name.get(folded(group.name), []))
    resolved = {(group.classification, group.name): group for group in groups}
    for group in bare:
        others = sorted(by_name.get(folded(group.name), []), key=lambda other: -votes[other.classification])
        if not others or (assets_first and known.find(group.name)):
            continue
        best, rivals = others[0], [o for o in others if o.classification != others[0].classification]
        if rivals and votes[rivals[0].classification] == votes[best.classification]:
            choices = listed(f"{other.classification}: {other.name}" for other in (best, rivals[0]))
            raise source.fault(
                "two_groups_alike",
                "two groups are called {name}; write it as one of {choices}",
                name=quoted(group.name),
                choices=choices,
            )
        if resolved.get((best.classification, best.name), replace(best, ends={})).ends:
            raise source.fault(
                "budget_repeated", "{name} is repeated in the budgets; give each name once", name=quoted(best.name)
            )
        del resolved[None, group.name]
        resolved[best.classification, best.name] = replace(best, ends=group.ends)
    return list(resolved.values())


def distinctly_named(groups: list[Group], every_group: list[Group]) -> list[Group]:
    """Two classifications may each have a group called Other."""
    counts = Counter(name for _, name in {(group.classification, group.name) for group in groups + every_group})

    def name_of(group: Group) -> str:
        is_shared = counts[group.name] > 1 and group.classification
        return (f"{group.classification}: {group.name}" if is_shared else group.name)[:LONGEST_NAME]

    return [replace(group, name=name_of(group)) for group in groups]


def equal_budgets(groups: list[Group], group_by: str | None, warnings: list[str]) -> list[Group]:
    """For a table that gives no budgets: the same share for each group of one classification."""
    classifications = list(dict.fromkeys(group.classification or "" for group in groups))
    chosen = Labels(classifications).find(group_by) if group_by else next(iter(classifications), None)
    if chosen is None:
        choices = f"set it to one of {listed(classifications)}" if classifications else "no file has groups"
        raise refusal(
            "/group_by",
            "no_such_classification",
            "no classification is called {name}; {choices}",
            name=quoted(group_by or ""),
            choices=choices,
        )
    groups = [group for group in groups if group.classification == chosen]
    memberships = Counter(asset for group in groups for asset in group.assets)
    if repeated := [asset for asset, count in memberships.items() if count > 1]:
        warnings.append(
            Message(
                "equal_budgets_impossible",
                "no budgets were given, and {assets} is repeated in several groups under {classification}, "
                "so they cannot share the risk equally; add a column called target",
                assets=listed(repeated),
                classification=quoted(chosen),
            ).about("budgets")
        )
        return []
    others = [name for name in classifications if name != chosen]
    if not group_by:
        warnings.append(
            Message(
                "equal_budgets_assumed",
                "no budgets were given, so each of the {groups} under {classification} gets an equal share "
                "of the risk; [add a column called target to choose the shares](choose the shares){others}",
                groups=counted(len(groups), "group"),
                classification=quoted(chosen),
                others=phrase(", or set `group_by` to use {names}", names=listed(others)) if others else "",
            ).about("budgets")
        )
    return [replace(group, ends={"target": 1 / len(groups)}) for group in groups]


def warn_of_unbudgeted(budgets: list[Group], assets: list[str], warnings: list[str]) -> None:
    """Budgets need not cover the assets, but these two cases are more often a label left out."""
    targets = [group for group in budgets if "target" in group.ends]
    members = [asset for group in targets for asset in group.assets]
    covered = {asset for group in budgets for asset in group.assets}
    if not targets or not (outside := [asset for asset in assets if asset not in covered]):
        return
    if len(set(members)) == len(members) and abs(sum(group.ends["target"] for group in targets) - 1) < 1e-3:
        warnings.append(
            Message(
                "assets_without_budget",
                "{assets} has no group or budget, and the targets leave it no share of the risk; give it one, "
                "or name it in `exclude`",
                assets=listed(outside),
            ).about("budgets")
        )
    elif all(group.classification is None for group in budgets):
        warnings.append(
            Message(
                "assets_without_budget",
                "{assets} has no budget, and takes what risk the others leave",
                assets=listed(outside),
            ).about("budgets")
        )
