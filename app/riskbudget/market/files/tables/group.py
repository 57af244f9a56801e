"""A named subset of the assets, and the budget that a file gives it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted


@dataclass
class Group:
    """With no `classification`, a budget on one name, which may be an asset's or a group's from another file."""

    name: str
    classification: str | None
    assets: list[str]
    ends: dict[str, float] = field(default_factory=dict)  # any of target, min and max


def set_end(group: Group, end: str, value: float, where: str, source: Source) -> None:
    if not np.isnan(value) and group.ends.setdefault(end, float(value)) != value:
        raise source.fault(
            "budget_given_twice",
            "{group} has the {end} {first}, and then {second} on {where}; give it one, "
            "or call the column 'asset {end}' if the budgets are each asset's own",
            group=quoted(group.name),
            end=end,
            first=group.ends[end],
            second=value,
            where=where,
        )
