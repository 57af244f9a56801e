"""The changes to a problem with no portfolio that one click can make."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.model.limits.base import Limit
from riskbudget.schemas.messages import message_of
from riskbudget.schemas.result import Remedy
from riskbudget.views.limits import Limits
from riskbudget.views.solved import Solved
from riskbudget.views.style import Style
from riskbudget.web.shared.glossary import as_sentence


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
    ways = [_moved_limit(remedy, limit, solved.style) for remedy, limit in limits.remedies]
    # The closest portfolio gives way on budgets, but never on limits.
    is_over_budgets = bool(result.conflict.budgets if result.conflict else problem.budgets.names)
    if is_over_budgets and solved.request.on_infeasible == "report":
        if "on_infeasible=proportional" in (part.term for part in message_of(result.structured_message).parts):
            ways.append(PROPORTIONAL)
        ways.append(CLOSEST)
    return ways


def _moved_limit(remedy: Remedy, limit: Limit, style: Style) -> WayOut:
    if limit.entry.is_users:
        change = f"Allow “{limit.name}” {'up' if remedy.field.endswith('.max') else 'down'} to"
    else:
        change = f"Set “{limit.entry.label}” to"
    explanation = as_sentence(message_of(remedy.structured_message), style.are_fractions)
    button = f"{change} {style.asked(remedy.value, limit.entry.unit)} and solve"
    return WayOut(explanation, button, remedy.field, remedy.value, "limit moved")
