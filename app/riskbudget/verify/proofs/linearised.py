"""A certificate's `linearised`: the problem with tangents in place of its smooth costs and convex limits.

A convex function is nowhere below a tangent. So every admissible portfolio meets each limit's tangents, and pays no
less than each cost's. The limits' tangents are linear limits, which are numbered after the problem's own.
"""

from __future__ import annotations

from dataclasses import replace

from riskbudget.verify.limits.convex import ConvexLimit
from riskbudget.verify.reading import Json, numbers
from riskbudget.verify.statement import Statement


def linearised(statement: Statement, tangents: Json) -> Statement:
    objective = statement.objective
    if tangents.get("costs_at") is not None:
        objective = objective.with_tangents(numbers(tangents["costs_at"], statement.size), statement.current)
    convex = {limit.name: limit for limit in statement.limits if isinstance(limit, ConvexLimit)}
    rows = [convex[each["limit"]].tangent(numbers(each["point"], statement.size)) for each in tangents["limits"]]
    return replace(statement, objective=objective, limits=(*statement.limits, *rows))
