"""The `linearised` certificate: a proof for the problem with tangents in place of its smooth costs and convex limits.

A convex function is nowhere below a tangent. So every admissible portfolio meets each limit's tangents, and pays no
less than each cost's. The limits' tangents are linear limits, which are numbered after the problem's own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from riskbudget.verify.limits.convex import ConvexLimit
from riskbudget.verify.reading import Json, numbers
from riskbudget.verify.statement import Statement


def linearised_bound(statement: Statement, certificate: Json, prove: Callable[[Statement, Json], float]) -> float:
    objective = statement.objective
    if certificate.get("costs_at") is not None:
        objective = objective.with_tangents(numbers(certificate["costs_at"], statement.size), statement.current)
    convex = {limit.name: limit for limit in statement.limits if isinstance(limit, ConvexLimit)}
    rows = [convex[each["limit"]].tangent(numbers(each["point"], statement.size)) for each in certificate["limits"]]
    return prove(replace(statement, objective=objective, limits=(*statement.limits, *rows)), certificate["proof"])
