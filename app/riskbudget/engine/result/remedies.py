"""Each way out of a conflict as the field to set, and a sentence."""

from __future__ import annotations

from collections.abc import Iterable

from riskbudget.compile.limits import percentage_threshold
from riskbudget.model.catalogue.limits import LONG_ONLY
from riskbudget.model.limits.base import Limit
from riskbudget.model.problem import Problem
from riskbudget.schemas import result
from riskbudget.solver.remedies import Remedy
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION, RETURN


def described(problem: Problem, remedies: Iterable[Remedy]) -> list[result.Remedy]:
    """Without any whose value a request could not state."""
    limits, found = problem.limits, []
    for remedy in remedies:
        limit = limits.named(remedy.limit)
        if abs(remedy.value) < percentage_threshold(limit.entry, LONG_ONLY.field in limits.names, limits.net):
            field = limit.entry.path + (f".{remedy.end}" if limit.entry.is_users else "")
            found.append(result.Remedy(field=field, value=remedy.value, message=_sentence(problem, limit, remedy)))
    return found


def _sentence(problem: Problem, limit: Limit, remedy: Remedy) -> Message:
    entry = limit.entry
    keeps_budgets = len(problem.budgets) and problem.settings.on_infeasible == "report"
    given = "with these budgets" if keeps_budgets else "with the other limits"
    if entry.is_users:
        end = "The lowest maximum" if remedy.end == "max" else "The highest minimum"
        extreme = phrase(end + " for {name!r}", name=limit.name)
    else:
        extreme = phrase(entry.remedy or "")
    return Message(
        "remedy",
        "{extreme} {given} is {value:g%}."
        if _is_percentage(problem, limit, remedy)
        else "{extreme} {given} is {value}.",
        extreme=extreme,
        given=phrase(given if remedy.is_proven else "found " + given),
        value=entry.unit(remedy.value),
    ).about(entry.path)


def _is_percentage(problem: Problem, limit: Limit, remedy: Remedy) -> bool:
    """A covariance does not say its units, but as fractions, risks and returns are nearly all below 1."""
    if limit.entry.unit is RETURN:
        return bool(max(abs(remedy.value), problem.covariance.diagonal.max()) < 1)
    return limit.entry.unit is FRACTION and not limit.entry.is_users
