"""The changes to a problem with no portfolio that one click can make."""

from __future__ import annotations

import re
from dataclasses import dataclass

from riskbudget.schemas.result import Remedy
from riskbudget.web.shared import glossary as vocabulary
from riskbudget.views.limits import Limits
from riskbudget.views.solved import Solved


@dataclass(frozen=True)
class WayOut:
    explanation: str
    button: str
    field: str  # a dotted path in the request
    value: float | str
    tag: str  # added to the new job's name


CLOSEST = WayOut(
    "Keep every limit, and miss the budgets by as little as possible.",
    "Find the closest portfolio",
    "on_infeasible",
    "closest",
    "closest",
)
PROPORTIONAL = WayOut(
    "Keep every limit and still hold every asset, with the budgets giving way in proportion.",
    "Find the proportional portfolio",
    "on_infeasible",
    "proportional",
    "proportional",
)


def ways_out(solved: Solved, limits: Limits) -> list[WayOut]:
    result, problem = solved.result, solved.problem
    if result.outcome not in ("infeasible", "not_found"):
        return []
    ways = [_moved_limit(remedy, limits) for remedy in (result.conflict.remedies if result.conflict else [])]
    # The closest portfolio gives way on budgets, but never on limits.
    is_over_budgets = bool(result.conflict.budgets if result.conflict else problem.budgets.names)
    if is_over_budgets and solved.request.on_infeasible == "report":
        if '"proportional"' in result.message:
            ways.append(PROPORTIONAL)
        ways.append(CLOSEST)
    return ways


def _moved_limit(remedy: Remedy, limits: Limits) -> WayOut:
    _, name, *rest = remedy.field.split(".")
    if name == "linear":
        name = list(limits.own)[int(rest[0])]
        change = f"Allow “{name}” {'up' if rest[1] == 'max' else 'down'} to"
    else:
        change = f"Set “{vocabulary.CONTROLS.get(name, name)}” to"
    value = limits.writer(name)(remedy.value)
    explanation = re.sub(r"(?<= is )\S+$", lambda _: f"{value}.", remedy.message)
    return WayOut(explanation, f"{change} {value} and solve", remedy.field, remedy.value, "limit moved")
